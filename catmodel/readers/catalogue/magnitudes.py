"""Each event's magnitude and its scale, from whichever columns a catalogue has."""

import re
from dataclasses import replace

import numpy as np

from catmodel.arrays import Floats, Texts
from catmodel.errors import count
from catmodel.headings import split_unit
from catmodel.readers.table import InputTable
from catmodel.readers.table.grid import matches
from catmodel.readers.table.meanings import few_entries, rough_numbers

#: In the order in which they stand in for a missing magnitude.
_SCALES = {"mw": "Mw", "ml": "ML", "ms": "Ms", "mb": "mb", "md": "Md"}
_A_SCALE = r"(?i)m(?:w\w{0,3}|l\w{0,2}|s(?:_?\w{1,2})?|b(?:_?\w{1,2})?|[dcjeh]|jma)"
_LARGEST_KNOWN = 9.6  # Chile in 1960, by the ISC-GEM catalogue
_NO_MAGNITUDE = (-9, -9.9, -9.99, -99, -99.9, -99.99, -999, -9999, 9.99, 99, 99.9, 99.99, 999, 9999)


def with_scale_column(table: InputTable) -> InputTable:
    """The table with its column of scales known by its cells, under "Type" or any other heading."""
    if "magnitude_type" in table:
        return table
    typed = [] if "event_type" in table.options.columns else table.matched.get("event_type", [])
    for i in (*typed, *table.free_positions()):
        entries = few_entries(table.grid.columns[i])
        if 2 * sum(bool(re.fullmatch(_A_SCALE, cell)) for cell in entries) > len(entries):
            matched = {
                name: rest for name, at in table.matched.items() if (rest := [j for j in at if j != i])
            }
            return replace(table, matched=matched | {"magnitude_type": [i]})
    return table


def read_magnitudes(table: InputTable) -> tuple[Floats, Texts]:
    """Magnitudes, NaN where there is none, and their scales. Columns of other scales fill the gaps."""
    others = _other_scales(table)
    magnitude = _measured(table, "magnitude", has_rivals=bool(others))
    scale = table.texts("magnitude_type", _scale_of(table.heading("magnitude")))
    for heading in () if "magnitude" in table.options.columns else others:
        if not np.isnan(magnitude).any():
            break
        other = _measured(table, heading, has_rivals=True)
        taken = np.isnan(magnitude) & ~np.isnan(other)
        magnitude[taken], scale[taken] = other[taken], _scale_of(heading)
        lacking = f"{count(int(taken.sum()), 'event')} with no '{table.heading('magnitude')}'"
        table.warn(f"the magnitude under '{heading}' stands in for {lacking}", taken)
    return magnitude, scale


def _scale_of(heading: str) -> str:
    name, unit = split_unit(heading)
    return _SCALES.get(re.sub("^mag(?:nitud[eo]?)?|(?:def|mag)$", "", name)) or _SCALES.get(unit, "")


def _other_scales(table: InputTable) -> list[str]:
    """The headings of other columns of magnitudes, best first. Under "ms" there may be milliseconds."""
    found = []
    for i in table.free_positions():
        if _scale_of(table.headings[i]):
            values = rough_numbers(table.grid.columns[i], ",")
            if np.any(values > 0) and not np.any((values > 10) & ~np.isin(values, _NO_MAGNITUDE)):
                found.append(table.headings[i])
    return sorted(found, key=lambda heading: list(_SCALES.values()).index(_scale_of(heading)))


def _measured(table: InputTable, name: str, *, has_rivals: bool) -> Floats:
    """A 0 is "not measured" beside columns of other scales, or where no other magnitude comes near it."""
    magnitude = table.numbers(name, default=np.nan, small=True)
    magnitude[np.isin(magnitude, _NO_MAGNITUDE)] = np.nan
    if (zero := magnitude == 0).any():
        near = np.any(np.abs(magnitude[~zero]) < (0.5 if has_rivals else 1))
        if near and "magnitude_type" in table:
            magnitude[zero & matches(table.column("magnitude_type").text, "n|un|unk|none")] = np.nan
        elif not near:
            magnitude[zero] = np.nan
    table.check(~((magnitude < -4) | (magnitude > 10)), name, "is not a magnitude, from -4 to 10")
    cause = f"magnitudes under '{table.heading(name)}' exceed any on record, and were kept"
    table.warn(f"{cause}; blank those that stand for none", magnitude > _LARGEST_KNOWN, "grave")
    return magnitude
