"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from catmodel import notices
from catmodel.errors import FilePath, InputError, listing, suggest
from catmodel.headings import fold
from catmodel.readers.files import check_unpacked, room_for
from catmodel.readers.money_words import currencies_in_title, currency_in, hints_at_multiple
from catmodel.readers.table import layout
from catmodel.readers.table.grid import Column, Grid, Remark, cell_text, check_shape
from catmodel.readers.understood import note
from catmodel.settings import TableOptions

_EXCEL_ROWS = 2**20
#: The dollar or peso of the locales that a format such as [$$-409] names.
_DOLLARS = {
    "409": "USD",
    "1009": "CAD",
    "c0c": "CAD",
    "c09": "AUD",
    "1409": "NZD",
    "80a": "MXN",
    "340a": "CLP",
    "en-us": "USD",
    "en-ca": "CAD",
    "en-au": "AUD",
    "en-nz": "NZD",
    "es-mx": "MXN",
    "es-cl": "CLP",
}


class _Percent(float):
    """A number that its cell shows as a percentage."""


class _WithUnit(float):
    """A number that its cell shows with a sign or a unit."""

    __slots__ = ("unit",)
    unit: str


@contextmanager
def open_workbook(data: bytes, path: FilePath) -> Iterator[Any]:
    """An openpyxl workbook of values. Sheets are parsed lazily, so a failure inside is the file's."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        cause = f"the workbook cannot be read ({str(error)[:100]}); save it as xlsx or CSV"
        raise InputError(cause, path) from error


def sheet_named(book: Any, name: str, path: FilePath) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for title in (name, *(title for title in sheets if fold(title) == fold(name))):
        if title in sheets:
            return sheets[title]
    raise InputError(f"the workbook has no sheet '{name}'; {suggest(name, sheets)}", path)


def sheet_rows(
    sheet: Any, size_bytes: int, path: FilePath, struck: list[int] | None = None
) -> Iterator[list[object]]:
    """Every row from the first, without its trailing empty cells. ``size_bytes`` is the workbook's.

    ``struck`` gathers the numbers of the rows whose first or last cell is struck through.
    """
    sheet.reset_dimensions()  # the stated size is often wrong
    widest = visited = letters = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _EXCEL_ROWS:
            raise InputError("the sheet has more rows than Excel allows", path)
        if not cells:  # one stray cell may lie a million rows down
            yield []
            continue
        row = [None if cell.value is None else _value(cell) for cell in cells]
        while row and row[-1] is None:
            row.pop()
        if struck is not None and row and any(_is_struck(cells[i]) for i in (0, len(row) - 1)):
            struck.append(number)
        widest, visited = max(widest, len(row)), visited + len(cells)
        letters += sum(len(cell) for cell in row if isinstance(cell, str))
        check_shape(number, widest, size_bytes, path)
        check_shape(visited, 1, size_bytes, path)
        check_unpacked(letters, room_for(size_bytes), path)
        yield row


def read_workbook(
    data: bytes,
    path: FilePath,
    options: TableOptions,
    known: Mapping[str, str],
    headings: Sequence[str] | None,
) -> Grid:
    with open_workbook(data, path) as book:
        sheet = (
            sheet_named(book, options.sheet, path)
            if options.sheet
            else _choose_sheet(book, len(data), known, path)
        )
        unseen = _hidden_rows(data, sheet)
        rows = list(sheet_rows(sheet, len(data), path, unseen))
        others = [other.title for other in book.worksheets if other is not sheet]
        asides = _notes_elsewhere(book, sheet, data, path)
    note("format", f"xlsx, sheet '{sheet.title}'")
    note("unused sheets", listing(others, 50))
    head = _as_text(rows[: layout.HEAD_ROWS])
    if not any(map(any, head)):
        raise InputError(f"the sheet '{sheet.title}' is empty", path)
    while not rows[-1]:
        rows.pop()
    width = max(map(len, rows))
    if headings is not None or layout.is_positional(options.columns, head):
        start = index = layout.first_data_row(head)
        names = list(headings or ())
    else:
        index = layout.find_header(head, known).index
        start, names = index + 1, head[index]
        if start < len(head) and (merged := layout.with_units(names, head[start])):
            start, names = start + 1, merged
    titles = layout.read_titles(head[:index], names, path)
    if hints_at_multiple(sheet.title) or currencies_in_title(sheet.title):
        titles += (Remark(sheet.title),)
    titles += tuple(
        Remark(text, over=()) for text in asides if hints_at_multiple(text) or currencies_in_title(text)
    )
    columns = []
    for i in range(width):
        cells = [row[i] if i < len(row) else None for row in rows[start:]]
        percent = np.array([type(cell) is _Percent for cell in cells], dtype=bool)
        columns.append(
            replace(Column.of(cells), percent=percent if percent.any() else None, shown=_units(cells))
        )
    padded = tuple((names + [""] * width)[:width])
    grid = Grid(padded, tuple(columns), np.arange(start, len(rows)) + 1, "row", sheet=sheet.title)
    return layout.tidy(replace(grid, remarks=titles, unseen=tuple(unseen)), path)


def _notes_elsewhere(book: Any, sheet: Any, data: bytes, path: FilePath) -> list[str]:
    """The cells' comments, and the first lines of the other sheets that hold only words."""
    from openpyxl.comments.comment_sheet import CommentSheet
    from openpyxl.xml.functions import fromstring

    archive, texts = zipfile.ZipFile(io.BytesIO(data)), []
    for name in filter(re.compile(r"xl/(?:comments/)?comments?\d*\.xml").fullmatch, archive.namelist()):
        texts += [
            comment.text for _, comment in CommentSheet.from_tree(fromstring(archive.read(name))).comments
        ]
    for other in (other for other in book.worksheets[:20] if other is not sheet):
        head = list(islice(sheet_rows(other, len(data), path), 50))
        if sum(isinstance(cell, int | float) for row in head for cell in row) < 4:
            texts += map(" ".join, _as_text(head))
    return [" ".join(text.split())[:400] for text in texts[: layout.HEAD_ROWS]]


def _is_struck(cell: Any) -> bool:
    return cell.value is not None and bool(cell.font.strike)


def _hidden_rows(data: bytes, sheet: Any) -> list[int]:
    """The rows that are hidden or filtered out, of which openpyxl's streaming reader tells nothing."""
    markup = zipfile.ZipFile(io.BytesIO(data)).read(sheet._worksheet_path)
    if b" hidden=" not in markup:
        return []
    tags = re.findall(rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"[^<>]*>', markup)
    return [int(number[1]) for tag in tags if (number := re.search(rb' r="(\d{1,7})"', tag))]


def _units(cells: Sequence[object]) -> pa.Array | None:
    """What the formats of a column show. A locale tells dollars apart only where the column has several."""
    if _WithUnit not in set(map(type, cells)):
        return None
    units = [cell.unit if isinstance(cell, _WithUnit) else "" for cell in cells]
    if len(set(units) - {""}) == 1:
        units = [re.sub(r"^[A-Z]{3} \$", "$", unit) for unit in units]
    return pa.array(units, pa.string())


@lru_cache(maxsize=1024)
def _unit_of_format(number_format: str) -> str:
    """The text that a format shows beside a positive number."""
    section = re.sub(r"[_*].", "", number_format[:200].split(";")[0])
    parts = []
    pieces = re.findall(r'\[\$([^\]-]*)-?([^\]]*)\]|\[[^\]]*\]|"([^"]*)"|\\(.)|([$€£¥₠-⃀฿])', section)
    for sign, locale, *literal in pieces:
        dollar = _DOLLARS.get(locale.lower().lstrip("0")) if sign == "$" else None
        parts.append(f"{dollar} $" if dollar else sign + "".join(literal))
    unit = "".join(parts).strip(" ()-+").replace("S/", "PEN")
    if re.search(r"[0#],+(?![0#,])", section):  # the format itself divides, so the stored number is whole
        return currency_in(unit) or "$" * ("$" in unit)
    return unit


def _value(cell: Any) -> object:
    value = cell.value
    if isinstance(value, timedelta):  # a clock time in a format such as [h]:mm:ss
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(value) not in (int, float) or (shown := cell.number_format) == "General":
        return value
    if re.fullmatch("0{2,20}", shown) and value == int(value):  # as postcodes are kept
        return f"{int(value):0{len(shown)}d}"
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return _Percent(value)
    if not (unit := _unit_of_format(shown)):
        return value
    dressed = _WithUnit(value)
    dressed.unit = unit
    return dressed


def _as_text(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    return [[" ".join(cell_text(cell).split()) for cell in row] + [""] * (width - len(row)) for row in rows]


def _choose_sheet(book: Any, size_bytes: int, known: Mapping[str, str], path: FilePath) -> Any:
    """The visible sheet whose header names most known columns."""
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"] or book.worksheets
    if len(visible) == 1:
        return visible[0]
    heads = [_as_text(list(islice(sheet_rows(sheet, size_bytes, path), 50))) for sheet in visible]
    headers = [layout.find_header(head, known) for head in heads]
    scores = [header.score[:2] for header in headers]
    best = [sheet for sheet, score in zip(visible, scores, strict=True) if score == max(scores)]
    if len(best) != 1:
        titles = listing((f"'{sheet.title}'" for sheet in best), 12)
        cells = (
            cell for head, header in zip(heads, headers, strict=True) if head for cell in head[header.index]
        )
        unplaced = "lon" in set(known.values()) - {known.get(fold(cell)) for cell in cells}
        lack = ", though none has coordinates" if unplaced else ""
        raise InputError(
            f"the table may be on any of the sheets {titles}{lack}; name one with the key `sheet`", path
        )
    if sum(score[0] >= 2 for score in scores) > 1:
        notices.warn(
            f"{path}: only the sheet '{best[0].title}' was read; choose another with the key `sheet`"
        )
    return best[0]
