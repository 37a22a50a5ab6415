"""What the name of a series tells: the keys of the ECB, the ids of FRED, and maturities such as 10Y."""
# ruff: noqa: RUF001

import re
from dataclasses import dataclass, replace

from catmodel.arrays import Array, Floats, Ints
from catmodel.headings import fold
from catmodel.rates.yields import Compounding


@dataclass(frozen=True)
class Series:
    """What is known of a series. None stands for what its name does not tell."""

    maturity_years: float | None = None
    unit: str | None = None
    compounding: Compounding | None = None
    par: bool = False
    months: int | None = None
    """The period that one figure covers, or 0 for a day."""
    publisher: str = ""
    spot: bool = True
    """False for forward rates and a curve's parameters, which are published beside its rates."""


@dataclass(frozen=True)
class Quotes:
    """The figures of one series, as fractions."""

    series: Series
    date: Array
    months: Ints
    maturity_years: Floats
    rate: Floats


_YEARS_IN = {
    r"y|yrs?|years?|a|ans?|jahre?|ann[oi]|a[nñ]os?|[εέ]τ\w*": 1.0,
    r"m|mos?|months?|mes[ei]?|meses|monate|mois|μ[ηή]ν\w*": 1 / 12,
    r"w|wks?|weeks?": 7 / 365,
    r"d|days?": 1 / 365,
}
_ECB_KEY = r"\b(YC|FM|IRS)\.([BDWMQA])\.[A-Z0-9_.]+"
#: A forward rate such as 5Y5Y, and a figure that is no nominal rate.
_NO_SPOT_RATE = r"(?i)\dy ?\d+y|\dm ?\d+[my]|[(\[](?:chg|change|real|fwd|forward|spread)"
_OVERNIGHT = "1D"
_FRED_MONTHLY = r"TB\w+|GS\w+|\w+M156N|FEDFUNDS"
#: A pattern of FRED's ids, the maturity that it stands for, the compounding, and whether it is a par yield.
_FRED: tuple[tuple[str, str, Compounding, bool], ...] = (
    (r"[DW]?TB(\d)(?:MS)?", r"\1M", "discount", False),
    (r"[DW]?TB(\d)(Y|W)[RK]", r"\1\2", "discount", False),
    (r"[DW]?GS(\d)MO?", r"\1M", "semiannual", True),
    (r"[DW]?GS(\d\d?)", r"\1Y", "semiannual", True),
    (r"THREEFY(\d\d?)", r"\1Y", "continuous", False),
    (r"(?:USD|EUR|GBP|JPY|CHF)(\d\d?)(M|W)[TK]?D156N", r"\1\2", "simple", False),
    (r"IR3T(?:IB|TS|CD|BB)01\w+N", "3M", "simple", False),
    (r"IRLTLT01\w+N", "10Y", "annual", True),
    (r"FEDFUNDS|DFF|EFFR|SOFR|IUDSOIA|IRSTCI01\w+N|\w{3}ONTD156N", _OVERNIGHT, "simple", False),
)


def years_in(unit: str) -> float | None:
    return next((years for words, years in _YEARS_IN.items() if re.fullmatch(words, unit, re.I)), None)


def maturity_of(text: str) -> float | None:
    """Years, from 3M, 10 Yr, 1Y6M, 1.5 Month, SR_10Y or ON."""
    if re.fullmatch(r"(?i)o/?n|overnight", text):
        text = _OVERNIGHT
    if re.search(_NO_SPOT_RATE, text[:80]):
        return None
    text = re.sub(r"(?i)^(?:sr|spot|zero|rate|yield)[_ ]?|\s*[(\[].*", "", text[:80])
    text = re.sub(r"(?i)^(y|year)[_ ]?(\d+)$", r"\2\1", text)
    term = r"(\d+(?:[.,]\d+)?)[-_ ]?([^\W\d_]+) ?"
    if not re.fullmatch(f"(?:{term}){{1,2}}", text):
        return None
    parts = [(float(number.replace(",", ".")), years_in(unit)) for number, unit in re.findall(term, text)]
    return sum(number * years for number, years in parts if years) if all(y for _, y in parts) else None


def maturities_inside(headings: list[str]) -> dict[str, float]:
    """The years in headings such as "1Y spot" and "10Y spot", if nothing else tells them apart."""
    found, rests = {}, set()
    for heading in headings:
        terms = re.finditer(r"(?<![\d.,])\d+(?:[.,]\d+)?[-_ ]?[^\W\d_]+", heading[:200])
        named = [(term, years) for term in terms if (years := maturity_of(term[0]))]
        if len(named) == 1:
            term, found[heading] = named[0]
            rests.add(fold(heading[: term.start()] + heading[term.end() :]))
    is_other = any(re.search("fwd|forward|swap|^par|par$|spread|vol|change", rest) for rest in rests)
    return found if len(rests) == 1 and len(found) > 1 and not is_other else {}


def describe(name: str) -> Series:
    """The series behind a heading or a key."""
    if key := re.search(_ECB_KEY, name.upper()):
        return _ecb(key)
    bare = re.sub(r"[\s_]|[(\[].*", "", name[:80]).upper()
    for pattern, maturity, compounding, par in _FRED:
        if known := re.fullmatch(pattern, bare):
            months = 1 if re.fullmatch(_FRED_MONTHLY, bare) else None
            return Series(maturity_of(known.expand(maturity)), "percent", compounding, par, months, "FRED")
    return Series(maturity_of(name))


def _ecb(key: re.Match[str]) -> Series:
    series = Series(unit="percent", months={"M": 1, "Q": 3, "A": 12}.get(key[2], 0), publisher="ECB")
    if key[1] == "YC":
        kind, _, term = key[0].rpartition(".")[2].partition("_")
        return replace(series, maturity_years=maturity_of(term), compounding="continuous", spot=kind == "SR")
    if euribor := re.search(r"EURIBOR(\d+[WMY])", key[0]):
        return replace(series, maturity_years=maturity_of(euribor[1]), compounding="simple")
    return series
