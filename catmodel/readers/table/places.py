"""Coordinates as people write them: under longer headings, in degrees and minutes, or with hemispheres."""
# ruff: noqa: RUF001

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel.arrays import Floats
from catmodel.headings import fold
from catmodel.readers.table.grid import Column, Grid, matches, refuse_first, to_floats
from catmodel.readers.table.meanings import few_entries, says, words_of

_AXES = {"lon": "lon|long|lng|longitude?|longitudine", "lat": "lat|latitude?|latitudine"}
_NO_PLACE = r"err\w*|unc\w*|sigma|sd|std|min|max|sec|minutes|seconds|hem\w*|dir|ns|ew"
_SEXAGESIMAL = (
    r"(?i)^(?P<before>[-+NSEW]?) ?(?P<degrees>\d{1,3})(?: ?[°º˚d:] ?|[ -])(?P<minutes>\d\d?(?:[.,]\d+)?) ?"
    r"(?:['′’m: -] ?(?:(?P<seconds>\d\d?(?:[.,]\d+)?) ?(?:[\"″”]|''|′′|’’)?)?)? ?(?P<after>[NSEW]?)$"
)
_PAIR = (
    r"(?:(?:srid=4326;)?point ?z? ?)?\(? ?(?P<first>-?\d{1,3}(?:\.\d+)?)(?:[,;/] ?| )"
    r"(?P<second>-?\d{1,3}(?:\.\d+)?)(?: -?[\d.]+)? ?\)?"
)
_EXACT_PAIR = r"\(? ?-?\d{1,3}\.\d+(?:[,;/] ?| )-?\d{1,3}\.\d+ ?\)?"
#: For each axis, the words for the positive and for the negative side.
_SIDES = {
    "lon": ("e|east|est|este", "w|west|ovest|oeste|ouest"),
    "lat": ("n|north|nord|norte", "s|south|sud|sur"),
}


def coordinate_pairs(headings: Sequence[str], taken: Collection[int]) -> list[tuple[int, int]]:
    """The columns that differ only in saying longitude or latitude, as do site_lon and site_lat."""
    rest: dict[str, dict[tuple[str, ...], int]] = {axis: {} for axis in _AXES}
    for i, heading in enumerate(headings):
        for axis, words in _AXES.items():
            if i not in taken and says(heading, words) and not says(heading, _NO_PLACE):
                rest[axis][tuple(w for w in words_of(heading) if not re.fullmatch(words, w))] = i
    return [(i, rest["lat"][words]) for words, i in rest["lon"].items() if words in rest["lat"]]


def joined_coordinates(grid: Grid, taken: Collection[int]) -> dict[int, tuple[Column, Column] | None]:
    """The columns that hold both coordinates, each as longitudes and latitudes, or None if in doubt.

    Well-known text has the longitude first, and a heading such as "Lat/Long" gives the order of a pair.
    """
    found: dict[int, tuple[Column, Column] | None] = {}
    for i in sorted(set(range(len(grid.headings))) - set(taken)):
        text, heading = grid.columns[i].text, grid.headings[i]
        order = re.findall("lat|lon|lng", fold(heading))
        is_point = matches(text[:20], r"(?:srid=4326;)?point ?z? ?\(.*").any()
        if not (is_point or matches(text[:20], _PAIR if len(order) == 2 else _EXACT_PAIR).any()):
            continue
        found[i], is_reversed = None, order[:1] == ["lat"]
        is_open = is_reversed if is_point else len(order) != 2
        if matches(text, _PAIR).all() and not is_open and not says(heading, "w|s|west|south|oeste|sur"):
            first, second = map(Column, pc.extract_regex(text, f"(?i)^{_PAIR}$").flatten())
            found[i] = (second, first) if is_reversed else (first, second)
    return found


def minute_columns(grid: Grid, axes: dict[str, int], lon: Floats, lat: Floats) -> list[int]:
    """The columns of minutes that follow coordinates in whole degrees."""
    after = [i + 1 for i in axes.values() if i + 1 < len(grid.headings)]
    headed = [i for i in after if re.fullmatch(r"(?:lat|long?)?(?:m|min\w*)", fold(grid.headings[i]))]
    return headed if len(headed) == 2 and not np.any(lon % 1 > 0) and not np.any(lat % 1 > 0) else []


def in_decimal_degrees(column: Column) -> Column | None:
    """A column with 37°58'30"N as 37.975N and its other cells as they are, or None if it has no such cell."""
    lettered = pc.replace_substring_regex(column.text, r"(\dm ?[\d.,]+)s", r'\1"')  # this s is not south
    parts = pc.extract_regex(lettered, _SEXAGESIMAL)
    if parts.null_count == len(parts):
        return None
    before, degrees, minutes, seconds, after = (part.fill_null("") for part in parts.flatten())
    whole, sixtieths, rest = (
        to_floats(pc.replace_substring(part, ",", "."), 0) for part in (degrees, minutes, seconds)
    )
    refuse_first((sixtieths >= 60) | (rest > 60), "has 60 minutes or seconds, or more")
    signs = pc.binary_join_element_wise(before, after, "")
    refuse_first(~matches(signs, r"[-+]?|\+?[NSEW]"), "has two signs")
    angle = np.round(whole + sixtieths / 60 + rest / 3600, 10) * np.where(matches(signs, "-"), -1, 1)
    side = pc.replace_substring_regex(signs, "[-+]", "")
    written = pc.binary_join_element_wise(pa.array(np.char.mod("%.10f", angle), pa.string()), side, "")
    return Column(pc.if_else(parts.is_valid(), written, pc.replace_substring(column.text, ",", ".")))


def hemisphere_columns(grid: Grid, free: Collection[int], axes: dict[str, int]) -> dict[str, int]:
    """The column of N and S, and that of E and W. Each says so in its heading, or both follow their axis."""
    headed: dict[str, int] = {}
    following: dict[str, int] = {}
    for axis, position in axes.items():
        for i in sorted(free):
            heading = grid.headings[i]
            says_so = fold(heading) in ("ns", "sn", "ew", "we") or says(heading, rf"hem\w*|{_AXES[axis]}")
            entries = few_entries(grid.columns[i], 6) if says_so or i == position + 1 else []
            if entries and all(re.fullmatch("|".join(_SIDES[axis]), fold(cell)) for cell in entries):
                (headed if says_so else following)[axis] = i
    return following | headed if len(following | headed) == 2 else headed


def signed(degrees: np.ndarray, sides: Column, axis: str) -> np.ndarray:
    negative = matches(sides.text, rf"(?:{_SIDES[axis][1]})\W*")
    refuse_first((degrees < 0) & matches(sides.text, rf"(?:{_SIDES[axis][0]})\W*"), "contradicts the sign")
    return np.where(negative, -np.abs(degrees), degrees)
