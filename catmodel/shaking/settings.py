"""The sections `[ground_motion]`, `[sites]` and `[hazard]` of a study file."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, field_validator, model_validator

from catmodel.settings import Area, Location, Places, Section, TableOptions
from catmodel.shaking.measures import measure_name
from catmodel.shaking.model_choice import choose_model
from catmodel.shaking.site_columns import column_value

Measure = Annotated[str, AfterValidator(measure_name)]

#: In a table by tectonic region or by measure, the key that stands for those not named.
DEFAULT = "default"
_WEIGHT_TOLERANCE = 1e-4


def _known(name: str) -> str:
    choose_model(name)
    return name


def _ascending(pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(pairs) < 2 or any(one[0] >= other[0] for one, other in pairwise(pairs)):
        raise ValueError("expected two or more pairs [magnitude, km], in ascending order of magnitude")
    return pairs


def _by_measure(floors: dict[str, float]) -> dict[str, float]:
    return {key if key == DEFAULT else measure_name(key): floor for key, floor in floors.items()}


ModelName = Annotated[str, AfterValidator(_known)]
Floor = Annotated[float, Field(ge=0)]
DistanceLimit = (
    Annotated[float, Field(gt=0, le=2000)]
    | Annotated[tuple[tuple[float, Annotated[float, Field(ge=0, le=2000)]], ...], AfterValidator(_ascending)]
)


class GroundMotionBranch(Section):
    """One of a tectonic region's ground-motion models."""

    model: ModelName
    """The model, by any name that `ground_motion.model` takes."""
    weight: float = Field(1.0, ge=0, le=1)
    """The share of the paths that take it. A region's weights add up to 1."""
    arguments: dict[str, Any] = {}
    """The model's arguments."""
    name: str | None = None
    """The branch's name in the results. The model's name by default."""

    @model_validator(mode="after")
    def _takes_arguments(self) -> Self:
        choose_model(self.model, self.arguments)
        return self

    def named_code(self) -> str:
        return choose_model(self.model, self.arguments).revision


def weights_add_up(branches: tuple[GroundMotionBranch, ...]) -> tuple[GroundMotionBranch, ...]:
    if abs((total := math.fsum(branch.weight for branch in branches)) - 1) > _WEIGHT_TOLERANCE:
        raise ValueError(f"the weights of the ground-motion models add up to {total:.6g}, and not to 1")
    return branches


Branches = Annotated[tuple[GroundMotionBranch, ...], AfterValidator(weights_add_up)]


class GroundMotionSettings(Section):
    """How an earthquake shakes a site."""

    model: ModelName | None = None
    """The one ground-motion model of every earthquake, such as `akkar2014` or `ChiouYoungs2014`."""
    arguments: dict[str, Any] = {}
    """The arguments of `model`, as in `{ sigma_mu_epsilon = 1 }`."""
    logic_tree: Annotated[dict[str, Branches], Field(min_length=1)] | Location | None = None
    """In place of `model`: an NRML tree, or a list of branches for each tectonic region or for `default`."""
    default_region: str | None = None
    """The tectonic region of earthquakes that name none, such as a catalogue's or a scenario's."""
    max_distance_km: DistanceLimit | dict[str, DistanceLimit] = 200.0
    """Sites further than this from a rupture feel nothing. It may be a table by tectonic region with a
    `default`. A limit may be pairs `[magnitude, km]`, between which it is linear and outside which it is 0.
    """
    truncation: Annotated[float, Field(ge=0)] | Literal["none"] = 3.0
    """The limit, in standard deviations, on each of the two residuals. 0 gives medians; `"none"` no limit."""
    truncated: Literal["each", "total"] = "each"
    """Whether the limit cuts each residual, or their total, as a classical hazard calculation does."""
    min_intensity_g: Floor | Annotated[dict[str, Floor], AfterValidator(_by_measure)] = 0.0
    """Shaking below this does no damage. It may be a table by measure with a `default`; PGV's is in cm/s."""
    min_intensity_rule: Literal["each", "all"] = "each"
    """Drop each measure that is below its floor, or, like OpenQuake, a site's shaking only if all are."""
    min_magnitude: float | None = Field(None, ge=0, le=10)
    """Smaller events shake nothing."""
    average_periods: tuple[PositiveFloat, ...] = ()
    """The periods, in seconds, whose geometric mean is the intensity measure `AvgSA`."""
    between_event_share: float = Field(0.25, ge=0, le=1)
    """The share of the variance that lies between events, for a model that gives only a total."""
    correlation_km: PositiveFloat | dict[Measure, PositiveFloat] | None = None
    """The range of the within-event correlation, exp(-3 h / range). Without it, sites are independent.
    Where `measure_correlation` is `"none"`, it may be a table by measure.
    """
    measure_correlation: Literal["full", "none", "baker2008"] = "full"
    """Whether the measures share their residuals, draw their own, or follow Baker and Jayaram (2008)."""

    @model_validator(mode="after")
    def _has_models(self) -> Self:
        if (self.model is None) == (self.logic_tree is None):
            raise ValueError("give either 'model', such as \"akkar2014\", or 'logic_tree'")
        if self.arguments and self.model is None:
            raise ValueError("'arguments' are those of 'model'; in a logic tree each branch has its own")
        if isinstance(self.correlation_km, dict) and self.measure_correlation != "none":
            raise ValueError("a 'correlation_km' for each measure needs measure_correlation = \"none\"")
        if self.model is not None:
            choose_model(self.model, self.arguments)
        return self

    def named_code(self) -> str:
        return "" if self.model is None else choose_model(self.model, self.arguments).revision

    @field_validator("truncation", mode="before")
    @classmethod
    def _is_a_limit(cls, given: Any) -> Any:
        if given == "none" or (type(given) in (int, float) and 0 <= given < math.inf):
            return given
        raise ValueError('expected a number of standard deviations from 0 upwards, or "none"')

    @field_validator("average_periods")
    @classmethod
    def _are_distinct(cls, periods: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(periods)) < len(periods):
            raise ValueError("a period is listed twice")
        return periods

    @property
    def truncation_sigmas(self) -> float:
        """The truncation as a number, which is infinite where there is none."""
        return math.inf if self.truncation == "none" else self.truncation

    def floor(self, measure: str) -> float:
        """The `min_intensity_g` of one measure."""
        floors = self.min_intensity_g
        return floors.get(measure, floors.get(DEFAULT, 0.0)) if isinstance(floors, dict) else floors


class SiteSettings(TableOptions):
    """The ground under the assets. A `vs30` column of the exposure comes before all of this."""

    source: Location | Annotated[tuple[Location, ...], Field(min_length=1)] | None = None
    """A site model: a table of `lon`, `lat`, `vs30` in m/s and other columns, an NRML site model, or a
    GeoTIFF of Vs30. In a list of them, each column comes from the first that has it, at its nearest point.
    """
    max_distance_km: float = Field(10.0, gt=0)
    """A site further than this from every point of a site model is outside it."""
    default_vs30: float = Field(760.0, ge=50, le=5000)
    """Vs30 in m/s where there is no site model, outside it, and where it has no data."""
    defaults: dict[str, bool | float | str] = {}
    """Likewise for the other columns that models read, as in `{ z1pt0 = 100, vs30measured = true }`."""

    @field_validator("defaults")
    @classmethod
    def _lack_vs30(cls, defaults: dict[str, Any]) -> dict[str, Any]:
        if "vs30" in defaults:
            raise ValueError("Vs30 has its own key, sites.default_vs30")
        for name, value in defaults.items():
            column_value(name, value)
        return defaults

    @property
    def sources(self) -> tuple[Location, ...]:
        return (self.source,) if isinstance(self.source, Location) else self.source or ()


class HazardSettings(Section):
    """Hazard curves and maps: how hard the ground shakes, and how often."""

    intensity: Measure | Annotated[tuple[Measure, ...], Field(min_length=1)] = "PGA"
    """One intensity measure or a list: `PGA`, `PGV`, a spectral acceleration such as `SA(0.3)`, `AvgSA`."""
    return_periods: tuple[Annotated[float, Field(gt=1)], ...] = Field((475.0,), min_length=1)
    """The return periods of the maps, in years."""
    cell_km: float = Field(10.0, ge=0.05, le=500)
    """The side of the map's cells."""
    investigation_years: PositiveFloat | None = None
    """Also give each level's probability in this many independent years, as the column `poe`."""
    mean_of: Literal["probabilities", "rates"] = "probabilities"
    """What `poe` averages over the realisations of logic trees."""
    area: Area | None = None
    """What the map covers. By default, the cells that hold assets, or else the study's region."""
    points: Places = ()
    """Where to work out the hazard, in place of a map's cells: points `[lon, lat]`, a file, or a grid."""
    levels_g: tuple[Annotated[float, Field(ge=1e-4, le=20)], ...] = Field(
        (0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.5, 2.0), min_length=1
    )
    """The levels at which hazard curves are reported."""
    levels: dict[
        Measure, Annotated[tuple[Annotated[float, Field(ge=1e-8, le=1e4)], ...], Field(min_length=1)]
    ] = {}
    """Other levels for some measures, in g or for `PGV` in cm/s. PGV's are 100 times `levels_g` otherwise."""
    fractiles: tuple[Annotated[float, Field(ge=0, le=1)], ...] | None = None
    """Those of the curves over the logic trees. By default, 0.16, 0.5 and 0.84 for up to 100 sites."""
    counted_paths: int | None = Field(None, ge=2, le=100_000_000)
    """Where the hazard cannot be integrated, `simulation.paths` is raised to this many."""

    @model_validator(mode="after")
    def _is_grid_or_points(self) -> "HazardSettings":
        if self.points and (self.area is not None or "cell_km" in self.model_fields_set):
            raise ValueError("give either 'points', or a grid by 'area' and 'cell_km'")
        if unused := [measure for measure in self.levels if measure not in self.measures]:
            raise ValueError(f"there are 'levels' of {unused[0]}, which 'intensity' does not list")
        return self

    @property
    def measures(self) -> tuple[str, ...]:
        return (self.intensity,) if isinstance(self.intensity, str) else tuple(dict.fromkeys(self.intensity))

    def levels_of(self, measure: str) -> tuple[float, ...]:
        """Ascending, and in the measure's own unit."""
        usual = [round(100 * level, 9) for level in self.levels_g] if measure == "PGV" else self.levels_g
        return tuple(sorted(set(self.levels.get(measure, usual))))
