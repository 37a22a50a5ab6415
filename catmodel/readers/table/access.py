"""Typed columns of a table, whose errors name the file, the line and the cell."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from catmodel import notices
from catmodel.arrays import Array, Bools, Floats, Ints, Texts
from catmodel.errors import InputError, listing
from catmodel.geo import wrap_lon
from catmodel.headings import locate, split_unit
from catmodel.readers.ledger import Ledger
from catmodel.readers.money_words import multiple_in
from catmodel.readers.table import places
from catmodel.readers.table.grid import BadCell, Column, Grid, distinct, filled, matches
from catmodel.readers.table.heading_units import measure_of, money_unit_of, side_of
from catmodel.readers.table.meanings import MONEY_NAME
from catmodel.readers.table.numbers import MARK_NAMES, marks_shown, parse_numbers
from catmodel.readers.table.times import CARRIED_OVER, Times, parse_times
from catmodel.readers.understood import note
from catmodel.settings import TableOptions

_EAST = dict.fromkeys(("°", "deg", "e", "°e"), 1.0) | dict.fromkeys(
    ("w", "°w", "west", "oeste", "ovest", "ouest"), -1.0
)
_NORTH = dict.fromkeys(("°", "deg", "n", "°n"), 1.0) | dict.fromkeys(("s", "°s", "south", "sur", "sud"), -1.0)
_NO_DEGREES = r"rad|gon|d+\.?mm|deg\W?min|dms?$"
_LENGTHS = r"c?m|ft|feet|mi|miles|met(?:re|er)s"


@dataclass(frozen=True)
class InputTable:
    """The data rows of a file. A column is named by its key in the synonyms, or by its heading.

    Taking a column's cells enters it in the ledger as used. What is left is accounted for when reading ends.
    """

    file: str
    grid: Grid
    options: TableOptions
    matched: Mapping[str, list[int]]
    ledger: Ledger = field(default_factory=Ledger, compare=False, repr=False)

    def __len__(self) -> int:
        return len(self.grid)

    def __contains__(self, name: str) -> bool:
        return bool(self._positions(name))

    def __getitem__(self, rows: Bools | Ints) -> "InputTable":
        return replace(self, grid=self.grid[rows])

    @property
    def headings(self) -> tuple[str, ...]:
        return self.grid.headings

    def heading(self, name: str) -> str:
        """The file's own heading of a column."""
        return self.headings[self._position(name)]

    def unit(self, name: str) -> str:
        """The unit in a column's heading, in lower case, or ""."""
        self.ledger.units_read.add(self._position(name))
        return self._unit(name)

    def _unit(self, name: str) -> str:
        heading = self.heading(name)
        if not self.ledger.of_money:
            return measure_of(heading)
        may_measure = name in self.matched and not MONEY_NAME.fullmatch(name)
        return money_unit_of(heading) or (measure_of(heading) if may_measure else "")

    def warn_of_unit(self, name: str, known: Collection[str], taken_as: str) -> None:
        """Warn of a unit in a column's heading that is not among the ``known``, and so scales nothing."""
        if name in self and (unit := self.unit(name)) and unit.replace(" ", "") not in known:
            cause = (
                f"the unit of '{self.heading(name)}' is not known, and its numbers were read as {taken_as}"
            )
            notices.warn(f"{self.file}: {cause}")

    def others(self) -> list[str]:
        """The headings that no name claims."""
        return [self.headings[i] for i in self.free_positions()]

    def free_positions(self) -> list[int]:
        taken = {i for positions in self.matched.values() for i in positions}
        return [i for i in range(len(self.headings)) if i not in taken]

    def use(self, names: Iterable[str]) -> None:
        """Count some columns as used, where the table has them, since a later step reads them."""
        self.ledger.used.update(i for name in names for i in self._positions(name))

    def pass_over(self, names: Iterable[str]) -> None:
        """Let some columns be listed as unused without a warning, since the reader knows what they are."""
        self.ledger.passed_over.update(i for name in names for i in self._positions(name))

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            lack = "no coordinates: " if {"lon", "lat"} <= set(missing) else ""
            raise InputError(
                f"{lack}no column for {listing(missing)} among the headings {listing(self.headings, 12)}; "
                f'name it with the key `columns`, as in {{ {missing[0]} = "its heading" }}',
                self.file,
            )

    def with_columns(self, **cells: Sequence[object]) -> "InputTable":
        """The table with more columns, which take these names from any that had them."""
        start = len(self.headings)
        columns = (*self.grid.columns, *map(Column.of, cells.values()))
        grid = replace(self.grid, headings=(*self.headings, *cells), columns=columns)
        return replace(
            self, grid=grid, matched={**self.matched, **{name: [i] for i, name in enumerate(cells, start)}}
        )

    def column(self, name: str) -> Column:
        column = self.peek(name)
        self.use([name])
        return column

    def peek(self, name: str) -> Column:
        """A column that does not count as used for being looked at."""
        return self.grid.columns[self._position(name)]

    def formats(self, name: str) -> pa.Array | None:
        """The sign or unit that each cell's format shows, which the caller must then apply."""
        self.ledger.formats_read.add(self._position(name))
        return self.peek(name).shown

    def texts(self, name: str, default: str | None = None) -> Texts:
        """Cells as written. Without a ``default``, an empty cell or an absent column is an error."""
        if default is not None and name not in self:
            return np.full(len(self), default, dtype=object)
        column = self.column(name)
        if default is None:
            self.check(filled(column.text), name, "is empty")
        return np.where(filled(column.text), column.texts(), default) if default else column.texts()

    def numbers(
        self,
        name: str,
        *,
        low: float = -np.inf,
        high: float = np.inf,
        default: float | None = None,
        units: Mapping[str, float] | None = None,
        small: bool = False,
        unit_column: str | None = None,
    ) -> Floats:
        """Finite numbers from ``low`` to ``high``. Without a ``default``, a missing one is an error.

        ``units`` gives the factor of each unit that the heading or a cell may state, in lower case, or
        the row's entry in ``unit_column``. In numbers that are ``small``, or that the bounds keep below
        1,000, no mark separates thousands.
        """
        if default is not None and name not in self:
            return np.full(len(self), default, dtype=float)
        units = units or {}
        heading_factor = self._heading_factor(name, units)
        small = small or max(abs(low), abs(high)) < 1000 * min([1.0, *map(abs, units.values())])
        with self.blaming(name):
            values, factors = parse_numbers(
                self.column(name),
                self.options.decimal,
                lambda row, mark: mark if small else self._settle(name, row, mark),
                units,
            )
        if (percent := self.column(name).percent) is not None and "%" in units:
            factors[percent] = 100 * units["%"]
        if unit_column is not None and unit_column in self:
            factors = np.where(np.isnan(factors), self._row_factors(unit_column, units), factors)
        values = values * np.where(np.isnan(factors), heading_factor, factors)
        missing = np.isnan(values)
        if default is None:
            self.check(~missing, name, "is not a number")
        bounds = f"between {low:g} and {high:g}" if high < np.inf else f"at least {low:g}"
        bounds = bounds if low > -np.inf else f"at most {high:g}"
        self.check(missing | ((values >= low) & (values <= high)), name, f"must be {bounds}")
        return values if default is None else np.where(missing, default, values)

    def _heading_factor(self, name: str, units: Mapping[str, float]) -> float:
        """The factor of the heading's unit. The ledger learns of one that could matter and has none."""
        position, unit = self._position(name), self._unit(name).replace(" ", "")
        is_money = self.ledger.of_money and MONEY_NAME.fullmatch(name) is not None
        if is_money:
            self.ledger.amounts[position] = None
        if unit.strip("-") and unit not in units and not name.endswith(f"_{unit}"):
            measures = bool(units) and "%" not in units
            if measures or re.fullmatch(_LENGTHS, unit) or (self.ledger.of_money and multiple_in(unit) != 1):
                self.ledger.units_unknown.add(position)
        return units.get(unit, 1.0)

    def _row_factors(self, name: str, units: Mapping[str, float]) -> Floats:
        entries, codes = distinct(self.column(name).text)
        keys = [re.sub(r"[\s()\[\]]", "", entry.casefold()).replace("²", "2") for entry in entries]
        unknown = np.array([key not in units and key not in ("", "-") for key in keys])[codes]
        self.warn(f"a unit under '{self.heading(name)}' is not known, and was not applied", unknown)
        return np.array([units.get(key, np.nan) for key in keys])[codes]

    def integers(
        self, name: str, *, low: float = -(2**53), high: float = 2**53, default: int | None = None
    ) -> Ints:
        values = self.numbers(name, low=low, high=high, default=default)
        self.check(values == np.rint(values), name, "is not a whole number")
        return values.astype(np.int64)

    def times(self, name: str, *, optional: bool = False) -> Array:
        """Dates or instants as datetime64[ms] in UTC. If ``optional``, a missing one is NaT."""
        values = self.parsed_times(name).values
        self.check(optional | ~np.isnat(values), name, "is not a date")
        return values

    def parsed_times(self, name: str, text: pa.Array | None = None) -> Times:
        """`times` with their periods and zones. ``text`` stands in for the column's own cells."""
        with self.blaming(name, text):
            times = parse_times(self.column(name).text if text is None else text, self.options.date_order)
        for remark, rows in times.remarks.items():
            self.warn(remark, rows, "minor" if remark == CARRIED_OVER else "open")
        return times

    def coordinates(self, *, optional: bool = False) -> tuple[Floats, Floats]:
        """The columns lon and lat in degrees, with longitudes from -180 to 180."""
        self.require("lon", "lat")
        default = np.nan if optional else None
        degrees = {
            axis: self._on_headed_side(axis, self._degrees(axis, units, default), units)
            for axis, units in (("lon", _EAST), ("lat", _NORTH))
        }
        axes = {axis: self._position(axis) for axis in degrees}
        for axis, i in places.hemisphere_columns(self.grid, self.free_positions(), axes).items():
            with replace(self, matched={"side": [i]}).blaming("side"):
                degrees[axis] = places.signed(degrees[axis], self.grid.columns[i], axis)
            self.ledger.used.add(i)
            note(f"sign of {axis}", f"from '{self.headings[i]}'")
        lon, lat = degrees.values()
        if minutes := places.minute_columns(self.grid, axes, lon, lat):
            self.ledger.passed_over.update(minutes)
            headings = listing(f"'{self.headings[i]}'" for i in minutes)
            notices.warn(
                f"{self.file}: the coordinates are whole degrees, and {headings} were not added", "grave"
            )
        hint = ""
        if np.any(np.abs(lon) > 1000) and np.any(np.abs(lat) > 1000):
            hint = "; projected coordinates need their `crs`"
        elif not np.any(np.abs(lon) > 90) and np.mean(np.abs(lat) > 90) > 0.5:
            hint = "; longitude and latitude look swapped"
        self.check(~(np.abs(lat) > 90), "lat", f"is not a latitude, from -90 to 90{hint}")
        self.check(~(np.abs(lon) > 360), "lon", f"is not a longitude, from -180 to 360{hint}")
        return wrap_lon(lon), lat

    def _on_headed_side(self, name: str, degrees: Floats, units: Mapping[str, float]) -> Floats:
        """Under a heading that says west or south, numbers may be written with their minus or without."""
        heading = self.heading(name)
        is_applied = units.get(self._unit(name).replace(" ", "")) == -1
        if not (is_applied or side_of(heading) in units) or not np.any(degrees > 0):
            return degrees
        if (is_applied and np.any(degrees < 0)) or matches(self.peek(name).text, ".*[NSEW].*").any():
            return degrees
        cause = "were taken to lie west" if name == "lon" else "were taken to lie south"
        if is_applied or not np.any(degrees < 0):
            notices.warn(f"{self.file}: the places {cause}, as the heading '{heading}' says")
            return -degrees
        notices.warn(f"{self.file}: negative numbers {cause}, whatever the heading '{heading}' means")
        return degrees

    def _degrees(self, name: str, units: Mapping[str, float], default: float | None) -> Floats:
        if not re.match(_NO_DEGREES, split_unit(self.heading(name))[1]):  # others name degrees, or a datum
            self.ledger.units_read.add(self._position(name))
        try:
            return self.numbers(name, default=default, units=units, small=True)
        except InputError:
            with self.blaming(name):
                decimal = places.in_decimal_degrees(self.column(name))
            if decimal is None:
                raise
        note("coordinates", "degrees, minutes and seconds")
        self.ledger.units_read.add(self._position(name))
        columns = list(self.grid.columns)
        for i in self._positions(name):
            columns[i] = decimal
        options = self.options.model_copy(update={"decimal": "."})
        rewritten = replace(self, grid=replace(self.grid, columns=tuple(columns)), options=options)
        return rewritten.numbers(name, default=default, units=units, small=True)

    def check(self, valid: Bools, name: str, cause: str) -> None:
        """Raise an error that quotes the first cell of a column that is not ``valid``."""
        if not valid.all():
            rows = np.flatnonzero(~valid)
            also = f" (also on {self.places(rows[1:])})" if len(rows) > 1 else ""
            raise self.error(self._about(name, int(rows[0]), cause) + also, int(rows[0]))

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(cause, self.file, None if row is None else self.places(np.array([row])))

    def warn(self, cause: str, rows: Bools, kind: notices.Kind = "open") -> None:
        """Warn of some rows, if there are any."""
        if rows.any():
            notices.warn(f"{self.file}: {cause} ({self.places(rows)})", kind)

    def places(self, rows: Bools | Ints) -> str:
        return self.grid.places(rows)

    @contextmanager
    def blaming(self, name: str, text: pa.Array | None = None) -> Iterator[None]:
        """Turn a `BadCell` into an error that quotes the cell."""
        try:
            yield
        except BadCell as bad:
            raise self.error(self._about(name, bad.row, bad.cause, text), bad.row) from None

    def _about(self, name: str, row: int, cause: str, text: pa.Array | None = None) -> str:
        cell = (self.column(name).text if text is None else text)[row].as_py()
        if not cell and cause.startswith("is "):
            return f"{self.heading(name)} is empty"
        return f"{self.heading(name)} {cell[:60]!r} {cause}"

    def _positions(self, name: str) -> list[int]:
        if name in self.matched:
            return self.matched[name]
        exact = [i for i, heading in enumerate(self.headings) if heading == name]
        taken = {i for positions in self.matched.values() for i in positions}
        return exact or [i for i in locate(name, self.headings) if i not in taken]

    def _position(self, name: str) -> int:
        self.require(name)
        first, *rest = self._positions(name)
        if any(self.grid.columns[i].text != self.grid.columns[first].text for i in rest):
            columns = " and ".join(f"{i + 1} ('{self.headings[i]}')" for i in (first, *rest[:3]))
            cause = (
                f"the columns {columns} could each be {name}; rename one, or choose with the key `columns`"
            )
            raise InputError(cause, self.file)
        return first

    def decimal_mark(self) -> str | None:
        """The key `decimal`, or else the mark that the table's numbers show, if they show just one."""
        shown = {self.options.decimal} if self.options.decimal else self._marks_shown
        return next(iter(shown)) if len(shown) == 1 else None

    def _settle(self, name: str, row: int, mark: str) -> str:
        """The decimal mark for a column whose own numbers, such as 1,250, leave it open."""
        if mark == "." and self.grid.delimiter in (",", "|", " ") and "," not in self._marks_shown:
            return "."
        if (decimal := self.decimal_mark()) is None:
            raise BadCell(
                row, 'may have a decimal mark or a thousands separator; set `decimal` to "." or ","'
            )
        note("decimal mark", f"{MARK_NAMES[decimal]}, as other columns show")
        if mark == decimal == "." and self.grid.delimiter in (";", "\t"):
            cause = self._about(name, row, "was read with a decimal point, like the other columns")
            notices.warn(f"{self.file}: {cause}; if it separates thousands, remove it")
        return decimal

    @cached_property
    def _marks_shown(self) -> set[str]:
        shown = {mark for column in self.grid.columns for mark in marks_shown(column)}
        coordinates = [self.grid.columns[i] for name in ("lon", "lat") for i in self.matched.get(name, ())]
        cells = [
            cell for column in coordinates if column.typed is None for cell in column.text[:200].to_pylist()
        ]
        # Degrees stay below 1,000, so the mark in a coordinate such as 23,702 is a decimal one.
        return shown or {cell[-4:-3] for cell in cells} & set(MARK_NAMES)
