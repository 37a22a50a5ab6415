"""Curved fault surfaces as meshes, the blocks of cells that float on them, and rectangles that tile those.

A point is four numbers in km: x, y and z of the place above it on the sphere, and its depth. So straight
lines between near points follow the Earth's curve, and no projection distorts a long subduction zone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catmodel.arrays import Bools, Floats, Ints
from catmodel.events import Planes
from catmodel.geo import EARTH_RADIUS_KM, unit_vectors

#: A tile stays this near its part of the surface, or within `TILE_SHARE` of the root of the rupture's area.
TILE_KM, TILE_SHARE = 0.5, 0.04
#: At right angles to the surface, where it changes the rupture distance most, the share is smaller.
ACROSS_SHARE = 0.01
#: Without a given spacing, a mesh has about this many cells, of a side between these two.
CELLS, FINEST_KM, COARSEST_KM = 5000, 1.0, 10.0
MOST_CELLS = 500_000


def points_km(places: Floats) -> Floats:
    """From rows of lon, lat and depth."""
    return np.column_stack([EARTH_RADIUS_KM * unit_vectors(places[:, 0], places[:, 1]), places[:, 2]])


def places_of(points: Floats) -> tuple[Floats, Floats, Floats]:
    """Longitude, latitude and depth."""
    x, y, z, depth_km = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))), depth_km


def mesh_of_edges(edges: Sequence[Floats], spacing_km: float | None) -> Floats:
    """[row, column, point], from lines along the strike, the top one first."""
    return _dipping_right(_joined(edges, spacing_km))


def mesh_of_profiles(profiles: Sequence[Floats], spacing_km: float | None) -> Floats:
    """The same from lines down the dip."""
    return _dipping_right(_joined(profiles, spacing_km).transpose(1, 0, 2))


def _joined(lines: Sequence[Floats], spacing_km: float | None) -> Floats:
    """Lines joined at equal shares of their lengths: [across the lines, along them, point]."""
    lines = [points_km(line) for line in lines]
    length_km = np.mean([_run_km(line)[-1] for line in lines])

    def ties(count: int) -> Floats:
        return np.stack([_resampled(line, count) for line in lines], axis=1)

    def mean_km(ties: Floats) -> float:
        return float(np.linalg.norm(np.diff(ties, axis=1), axis=2).sum(axis=1).mean())

    area_km2 = length_km * mean_km(ties(8))
    spacing_km = spacing_km or float(np.clip(np.sqrt(area_km2 / CELLS), FINEST_KM, COARSEST_KM))
    spacing_km = max(spacing_km, float(np.sqrt(area_km2 / MOST_CELLS)))
    across = ties(max(round(length_km / spacing_km), 1))
    count = max(round(mean_km(across) / spacing_km), 1)
    return _on_sphere(np.stack([_resampled(tie, count) for tie in across], axis=1))


def _run_km(line: Floats) -> Floats:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))


def _resampled(line: Floats, pieces: int) -> Floats:
    run = _run_km(line)
    at = np.linspace(0, run[-1], pieces + 1)
    return _on_sphere(np.column_stack([np.interp(at, run, column) for column in line.T]))


def _on_sphere(points: Floats) -> Floats:
    points[..., :3] *= EARTH_RADIUS_KM / np.linalg.norm(points[..., :3], axis=-1, keepdims=True)
    return points


def _dipping_right(mesh: Floats) -> Floats:
    top, down = mesh[0, :, :3], (mesh[-1] - mesh[0])[:-1, :3]
    right = np.cross(np.diff(top, axis=0), top[:-1] / EARTH_RADIUS_KM)
    is_left = np.sum(right * down) < -0.01 * np.linalg.norm(right, axis=1).sum()
    return mesh[:, ::-1] if is_left else mesh


def cell_areas_km2(mesh: Floats) -> Floats:
    """Half the cross product of each cell's diagonals."""
    one, other = mesh[1:, 1:] - mesh[:-1, :-1], mesh[1:, :-1] - mesh[:-1, 1:]
    squared = (one**2).sum(-1) * (other**2).sum(-1) - (one * other).sum(-1) ** 2
    return np.sqrt(np.maximum(squared, 0)) / 2


class Floating:
    """The places of ruptures on one mesh."""

    def __init__(self, mesh: Floats) -> None:
        lengths = np.linalg.norm(np.diff(mesh[1:] + mesh[:-1], axis=1), axis=2) / 2
        self.run_km = np.pad(np.cumsum(lengths, axis=1), ((0, 0), (1, 0)))
        #: The area above and before each node.
        self.summed = np.pad(cell_areas_km2(mesh).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))

    def blocks(self, area_km2: float, aspect_ratio: float) -> Ints:
        """Rows of first row, end row, first column and end column: a block for each cell where one fits.

        A block takes the columns that come nearest its length, and then the rows that come nearest its area.
        One that fills the width grows longer, and one that is larger than the fault is the whole fault.
        """
        summed, length_km = self.summed, np.sqrt(area_km2 * aspect_ratio)
        rows, columns = summed.shape[0] - 1, summed.shape[1] - 1
        if area_km2 >= summed[-1, -1]:
            return np.array([[0, rows, 0, columns]], np.int32)
        (row, first), (end, too_long) = np.indices((rows, columns)), _nearest(self.run_km, length_km)
        above = summed[row, end] - summed[:-1, :-1]

        def excess_km2(end_row: Ints) -> Floats:
            at = end_row * (columns + 1)
            return summed.take(at + end) - summed.take(at + first) - above - area_km2

        short = row  # by bisection, the last row at which a block falls short of its area
        for step in 1 << np.arange(rows.bit_length())[::-1]:
            further = np.minimum(short + step, rows)
            short = np.where(excess_km2(further) < 0, further, short)
        too_wide, longer = short == rows, np.minimum(short + 1, rows)
        end_row = np.where((short > row) & (-excess_km2(short) <= excess_km2(longer)), short, longer)
        fits = ~(too_long & (first > 0))
        fits[1:] &= ~np.logical_or.accumulate((too_wide & fits)[1:])
        (longer,), (too_large,) = _nearest(summed[-1:], area_km2)
        end[0], fits[0] = np.where(too_wide[0], longer, end[0]), fits[0] & ~(too_wide[0] & too_large)
        blocks = np.column_stack([each[fits] for each in (row, end_row, first, end)])
        return (blocks if len(blocks) else np.array([[0, rows, 0, columns]])).astype(np.int32)


def _nearest(running: Floats, wanted: float) -> tuple[Ints, Bools]:
    """From each node but the last of each row: the later one whose gain is nearest, and if all fall short."""
    row, start = np.arange(len(running))[:, None], np.arange(running.shape[1] - 1)
    target = running[:, :-1] + wanted
    after = np.clip(list(map(np.ndarray.searchsorted, running, target)), start + 1, running.shape[1] - 1)
    back = (after > start + 1) & (target - running[row, after - 1] <= running[row, after] - target)
    return after - back, running[:, -1:] < target


@dataclass(frozen=True)
class Meshes:
    """Several meshes. A place on one is a row and a column, which may lie between nodes."""

    nodes: Floats  #: [point, node], row after row
    starts: Ints
    shapes: Ints  #: [mesh, (rows, columns)] of cells

    @classmethod
    def of(cls, meshes: Sequence[Floats]) -> "Meshes":
        nodes = [mesh.reshape(-1, 4) for mesh in meshes]
        shapes = np.array([mesh.shape[:2] for mesh in meshes], np.int64).reshape(-1, 2) - 1
        starts = np.cumsum([0, *map(len, nodes)])
        return cls(np.concatenate([np.empty((0, 4)), *nodes]).T.copy(), starts, shapes)

    def point(self, mesh: Ints, row: Floats, column: Floats) -> Floats:
        """By bilinear interpolation, along a new first axis. The arguments broadcast."""
        rows, columns = self.shapes[mesh, 0], self.shapes[mesh, 1]
        i, j = np.minimum(row.astype(np.int64), rows - 1), np.minimum(column.astype(np.int64), columns - 1)
        node, down, along = self.starts[mesh] + i * (columns + 1) + j, row - i, column - j

        def on_row(node: Ints) -> Floats:
            left = self.nodes.take(node, axis=1)
            return left + along * (self.nodes.take(node + 1, axis=1) - left)

        upper = on_row(node)
        return upper + down * (on_row(node + columns + 1) - upper)

    def middle(self, mesh: Ints, blocks: Ints) -> tuple[Floats, Floats, Floats]:
        return places_of(self.point(mesh, blocks[:, :2].mean(axis=1), blocks[:, 2:].mean(axis=1)).T)

    def outline(self, mesh: int) -> Floats:
        """Its rim on the map, as a closed ring of lon, lat."""
        grid = self.nodes.T[self.starts[mesh] : self.starts[mesh + 1]].reshape(*(self.shapes[mesh] + 1), 4)
        rim = np.concatenate([grid[0], grid[:, -1], grid[-1, ::-1], grid[::-1, 0]])
        return np.column_stack(places_of(rim)[:2])

    def tiles(self, mesh: Ints, blocks: Ints) -> tuple[Planes, Ints, Ints]:
        """Rectangles for each block, how many it has, and how many of those are below its top edge.

        A block is halved, along the strike or down the dip, until each part lies close to a rectangle.
        """
        from catmodel.seismicity.ruptures.mesh_tiles import tile_blocks

        layout = np.column_stack([self.starts[mesh], self.shapes[mesh]]).astype(np.int64, order="C")
        tiles = tile_blocks(self.nodes, layout, blocks.astype(float, order="C"))
        owner, (east, north, aside, height) = tiles[0].astype(np.int64), tiles[7:]
        angles = np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arctan2(height, aside))
        planes = Planes(*places_of(tiles[3:7].T), *angles, np.hypot(east, north), np.hypot(aside, height))
        lower = owner[tiles[1] > blocks[owner, 0]]
        return planes, np.bincount(owner, minlength=len(mesh)), np.bincount(lower, minlength=len(mesh))
