"""Some first years of a catalogue as paths of their own, with fresh shaking and damage."""

from dataclasses import replace

import numpy as np

from catmodel import notices
from catmodel.arrays import Ints
from catmodel.draws import Draws
from catmodel.events import Paths
from catmodel.seismicity.choices import in_runs
from catmodel.store.blocks import BlockSet, Columns
from catmodel.store.digest import stage_key
from catmodel.store.fields import StoredCatalogue, StoredLosses, event_columns
from catmodel.store.store import Shared
from catmodel.tasks.runtime.blocks import fan_out
from catmodel.tasks.runtime.job import Job, ViewJob
from catmodel.tasks.simulate import losses, workload


def redrawn_catalogue(job: Job, view: ViewJob, chosen: Ints, redraws: int) -> StoredCatalogue:
    """So many copies of each chosen path in turn, numbered on from the view's last path."""
    catalogue, first = view.catalogue, view.paths.count
    assert catalogue is not None
    paths = replace(view.paths, first=first, count=len(chosen) * redraws, years=1)
    blocks = []
    for block in catalogue.blocks:
        low, high = (redraws * np.searchsorted(chosen, [block.first, block.first + block.count])).tolist()
        blocks += [replace(paths, first=first + low, count=high - low)] * (high > low)
    copied = job.store.share(chosen.repeat(redraws))
    key = stage_key(_copy_block, catalogue.arrays.name, copied.name, first)
    arrays = BlockSet(job.store, f"catalogues/{key}")
    fan_out(job, f"Redrawing the worst years of {view.name}", arrays, blocks, _copy_block, catalogue, copied)
    return replace(catalogue, arrays=arrays, paths=paths, blocks=tuple(blocks))


def _copy_block(block: Paths, catalogue: StoredCatalogue, copied: Shared[Ints]) -> Columns:
    originals = copied.get()[block.numbers - catalogue.paths.count]
    events = catalogue.events(next(each for each in catalogue.blocks[::-1] if each.first <= originals[0]))
    first_year = np.flatnonzero(events.time_years < 1)
    copy, row = in_runs(*np.searchsorted(events.path[first_year], [originals, originals + 1]))
    events, path = events[first_year[row]], block.first + copy
    return event_columns(
        replace(events, path=path, key=Draws(events.key).named("redraw").numbered(path).keys)
    )


def losses_in(job: Job, view: ViewJob, catalogue: StoredCatalogue) -> StoredLosses:
    """The view's losses in a `redrawn_catalogue`."""
    no_maps = view.settings.loss.model_copy(update={"return_periods": ()})
    again = ViewJob(f"{view.name}, redrawn", view.settings.model_copy(update={"loss": no_maps}))
    again.source_inputs, again.results.source_fits = view.source_inputs, view.calibrations
    again.paths, again.catalogue = catalogue.paths, catalogue
    with notices.collect():  # the paths have given any warning
        workload.fit_blocks(job, again)
        losses.compute(job, again)
    assert again.stored_losses is not None
    return again.stored_losses
