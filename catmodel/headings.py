"""Recognising headings in any case, spelling and language, and the units that they state."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache

from catmodel import notices
from catmodel.errors import FilePath, InputError, suggest

#: The other headings of each column. The name itself comes first unless listed, and earlier ones win.
Synonyms = Mapping[str, Sequence[str]]

LON = (
    *("longitude", "long", "lng", "longitud", "longitudine", "γεωγραφικό μήκος", "γεωγρ. μήκος"),
    *("lon_def", "lon_dd", "decimal_longitude", "xcoord", "point_x", "x", "easting"),
    *("längengrad", "boylam", "経度"),
)
LAT = (
    *("latitude", "latitud", "latitudine", "γεωγραφικό πλάτος", "γεωγρ. πλάτος"),
    *("lat_def", "lat_dd", "decimal_latitude", "ycoord", "point_y", "y", "northing"),
    *("breitengrad", "enlem", "緯度"),
)

CURRENCIES = re.findall(
    r"\w+",
    "aed ars aud bgn brl cad chf clp cny cop crc czk dkk eur gbp hkd huf idr ils inr isk jpy krw mxn "
    "nok nzd pen php pln ron rsd sek sgd try twd usd zar",
)
_MONEY = {prefix + code for code in CURRENCIES for prefix in ("", "k", "m")}
_UNITS = {*_MONEY, "km", "m", "deg", "degrees", "pct", "percent", "utc", "gmt", "bp", "bps"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, str]:
    """A heading's folded name and its unit, from ``Depth (km)``, ``Depth/Km`` or ``depth_km``."""
    text = unicodedata.normalize("NFKC", heading).casefold().strip()
    unit = " ".join(_BRACKETS.findall(text)).strip()
    name = _BRACKETS.sub(" ", text).strip()
    last = re.search(r"(?:[\s_/,-]in)?[\s_/,-]([a-z]{1,7})$|([%€$£])$", name)
    if last and last.start() and (last[2] or last[1] in _UNITS):
        name, unit = name[: last.start()], f"{last[1] or last[2]} {unit}".strip()
    return fold(name), unit


def spellings(name: str, synonyms: Synonyms) -> list[str]:
    """The folded headings that stand for a column, best first."""
    others = synonyms.get(name, ())
    return [fold(spelling) for spelling in (others if name in others else (name, *others))]


def vocabulary(synonyms: Synonyms, chosen: Mapping[str, str]) -> dict[str, str]:
    """The column that each folded heading would stand for."""
    known = {spelling: name for name in synonyms for spelling in spellings(name, synonyms)}
    return known | {fold(heading): name for name, heading in chosen.items() if not heading.isdecimal()}


def recognised(cells: Sequence[str], known: Mapping[str, str]) -> int:
    """How many different columns a row would name, were it the header."""
    short = [cell for cell in cells if 0 < len(cell) < 300]
    return len({known.get(fold(cell)) or known.get(split_unit(cell)[0]) for cell in short} - {None})


def locate(spelling: str, headings: Sequence[str]) -> list[int]:
    """The columns with a heading: as written, else folded, else folded and without its unit."""
    wanted = fold(spelling)
    return (
        [i for i, heading in enumerate(headings) if heading == spelling and spelling != wanted]
        or [i for i, heading in enumerate(headings) if wanted and fold(heading) == wanted]
        or [i for i, heading in enumerate(headings) if wanted and split_unit(heading)[0] == wanted]
    )


def match_columns(
    headings: Sequence[str], synonyms: Synonyms, chosen: Mapping[str, str], path: FilePath
) -> dict[str, list[int]]:
    """The columns that each name may stand for. More than one is an error only if the name is used."""
    found: dict[str, list[int]] = {}
    for name, heading in chosen.items():
        if name not in synonyms and get_close_matches(name, synonyms, cutoff=0.75):
            raise InputError(f"`columns` has the unknown key '{name}'; {suggest(name, synonyms)}", path)
        positions = [i for i, given in enumerate(headings) if given == heading] or locate(heading, headings)
        if not positions and heading.isdecimal() and 0 < int(heading) <= len(headings):
            positions = [int(heading) - 1]
        if positions:
            found[name] = positions
        elif name in synonyms:
            raise InputError(
                f"`columns` names '{heading}', which is no heading; {suggest(heading, headings)}", path
            )
        else:
            notices.warn(f"{path}: `columns.{name}` was not used, since no heading is '{heading}'")
    taken = {i for positions in found.values() for i in positions}
    for name in synonyms:
        for spelling in () if name in found else spellings(name, synonyms):
            if positions := [i for i in locate(spelling, headings) if i not in taken]:
                found[name] = positions
                taken.update(positions)
                break
    return found


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Letters and digits alone, in lower case and without accents."""
    return "".join(
        sign for sign in unicodedata.normalize("NFKD", text.casefold()) if sign.isalnum()
    ).casefold()
