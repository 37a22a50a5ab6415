"""What assets are worth: which columns hold their values."""
# ruff: noqa: RUF001

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from catmodel.arrays import Floats
from catmodel.errors import listing, suggest
from catmodel.exposure.settings import ExposureFile
from catmodel.headings import fold, locate, split_unit
from catmodel.readers.exposure.money import (
    exchange_rates,
    read_amounts,
    refuse_foreign_signs,
    stated_currency,
)
from catmodel.readers.money_words import currency_in
from catmodel.readers.table import InputTable, Synonyms
from catmodel.readers.table.grid import matches
from catmodel.readers.table.meanings import rough_numbers, says
from catmodel.readers.table.numbers import MISSING
from catmodel.readers.understood import note

#: The column of each coverage. The names are OED's where it has them.
_COVERAGES = {
    **{name: name for name in ("building", "structural", "nonstructural")},
    "other": "other_value",
    "contents": "contents",
    "bi": "business_interruption",
}


def _headings(*words: str) -> tuple[str, ...]:
    forms = ("{}_value", "value_{}", "cost_{}", "{}_cost", "{}_tiv", "tiv_{}", "{}_sum_insured", "{}_si")
    return tuple(form.format(word) for word in words for form in forms)


SYNONYMS: Synonyms = {
    "value": (
        *("tiv", "total_insured_value", "insured_value", "sum_insured", "total_sum_insured", "total_value"),
        *("replacement_cost", "replacement_value", "total_repl_cost", "valore", "valore assicurato"),
        *("somma assicurata", "valor", "valor asegurado", "suma asegurada", "αξία", "ασφαλιζόμενο κεφάλαιο"),
    ),
    "building": (*_headings("building", "buildings"), "building"),
    **{name: (*_headings(name), name) for name in ("structural", "nonstructural", "contents")},
    "other_value": (*_headings("other", "other_structures"), "other_structures"),
    "business_interruption": (*_headings("business_interruption", "bi"), "business_interruption", "bi"),
    "area": ("area_m2", "area_sqm", "floor_area", "floor_area_m2", "total_area_sqm", "superficie", "εμβαδόν"),
    "unit_cost": ("cost_per_m2", "cost_m2", "cost_per_sqm", "cost_per_area", "value_per_m2"),
    "currency": ("ccy", "currency_code", "valuta", "moneda", "νόμισμα"),
}

#: Folded headings of coverages on a statement of values. They count only where the file has no total.
_ON_A_STATEMENT = {
    "building": r"(?:bldgs?|realproperty)(?:value)?|buildings",
    "contents": r"(?:bpp|businesspersonalproperty)(?:value)?",
    "bi": r"businessincome(?:value)?",
}
#: The words of longer headings, in English, Greek and Italian.
_AN_AMOUNT = r"sums?|si|tsi|insured|values?|κεφαλαιο|αξια|ποσο|somma|somme|capitale|valore|assicurat[aoei]"
_INSURED = r"insured|ασφαλι[σζ]\w*μεν[οη]|κεφαλαιο|assicurat[aoei]"
_A_COVERAGE = {
    "building": r"buildings?|κτ[ιη]ριο|κτ[ιη]ριου|οικοδομησ?|ακινητου|fabbricat[oi]|immobile|edificio",
    "contents": r"contents?|περιεχομεν\w+|contenut[oi]",
}
_NO_VALUE = r"premium|premio|ασφαλιστρ\w+|deductible|franchigia|απαλλαγη|limit|massimale|οριο|market|m2|mq"
_SQUARE_METRES = {"m2": 1.0, "sqm": 1.0, "ft2": 0.3048**2, "sqft": 0.3048**2}


@dataclass(frozen=True)
class Values:
    """Amounts by asset and coverage in the study's currency, their columns, and each row's rate."""

    coverages: tuple[str, ...]
    amounts: Floats
    columns: tuple[str, ...]
    exchange_rates: Floats


def read_values(table: InputTable, settings: ExposureFile, currency: str | None) -> Values:
    """Values from `values`, from columns of coverages, from one column, or from area times unit cost."""
    for heading in settings.values.values():
        if not locate(heading, table.headings):
            raise table.error(
                f"`values` names '{heading}', which is no heading; {suggest(heading, table.headings)}"
            )
    chosen = {
        name: table.headings[locate(heading, table.headings)[0]] for name, heading in settings.values.items()
    }
    table.ledger.advice["amounts"] = "the key `values` chooses"
    if chosen or "value" in table.options.columns:  # the other coverages are left out on purpose
        table.pass_over(["value", *_COVERAGES.values()])
    if columns := chosen or _value_columns(table) or _in_other_words(table):
        values = values_of(table, columns, settings, currency)
        note(
            "values", ", ".join(f"{coverage} = '{table.heading(name)}'" for coverage, name in columns.items())
        )
        return values
    if "area" not in table or "unit_cost" not in table:
        raise table.error(
            f"no column of values among the headings {listing(table.headings, 12)}; "
            'name it with the key `columns`, as in { value = "its heading" }, or give an area and a unit_cost'
            + ("" if "lon" in table else "; the file has no coordinates either")
        )
    note("values", f"'{table.heading('area')}' times '{table.heading('unit_cost')}'")
    rates = _rates(table, "unit_cost", settings, currency)
    cost = read_amounts(table, "unit_cost", low=0)
    return Values(("building",), (_areas(table) * cost * rates)[:, None], (), rates)


def _areas(table: InputTable) -> Floats:
    """In the unit that the cost is for, which is the area's own unless its heading states another."""
    per, own = (
        re.search("|".join(_SQUARE_METRES), fold(table.heading(name))) for name in ("unit_cost", "area")
    )
    units = {unit: size / _SQUARE_METRES[per[0]] if per else 1.0 for unit, size in _SQUARE_METRES.items()}
    table.warn_of_unit("area", units, per[0] if per else "the unit of the cost")
    if own:  # as in area_m2, whose unit is part of its name
        units[""] = units[own[0]]
    return table.numbers("area", low=-1e12, high=1e12, units=units)


def _rates(
    table: InputTable, name: str, settings: ExposureFile, currency: str | None, declared: str = ""
) -> Floats:
    rates = exchange_rates(
        table, settings.exchange_rate, currency, currency_in(declared) or stated_currency(table, name)
    )
    if settings.exchange_rate is None:
        refuse_foreign_signs(table, name, currency)
    return rates


def values_of(
    table: InputTable,
    columns: Mapping[str, str],
    settings: ExposureFile,
    currency: str | None,
    declared: Mapping[str, str] | None = None,
) -> Values:
    """The values in a column for each coverage. ``declared`` gives units that are stated elsewhere."""
    amounts = []
    rates: Floats = np.ones(len(table))
    for coverage, name in columns.items():
        unit = (declared or {}).get(coverage, "")
        rates = _rates(table, name, settings, currency, unit)
        empty = np.nan if len(columns) > 1 or settings.allow_empty_values else None
        amount = read_amounts(table, name, unit, default=empty)
        table.ledger.amounts[table.headings.index(table.heading(name))] = None
        table.warn(f"empty cells under '{table.heading(name)}' count as 0", np.isnan(amount))
        amounts.append(np.nan_to_num(amount) * rates)
    return Values(tuple(columns), np.column_stack(amounts), tuple(columns.values()), rates)


def _value_columns(table: InputTable) -> dict[str, str]:
    """The column of each coverage. A total beside coverages must be their sum."""
    if "value" in table.options.columns:
        return {"building": "value"}
    parts = {key: name for key, name in _COVERAGES.items() if name in table and _holds_money(table, name)}
    if "value" not in table:
        parts |= _on_a_statement(table, parts)
        return {key: parts[key] for key in _COVERAGES if key in parts}
    if not parts:
        return {"building": "value"}
    total, *amounts = (read_amounts(table, name, default=0) for name in ("value", *parts.values()))
    table.ledger.amounts.clear()  # the total is only a check
    if not np.allclose(total, np.sum(amounts, axis=0), rtol=1e-3, atol=2):
        raise table.error(
            f"'{table.heading('value')}' is not the sum of {listing(map(table.heading, parts.values()))}; "
            f'name the coverages with the key `values`, as in {{ building = "{table.heading("value")}" }}'
        )
    return parts


def _in_other_words(table: InputTable) -> dict[str, str]:
    """Coverages under headings such as "Somma assicurata fabbricato", where no usual heading is found."""
    if "area" in table and "unit_cost" in table:
        return {}
    free = [h for h in table.others() if not says(h, _NO_VALUE) and _holds_money(table, h)]
    amounts = [heading for heading in free if says(heading, _AN_AMOUNT)]
    found = {
        coverage: [
            h for h in free if says(h, words) and (h in amounts or re.fullmatch(words, split_unit(h)[0]))
        ]
        for coverage, words in _A_COVERAGE.items()
    }
    if not any(found.values()):
        found["building"] = [heading for heading in amounts if says(heading, _INSURED)]
    elif not all(found.values()) and not set(amounts) & {*found["building"]}:
        return {}  # a lone "Buildings" may be a count, and contents alone are only a part
    if any(len(headings) > 1 for headings in found.values()):
        return {}
    return {coverage: headings[0] for coverage, headings in found.items() if headings}


def _on_a_statement(table: InputTable, parts: Mapping[str, str]) -> dict[str, str]:
    """Further coverages. Under "buildings" there is a count, unless it is as large as the other amounts."""

    def size(name: str) -> float:
        return float(np.nansum(rough_numbers(table.peek(name), table.grid.delimiter)))

    found: dict[str, str] = {}
    if not parts and "area" in table and "unit_cost" in table:
        return found
    for coverage, pattern in reversed(_ON_A_STATEMENT.items()):
        names = [
            h for h in table.others() if re.fullmatch(pattern, split_unit(h)[0]) and _holds_money(table, h)
        ]
        if len(names) != 1 or coverage in parts or (coverage == "building" and "structural" in parts):
            continue
        others = [size(name) for name in (*parts.values(), *found.values())]
        if coverage != "building" or 50 * size(names[0]) > max(others, default=np.inf):
            found[coverage] = names[0]
    return found


def _holds_money(table: InputTable, name: str) -> bool:
    """Whether a column such as "building" holds amounts, and not names."""
    sample = table.peek(name).text[:1000]
    alone = sum(column in table for column in _COVERAGES.values()) == 1
    if fold(table.heading(name)) == "building" and alone:
        return "value" not in table and bool(matches(sample, r"\PL*\d\PL*").all())
    return bool(matches(sample, rf"\D{{0,4}}\d[^\pL]*\D{{0,5}}|{MISSING}").mean() > 0.5)
