"""The compiled loops that cut blocks of a mesh's cells into parts that each lie close to a rectangle.

A part's rectangle is the least-squares fit to a grid of its points, made level along its strike.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from catmodel.arrays import Floats, Ints
from catmodel.compute.compiled import helper, kernel
from catmodel.seismicity.ruptures.meshes import ACROSS_SHARE, TILE_KM, TILE_SHARE

_MOST_HALVINGS = 12
_ROWS, _COLUMNS = 3, 5  # of the points at which a tile is compared
_DOWN, _ALONG = np.linspace(-0.5, 0.5, _ROWS), np.linspace(-0.5, 0.5, _COLUMNS)
_DOWN_SLOPE, _ALONG_SLOPE = _DOWN / (_DOWN @ _DOWN) / _COLUMNS, _ALONG / (_ALONG @ _ALONG) / _ROWS
_THINNEST_KM = 1e-3


class _Scratch(NamedTuple):
    waiting: Floats  #: parts: (first row, end row, first column, end column, halvings)
    points: Floats  #: coordinate x row x column, about their centre
    frame: Floats  #: (the centre, the side along the strike, the side down the dip) x coordinate
    misfit: Floats  #: (along the strike, down the dip, across the plane) x row x column


def tile_blocks(nodes: Floats, meshes: Ints, blocks: Floats) -> Floats:
    """``meshes`` has each block's first node, and its mesh's rows and columns of cells.

    The result has a column for each tile: its block, its first row and column, the four coordinates of its
    centre, its side along the strike to the east and north, and its other side to the right and down.
    They are in the order of the first three.
    """
    grids = ((_MOST_HALVINGS + 2, 5), (4, _ROWS, _COLUMNS), (3, 4), (3, _ROWS, _COLUMNS))
    scratch, room = _Scratch(*map(np.zeros, grids)), np.empty((4 << _MOST_HALVINGS, 11))
    found, order, done = [room[:0]], np.empty(len(room), np.int64), 0
    while done < len(blocks):
        done, count = _tile(nodes, meshes, blocks, done, scratch, room, order)
        found.append(room.take(order[:count], axis=0))
    return np.concatenate(found).T


@helper
def _sample(nodes: Floats, mesh: Ints, part: Floats, scratch: _Scratch) -> None:
    """Set the points by bilinear interpolation, and their frame."""
    (first, rows, columns), points, one = mesh, scratch.points, uint64(1)
    for a in range(_ROWS):
        row = part[0] + (part[1] - part[0]) * (_DOWN[a] + 0.5)
        i = min(int(row), rows - 1)
        for b in range(_COLUMNS):
            column = part[2] + (part[3] - part[2]) * (_ALONG[b] + 0.5)
            j = min(int(column), columns - 1)
            above = uint64(first + i * (columns + 1) + j)
            below = above + uint64(columns + 1)
            for axis in range(4):
                upper = nodes[axis, above] + (column - j) * (nodes[axis, above + one] - nodes[axis, above])
                lower = nodes[axis, below] + (column - j) * (nodes[axis, below + one] - nodes[axis, below])
                points[axis, a, b] = upper + (row - i) * (lower - upper)
    for axis in range(4):
        centre = along = down = 0.0
        for a in range(_ROWS):
            for b in range(_COLUMNS):
                centre += points[axis, a, b]
        centre /= _ROWS * _COLUMNS
        for a in range(_ROWS):
            for b in range(_COLUMNS):
                offset = points[axis, a, b] = points[axis, a, b] - centre
                along, down = along + offset * _ALONG_SLOPE[b], down + offset * _DOWN_SLOPE[a]
        scratch.frame[0, axis], scratch.frame[1, axis], scratch.frame[2, axis] = centre, along, down


@helper
def _direction(x: float, y: float) -> tuple[float, float, float]:
    """The cosine and sine of a vector's angle, and its length."""
    length = math.sqrt(x * x + y * y)
    return (x / length, y / length, length) if length else (1.0, 0.0, 0.0)


@helper
def _dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def _turned(one: Any, other: Any, cosine: float, sine: float) -> tuple[float, float, float]:
    return (
        one[0] * cosine + other[0] * sine,
        one[1] * cosine + other[1] * sine,
        one[2] * cosine + other[2] * sine,
    )


@helper
def _fit(scratch: _Scratch, tile: Floats) -> tuple[float, float, float, float]:
    """Set the tile and the misfits, and give its length and width, and its worst misfit in all and across."""
    points, misfit, centre, along, down = (
        scratch.points,
        scratch.misfit,
        scratch.frame[0],
        scratch.frame[1],
        scratch.frame[2],
    )
    cos_lon, sin_lon, radius_km = _direction(centre[0], centre[1])
    cos_lat, sin_lat, _ = _direction(radius_km, centre[2])
    east, north = (-sin_lon, cos_lon, 0.0), (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat)
    cos_strike, sin_strike, length_km = _direction(_dot(along, north), _dot(along, east))
    ahead, right = _turned(north, east, cos_strike, sin_strike), _turned(east, north, cos_strike, -sin_strike)
    aside, height = max(_dot(down, right), 0.0), max(down[3], _THINNEST_KM)
    (cos_dip, sin_dip, width_km), length_km = _direction(aside, height), max(length_km, _THINNEST_KM)
    tile[3], tile[4], tile[5], tile[6] = centre[0], centre[1], centre[2], centre[3]
    tile[7], tile[8], tile[9], tile[10] = length_km * sin_strike, length_km * cos_strike, aside, height
    worst2 = worst_across = 0.0
    for a in range(_ROWS):
        for b in range(_COLUMNS):
            point, deeper = (points[0, a, b], points[1, a, b], points[2, a, b]), points[3, a, b]
            sideways = _dot(point, right)
            x = misfit[0, a, b] = _dot(point, ahead) - length_km * _ALONG[b]
            y = misfit[1, a, b] = sideways * cos_dip + deeper * sin_dip - width_km * _DOWN[a]
            z = misfit[2, a, b] = sideways * sin_dip - deeper * cos_dip
            worst2, worst_across = max(worst2, x * x + y * y + z * z), max(worst_across, abs(z))
    return length_km, width_km, math.sqrt(worst2), worst_across


@helper
def _worst_line(misfit: Floats, by_row: bool) -> float:
    """The greatest mean misfit of a row, or of a column."""
    worst, (lines, each) = 0.0, (_ROWS, _COLUMNS) if by_row else (_COLUMNS, _ROWS)
    for kind in range(3):
        for line in range(lines):
            total = 0.0
            for point in range(each):
                total += misfit[kind, line, point] if by_row else misfit[kind, point, line]
            worst = max(worst, abs(total) * (TILE_SHARE / ACROSS_SHARE if kind == 2 else 1.0))
    return worst / each


@helper
def _put_in_order(tiles: Floats, latest: int, order: Ints) -> None:
    """One step of an insertion sort, since a block's tiles come nearly in order."""
    place, tile = latest, tiles[latest]
    while place:
        before = tiles[order[place - 1]]
        if before[0] < tile[0] or before[1] < tile[1] or (before[1] == tile[1] and before[2] < tile[2]):
            break
        order[place], place = order[place - 1], place - 1
    order[place] = latest


@kernel
def _tile(
    nodes: Floats, meshes: Ints, blocks: Floats, block: int, scratch: _Scratch, tiles: Floats, order: Ints
) -> tuple[int, int]:
    """From a block on, while there is sure to be room. It gives the next block, and the number of tiles."""
    count, waiting, size_km = 0, scratch.waiting, 0.0
    while block < len(blocks) and count + (1 << _MOST_HALVINGS) <= len(tiles):
        for end in range(4):
            waiting[0, end] = blocks[block, end]
        waiting[0, 4] = last = 0
        while last >= 0:
            part, tile = waiting[last], tiles[count]
            _sample(nodes, meshes[block], part, scratch)
            length_km, width_km, worst_km, across_km = _fit(scratch, tile)
            size_km = size_km if part[4] else math.sqrt(length_km * width_km)
            fits = worst_km <= max(size_km * TILE_SHARE, TILE_KM)
            if (fits and across_km <= max(size_km * ACROSS_SHARE, TILE_KM)) or part[4] == _MOST_HALVINGS:
                tile[0], tile[1], tile[2] = block, part[0], part[2]
                _put_in_order(tiles, count, order)
                count, last = count + 1, last - 1
                continue
            by_column, by_row = _worst_line(scratch.misfit, False), _worst_line(scratch.misfit, True)
            side = 2 if by_column + 0.01 * length_km > by_row + 0.01 * width_km else 0
            part[4] += 1
            last += 1
            for end in range(5):
                waiting[last, end] = part[end]
            waiting[last, side + 1] = part[side] = (part[side] + part[side + 1]) / 2
        block += 1
    return block, count
