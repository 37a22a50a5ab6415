"""The units that a heading states with no brackets, as in "Value in thousands" and "slip_cm_yr"."""

import re
import unicodedata
from functools import lru_cache

from catmodel.headings import split_unit
from catmodel.readers.money_words import CODES, SIGN, is_money_unit, multiple_in, unit_words
from catmodel.readers.table.meanings import says, words_of

_GAP = r"[\s_/,-]+"
_MEASURE = re.compile(
    rf"(?<!per)(?:{_GAP}(?:in|en))?{_GAP}("
    r"(?:[ckm]?m|ft)(?:[/_ ]| per |_per_)(?:s(?:ec)?\^?2?|k?yr?|k?a|year)|c?ms2|fps|gal|%g"
    r"|(?:kilo)?met(?:re|er)s|metri|metros|cm|mm|mi|miles|ft|feet|days|weeks|months|monate|mesi|meses|mois"
    r")$"
)
_SIDES = {"west": "w|west|oeste|ovest|ouest", "south": "s|south|sur|sud|sul"}
_OTHER_SIDES = r"n|north|nord|norte|e|east|este?"
#: Where an M or a K is no multiple: P&M, an indemnity period, square metres and a coverage's letter.
NO_MULTIPLE = re.compile(
    r"(?i)& ?[km]\b|\b[km] ?&|(?<![\d.,])(?:[2-9]|[1-9]\d)[ _]?(?:m|mths?|months?|miles)(?![a-z])"
    r"|(?<![a-z])(?:sq\w*|per|cov|coverage)[ _.]+[km](?![a-z\d²])"
)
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
    """The "west" or "south" that a heading such as "Lon W" states, or ""."""
    words = words_of(heading)
    if says(heading, _OTHER_SIDES):
        return ""
    if words[:1] == ("longitud",) and words[-1] == "o":
        return "west"
    telling = [word for word in words if len(word) > 1 or word == words[-1]]
    return next((side for side, said in _SIDES.items() if any(re.fullmatch(said, w) for w in telling)), "")


@lru_cache(maxsize=4096)
def money_unit_of(heading: str) -> str:
    """A heading's currency and multiple, wherever they stand. A multiple in brackets outranks the others."""
    heading = NO_MULTIPLE.sub(" ", heading)
    unit = split_unit(heading)[1]
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _outside_brackets(heading))
    text = re.sub(r"(?<=\d)[ ,.'’](?=000)", "", text)  # noqa: RUF001
    tokens = re.findall(rf"(?i:{SIGN})|[^\W_]+", text)
    tokens = [token for token in tokens if not re.fullmatch(r"(?:19|20)\d\d", token)]
    per = next((i for i, token in enumerate(tokens) if token.lower() in ("per", "sq")), len(tokens))
    kinds = [_kind(token, is_last=i == len(tokens) - 1) for i, token in enumerate(tokens)]
    stated = []
    for i, (token, kind) in enumerate(zip(tokens, kinds, strict=True)):
        is_short = kind == "short" and i > 0 and (i == len(tokens) - 1 or "unit" in kinds[i - 1 : i + 2])
        is_short |= tokens[i : i + 2] == ["T", "€"] or (token == "B" and i > 0 and tokens[i - 1] in "€£$")
        if kind == "unit" or is_short:
            words = unit_words("bn" if token == "B" else token)
            stated += [word for word in words if word in CODES or (i < per and multiple_in(unit) == 1)]
    known = unit_words(unit)
    more = ["$" if word.startswith("dollar") else word for word in stated if word not in known]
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
