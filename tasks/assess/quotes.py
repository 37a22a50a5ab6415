"""Each new risk's figures, from its stored losses and its book's."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from catmodel import notices
from catmodel.arrays import Bools, Floats, Ints
from catmodel.errors import listing
from catmodel.risk.loadings import Loadings
from catmodel.risk.pool import bad_paths
from catmodel.risk.quote import AddedLosses, Book, Reinsured, ViewQuote
from catmodel.stats.estimates import Estimates
from catmodel.stats.exceedance import Estimate
from catmodel.store.fields import StoredLosses
from catmodel.tasks.ingest import portfolio
from catmodel.tasks.runtime.job import Job, ViewJob
from catmodel.tasks.simulate import reinsure
from catmodel.tasks.simulate.redraws import losses_in, redrawn_catalogue

RISKS_AT_ONCE = 250  # whose losses by event are held together
_REDRAWS = 8


def quote_risks(
    job: Job, view: ViewJob, new: ViewJob, covered: Bools | None, redraws: int | None
) -> ViewQuote:
    """``covered`` is treaty x asset, and None for no net figures."""
    assert view.stored_losses is not None
    assert new.stored_losses is not None
    with_net, of_risks = covered is not None, [new.stored_losses]
    years = _Years.of(view.stored_losses, with_net=with_net)
    if redraws is None:
        redraws = 0 if view.settings.loss.sampling == "mean" else _REDRAWS
    if redraws and len(bad := bad_paths(years.totals(view.paths.count))):
        catalogue = redrawn_catalogue(job, view, bad, redraws)
        years = years.joined(_Years.of(losses_in(job, view, catalogue), with_net=with_net))
        of_risks.append(losses_in(job, new, catalogue))
    book = _book(job, view, years, sum(each.catalogue.paths.count for each in of_risks), with_net=with_net)
    means, assets = new.results.asset_means, portfolio.portfolio(job, new)
    assert means is not None
    risk, ids = pd.factorize(assets.exposure.tags.get("spread_from", assets.exposure.ids))
    covered = np.empty((0, len(risk)), bool) if covered is None else covered
    quoted, by_cover = [], defaultdict[bytes, Floats](lambda: np.zeros(len(book.year)))

    for number, (event, loss) in enumerate(_losses_by_risk(of_risks, risk, years.time_years < 1)):
        own = np.flatnonzero(risk == number)
        cover, value = covered[:, own[0]], float(assets.value[own].sum())
        aals = _total(means.ground_up, own), _total(means.insured, own)
        quoted.append(book.quote(str(ids[number]), value, [AddedLosses(event, loss, cover)], *aals))
        by_cover[cover.tobytes()][event] += loss
    if spared := [each.id for each in quoted if not each.aal.value]:
        notices.warn(f"no simulated earthquake damages {listing(spared)}; check that the sources reach there")
    parts = [
        AddedLosses(np.flatnonzero(loss), loss[loss != 0], np.frombuffer(cover, bool))
        for cover, loss in by_cover.items()
    ]
    every = np.arange(len(risk))
    aals = _total(means.ground_up, every), _total(means.insured, every)
    together = book.quote("together", float(assets.value.sum()), parts, *aals)
    return ViewQuote(view.paths.count, book.loadings, quoted, together)


def _total(by_asset: Estimates, assets: Ints) -> Estimate:
    """Assets share their earthquakes, so their errors are added, which can only overstate the sum's."""
    return Estimate.normal(float(by_asset.value[assets].sum()), float(by_asset.se[assets].sum()))


class _Years(NamedTuple):
    """A book's events."""

    year: Ints
    time_years: Floats
    loss: Floats  #: insured, as event x scope, and 0 after the first year

    @classmethod
    def of(cls, stored: StoredLosses, *, with_net: bool) -> "_Years":
        insured = stored.as_field().insured
        scopes, scope = np.unique(stored.cells.scope, return_inverse=True)
        width, columns = len(scopes) if with_net else 1, []
        for block in stored.catalogue.blocks:
            events = stored.catalogue.events(block)
            event, loss = stored.arrays[insured].read(block, ["event", insured]).values()
            if width > 1:
                event = event.astype(np.int64) * width + scope[stored.rows(block)["cell"]]
            by_scope = np.bincount(event, loss, len(events.path) * width).reshape(-1, width)
            by_scope[events.time_years >= 1] = 0
            columns.append((events.path, events.time_years, by_scope))
        return cls(*map(np.concatenate, zip(*columns, strict=True)))

    def joined(self, later: "_Years") -> "_Years":
        columns: list[Any] = [np.concatenate(pair) for pair in zip(self, later, strict=True)]
        return _Years(*columns)

    def totals(self, count: int) -> Floats:
        return np.bincount(self.year, self.loss.sum(axis=1), count).astype(float)


def _book(job: Job, view: ViewJob, years: _Years, count: int, *, with_net: bool) -> Book:
    reinsured = None
    if with_net:
        assert view.stored_losses is not None
        cells = view.stored_losses.cells
        treaties, covered = reinsure.treaties_by_cell(job, view, cells)
        covered, premiums = covered[:, np.unique(cells.scope, True)[1]], reinsure.charged_premiums(view)
        bonds = [cover.recovery for cover in view.covers if cover.is_bond]
        payouts = np.sum(bonds, axis=0) if bonds else None
        reinsured = Reinsured(treaties, premiums, covered, years.loss, years.time_years, payouts)
    loadings = Loadings.of(view.settings.premiums)
    return Book(view.paths.count, years.year, years.totals(count), loadings, view.dependence, reinsured)


def _losses_by_risk(
    of_risks: Sequence[StoredLosses], risk: Ints, first_year: Bools
) -> Iterator[tuple[Ints, Floats]]:
    """For each risk in turn, its first-year events among those of all years, and its insured losses."""
    blocks, count = (
        [(each, block) for each in of_risks for block in each.catalogue.blocks],
        int(risk.max()) + 1,
    )
    names = (
        "asset_event",
        "asset_index",
        "asset_gross" if "gross" in of_risks[0].arrays else "asset_ground_up",
    )
    for low in range(0, count, RISKS_AT_ONCE):
        size, first, tables = min(RISKS_AT_ONCE, count - low), 0, []
        for stored, block in blocks:
            event, asset, loss = stored.arrays["ground_up"].read(block, names).values()
            events = stored.catalogue.arrays.marker(block)["arrays"]["path"]["shape"][0]
            row, loss = risk[asset] - low, loss if loss.ndim == 1 else loss.sum(axis=1)
            if not (kept := (row >= 0) & (row < size) & first_year[first : first + events][event]).all():
                row, event, loss = row[kept], event[kept], loss[kept]
            tables.append(sparse.csr_array((loss, (row, event)), shape=(size, events)))
            first += events
        table = sparse.hstack(tables, format="csr")
        yield from ((table.indices[a:b], table.data[a:b]) for a, b in pairwise(table.indptr))
