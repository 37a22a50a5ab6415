"""The capital that a change to a book adds or frees, from both books' losses on the same paths."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, exp, hypot, sqrt

import numpy as np

from catmodel.arrays import Floats, Ints
from catmodel.dependence import Dependence, widening
from catmodel.risk.capital import SCR_PERIOD
from catmodel.risk.pool import Pool, largest
from catmodel.stats.exceedance import Estimate, rank_margin, tail_rank

_WINDOWS = 4  # each half as wide as the one before
_MOST_ERRORS_APART = 2.5  # a window that is further from a narrower one has met a kink
_FEWEST_LOSSES = 30


@dataclass(frozen=True)
class PathFigure:
    """A figure with each path's influence on it, so that sums and ratios on the same paths keep errors."""

    value: float
    influence: Floats  #: what the figure would lose without each path, but for a constant
    bias: float = 0.0  #: the likely size of one, which its error takes in

    @classmethod
    def mean(cls, yearly: Floats) -> "PathFigure":
        return cls(float(yearly.mean()), yearly / len(yearly))

    def __add__(self, other: "PathFigure") -> "PathFigure":
        return PathFigure(self.value + other.value, self.influence + other.influence, self.bias + other.bias)

    def __sub__(self, other: "PathFigure") -> "PathFigure":
        return PathFigure(self.value - other.value, self.influence - other.influence, self.bias + other.bias)

    def __mul__(self, factor: float) -> "PathFigure":
        return PathFigure(self.value * factor, self.influence * factor, self.bias * abs(factor))

    def __truediv__(self, other: "PathFigure") -> "PathFigure":
        ratio = self.value / other.value
        bias = (self.bias + abs(ratio) * other.bias) / abs(other.value)
        return PathFigure(ratio, (self.influence - ratio * other.influence) / other.value, bias)

    def estimate(self, dependence: Dependence | None = None) -> Estimate:
        error = _error(self.influence, len(self.influence)) * widening(dependence, self.influence)
        return Estimate.normal(self.value, hypot(error, self.bias))


def _error(influence: Floats, paths: int) -> float:
    """Paths that are left out have no influence."""
    return float(np.sqrt(max(influence @ influence - influence.sum() ** 2 / paths, 0)))


@dataclass(frozen=True)
class Tail:
    """A book's worst years, as many as the figures here need. There must be 200 paths or more."""

    mean: PathFigure
    path: Ints  #: from the worst year down
    loss: Floats

    @classmethod
    def of(cls, yearly: Floats) -> "Tail":
        rank = tail_rank(len(yearly), SCR_PERIOD)
        path = largest(yearly, rank + ceil(rank_margin(rank)))
        return cls(PathFigure.mean(yearly), path, yearly[path])

    def scr(self, measure: str) -> PathFigure:
        """The figure of `catmodel.risk.capital.capital`, by ``var`` or ``es``."""
        years = len(self.mean.influence)
        rank = tail_rank(years, SCR_PERIOD)
        at_period, influence = np.zeros(rank), np.zeros(years)
        at_period[-1] = 1
        if rank > 1 and self.loss[rank - 1] > 0:
            moved = max(SCR_PERIOD - years / rank, 0) / (years / (rank - 1) - years / rank)
            at_period[-2:] = moved, 1 - moved
        if measure == "es":
            weights = (at_period + (np.arange(rank) < rank - 1)) / rank
            influence[self.path[:rank]] = _influences(weights, self.loss[: rank + 1])
            return PathFigure(float(weights @ self.loss[:rank]), influence) - self.mean
        first, last = max(rank - ceil(rank_margin(rank)), 1), rank + ceil(rank_margin(rank))
        influence[self.path[:rank]] = (self.loss[first - 1] - self.loss[last - 1]) / (last - first)
        return PathFigure(float(at_period @ self.loss[:rank]), influence) - self.mean


@dataclass(frozen=True)
class Capital:
    """A book's SCR, from its loss in each year of a pool."""

    pool: Pool
    yearly: Floats

    def rise_from(self, before: "Capital") -> dict[str, PathFigure]:
        """By ``es`` on the paths' own years, and by ``var`` on the whole pool.

        The rise in a quantile rests on the few years that cross it. So the rises at the ranks around it are
        fitted by a line in the return period, which is read at 200 years. The widest window is taken
        that agrees with every narrower one (Lepski's rule), so that a treaty's kink is not smoothed over.
        Its gap to the next narrower one, beyond what chance explains, is taken for the size of its bias.
        """
        (new, new_path, on_new), (old, old_path, on_old) = self._smoothed, before._smoothed
        path, column = np.unique(np.append(new_path, old_path), return_inverse=True)
        rises, paths = new - old, self.pool.paths
        influences = np.array([np.bincount(column, row) for row in np.hstack([on_new, -on_old])])

        for taken in range(len(rises)):
            gaps = np.abs(rises[taken:] - rises[taken])
            errors = np.array([_error(row, paths) for row in influences[taken:] - influences[taken]])
            if np.all(gaps <= _MOST_ERRORS_APART * errors):
                break
        rise = PathFigure(float(rises[taken]), np.zeros(paths), sqrt((gaps**2 - errors**2)[:2].max()))
        rise.influence[path] = influences[taken]
        mean = PathFigure.mean(self.pool.by_path(self.yearly - before.yearly))
        return {"var": rise - mean, "es": self._by_shortfall - before._by_shortfall}

    @cached_property
    def _by_shortfall(self) -> PathFigure:
        return Tail.of(self.yearly[: self.pool.paths]).scr("es")

    @cached_property
    def _smoothed(self) -> tuple[Floats, Ints, Floats]:
        """The 200-year loss under each window, the paths of the worst years, and window x year's influence.

        A year spans as much of a rank as it weighs, and has that much of the rank's weight.
        """
        pool, by_rank = self.pool, _windows(self.pool.paths)
        year = pool.worst(self.yearly, ranks := by_rank.shape[1])
        share, loss = pool.weight[year[:-1]], self.yearly[year]
        edges, summed = np.append(0, np.cumsum(share)), np.pad(np.cumsum(by_rank, axis=1), ((0, 0), (1, 0)))
        weights = np.diff([np.interp(edges, np.arange(ranks + 1), row) for row in summed])
        return weights @ loss[:-1], pool.path[year[:-1]], share * _influences(weights / share, loss)


def steadied(rise: PathFigure, sampled: PathFigure, aal: PathFigure) -> PathFigure:
    """A rise in the SCR, with the added losses' mean as a control variate where their AAL is better known.

    Paths that hold too many of those losses overstate the rise too. Each path's slope is the regression
    over the others, which leaves no bias. It is at most 200, as if every loss fell in a tail year, and it
    is 0 unless the losses weigh as much as 30 equal ones.
    """
    error, paths = sampled.estimate().se, len(sampled.influence)
    if not 2 * aal.estimate().se < error < sampled.value / _FEWEST_LOSSES**0.5:
        return rise
    loss = sampled.influence[hit := np.flatnonzero(sampled.influence != 0)]
    x, y = loss - sampled.value / paths, rise.influence[hit] - rise.influence.mean()
    slope = float(np.clip(loss @ y / error**2, 0, SCR_PERIOD))
    without = np.clip((loss @ y - x * y) / np.maximum(error**2 - x**2, 1e-9 * error**2), 0, SCR_PERIOD)
    influence = rise.influence + slope * aal.influence
    influence[hit] -= without * loss
    return PathFigure(rise.value + slope * aal.value - float(without @ loss), influence, rise.bias)


def _influences(weights: Floats, loss: Floats) -> Floats:
    """What the year of each rank r adds to sum_k w_k x_(k), which is sum_(k >= r) w_k (x_(k) - x_(k+1))."""
    return np.cumsum((weights * -np.diff(loss))[..., ::-1], axis=-1)[..., ::-1]


@cache
def _windows(years: int) -> Floats:
    """Weights as window x rank, the widest first: a local line under a parabolic kernel in ln(rank).

    The widest spans a factor e either way at 100,000 paths, and narrows as paths^(-1/5).
    """
    middle, found = years / SCR_PERIOD, list[Floats]()
    widest = min((100_000 / years) ** 0.2, 1.7)
    rank = np.arange(1, ceil(middle * exp(widest)) + 1)
    for width in widest / 2.0 ** np.arange(_WINDOWS):
        kernel = np.maximum(1 - (np.log(rank / middle) / width) ** 2, 0) / rank
        if found and np.count_nonzero(kernel) < 10:
            break
        x = middle / rank - 1
        weights = kernel * (kernel @ x**2 - x * (kernel @ x))
        found.append(weights / weights.sum())
    return np.array(found)
