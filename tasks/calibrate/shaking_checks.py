"""Check a view's ground motion against its earthquakes' regions, its measures and its sites."""

from collections.abc import Collection
from functools import partial

import numpy as np

from catmodel import notices
from catmodel.events import UNNAMED_REGION
from catmodel.exposure.portfolio import Portfolio
from catmodel.shaking import checks
from catmodel.shaking.tree import GroundMotionTree
from catmodel.shaking.vs30 import NO_MODEL
from catmodel.store.digest import stage_key
from catmodel.study.ground_motion import view_ground_motion
from catmodel.study.hazard_plan import hazard_plan
from catmodel.tasks.assess.hazard import why_counted
from catmodel.tasks.runtime.job import Job, ViewJob


def check_early(job: Job, view: ViewJob) -> None:
    """Before the sources are fitted, which is possible where every region is treated alike."""
    settings = view.settings.ground_motion
    if settings is not None and settings.model and not isinstance(settings.max_distance_km, dict):
        check(job, view, [UNNAMED_REGION])


def check_sources(job: Job, view: ViewJob) -> None:
    """Once they are fitted, and so know their regions."""
    if view.settings.has_earthquakes and (regions := source_regions(view)):
        check(job, view, regions)


def source_regions(view: ViewJob) -> list[str]:
    return sorted({name for fit in view.calibrations.values() for name in fit.source.region_names()})


def check(job: Job, view: ViewJob, regions: Collection[str], *, with_hazard: bool = True) -> None:
    """Refuse what the models of these regions cannot serve, and warn of what they were not made for."""
    inputs, assets = job.inputs_of(view), view.results.portfolio
    hazard = hazard_plan(inputs) if with_hazard else None
    assets = assets if assets is not None and assets.curves is not None else None
    if (hazard is None and assets is None) or (settings := view_ground_motion(inputs)) is None:
        return
    if view.settings.loss.recent_damage_days and UNNAMED_REGION not in regions:
        regions = [*regions, UNNAMED_REGION]
    if assets is not None and assets.curves is not None:
        asked_of, exact = (
            (settings, sorted(regions), assets.curves.measures, assets.sites),
            view.settings.loss.exact,
        )
        key = stage_key(checks.refuse_unserved, *asked_of, exact)  # a large tree's tables are slow to try
        job.store.remember("checks", key, partial(checks.refuse_unserved, *asked_of, exact=exact))
        checks.warn_of_doubts(settings, regions, assets.sites.vs30)
    if hazard is not None:
        # The integral needs no tables. Until the sources are fitted, it is taken to be possible.
        exact = view.settings.scenario is None and why_counted(view) is None
        checks.refuse_unserved(settings, regions, hazard.settings.measures, hazard.sites, exact=exact)
        checks.warn_of_doubts(settings, regions, hazard.sites.vs30)
    tree, asked = GroundMotionTree.of(settings), view.settings.ground_motion
    if (
        UNNAMED_REGION in regions
        and len(tree.regions) > 1
        and asked
        and asked.default_region != settings.default_region
    ):
        notices.warn(
            f"earthquakes that name no tectonic region take the models of '{settings.default_region}'; "
            "ground_motion.default_region chooses another"
        )
    motions = [motion for region in regions for motion in tree.motions_of(region)]
    if any(motion.model.vs30 for motion in motions):
        if assets is not None:
            _warn_of_rock(view, assets)
            view.results.uses_vs30 = True
    elif not any(motion.model.site_inputs for motion in motions):
        keys = view.settings.sites.model_fields_set
        if (hazard and keys) or (
            assets and ("default_vs30" in keys or (assets.vs30_origin != NO_MODEL).any())
        ):
            notices.warn(f"{motions[0].name} has no site term, so Vs30 changes nothing")


def _warn_of_rock(view: ViewJob, assets: Portfolio) -> None:
    sites = view.settings.sites
    if (
        bare := np.count_nonzero(assets.vs30_origin == NO_MODEL)
    ) and "default_vs30" not in sites.model_fields_set:
        notices.warn(
            f"{bare:,} assets have no Vs30, and are put on rock ({sites.default_vs30:g} m/s), which shakes "
            "less than soil; give sites.source or sites.default_vs30",
            "assumed",
            share=assets.value[assets.vs30_origin == NO_MODEL].sum() / (assets.value.sum() or 1),
        )
