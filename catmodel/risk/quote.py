"""What new risks add to a book's first year, before and after its reinsurance, and their premiums."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import hypot

import numpy as np

from catmodel.arrays import Bools, Floats, Ints
from catmodel.dependence import Dependence
from catmodel.insurance.treaties import Treaty, cede
from catmodel.risk.loadings import Loadings
from catmodel.risk.marginal import Capital, PathFigure, steadied
from catmodel.risk.pool import Pool
from catmodel.seismicity.choices import members
from catmodel.stats.exceedance import Estimate
from catmodel.stats.replicates import hand_of, slopes

_SMALL_COPY = 0.01


@dataclass(frozen=True)
class AddedLosses:
    """The first-year insured losses of risks that fall under the same treaties."""

    event: Ints  #: rows of all the years' events
    loss: Floats
    covered: Bools  #: by treaty


@dataclass(frozen=True)
class Reinsured:
    """A book's programme, with the first-year losses that it meets."""

    treaties: Sequence[Treaty]
    premiums: Sequence[float]  #: on which each charges its reinstatements
    covered: Bools  #: treaty x scope
    loss: Floats  #: event x scope
    time_years: Floats  #: of each event
    bond_payouts: Floats | None = None  #: of each path. New risks leave them as they are


@dataclass(frozen=True)
class QuotedRisk:
    id: str
    value: float
    aal: Estimate  #: ground-up
    gross_aal: Estimate
    scr: dict[str, Estimate]  #: the capital that it adds, by risk measure
    premium: Estimate
    net_aal: Estimate | None  #: the rise in the book's net losses
    net_scr: dict[str, Estimate]  #: with reinstatement premiums; empty without reinsurance


@dataclass(frozen=True)
class Book:
    """The first years to which risks are added, and their redraws, in the order of a `Pool`."""

    paths: int
    year: Ints  #: of each event
    total: Floats  #: each year's insured loss
    loadings: Loadings
    dependence: Dependence | None = None
    reinsured: Reinsured | None = None

    def quote(
        self, name: str, value: float, parts: Sequence[AddedLosses], aal: Estimate, gross_aal: Estimate
    ) -> QuotedRisk:
        """The AALs are a run's."""
        added, own = self._yearly(parts), slice(self.paths)
        sampled = PathFigure.mean(added[own])
        error = sampled.estimate().se
        is_of_paths = np.isclose(gross_aal.value, sampled.estimate().value, rtol=1e-3, atol=0)
        if is_of_paths and gross_aal.se > error * (1 + 1e-6):  # of several assets, whose errors were added
            whole = Estimate.normal(gross_aal.value, error)
            aal, gross_aal = whole if aal == gross_aal else aal, whole
        scale = gross_aal.se / (error or 1)
        expected = PathFigure(gross_aal.value, sampled.influence * scale)

        def rise(before: Capital, yearly: Floats) -> dict[str, PathFigure]:
            found = Capital(before.pool, yearly).rise_from(before)
            return found | {
                "var": steadied(found["var"], PathFigure.mean(before.pool.by_path(added)), expected)
            }

        scr = rise(self._capital, self.total + added)
        premium = self.loadings.premium(expected, scr[self.loadings.capital_measure])
        net_aal, net_scr = None, {}
        if self.reinsured is not None:
            net, costs = self._net_with(parts, added)
            net_aal = self._net_aal((net - self._net[0])[own], added[own], gross_aal, parts)
            net_scr = rise(self._net_capital, costs)
        gross, net_of = ({m: f.estimate(self.dependence) for m, f in by.items()} for by in (scr, net_scr))
        return QuotedRisk(
            name, value, aal, gross_aal, gross, premium.estimate(self.dependence), net_aal, net_of
        )

    def _net_aal(
        self, net: Floats, gross: Floats, gross_aal: Estimate, parts: Sequence[AddedLosses]
    ) -> Estimate:
        """From each path's added losses. An integrated gross AAL serves as a control variate."""
        of_paths = PathFigure.mean(net).estimate(self.dependence)
        if np.isclose(gross_aal.value, gross.mean(), rtol=1e-5, atol=0):
            return of_paths
        hand = hand_of(np.arange(len(net)), len(net))
        by_hand, kept, spread = np.bincount(hand, gross), 1.0, 0.0
        if np.count_nonzero(by_hand) < 2:  # too few losses to tell what is kept of them
            kept, spread = np.mean([self._retention(tuple(part.covered)) for part in parts], axis=0)
        slope = slopes(np.bincount(hand, net), by_hand, kept)[hand]
        found = PathFigure.mean(net + slope * (gross_aal.value - gross)).estimate(self.dependence)
        value = min(max(found.value, 0), gross_aal.value)
        return Estimate.normal(value, hypot(found.se, slope.mean() * gross_aal.se, spread * gross_aal.value))

    @cached_property
    def _retention(self) -> Callable[[tuple[bool, ...]], tuple[float, float]]:
        """By cover: the mean and the deviation of the share kept net of a small copy of the book's losses."""

        @cache
        def under(covered: tuple[bool, ...]) -> tuple[float, float]:
            assert self.reinsured is not None
            loss = self.reinsured.loss.sum(axis=1) * _SMALL_COPY
            copy = [AddedLosses(np.flatnonzero(loss), loss[loss != 0], np.array(covered, bool))]
            gross = self._yearly(copy)
            if not len(hit := np.flatnonzero(gross[: self.paths])):
                return 1.0, 1.0
            share = (self._net_with(copy, gross)[0] - self._net[0])[hit] / gross[hit]
            kept = np.average(share, weights=gross[hit])
            return float(kept), float(np.sqrt(np.average((share - kept) ** 2, weights=gross[hit])))

        return under

    @cached_property
    def _starts(self) -> Ints:
        return np.searchsorted(self.year, np.arange(len(self.total) + 1))

    def _yearly(self, parts: Sequence[AddedLosses]) -> Floats:
        added = np.zeros(len(self.total))
        for part in parts:
            added += np.bincount(self.year[part.event], part.loss, len(added))
        return added

    @cached_property
    def _capital(self) -> Capital:
        return Capital(Pool.of(self.total, self.paths), self.total)

    @cached_property
    def _net_capital(self) -> Capital:
        """What a bond would pay in a redraw is not known."""
        assert self.reinsured is not None
        has_bonds = self.reinsured.bond_payouts is not None
        return Capital(Pool.plain(self.paths) if has_bonds else self._capital.pool, self._net[1])

    @cached_property
    def _net(self) -> tuple[Floats, Floats]:
        return self._after_bonds(*self._ceded)

    @cached_property
    def _ceded(self) -> tuple[Floats, Floats]:
        return self._cede((), self.total, np.ones(len(self.total), bool))

    def _net_with(self, parts: Sequence[AddedLosses], added: Floats) -> tuple[Floats, Floats]:
        """Each year's net loss, alone and with its reinstatement premiums."""
        changed = self._cede(parts, self.total + added, added > 0)
        return self._after_bonds(
            *(np.where(added > 0, new, old) for new, old in zip(changed, self._ceded, strict=True))
        )

    def _after_bonds(self, net: Floats, charged: Floats) -> tuple[Floats, Floats]:
        assert self.reinsured is not None
        if (payouts := self.reinsured.bond_payouts) is not None:
            net = np.maximum(net - payouts[self._capital.pool.path], 0)
        return net, net + charged

    def _cede(self, parts: Sequence[AddedLosses], total: Floats, wanted: Bools) -> tuple[Floats, Floats]:
        """The loss after treaties and the reinstatement premiums, right on the ``wanted`` years."""
        book, years = self.reinsured, len(total)
        assert book is not None
        quiet = min(
            ((t.occurrence_attachment + t.aggregate_attachment) / t.ceded for t in book.treaties if t.ceded),
            default=np.inf,
        )
        is_loud = wanted & (total > quiet)  # in any other year no treaty pays
        loud = np.flatnonzero(is_loud)
        year, offset = members(self._starts[loud + 1] - self._starts[loud])
        events = self._starts[loud][year] + offset
        if not len(events):
            return total, np.zeros(years)
        path, loss = self.year[events], np.pad(book.loss[events], ((0, 0), (0, len(parts))))
        for column, part in enumerate(parts, book.loss.shape[1]):
            on = is_loud[self.year[part.event]]
            loss[:, column] = np.bincount(np.searchsorted(events, part.event[on]), part.loss[on], len(events))
        covered = np.column_stack([book.covered, *(part.covered for part in parts)])
        event, scope = np.nonzero(loss)
        cession = cede(
            book.treaties, covered, path, book.time_years[events], event, scope, loss[event, scope]
        )
        charged = np.zeros(years)
        for treaty, premium, each in zip(book.treaties, book.premiums, cession.recoveries, strict=True):
            if any(treaty.reinstatement_charges) and treaty.placed:
                whole = np.bincount(path, each.paid, years).astype(float) / treaty.placed
                charged += premium * treaty.reinstatement_share(whole)
        return np.where(is_loud, np.bincount(path[event], cession.net, years), total), charged


@dataclass(frozen=True)
class ViewQuote:
    paths: int
    loadings: Loadings
    risks: list[QuotedRisk]
    together: QuotedRisk  #: all of them as one
