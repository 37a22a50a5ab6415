"""Rows of a table of money that add up others, wherever they stand and whatever they are called."""
# ruff: noqa: RUF001

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel import notices
from catmodel.arrays import Bools, Floats
from catmodel.errors import FilePath
from catmodel.headings import fold
from catmodel.readers.table.grid import Grid, filled, mask
from catmodel.readers.table.meanings import rough_numbers
from catmodel.readers.understood import note

_WORDS = (
    r"(?:sub|sous|sotto)?[- ]?tota(?:ls?|l[ei]s?|ux|al)|sum|suma|somma|soma|\pL*summe|gesamt\pL*|\pL*ergebnis"
    r"|(?:υπο)?σ[ύυ]νολ[οα]|(?:ara ?)?toplam[ıi]?|razem|celkem|ukupno|итого|всего"
    r"|tot|totalt|yhteensä|összesen|jumlah|[合小総]計"
)
#: Each search compiles it anew, which is slow, so one search serves many columns or rows.
_LABEL = rf"(?i)(?:^|\PL)(?:{_WORDS})(?:$|\PL)"


def without_subtotals(grid: Grid, amounts: list[int], path: FilePath) -> Grid:
    """The grid less the rows that say that they are totals and are. Rows that do only one are warned of.

    ``amounts`` are the columns that the reader takes for money.
    """
    labelled, others = _labelled(grid), np.zeros(len(grid), np.int32)
    for i, column in enumerate(grid.columns):
        if i not in amounts:
            others += filled(column.text)
    usual = np.quantile(others[~labelled][:10_000], 0.75, method="higher") if not labelled.all() else 0
    sparse = others < usual
    bare = sparse & (2 * others <= usual) & ~labelled
    if labelled.all() or not amounts:
        return grid
    columns = [np.nan_to_num(rough_numbers(grid.columns[i], grid.delimiter)) for i in amounts]
    if not (labelled | bare).any():
        _warn_of_totals(grid, _by_sums_alone(np.abs(np.sum(columns, axis=0))), path)
        return grid
    values = np.abs(np.sum([each * each[labelled | bare].any() for each in columns], axis=0))
    likely = labelled & sparse
    if len(full := np.flatnonzero(labelled & ~sparse)[:1000]):
        likely[full] = _name_their_groups(grid, full.tolist())
    totals = likely & (_adds_up(values, likely, 1) | _adds_up(values, labelled, 1))
    totals |= labelled & _adds_up(values, labelled, 2, whole_run=True)
    doubtful = (likely & ~totals & (values > 0)) | (bare & _adds_up(values, bare | totals, 2, whole_run=True))
    doubtful[~totals] |= _by_sums_alone(values[~totals])
    _warn_of_totals(grid, doubtful, path)
    if totals.any():
        note("subtotals", f"{grid.places(totals)} set aside")
        notices.warn(f"{path}: {grid.places(totals)} set aside as subtotals of the rows beside them", "minor")
    return grid[~totals]


def _warn_of_totals(grid: Grid, rows: Bools, path: FilePath) -> None:
    if rows.any():
        notices.warn(f"{path}: rows that look like totals were counted ({grid.places(rows)})", "grave")


def _by_sums_alone(values: Floats) -> Bools:
    """Totals that nothing but their size gives away, where chance is no explanation.

    One row is the sum of three or more others, which are all the rest; or the whole table falls into groups
    that each end, or each begin, with their sum, and two of the groups have several rows.
    """
    found = np.zeros(len(values), bool)
    if len(values) < 4 or not (largest := float(values.max())):
        return found
    for order in (slice(None), slice(None, None, -1)):
        value, closing, several, start, running = values[order], [], 0, 0, 0.0
        if _agree(value[-1], value[:-1].sum()) and (
            float(f"{value[-1]:.0e}") != value[-1] or len(values) > 5
        ):
            found[order][-1] = True
        elif _agree(value[-1], value[:-1].sum() / 2):  # a grand total after the groups
            value = value[:-1]
        for row, own in enumerate(map(float, value)):
            if own and _agree(own, running):
                closing.append(row)
                several, start, running = several + (row - start > 1), row + 1, 0.0
            elif (running := running + own) > 1.01 * largest:
                break
        if several > 1 and start == len(value):
            found[order][[*closing, *range(start, len(values))]] = True
    return found


def _agree(total: float, parts: float) -> bool:
    return abs(total - parts) <= min(2, 1e-4 * total) + 1e-9 * total


def _labelled(grid: Grid) -> Bools:
    """The rows in which some cell has a word for a total."""
    if not len(grid) or not (texts := [column.text for column in grid.columns if _has_letters(column.text)]):
        return np.zeros(len(grid), bool)
    found = pc.match_substring_regex(pa.chunked_array(texts), _LABEL)
    return np.asarray(mask(found.combine_chunks()).reshape(len(texts), -1).any(axis=0))


def _has_letters(text: pa.Array) -> bool:
    """A look at the bytes, which spares columns of numbers the search."""
    data = text.buffers()[2]
    return data is not None and int(np.frombuffer(data, np.uint8).max(initial=0)) > ord("9")


def _name_their_groups(grid: Grid, rows: list[int]) -> Bools:
    """Whether each label is the bare word, or has beside it a cell of the row before, as in "Mosta Total"."""
    cells = pa.array([cell for row in rows for cell in grid.row(row)], pa.string())
    labels = np.flatnonzero(mask(pc.match_substring_regex(cells, _LABEL)))
    names = pc.replace_substring_regex(cells.take(labels), _LABEL, " ").to_pylist()
    before = [{"", *map(fold, grid.row(max(row - 1, 0)))} for row in rows]
    found = np.zeros(len(rows), bool)
    for own, name in zip(labels // len(grid.columns), names, strict=True):
        found[own] |= fold(re.sub(r"(?i)\b(?:grand|for|of|de|di)\b", "", name)) in before[own]
    return found


def _adds_up(values: Floats, candidates: Bools, fewest: int, *, whole_run: bool = False) -> Bools:
    """The candidates that equal the sum of some plain rows just above them, or just below.

    With ``whole_run``, those rows reach to the next candidate or to the table's end.
    """
    found = np.zeros(len(values), bool)
    for order in (slice(None), slice(None, None, -1)):
        value, rows = values[order], np.flatnonzero(candidates[order])
        running = np.r_[0, np.cumsum(value[~candidates[order]])]
        end = rows - np.arange(len(rows))
        slack = np.minimum(2, 0.002 * value[rows]) + 1e-9 * running[end]
        wanted = running[end] - value[rows]
        nearest = np.minimum(np.searchsorted(running, wanted - slack), end)
        for start in (np.r_[0, end][:-1], np.zeros_like(end)) if whole_run else (nearest,):
            agrees = (np.abs(running[start] - wanted) <= slack) & (end - start >= fewest)
            found[order][rows[agrees & (value[rows] > 0)]] = True
    return found
