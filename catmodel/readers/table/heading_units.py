"""The units that a heading states with no brackets, as in "Value in thousands" and "slip_cm_yr"."""

import re
import unicodedata
from functools import lru_cache

from catmodel.headings import split_unit
from catmodel.readers.money_words import CODES, is_money_unit, multiple_in, unit_words

_GAP = r"[\s_/,-]+"
_MEASURE = re.compile(
    rf"(?<!per)(?:{_GAP}(?:in|en))?{_GAP}("
    r"(?:[ckm]?m|ft)(?:[/_ ]| per |_per_)(?:s(?:ec)?\^?2?|k?yr?|k?a|year)|c?ms2|fps|gal|%g"
    r"|(?:kilo)?met(?:re|er)s|metri|metros|cm|mm|mi|miles|ft|feet|days|weeks|months|monate|mesi|meses|mois"
    r")$"
)
_SIDE = re.compile(rf"(?:{_GAP}|°)(w|s|west|south|oeste|ovest|ouest|sur|sud)$")
_BOTH_SIDES = re.compile(r"(?i)(?<![a-z])(?:n(?:orth|ord|orte)?|e(?:ast|ste?)?)(?![a-z])")
#: Codes that are no word of any heading. Others count in capitals, or at the heading's end.
_PLAIN_CODES = ("eur", "usd", "gbp", "chf", "jpy", "mxn", "nzd", "euro", "euros", "dollars", "pesos")
_SHORT_MULTIPLE = re.compile(r"k|m|mn|mm|x?1?000s?|x?1?000000")


def _outside_brackets(heading: str) -> str:
    return re.sub(r"[(\[][^()\[\]]*[)\]]", " ", unicodedata.normalize("NFKC", heading[:200])).strip()


@lru_cache(maxsize=4096)
def measure_of(heading: str) -> str:
    """A heading's unit of length, time, speed or acceleration, in lower case, or ""."""
    if (unit := split_unit(heading)[1]) or not (found := _MEASURE.search(_outside_brackets(heading).lower())):
        return unit
    return re.sub(r"(?<=m)(?=s2)|[_ ]per[_ ]|[_ ]", "/", found[1]).replace("fps", "ft/s")


def side_of(heading: str) -> str:
    """The word for west or south that ends a heading such as "Lon W", or ""."""
    found = _SIDE.search(_outside_brackets(heading).lower())
    return found[1] if found and not _BOTH_SIDES.search(heading) else ""


@lru_cache(maxsize=4096)
def money_unit_of(heading: str) -> str:
    """A heading's currency and multiple, wherever they stand. A multiple in brackets outranks the others."""
    unit = split_unit(re.sub(r"(?i)[ _]per[ _](?:sq\w*[ _])?m\b", "", heading))[1]
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _outside_brackets(heading))
    text = re.sub(r"(?<=\d)[ ,.'’](?=000)", "", text)  # noqa: RUF001
    tokens = re.findall(r"(?i:us|nz|mx|nt|\b[rac])\$|[€£$¥₺₹₪₩₱]|[^\W_]+", text)
    tokens = [token for token in tokens if not re.fullmatch(r"(?:19|20)\d\d", token)]
    per = next((i for i, token in enumerate(tokens) if token.lower() in ("per", "sq")), len(tokens))
    kinds = [_kind(token, is_last=i == len(tokens) - 1) for i, token in enumerate(tokens)]
    stated = []
    for i, (token, kind) in enumerate(zip(tokens, kinds, strict=True)):
        is_short = kind == "short" and i > 0 and (i == len(tokens) - 1 or "unit" in kinds[i - 1 : i + 2])
        if kind == "unit" or is_short:
            words = unit_words(token)
            stated += [word for word in words if word in CODES or (i < per and multiple_in(unit) == 1)]
    known = unit_words(unit)
    more = ["$" if CODES.get(word) == "" and word != "¥" else word for word in stated if word not in known]
    return " ".join([*more, unit]).strip()


def _kind(token: str, *, is_last: bool) -> str:
    """A "unit" is a currency or a multiple beyond doubt, and a "short" word may be a multiple."""
    word = token.casefold()
    if _SHORT_MULTIPLE.fullmatch(word):
        return "short"
    if word in CODES and word.isalpha():
        return "unit" if word in _PLAIN_CODES or token.isupper() or is_last else ""
    is_a_word = len(unit_words(word)) > 1 and token.isalpha() and not any(c in word for c in _PLAIN_CODES)
    if is_a_word and (token.islower() or token.istitle()):  # as "Tron" and "Pens" are
        return ""
    return "unit" if is_money_unit(word) or word == "miles" else ""
