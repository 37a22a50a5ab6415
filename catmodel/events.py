"""Paths of dated events: what every source makes, and what every later stage reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catmodel.arrays import Array, Bools, Floats, Ints, Keys
from catmodel.draws import Draws

# What `Events.rounded` keeps. Powers of two leave a number's last bits zero, and the store then drops them.
_YEARS_STEP, _MAGNITUDE_STEP = 2.0**-35, 2.0**-18
_DEGREES_STEP, _KM_STEP, _STRIKE_STEP = 2.0**-14, 2.0**-8, 2.0**-8
_LEADING_BITS = 14


@dataclass(frozen=True)
class Paths:
    """Paths ``first`` to ``first + count - 1`` of a simulation, each a future of ``years`` years."""

    count: int
    years: int = 1
    seed: int = 1
    first: int = 0

    @property
    def numbers(self) -> Ints:
        return np.arange(self.first, self.first + self.count)

    def draws(self, name: str) -> Draws:
        """One key a path, for the source or process of this name."""
        stream = Draws.seeded(self.seed).named(name)
        return Draws(stream.numbered(self.numbers).keys, stream.keys)

    def arrivals(self, draws: Draws, annual_rate: ArrayLike) -> tuple[Ints, Floats, Draws]:
        """A Poisson process on each path, at one rate or a rate a path: path, time in years, and keys.

        Each year is keyed apart, so that longer paths begin with the years of shorter ones.
        """
        row, yearly = draws.spawn(np.full(self.count, self.years))
        rate = np.asarray(annual_rate, dtype=float)
        cell, events = yearly.spawn(yearly.poisson("count", rate[row] if rate.ndim else rate))
        return self.first + row[cell], cell % self.years + events.uniform("time"), events


@dataclass(frozen=True)
class Planes:
    """Rectangular rupture planes. ``lon``, ``lat`` and ``depth_km`` place each one's centre.

    Angles are in degrees. A plane dips to the right of its strike, and its width runs down the dip.
    """

    lon: Floats
    lat: Floats
    depth_km: Floats
    strike: Floats
    dip: Floats
    length_km: Floats
    width_km: Floats

    @classmethod
    def none(cls) -> "Planes":
        return cls(*(np.empty(0) for _ in fields(cls)))

    @classmethod
    def join(cls, parts: Sequence["Planes"]) -> "Planes":
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, rows: Any) -> "Planes":
        return Planes(*(getattr(self, f.name)[rows] for f in fields(self)))

    def rounded(self) -> "Planes":
        """To a few metres. See `Events.rounded`."""
        return Planes(
            _rounded_degrees(self.lon),
            _rounded_degrees(self.lat),
            _to_step(self.depth_km, _KM_STEP),
            _to_step(self.strike, _STRIKE_STEP),
            *map(_to_leading_bits, (self.dip, self.length_km, self.width_km)),
        )

    @property
    def top_km(self) -> Floats:
        """The depth of each one's top edge."""
        return self.depth_km - self.width_km * np.sin(np.radians(self.dip)) / 2


#: The type of each column of `Events`, and its value where a source gives none.
COLUMNS: dict[str, tuple[type, float]] = {
    "path": (np.int64, 0),
    "time_years": (np.float64, 0),
    "key": (np.uint64, 0),
    "source": (np.int16, 0),
    "part": (np.int32, 0),
    "generation": (np.int16, 0),
    "tectonic_region": (np.int16, 0),
    "magnitude": (np.float64, np.nan),
    "lon": (np.float64, np.nan),
    "lat": (np.float64, np.nan),
    "depth_km": (np.float64, np.nan),
    "rake": (np.float64, 0),
    "plane_count": (np.int16, 0),
    "lower_count": (np.int16, 0),
    "point_strike": (np.float32, 0),
    "point_dip": (np.float32, 90),
    "given_loss": (np.float64, np.nan),
}


#: The tectonic region of the events of a source that names none.
UNNAMED_REGION = ""


@dataclass(frozen=True)
class Events:
    """Simulated events, one a row. Build them with `Events.of`."""

    path: Ints
    time_years: Floats  #: since the as-of date
    key: Keys  #: the event's identity, from which its shaking and damage are drawn
    source: Ints  #: index into the view's sources
    part: Ints  #: index into its source's parts, such as faults or zones
    generation: Ints  #: 0 for an independent event, 1 for its aftershocks, and so on
    tectonic_region: Ints  #: index into ``region_names``
    magnitude: Floats
    lon: Floats  #: of the hypocentre, like ``lat`` and ``depth_km``
    lat: Floats
    depth_km: Floats
    rake: Floats
    plane_count: Ints  #: its rows in ``planes``. With none, the rupture is a point at the hypocentre
    lower_count: Ints  #: how many of those, the last ones, lie below the planes of its top edge
    point_strike: Floats  #: of a rupture that is a point, like ``point_dip``
    point_dip: Floats
    given_loss: Floats  #: from a source that models losses and not earthquakes; otherwise NaN
    planes: Planes = field(default_factory=Planes.none)  #: in the order of the events
    region_names: tuple[str, ...] = (UNNAMED_REGION,)

    @classmethod
    def of(cls, path: ArrayLike, planes: Planes | None = None, **columns: ArrayLike) -> "Events":
        """From the columns that a source has. Numbers broadcast, and ``planes`` alone means one each."""
        if unknown := set(columns) - set(COLUMNS):
            raise TypeError(f"events have no column {sorted(unknown)}")
        given = {"path": path, "plane_count": int(planes is not None), **columns}
        full: dict[str, Any] = {
            name: np.broadcast_to(given.get(name, default), np.shape(path)).astype(dtype)
            for name, (dtype, default) in COLUMNS.items()
        }
        return cls(**full, planes=Planes.none() if planes is None else planes)

    @classmethod
    def join(cls, parts: Sequence["Events"]) -> "Events":
        if not parts:
            return cls.of(np.empty(0))
        if len(parts) == 1:
            return parts[0]
        names = tuple(dict.fromkeys(name for part in parts for name in part.region_names))
        parts = [part.in_regions(names) for part in parts]
        columns: dict[str, Any] = {n: np.concatenate([getattr(part, n) for part in parts]) for n in COLUMNS}
        return cls(**columns, planes=Planes.join([part.planes for part in parts]), region_names=names)

    def __len__(self) -> int:
        return len(self.path)

    def __getitem__(self, rows: Array | slice) -> "Events":
        """The events at some rows, or under a mask, with their planes."""
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in COLUMNS}
        if not len(self.planes):
            return Events(**columns, region_names=self.region_names)
        count = columns["plane_count"].astype(np.int64)
        shift = np.repeat(self.plane_start[:-1][rows] - (np.cumsum(count) - count), count)
        return Events(
            **columns, planes=self.planes[shift + np.arange(len(shift))], region_names=self.region_names
        )

    @cached_property
    def plane_start(self) -> Ints:
        """Event ``i`` has the planes from ``plane_start[i]`` up to ``plane_start[i + 1]``."""
        return np.concatenate([[0], np.cumsum(self.plane_count, dtype=np.int64)])

    @property
    def top_count(self) -> Ints:
        """An event's first ``top_count`` planes form its top edge, in order along the strike."""
        return self.plane_count - self.lower_count

    @property
    def on_top_edge(self) -> Bools:
        """For each of ``planes``, whether it is one of those."""
        top_end = self.plane_start[:-1] + self.top_count
        return np.arange(len(self.planes)) < np.repeat(top_end, self.plane_count)

    @property
    def top_km(self) -> Floats:
        """The depth of each rupture's shallowest point, Ztor. It is never above the surface."""
        return np.maximum(self._over_planes(np.minimum, self.planes.top_km, self.depth_km), 0)

    @property
    def dip(self) -> Floats:
        """Of each rupture: the mean of its planes' dips, by area."""
        area = self.planes.length_km * self.planes.width_km
        return self._over_planes(np.add, area * self.planes.dip, self.point_dip) / self._over_planes(
            np.add, area, 1
        )

    @property
    def length_km(self) -> Floats:
        """Of each rupture's top edge. A point has none."""
        return self._over_planes(np.add, self.planes.length_km * self.on_top_edge, 0)

    @property
    def width_km(self) -> Floats:
        """Of each rupture, down its dip: its area over its length. A point has none."""
        area = self._over_planes(np.add, self.planes.length_km * self.planes.width_km, 0)
        return np.divide(area, self.length_km, out=np.zeros(len(self)), where=area > 0)

    def _over_planes(self, combine: np.ufunc, values: Floats, of_points: ArrayLike) -> Floats:
        combined = np.array(np.broadcast_to(of_points, len(self)), float)
        if len(values):
            finite = self.plane_count > 0
            combined[finite] = combine.reduceat(values, self.plane_start[:-1][finite])
        return combined

    def in_order(self) -> "Events":
        """Sorted by path and then by time, as the store keeps them."""
        # Complex numbers sort by their real part first, and one such sort is faster than a lexsort.
        return self[np.argsort(self.path + 1j * self.time_years, kind="stable")]

    def rounded(self) -> "Events":
        """Earthquakes to a millisecond, 4e-6 of magnitude and a few metres, which halves their stored size.

        Each event is rounded alone. Its time goes down and its magnitude up, so that it stays in its year and
        above any floor. Events that come with their losses are left as they are.
        """
        if not np.isnan(self.given_loss).all():
            return self
        return replace(
            self,
            time_years=_to_step(self.time_years, _YEARS_STEP, np.floor),
            magnitude=_unless_stated(self.magnitude, _to_step(self.magnitude, _MAGNITUDE_STEP, np.ceil)),
            lon=_rounded_degrees(self.lon),
            lat=_rounded_degrees(self.lat),
            depth_km=_unless_stated(self.depth_km, _to_step(self.depth_km, _KM_STEP)),
            planes=self.planes.rounded(),
        )

    def in_regions(self, names: tuple[str, ...]) -> "Events":
        """The same, with ``tectonic_region`` as an index into these names, which hold every event's."""
        if names == self.region_names:
            return self
        index = np.zeros(len(self.region_names), np.int16)
        for used in np.unique(self.tectonic_region):
            index[used] = names.index(self.region_names[used])
        return replace(self[:], tectonic_region=index[self.tectonic_region], region_names=names)

    def from_source(self, index: int) -> "Events":
        return replace(self, source=np.full(len(self), index, np.int16))


def _to_step(values: Floats, step: float, to_whole: np.ufunc = np.rint) -> Floats:
    steps = values * (1 / step)
    to_whole(steps, out=steps)
    steps *= step
    return steps


def _rounded_degrees(degrees: Floats) -> Floats:
    """To the middle of a step, so that no point comes to lie on the edge of a region."""
    return _unless_stated(degrees, _to_step(degrees, _DEGREES_STEP, np.floor) + _DEGREES_STEP / 2)


def _unless_stated(exact: Floats, rounded: Floats) -> Floats:
    """A number of up to four decimals stays exact, since a trigger's threshold may be that very number."""
    scaled = exact * 1e4
    scaled -= np.rint(scaled)
    np.copyto(rounded, exact, where=np.abs(scaled, out=scaled) < 1e-6)
    return rounded


def _to_leading_bits(values: Floats) -> Floats:
    """Veltkamp's splitting, which rounds to a number of significant bits and so never to zero."""
    spread = values * (2.0 ** (53 - _LEADING_BITS) + 1)
    return spread - (spread - values)
