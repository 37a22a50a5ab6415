"""A book's first years, pooled with redraws of its worst ones: the same earthquakes, shaken afresh.

A bad year is one draw from the law of a year, given its earthquakes and given that it is bad. A redraw that
turns out bad is another, so they share the year's weight equally, and the other redraws are rejected. The
pool therefore has the law of the paths, for the book and for anything that is shaken with it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catmodel.arrays import Floats, Ints

_BAD_SHARE = 0.05
_STRIDE = 64


def bad_paths(total: Floats) -> Ints:
    """Those that are worth redrawing, from the book's loss on each path."""
    return np.flatnonzero(total > _least_bad(total))


def _least_bad(total: Floats) -> float:
    return float(np.quantile(total, 1 - _BAD_SHARE))


@dataclass(frozen=True)
class Pool:
    """The paths' own years come first, and then all the redraws of each of the `bad_paths` in turn."""

    paths: int
    path: Ints  #: of each year
    weight: Floats  #: of each year. Those of a path add up to 1

    @classmethod
    def plain(cls, paths: int) -> "Pool":
        return cls(paths, np.arange(paths), np.ones(paths))

    @classmethod
    def of(cls, total: Floats, paths: int) -> "Pool":
        """From the book's loss in each year."""
        if len(total) == paths:
            return cls.plain(paths)
        bad = bad_paths(total[:paths])
        path = np.append(np.arange(paths), bad.repeat((len(total) - paths) // len(bad)))
        is_kept = np.append(np.ones(paths, bool), total[paths:] > _least_bad(total[:paths]))
        return cls(paths, path, is_kept / np.bincount(path, is_kept)[path])

    def by_path(self, yearly: Floats) -> Floats:
        """Each path's mean over its years."""
        if len(self.path) == self.paths:
            return yearly[: self.paths]
        return np.bincount(self.path, yearly * self.weight).astype(float)

    def worst(self, yearly: Floats, ranks: int) -> Ints:
        """From the largest loss down, the years that weigh more than so many paths together."""
        if len(self.path) == self.paths:
            return largest(yearly[: self.paths], ranks + 1)
        year = self._kept[largest(yearly[self._kept], min(ranks * self._most_kept + 1, len(self._kept)))]
        return year[: np.searchsorted(np.cumsum(self.weight[year]), ranks, "right") + 2]

    @cached_property
    def _kept(self) -> Ints:
        return np.flatnonzero(self.weight)

    @cached_property
    def _most_kept(self) -> int:
        return round(1 / self.weight[self._kept].min())


def largest(values: Floats, count: int) -> Ints:
    """The rows of so many values, from the largest down."""
    rough = np.sort(values[::_STRIDE])[-(2 * count // _STRIDE + 10) :][0]  # about twice as many reach this
    top = np.flatnonzero(values >= rough)
    top = top if len(top) >= count else np.arange(len(values))
    top = top[np.argpartition(-values[top], count - 1)[:count]]
    return top[np.argsort(-values[top], kind="stable")]
