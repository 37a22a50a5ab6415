"""A table's cells as text, whatever they were read from."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel.arrays import Bools, Floats, Ints, Texts
from catmodel.errors import FilePath, InputError, listing
from catmodel.readers import limits


class BadCell(ValueError):
    """A cell that cannot be read. The table turns it into an error with the file, line and heading."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row, self.cause = int(row), cause


def refuse_first(bad: Bools, cause: str) -> None:
    if bad.any():
        raise BadCell(int(bad.argmax()), cause)


def mask(flags: pa.Array) -> Bools:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def matches(text: pa.Array, pattern: str) -> Bools:
    """Which cells match a regular expression from end to end, in any case."""
    return mask(pc.match_substring_regex(text, f"(?is)^(?:{pattern})$"))


def filled(text: pa.Array) -> Bools:
    return np.asarray(pc.binary_length(text).to_numpy() > 0)


def cast_all(text: pa.Array, kind: pa.DataType) -> pa.Array:
    """Cells as another type, or else ArrowInvalid. A few go first, since Arrow is slow to fail on many."""
    pc.cast(text[:100], kind)
    return pc.cast(text, kind)


def to_floats(text: pa.Array, default: float = np.nan) -> Floats:
    """Well-formed numbers, with ``default`` for an empty cell."""
    present = filled(text)
    values = np.full(len(text), default, dtype=float)
    values[present] = cast_all(text if present.all() else text.filter(present), pa.float64()).to_numpy()
    return values


def cleaned(text: pa.Array) -> pa.Array:
    """Cells trimmed, and with their accents composed so that names which look equal are equal."""
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        different, codes = distinct(text)
        text = pa.array([unicodedata.normalize("NFC", cell) for cell in different], pa.string()).take(codes)
    return pc.utf8_trim_whitespace(text)


def repeats(text: pa.Array) -> Bools:
    """Which cells occur more than once. Sorting keeps to the processor's cache, where hashing does not."""
    order = pc.sort_indices(text).to_numpy()
    ordered = text.take(order)
    same = mask(pc.equal(ordered[1:], ordered[:-1]))
    repeated = np.zeros(len(text), bool)
    repeated[order[1:][same]] = repeated[order[:-1][same]] = True
    return repeated


def distinct(text: pa.Array) -> tuple[list[str], Ints]:
    """The different cells in order of first appearance, and which of them each row holds."""
    coded = text.dictionary_encode()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy()


def to_texts(text: pa.Array) -> Texts:
    """Python strings, of which equal ones are one object where they are many."""
    if len(text) > 1000 and len(text[:1000].unique()) == 1000:  # ids, with nothing to share
        return np.asarray(text.to_numpy(zero_copy_only=False))
    different, codes = distinct(text)
    return np.array(different, dtype=object)[codes]


@dataclass(frozen=True)
class Column:
    """Trimmed text, with "" for an empty cell."""

    text: pa.Array
    typed: Bools | None = None
    """The cells that their file stores as numbers, in which a point can only be the decimal mark."""
    percent: Bools | None = None
    """The cells that a workbook shows as percentages, so that they are fractions."""
    shown: pa.Array | None = None
    """The sign or unit, such as € or kEUR, that a workbook's format shows beside each number."""

    @classmethod
    def of(cls, cells: Sequence[object]) -> "Column":
        """From Python values, as a workbook or JSON holds them."""
        all_text = set(map(type, cells)) <= {str}
        texts: Sequence[Any] = cells if all_text else list(map(cell_text, cells))
        try:
            text = pa.array(texts, pa.string())
        except UnicodeError:
            text = pa.array([cell.encode(errors="replace").decode() for cell in texts], pa.string())
        numbers = (isinstance(cell, int | float) and not isinstance(cell, bool) for cell in cells)
        return cls(cleaned(text), None if all_text else np.fromiter(numbers, bool, len(cells)))

    def texts(self) -> Texts:
        text = self.text
        if pc.any(pc.starts_with(text, '="')).as_py():  # how exports keep Excel from dropping leading zeros
            text = pc.replace_substring_regex(text, '^="(.*)"$', r"\1")
        return to_texts(text)

    def __getitem__(self, rows: Ints) -> "Column":
        typed, percent = (None if each is None else each[rows] for each in (self.typed, self.percent))
        return Column(
            self.text.take(rows), typed, percent, None if self.shown is None else self.shown.take(rows)
        )

    def formats(self) -> list[str]:
        """The different signs and units that the cells' formats show."""
        return [] if self.shown is None else [unit for unit in self.shown.unique().to_pylist() if unit]

    def percentages(self) -> Bools:
        """The cells that are written or shown with a percent sign."""
        written = matches(self.text, ".*%")
        return written if self.percent is None else written | self.percent


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime) and cell.tzinfo is None and cell.time() == time():
        cell = cell.date()
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else str(cell)


@dataclass(frozen=True)
class Remark:
    """A title, a comment or a footer. One in a merged cell is about the headings below it alone.

    One from elsewhere in the file is over none, and so is warned of and never applied.
    """

    text: str
    over: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Grid:
    """Columns under their headings, and where in the file each row stands."""

    headings: tuple[str, ...]
    columns: tuple[Column, ...]
    lines: Ints
    row_word: str = "line"
    delimiter: str | None = None
    sheet: str | None = None
    remarks: tuple[Remark, ...] = ()
    unreadable: tuple[str, ...] = ()
    """The headings of columns whose cells are not text, numbers or dates."""
    unseen: tuple[int, ...] = ()
    """The lines that a workbook hides or strikes through."""

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Bools | Ints) -> "Grid":
        if rows.dtype == bool and rows.all():
            return self
        chosen = np.arange(len(self))[rows]
        return replace(
            self, columns=tuple(column[chosen] for column in self.columns), lines=self.lines[chosen]
        )

    def row(self, index: int) -> list[str]:
        return [column.text[int(index)].as_py() for column in self.columns]

    def places(self, rows: Bools | Ints | Iterable[int]) -> str:
        """Some rows for a message: ``line 3``, or ``lines 3, 9, 10, 11, 12 and 40 more``."""
        lines = self.lines[rows if isinstance(rows, np.ndarray) else list(rows)]
        return f"{self.row_word}{'s' if len(lines) > 1 else ''} {listing(lines.tolist())}"


def check_shape(rows: int, columns: int, size_bytes: int, path: FilePath) -> None:
    """Refuse a table that is too large, or that a small file claims to hold."""
    if columns > limits.COLUMNS:
        raise InputError(f"the table has more than the limit of {limits.COLUMNS:,} columns", path)
    room = min(limits.CELLS, limits.FEW_CELLS + limits.CELLS_PER_BYTE * size_bytes)
    if rows * columns > room:
        raise InputError(f"the table has more than the limit of {room:,} cells for a file of its size", path)
