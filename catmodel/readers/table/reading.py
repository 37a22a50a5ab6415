"""Reading a table from any of the forms in which it may be saved."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from catmodel import notices
from catmodel.errors import FilePath, InputError, listing
from catmodel.headings import Synonyms, match_columns, recognised, vocabulary
from catmodel.readers.files import members, read_bytes
from catmodel.readers.formats.pages import is_page, page_text
from catmodel.readers.formats.text import as_utf8, is_json, opening
from catmodel.readers.formats.xml import is_xml
from catmodel.readers.ledger import Ledger
from catmodel.readers.table.access import InputTable
from catmodel.readers.table.delimited import read_delimited
from catmodel.readers.table.grid import Column, Grid, Remark
from catmodel.readers.table.meanings import MONEY_NAME, kind_of_heading
from catmodel.readers.table.parquet import read_parquet
from catmodel.readers.table.places import coordinate_pairs, joined_coordinates
from catmodel.readers.table.subtotals import without_subtotals
from catmodel.readers.table.unused import account_for
from catmodel.readers.table.workbook import read_workbook
from catmodel.readers.understood import note
from catmodel.settings import TableOptions

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_NEVER_SUMMED = ("deductible", "limit", "unit_cost")


def read_table(
    path: FilePath,
    options: TableOptions | None = None,
    synonyms: Synonyms | None = None,
    headings: Sequence[str] | None = None,
) -> InputTable:
    """The table in a file, with at least one row. ``headings`` names the columns of one with no header."""
    options = options or TableOptions()
    return parse_table(read_bytes(path, options.sheet), path, options, synonyms or {}, headings)


def parse_table(
    data: bytes,
    path: FilePath,
    options: TableOptions,
    synonyms: Synonyms,
    headings: Sequence[str] | None = None,
) -> InputTable:
    """`read_table` for content that has been read already."""
    known = vocabulary(synonyms, options.columns)
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an xls or password-protected workbook; save it as xlsx or CSV", path)
    if is_parquet(data):
        grid = read_parquet(data, path)
    elif members(data):
        grid = read_workbook(data, path, options, known, headings)
    elif is_xml(data) or is_json(data):
        raise InputError(f"this is {'JSON' if is_json(data) else 'XML or a web page'}, not a table", path)
    else:
        grid = read_delimited(plain_text(data, path, options.encoding), path, options, known, headings)
    parts = re.split("[,;|]", grid.headings[0]) if len(grid.headings) == 1 else []
    if len(parts) > 1 and recognised(parts, known):
        # Excel leaves each line in one cell where the file's delimiter is not that of the computer's locale.
        text = "\n".join([grid.headings[0], *grid.columns[0].texts()])
        split = read_delimited(text.replace("\r", "\n").encode(), path, options, known, headings)
        grid = replace(split, remarks=grid.remarks + split.remarks)
    return named(grid, path, options, synonyms)


def plain_text(data: bytes, path: FilePath, encoding: str | None) -> bytes:
    """UTF-8 text, taken out of a saved web page if need be."""
    text = as_utf8(data, path, encoding)
    if (inside := page_text(text)) is not None:
        note("container", "a saved web page")
        return inside
    if is_page(opening(text)):
        raise InputError("this is XML or a web page, not a table", path)
    return text


def table_of(
    columns: Mapping[str, Sequence[object]],
    path: FilePath,
    options: TableOptions,
    synonyms: Synonyms,
    row_word: str,
    lines: Sequence[int] | None = None,
    remarks: Sequence[str] = (),
) -> InputTable:
    """A table of values taken from XML or JSON, so that they meet the same checks as any other."""
    rows = max(map(len, columns.values()), default=0)
    numbers = np.arange(rows) + 1 if lines is None else np.array(lines, dtype=int)
    grid = Grid(tuple(columns), tuple(map(Column.of, columns.values())), numbers, row_word, ",")
    return named(
        replace(grid, remarks=tuple(Remark(text, over=()) for text in remarks)), path, options, synonyms
    )


def named(grid: Grid, path: FilePath, options: TableOptions, synonyms: Synonyms) -> InputTable:
    """A grid whose headings have been matched to names. Every table passes here, and so is accounted for."""
    if not len(grid):
        raise InputError("the table has no rows of data", path)
    matched = match_columns(grid.headings, synonyms, options.columns, path)
    if {"lon", "lat"} <= synonyms.keys() - matched.keys():
        matched |= _longer_coordinates(grid, matched, path)
    ledger = Ledger(of_money=any(map(MONEY_NAME.fullmatch, synonyms)))
    is_placed = grid.row_word == "feature" or any(
        getattr(options, key, None) for key in ("spread", "postcodes")
    )
    if {"lon", "lat"} <= synonyms.keys() - matched.keys() and not is_placed:
        grid, matched = _with_split_coordinates(grid, matched, path)
    if ledger.of_money:
        grid = without_subtotals(grid, _likely_amounts(grid, matched, options), path)
    table = InputTable(str(path), grid, options, matched, ledger)
    table.use(name for name in matched if name not in synonyms)
    table.warn(
        "rows that are hidden or struck through were read like the rest", np.isin(grid.lines, grid.unseen)
    )
    notices.later(partial(account_for, table))
    note("rows", f"{len(grid):,}")
    note("columns", ", ".join(f"{name} = '{grid.headings[found[0]]}'" for name, found in matched.items()))
    return table


def _likely_amounts(grid: Grid, matched: Mapping[str, list[int]], options: TableOptions) -> list[int]:
    """The columns that a total would add up: those to be read as money, or else any that may hold it."""
    valued = getattr(options, "values", {}).values()
    summed = [name for name in matched if MONEY_NAME.fullmatch(name) and name not in _NEVER_SUMMED]
    amounts = {matched[name][0] for name in summed} | {i for i, h in enumerate(grid.headings) if h in valued}
    return sorted(amounts) or [
        i for i, h in enumerate(grid.headings) if kind_of_heading(h) not in ("ordinary", "mixed")
    ]


def _longer_coordinates(grid: Grid, matched: Mapping[str, list[int]], path: FilePath) -> dict[str, list[int]]:
    """Longitude and latitude under headings such as site_lon and site_lat, where there is just one pair."""
    pairs = coordinate_pairs(grid.headings, {i for found in matched.values() for i in found})
    named = [" and ".join(f"'{grid.headings[i]}'" for i in pair) for pair in pairs]
    if len(pairs) > 1:
        notices.warn(f"{path}: the coordinates may be {listing(named)}; name a pair with the key `columns`")
    if len(pairs) != 1:
        return {}
    notices.assume(f"coordinates of {PurePath(path).name}", named[0])
    return {"lon": [pairs[0][0]], "lat": [pairs[0][1]]}


def _with_split_coordinates(
    grid: Grid, matched: dict[str, list[int]], path: FilePath
) -> tuple[Grid, dict[str, list[int]]]:
    """The table with one column that holds both coordinates as two, where it has just one such."""
    found = joined_coordinates(grid, {i for positions in matched.values() for i in positions})
    if not found:
        return grid, matched
    (i, pair), *others = found.items()
    if others or pair is None:
        headings = listing(f"'{grid.headings[i]}'" for i in found)
        notices.warn(
            f"{path}: the coordinates under {headings} were not read; "
            "give them in two columns, or as a signed pair on every row under 'lat lon'"
        )
        return grid, matched
    notices.assume(f"coordinates of {PurePath(path).name}", f"'{grid.headings[i]}'")
    width = len(grid.headings)
    grid = replace(grid, headings=(*grid.headings, "lon", "lat"), columns=(*grid.columns, *pair))
    return grid, matched | {"lon": [width], "lat": [width + 1], "coordinates": [i]}


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data


def is_binary_table(data: bytes) -> bool:
    return is_parquet(data) or data.startswith((b"PK\x03\x04", _OLD_EXCEL))
