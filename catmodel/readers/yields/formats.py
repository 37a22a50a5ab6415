"""The layouts of yield files: a row for each figure, a column for each series, and EIOPA's workbook."""

import re
from dataclasses import replace
from itertools import islice
from typing import get_args

import numpy as np
import pyarrow.compute as pc

from catmodel import notices
from catmodel.arrays import Array, Bools, Floats, Ints
from catmodel.errors import InputError, listing, suggest
from catmodel.headings import fold
from catmodel.rates.settings import YieldFile
from catmodel.rates.yields import Compounding
from catmodel.readers.files import members, read_bytes
from catmodel.readers.table import InputTable, Synonyms, parse_table, table_of, workbook
from catmodel.readers.table.grid import cell_text, distinct, filled, matches
from catmodel.readers.table.numbers import MISSING
from catmodel.readers.understood import note
from catmodel.readers.yields.series import Quotes, Series, describe, maturities_inside, maturity_of, years_in

SYNONYMS: Synonyms = {
    "date": (
        *("observation_date", "time_period", "period", "time", "day", "month"),
        *("fecha", "data", "ημερομηνία"),
    ),
    "maturity": (
        *("maturity_years", "maturity", "maturity_months", "months", "years", "term", "tenor"),
        *("scadenza", "plazo", "διάρκεια"),
    ),
    "rate": (
        *("obs_value", "zero_rate", "spot_rate", "yield", "value", "spot"),
        *("tasso", "tasa", "επιτόκιο", "απόδοση"),
    ),
    "key": ("series_key", "series_id", "series", "curve"),
    "currency": ("ccy",),
    "country": (),
    "compounding": ("desc", "description"),
}

_FACTORS = {"%": 0.01, "percent": 0.01, "pct": 0.01, "%p.a.": 0.01, "bp": 1e-4, "bps": 1e-4, "fraction": 1.0}
_TREASURY_HEADING = r"(?i)[\d.]+[ _-]?(?:(mo|month)|yr)"
_NOT_CONTINUOUS = r"(?i)annual(?:ly)? compound|semi-?annual|\bpar (?:yields?|rates?)"
_EIOPA_SHEET = "RFR_spot_no_VA"
_LARGEST_LIKELY_FRACTION = 0.25
_LONGEST_LIKELY_YEARS = 50


def read_quotes(path: str, settings: YieldFile) -> list[Quotes]:
    """The series of one file."""
    data = read_bytes(path, settings.sheet)
    if members(data) and (eiopa := _eiopa(data, path, settings)):
        return _long(
            eiopa, settings.model_copy(update={"series": None}), Series(None, "fraction", "annual", months=0)
        )
    table = _with_dates(parse_table(data, path, settings, SYNONYMS))
    table.require("date")
    for title in (remark.text for remark in table.grid.remarks):
        if re.search(r"(?i)\bforward (?:curve|rates?)", title) and "spot" not in title.casefold():
            notices.warn(f"{path}: the rates were read as spot rates, though a title says '{title}'")
        elif settings.compounding is None and re.search(_NOT_CONTINUOUS, title):
            notices.warn(f"{path}: the title '{title}' was not applied; see the key `compounding`")
    return _long(table, settings, _long_layout(table)) if "rate" in table else _wide(table, settings)


def _with_dates(table: InputTable) -> InputTable:
    """A table whose dates stand first, under no heading or under the unit of its maturities, as "years:"."""
    if "date" in table or "rate" in table:
        return table
    text = table.grid.columns[0].text
    dated = matches(text, r"\d{1,4}[-/. ]\w+[-/. ]\d{2,4}(?:[T ].*)?")
    no_data = matches(text, r"#.*[!?]|.*:")  # Excel's errors, and a second row of headings
    if not dated.any() or not (dated | no_data).all():
        return table
    if no_data.any():
        note("rows with no date", f"{table.places(no_data)} set aside")
    matched = {name: found for name, found in table.matched.items() if 0 not in found}
    return replace(table, matched=matched | {"date": [0]})[dated]


def _may_be_months(terms: Floats) -> bool:
    """Whether bare maturities are too long for years, or are the usual ones of a money market in months."""
    usual = np.isin(terms, (1, 2, 3, 4, 9)) | (terms % 6 == 0)
    return bool(
        np.any(terms > _LONGEST_LIKELY_YEARS) or (usual.all() and np.isin(terms, (3, 6, 12, 24)).any())
    )


def _long_layout(table: InputTable) -> Series:
    """What the headings of a long table, and its descriptions, tell of all its rates."""
    said = " ".join(set(table.texts("compounding", ""))).casefold()
    stated = [
        kind for kind in get_args(Compounding) if said == kind or re.search(rf"\b{kind}\w* compound", said)
    ]
    series = Series(compounding=stated[0] if len(stated) == 1 else None)
    folded = set(map(fold, table.headings))
    if {"term", "months", "value"} <= folded and "ecb" in said:
        return replace(series, unit="likely fraction", publisher="ECB long file", months=0)
    if {"date", "maturityyears", "rate"} <= folded:
        return replace(series, unit="likely fraction", publisher="catmodel's own")
    return replace(series, unit="percent", publisher="FRED") if "observationdate" in folded else series


def _long(table: InputTable, settings: YieldFile, layout: Series) -> list[Quotes]:
    labels = [name for name in ("key", "currency", "country") if name in table]
    if settings.series is not None:
        names = {name: set(table.texts(name, "")) for name in labels}
        chosen = _choose(settings.series, sorted(set().union(*names.values())), table.file)
        table = table[np.any([np.isin(table.texts(name, ""), chosen) for name in labels], axis=0)]
    for name in set(labels) - {"key"}:
        if len(curves := sorted({label.upper() for label in set(table.texts(name, ""))} - {""})) > 1:
            raise table.error(
                f"the file holds curves for {listing(curves)}; choose one with the key `series`"
            )
    keys, codes = distinct(table.column("key").text) if "key" in table else ([""], np.zeros(len(table), int))
    named = [describe(key) for key in keys]
    if not any(series.publisher for series in named):
        if "maturity" in table or len(keys) == 1:
            return [_quotes(table, "rate", layout, settings)]
        named = [replace(layout, maturity_years=series.maturity_years) for series in named]
    _check_one_curve(dict(zip(keys, named, strict=True)), table)
    return [_quotes(table[codes == code], "rate", s, settings) for code, s in enumerate(named) if s.spot]


def _wide(table: InputTable, settings: YieldFile) -> list[Quotes]:
    headings = [h for h in table.others() if fold(h) != "timeperiod" and filled(table.peek(h).text).any()]
    if settings.series is not None:
        headings = _choose(settings.series, headings, table.file)
    named = {heading: describe(heading) for heading in headings}
    bare = {h: float(h.replace(",", ".")) for h in headings if re.fullmatch(r"\d{1,3}(?:[.,]\d+)?", h)}
    corner = fold(table.heading("date"))
    unit = years_in(corner) if corner in ("years", "months") else None
    named |= {heading: Series(term * (unit or 1)) for heading, term in bare.items()}
    if not any(series.maturity_years for series in named.values()):
        named |= {heading: Series(years) for heading, years in maturities_inside(headings).items()}
    if unit is None and _may_be_months(np.array(list(bare.values()))):
        notices.warn(
            f"{table.file}: the headings were read as years; if they are months, write them like 60M"
        )
    terms = [term for heading in table.headings if (term := re.fullmatch(_TREASURY_HEADING, heading))]
    if {term[1] is None for term in terms} == {True, False} and any(
        re.search("(?i)mo$", term[0]) for term in terms
    ):
        treasury = Series(None, "percent", "semiannual", True, 0, "US Treasury par yields")
        named = {h: replace(treasury, maturity_years=s.maturity_years) for h, s in named.items()}
        table = _month_first_if_open(table)
    elif fold(table.heading("date")) == "observationdate":
        named = {h: replace(s, unit="percent", publisher="FRED") for h, s in named.items()}
    chosen = {
        heading: series for heading, series in named.items() if series.maturity_years or not series.spot
    }
    if not chosen:
        numeric = [h for h in headings if matches(table.peek(h).text, rf"[-+\d.,% ]+|{MISSING}").mean() > 0.5]
        if len(numeric) > 1:
            raise table.error(f"the rates may be under {listing(numeric)}; choose one with the key `series`")
        if not numeric:
            table.require("rate")
        chosen = {numeric[0]: named[numeric[0]]}
    if unused := [heading for heading in headings if heading not in chosen]:
        notices.warn(
            f"{table.file}: columns that name no maturity were set aside: {listing(unused)}", "minor"
        )
    _check_one_curve(chosen, table)
    dates = _dates(table)
    spot = {heading: series for heading, series in chosen.items() if series.spot}
    gaps = {heading: matches(table.peek(heading).text, MISSING) for heading in spot}
    _warn_of_gaps(table, [h for h in spot if gaps[h].any()], np.any(list(gaps.values()), axis=0))
    return [_quotes(table, heading, series, settings, dates) for heading, series in spot.items()]


def _warn_of_gaps(table: InputTable, headings: list[str], rows: Bools) -> None:
    under = listing((f"'{heading[:40]}'" for heading in headings), 3)
    table.warn(f"{rows.sum():,} of the rows under {under} have no rate", rows, "minor")


def _check_one_curve(named: dict[str, Series], table: InputTable) -> None:
    others = [name for name, series in named.items() if not series.spot]
    if len(others) == len(named):
        raise table.error(f"the file holds no spot rates, only {listing(others)}")
    if others:
        notices.warn(
            f"{table.file}: series that are not spot rates were set aside: {listing(others)}", "minor"
        )


def _choose(wanted: str, names: list[str], path: str) -> list[str]:
    """The names equal to ``wanted``, or else those that hold it, as the ECB's keys hold G_N_A."""
    chosen = [name for name in names if fold(name) == fold(wanted)] or [
        name for name in names if wanted in name
    ]
    if not chosen:
        raise InputError(f"the file has no series '{wanted}'; {suggest(wanted, names)}", path)
    return chosen


def _month_first_if_open(table: InputTable) -> InputTable:
    """The Treasury writes the month first, which settles dates that do not settle themselves."""
    try:
        table.parsed_times("date")
    except InputError:
        return replace(
            table, options=table.options.model_copy(update={"date_order": table.options.date_order or "mdy"})
        )
    return table


def _dates(table: InputTable) -> tuple[Array, Ints]:
    """Days, and the months that each covers. Figures all dated on the 1st are for whole months."""
    days_alone = pc.replace_substring_regex(table.column("date").text, r"[T ]\d\d?:\d\d.*", "")
    times = table.parsed_times("date", days_alone)
    table.check(~np.isnat(times.values), "date", "is not a date")
    days = times.values.astype("datetime64[D]")
    months = np.unique(days).astype("datetime64[M]")
    if times.months.any() or len(months) < 2 or np.any(months != np.unique(days)):
        return days, times.months
    period = next(
        n for n in (12, 3, 1) if n == 1 or (len(months) > 2 and np.all(months.astype(int) % n == 0))
    )
    return days, np.full(len(days), period)


def _quotes(
    table: InputTable, name: str, series: Series, settings: YieldFile, dates: tuple[Array, Ints] | None = None
) -> Quotes:
    rate = _fractions(table, name, series, settings)
    days, months = dates or _dates(table)
    if series.months is not None:
        months = np.maximum(months, series.months) if series.months else np.zeros(len(table), int)
    maturity = _maturities(table, series, settings)
    if series.publisher:
        note("layout", series.publisher)
    note(
        "figures", {0: "for a day", 1: "for a month", 3: "for a quarter", 12: "for a year"}[int(months.max())]
    )
    present = ~np.isnan(rate)
    if dates is None:  # a table with a column for each maturity has one warning for all
        _warn_of_gaps(table, [table.heading(name)], ~present)
    return Quotes(series, days[present], months[present], maturity[present], rate[present])


def _maturities(table: InputTable, series: Series, settings: YieldFile) -> Floats:
    given = settings.maturity_years
    if series.maturity_years is None and "maturity" in table:
        if matches(table.column("maturity").text, r".*[^\d.,\s]").any():
            terms, codes = distinct(table.column("maturity").text)
            years = np.array([maturity_of(term) or np.nan for term in terms])[codes]
        else:
            heading = fold(table.heading("maturity"))
            unit = years_in(table.unit("maturity")) or (1 / 12 if "months" in heading else 1.0)
            years = np.round(table.numbers("maturity", small=True) * unit, 12)
            if unit == 1 and "year" not in heading and not years_in(table.unit("maturity")):
                cause = "maturities were read as years; if they are months, say so in the heading"
                table.warn(cause, np.full(len(years), _may_be_months(years)))
        table.check(
            (years > 0) & (years <= 200),
            "maturity",
            "is not a maturity, such as 3M or 10Y, of up to 200 years",
        )
    elif (only := series.maturity_years or given) and only <= 200:
        years = np.full(len(table), only)
    else:
        raise table.error("nothing tells the maturity of the rates; give it with the key `maturity_years`")
    if given and not np.allclose(years, given, rtol=0.05):
        raise table.error(f"`maturity_years` is {given:g}, but the file states other maturities")
    return np.round(years, 12)


def _fractions(table: InputTable, name: str, series: Series, settings: YieldFile) -> Floats:
    """Rates as fractions. The cells' own signs come first, then the heading, `unit` and the format."""
    column, in_heading = table.column(name), table.unit(name).replace(" ", "")
    unsigned = ~matches(column.text, rf".*bps?|{MISSING}") & ~column.percentages()
    stated = in_heading in _FACTORS or not unsigned.any()
    unit = settings.unit or (series.unit or "").removeprefix("likely ")
    if not stated and not unit:
        raise table.error(
            'nothing tells whether 3% is written 3 or 0.03; set `unit` to "percent" or "fraction"'
        )
    if not stated and series.unit in ("percent", "fraction") and series.unit != unit:
        notices.warn(
            f"{table.file}: `unit` is {unit}, though this format's rates are written as {series.unit}"
        )
    units = _FACTORS if stated else _FACTORS | {in_heading: _FACTORS[unit]}
    rate = np.round(table.numbers(name, default=np.nan, units=units, small=True), 15)
    if not stated and not settings.unit and series.unit == "likely fraction":
        cause = 'is large for a fraction; set `unit` to "percent" or "fraction"'
        table.check(~(np.abs(rate) > _LARGEST_LIKELY_FRACTION), name, cause)
        notices.assume("unit", "fraction, as this layout has it")
    table.check(~((rate > 1) | (rate < -0.5)), name, "is not a rate from -50% to 100% a year; check `unit`")
    note("unit", "as the file marks it" if stated else unit)
    return rate


def _eiopa(data: bytes, path: str, settings: YieldFile) -> InputTable | None:
    """One curve of EIOPA's term structures: names in one row, dated ids below, then a row for each year."""
    with workbook.open_workbook(data, path) as book:
        if settings.sheet is None and _EIOPA_SHEET not in book.sheetnames:
            return None
        sheet = workbook.sheet_named(book, settings.sheet or _EIOPA_SHEET, path)
        rows = list(islice(workbook.sheet_rows(sheet, len(data), path), 300))
    curve_id = r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_"
    ids = [re.match(curve_id, cell_text(cell)) for cell in (rows[2] if len(rows) > 2 else [])]
    curves = {
        (cell_text(name), id_[1]): (i, id_)
        for i, (name, id_) in enumerate(zip(rows[1] if ids else [], ids, strict=False))
        if id_
    }
    if not curves:
        return None
    wanted = settings.series or "Euro"
    found = [curve for labels, curve in curves.items() if fold(wanted) in map(fold, labels)]
    if not found:
        raise InputError(
            f"the workbook has no curve '{wanted}'; {suggest(wanted, (name for name, _ in curves))}", path
        )
    position, id_ = found[0]
    body = {
        n: row + [None] * (position + 1)
        for n, row in enumerate(rows, 1)
        if len(row) > 1 and type(row[1]) in (int, float)
    }
    columns: dict[str, list[object]] = {
        "date": [f"{id_[4]}-{id_[3]}-{id_[2]}"] * len(body),
        "maturity_years": [row[1] for row in body.values()],
        "rate": [row[position] for row in body.values()],
    }
    note("format", f"EIOPA's workbook, sheet '{sheet.title}', curve {id_.string}")
    notices.assume("series", wanted)
    return table_of(columns, path, settings, SYNONYMS, "row", list(body))
