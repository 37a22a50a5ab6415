"""A job's ground motion, and the hazard that it asks for."""

import re
import tomllib

from catmodel.errors import InputError, listing
from catmodel.readers.job_file import Entry, JobFile
from catmodel.readers.vulnerability.reading import read_library
from catmodel.shaking.measures import AVERAGE, measure_name, period_s
from catmodel.study.job.assets import MONEY
from catmodel.study.job.calculation import Calculation, return_periods
from catmodel.study.job.draft import Draft

_AS_GOOD_AS_NONE = 9  # standard deviations
_LOWEST_LEVEL = 1e-8
_CROSS_CORRELATIONS = {"NoCrossCorrelation": "none", "no": "none"}


def add_ground_motion(calculation: Calculation, draft: Draft) -> None:
    job = calculation.hazard
    if "gsim_logic_tree_file" not in job and (gsim := job.take("gsim")):
        _add_model(gsim, draft)
    else:
        tree = job.need("gsim_logic_tree_file", ", and so is 'gsim'")
        draft.put("ground_motion.logic_tree", tree.path(), tree)
    distance = job.need("maximum_distance")
    draft.put("ground_motion.max_distance_km", distance.literal(), distance)
    cut = job.take("truncation_level") if calculation.is_scenario else job.need("truncation_level")
    sigmas = cut.number() if cut else _AS_GOOD_AS_NONE
    draft.put("ground_motion.truncation", sigmas if sigmas < _AS_GOOD_AS_NONE else "none", cut)
    if calculation.is_classical:
        draft.put(
            "ground_motion.truncated", "total", None, "A classical calculation cuts the total residual."
        )
    elif calculation.has_losses and (floor := job.take("minimum_intensity")) and not floor.is_off:
        draft.put("ground_motion.min_intensity_g", floor.literal(), floor)
        comment = "OpenQuake drops a site's shaking only if every measure is below its floor."
        draft.put("ground_motion.min_intensity_rule", "all", None, comment)
    draft.put("ground_motion.measure_correlation", "none", None, "OpenQuake draws each measure on its own.")
    # Correlations change no curve of one site and one measure.
    if calculation.is_scenario or (calculation.has_losses and not calculation.is_classical):
        if cross := job.take("cross_correlation"):
            cross.choice(list(_CROSS_CORRELATIONS))
        if model := job.take("ground_motion_correlation_model"):
            _add_spatial_correlation(calculation, model, draft)


def _add_model(gsim: Entry, draft: Draft) -> None:
    """A name, or a name in brackets with its arguments under it as TOML."""
    name, arguments = gsim.text.removesuffix("()"), None
    if name.startswith("["):
        try:
            ((name, arguments),) = tomllib.loads(name).items()
        except (ValueError, RecursionError) as error:
            raise gsim.error(f"expected one [Model] with its arguments as TOML ({error})") from None
    draft.put("ground_motion.model", name, gsim)
    if arguments:
        draft.put("ground_motion.arguments", arguments, gsim)


def _add_spatial_correlation(calculation: Calculation, model: Entry, draft: Draft) -> None:
    model.choice(["JB2009"])
    given = calculation.hazard.need("ground_motion_correlation_params")
    parameters = given.table()
    if set(parameters) != {"vs30_clustering"} or not isinstance(parameters["vs30_clustering"], bool):
        raise given.error('expected {"vs30_clustering": True} or {"vs30_clustering": False}')
    measures = _measures_of_curves(calculation.risk) if calculation.has_losses else _measures(calculation)[0]
    ranges = {name: _range_km(name, clustered=parameters["vs30_clustering"]) for name in measures or ["PGA"]}
    value = ranges if len(set(ranges.values())) > 1 else max(ranges.values())
    draft.put("ground_motion.correlation_km", value, model, "The range of Jayaram and Baker (2009).")


def _range_km(measure: str, *, clustered: bool) -> float:
    """Jayaram and Baker (2009), equations 17 to 19. A measure without a period counts as PGA."""
    period = period_s(measure) if measure.startswith("SA") else 0.0
    short = 40.7 - 15 * period if clustered else 8.5 + 17.2 * period
    return round(short if period < 1 else 22 + 3.7 * period, 6)


def add_hazard(calculation: Calculation, draft: Draft) -> None:
    job, (measures, origin) = calculation.hazard, _measures(calculation)
    if calculation.is_classical and origin is None:
        job.need("intensity_measure_types_and_levels")
    if not measures:
        measures = ["PGA"]
        draft.warnings.append(f"{job.path} names no intensity measure, so its hazard is given in PGA")
    draft.put("hazard.intensity", measures, origin)
    if calculation.is_scenario:
        return
    if origin and origin.key.endswith("_levels"):
        draft.put("hazard.levels", _levels(origin, draft), origin)
    if (quantiles := job.take("quantiles")) and quantiles.numbers():
        draft.put("hazard.fractiles", quantiles.numbers(), quantiles)
    years = calculation.investigation_years
    draft.put("hazard.investigation_years", years, job.take("investigation_time"))
    if (rates := job.take("use_rates")) and rates.flag():
        draft.put("hazard.mean_of", "rates", rates)
    if (poes := job.take("poes")) and poes.numbers():
        comment = f"Of the probabilities {listing(poes.numbers(), 20)} in {years:g} years."
        draft.put("hazard.return_periods", return_periods(poes, years), poes, comment)


def _levels(entry: Entry, draft: Draft) -> dict[str, list[float]]:
    levels = {}
    for name, given in entry.table().items():
        if not isinstance(given, list | tuple):
            raise entry.error(
                f"the levels of {name} must be a list, or a scale such as logscale(0.01, 2, 20)"
            )
        levels[_named(name, entry)] = [x for x in map(entry.as_number, given) if not 0 <= x < _LOWEST_LEVEL]
        if len(levels[_named(name, entry)]) < len(given):
            draft.warn(entry, f"the levels of {name} below {_LOWEST_LEVEL:g} are left out")
    return levels


def _measures(calculation: Calculation) -> tuple[list[str], Entry | None]:
    """Those that the job lists, or else those of its damage curves."""
    job = calculation.hazard
    if entry := job.take("intensity_measure_types_and_levels"):
        names = list(entry.table())
    elif entry := job.take("intensity_measure_types"):
        names = re.findall(r"[^\s,\[\]'\"]+", entry.text)
    else:
        return _measures_of_curves(calculation.risk, take=True), None
    return [_named(name, entry) for name in names], entry


def _measures_of_curves(job: JobFile, *, take: bool = False) -> list[str]:
    found = set()
    for key, entry in job.entries.items():
        loss_type = re.sub("_(vulnerability|fragility)_file$", "", key)
        if loss_type != key and (take or (entry.used and loss_type in MONEY)):
            entry.used = True
            functions = read_library(entry.path()).functions.values()
            found |= {_named(function.measure, entry) for function in functions}
    return sorted(found)


def _named(measure: str, entry: Entry) -> str:
    try:
        if (name := measure_name(measure)) != AVERAGE:
            return name
    except InputError as error:
        raise entry.error(error.cause) from None
    raise entry.error("OpenQuake's models of AvgSA are not supported")
