"""Each asset's AAL by integration over ruptures, wherever the view allows it."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, cast

import numpy as np

from catmodel import notices
from catmodel.arrays import Array, Bools
from catmodel.errors import count, listing
from catmodel.events import Events, Paths
from catmodel.loss.districts import districts
from catmodel.loss.expected import ExpectedLosses
from catmodel.loss.hinges import Hinges
from catmodel.loss.integral import Integral, IntegralPlan, Replicates
from catmodel.loss.integrands import Makeup
from catmodel.loss.mean_ratios import has_joint_floors
from catmodel.loss.plan import LossPlan
from catmodel.loss.splits import Splits
from catmodel.seismicity.first_year import has_mean_strata
from catmodel.seismicity.source import Source
from catmodel.seismicity.strata import has_strata
from catmodel.shaking.table_forms import table_forms
from catmodel.shaking.tree import GroundMotionTree
from catmodel.stats.replicates import REPLICATES
from catmodel.store.blocks import BlockSet, Columns
from catmodel.store.digest import stage_key
from catmodel.store.fields import StoredCatalogue
from catmodel.store.store import Shared
from catmodel.tasks.runtime.blocks import fan_out
from catmodel.tasks.runtime.job import Job, ViewJob
from catmodel.tasks.simulate import losses

if TYPE_CHECKING:
    from catmodel.loss.corrections import Corrections, Corrector

_BLOCKS = 4
_HANDS_A_BLOCK = 2
_LEAST_TRUNCATION = 1.0
#: Where accumulation moves more than this share of the losses, the correction may be no surer than the paths.
_MOST_CORRECTION = 0.2

Sources = dict[str, Source | None]  #: None for one whose mean rates are not known
Corrected = tuple[LossPlan, Hinges | None, Bools, bool]  #: the last says whether years are repeated

_laying_out = threading.Lock()


def integrate(job: Job, view: ViewJob) -> str | None:
    """Replace the view's means over the paths by the integral, or else say why they must stay."""
    plan, results, field, catalogue = losses.loss_plan(job, view), view.results, view.losses, view.catalogue
    if cause := _obstacle(plan, sources := _sources(view)):
        return cause
    assets, motion = plan.portfolio, plan.ground_motion
    assert motion and assets.curves and results.asset_means and field and catalogue
    if (found := _replicates(job, view, plan, makeup := _makeup(plan), sources)) is None:
        return _why_no_integral(GroundMotionTree.of(motion))
    is_integrated = np.array([source is not None for source in sources.values()])
    accumulates, corrections, is_heavy = plan.settings.accumulation != "independent", None, False
    is_exact = is_integrated.all() and (makeup.hinges is None or makeup.hinges.is_exact)
    is_exact = is_exact and not has_joint_floors(assets.curves, motion)
    if accumulates or not is_exact:
        repeats = bool(is_exact) and not all(has_strata(fit.source) for fit in view.calibrations.values())
        corrections = _corrections(job, view, (losses.bare(plan), makeup.hinges, is_integrated, repeats))
        added = np.abs(corrections.added[is_integrated[corrections.source]]).sum() / view.paths.count
        is_heavy = accumulates and added > _MOST_CORRECTION * found.by_model.sum() / REPLICATES
    expected = ExpectedLosses.of(makeup, found.ratio, results.asset_means, corrections)
    if is_heavy and not expected.by_asset.is_surer_than(results.asset_means):
        return "accumulated damage changes the losses too much"
    if "net" in field.perspectives:
        expected = expected.with_net(field)
    tree, regions = GroundMotionTree.of(motion), catalogue.region_names
    splits = Splits.of(list(sources.values()), tree, regions, found.by_model, found.by_case, corrections)
    results.expected_losses, results.asset_means = replace(expected, splits=splits), expected.by_asset
    _explain(expected, [name for name, source in sources.items() if source is None])
    return None


def store_replicates(job: Job, view: ViewJob) -> None:
    if not _obstacle(plan := losses.loss_plan(job, view), sources := _sources(view)):
        _replicates(job, view, plan, _makeup(plan), sources)


def _sources(view: ViewJob) -> Sources:
    return {
        name: fit.source if has_mean_strata(fit.source) else None for name, fit in view.calibrations.items()
    }


def _makeup(plan: LossPlan) -> Makeup:
    return Makeup.of(
        plan.portfolio, Hinges.of(plan.portfolio, plan.terms, plan.draws) if plan.terms else None
    )


def _obstacle(plan: LossPlan, sources: Sources) -> str | None:
    motion = plan.ground_motion
    if plan.claims is not None or motion is None or plan.portfolio.curves is None:
        return "the losses come from a claims model"
    causes = {
        "loss.exact is set": plan.settings.exact,
        f"the residuals are cut at under {_LEAST_TRUNCATION:g}": motion.truncation_sigmas < _LEAST_TRUNCATION,
        "the integral serves none of the sources": all(source is None for source in sources.values()),
    }
    return next((cause for cause, holds in causes.items() if holds), None)


def _why_no_integral(tree: GroundMotionTree) -> str:
    forms = table_forms(tree.motions, {motion.name for motion in tree.motions})
    if untabled := {motion.name for motion, form in zip(tree.motions, forms, strict=True) if form is None}:
        return f"tables cannot hold {listing(sorted(untabled))}"
    return "tables cannot hold the curves, or no rupture is in range"


def _explain(expected: ExpectedLosses, unfixed: list[str]) -> None:
    for name in unfixed:
        notices.assume(f"AALs from {name}", "means over the paths, since the integral does not serve it")
    if len(shifts := expected.shifts):
        notices.assume(
            "AALs held in bounds",
            f"{count(len(shifts), 'figure')} that the paths took below 0 or above the perspective before, "
            f"by {np.abs(shifts).sum():,.3g} in all",
        )


def _replicates(
    job: Job, view: ViewJob, plan: LossPlan, makeup: Makeup, sources: Sources
) -> Replicates | None:
    """A task takes some of the replicates of a small plan, or all those of one share of a large one."""
    assets, motion, paths = plan.portfolio, plan.ground_motion, view.paths
    assert motion and assets.curves and view.catalogue
    drawn, regions = plan.settings.sampling != "mean", view.catalogue.region_names
    whole = IntegralPlan(assets.sites, assets.curves, makeup.integrands, motion, drawn, paths.count, regions)
    shares = whole.shares()
    plans, each = tuple(job.store.share(whole.only(rows)) for rows in shares), 1 if shares[1:] else _BLOCKS
    size, shared = max(paths.count // (each * len(shares)), 1), job.store.share(sources)
    blocks = [Paths(size, seed=paths.seed, first=task * size) for task in range(each * len(shares))]
    key = stage_key(_integrate_block, [own.name for own in plans], shared.name, paths.seed)
    arrays = BlockSet(job.store, f"integrals/{key}")
    fan_out(job, f"Integrating {view.name}", arrays, blocks, _integrate_block, plans, shared, each)
    _laid_out.cache_clear()
    ratio = np.empty((len(makeup.integrands.site), len(sources), REPLICATES), np.float32)
    totals: dict[str, Array] = {}
    for task, block in enumerate(blocks):
        if not (found := arrays.read(block)):
            return None
        numbers = _numbers(task, each)
        ratio[shares[task // each], :, numbers] = found.pop("ratio")
        for name, own in found.items():
            totals.setdefault(name, np.zeros((*own.shape[:-1], REPLICATES)))[..., numbers] += own
    return Replicates(ratio, **totals)


def _numbers(task: int, tasks_a_plan: int) -> slice:
    """The replicates that a task takes."""
    return slice(task % tasks_a_plan, REPLICATES, tasks_a_plan)


def _integrate_block(
    block: Paths, plans: tuple[Shared[IntegralPlan], ...], sources: Shared[Sources], tasks_a_plan: int
) -> Columns:
    """A block of the paths only stands for a task. With no integral it is empty."""
    task = block.first // block.count
    with notices.collect():  # the paths have given any warning
        if tasks_a_plan == 1:
            integral = Integral.of(plans[task].get(), sources.get())
        else:
            with _laying_out:
                integral = _laid_out(plans[0], sources)
    if integral is None:
        return {}
    numbers = np.arange(REPLICATES)[_numbers(task, tasks_a_plan)]
    ratio, by_model, by_case = integral.replicates(block.seed, numbers)
    return {"integrand": {"ratio": ratio}, "source": {"by_model": by_model, "by_case": by_case}}


@lru_cache(maxsize=1)
def _laid_out(plan: Shared[IntegralPlan], sources: Shared[Sources]) -> Integral | None:
    return Integral.of(plan.get(), sources.get())


def _corrections(job: Job, view: ViewJob, corrected: Corrected) -> "Corrections":
    """A second pass over each path's first year, by district."""
    from catmodel.loss.corrections import Corrections

    plan, hinges, *others = corrected
    if len(rows := districts(plan)) == 1:
        return _of_district(job, view, corrected)
    parts = (
        _of_district(job, view, cast(Corrected, (plan.only(own), hinges and hinges.only(own), *others)))
        for own in rows
    )
    return Corrections.of_districts(parts, rows)


def _of_district(job: Job, view: ViewJob, corrected: Corrected) -> "Corrections":
    """A task takes a few hands."""
    from catmodel.loss.corrections import Corrections

    catalogue, shared, paths = view.catalogue, job.store.share(corrected), view.paths.count
    assert catalogue is not None
    key = stage_key(_correct_span, catalogue.arrays.name, shared.name, paths)
    arrays = BlockSet(job.store, f"integrals/{key}")
    edges = [-(-hand * paths // REPLICATES) for hand in range(0, REPLICATES + 1, _HANDS_A_BLOCK)]
    spans = [replace(view.paths, first=first, count=end - first) for first, end in pairwise(edges)]
    fan_out(
        job, f"Correcting the integral of {view.name}", arrays, spans, _correct_span, catalogue, shared, paths
    )
    _corrector.cache_clear()
    return Corrections.join(Corrections(**arrays.read(span)) for span in spans)


def _correct_span(span: Paths, catalogue: StoredCatalogue, shared: Shared[Corrected], paths: int) -> Columns:
    end, hand = span.first + span.count, span.first * REPLICATES // paths

    def first_years() -> Iterator[Events]:
        for block in catalogue.blocks:
            if block.first < end and span.first < block.first + block.count:
                events = catalogue.events(block)
                yield events[(events.path >= span.first) & (events.path < end) & (events.time_years < 1)]

    with notices.collect():  # the paths have given any warning
        with _laying_out:
            corrector = _corrector(shared, span.seed)
        if shared.get()[3]:
            from catmodel.loss.repeats import repeated_corrections

            found = repeated_corrections(corrector, first_years, span, paths)
        else:
            found = corrector.corrections(first_years(), paths, range(hand, hand + _HANDS_A_BLOCK))
    columns: dict[str, Array] = found._asdict()
    by_asset = {name: columns.pop(name) for name in ("gross", "control")}
    return {"item": {"ground_up": columns.pop("ground_up")}, "asset": by_asset, "event": columns}


@lru_cache(maxsize=1)
def _corrector(shared: Shared[Corrected], seed: int) -> "Corrector":
    from catmodel.loss.corrections import Corrector

    return Corrector.of(*shared.get()[:3], seed)
