"""The currency and the multiple in which amounts are written, wherever a file states them."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel import notices
from catmodel.arrays import Floats, Texts
from catmodel.errors import listing
from catmodel.readers import money_words
from catmodel.readers.money_words import CODES, currency_in, is_money_unit, multiple_in
from catmodel.readers.table import InputTable
from catmodel.readers.table.grid import distinct
from catmodel.readers.table.meanings import UNIT_WORDS, few_entries, kind_of_heading, says, words_of
from catmodel.readers.understood import note

#: The currencies that share a sign, the likeliest first.
_SHARED_SIGNS = {
    "$": ("USD", "ARS", "AUD", "BRL", "CAD", "CLP", "COP", "HKD", "MXN", "NZD", "SGD", "TWD"),
    "¥": ("JPY", "CNY"),
    "pesos": money_words.PESOS,
}
#: The words with which the heading of a column of units still speaks of all amounts.
_OF_ALL = (
    r"values?|amounts?|tiv|sums?|insured|costs?|loss|money|monetary|code|iso|local|loc|policy|para|of|de|di"
)
#: A title that speaks of the first alone says nothing of the values.
_OF_OTHERS, _OF_ALL_AMOUNTS = (
    r"turnover|revenues?|sales|deductibles?|limits?",
    r"values?|amounts?|sums?|tiv|all",
)


def money_units(table: InputTable, name: str, declared: str = "") -> dict[str, float]:
    """The currency signs that a cell may carry, each worth the column's multiple.

    That is the heading's, as in (EUR m), or else that of a ``declared`` unit, or else a title's.
    """
    unit, heading = table.unit(name), table.heading(name)
    for text, place in ((unit, f"heading '{heading}'"), (declared, f"unit of '{heading}'")):
        for word in money_words.strange_words(_before_per(text)):
            notices.warn(f"{table.file}: '{word}' in the {place} is no known currency or multiple")
    multiple, source = _column_multiple(table, name, declared)
    if multiple != 1:
        notices.warn(
            f"{table.file}: the amounts under '{heading}' were multiplied by {multiple:,.0f}{source}"
        )
    return dict.fromkeys([*CODES, unit.replace(" ", "")], multiple)


def read_amounts(
    table: InputTable, name: str, declared: str = "", *, low: float = -1e18, default: float | None = None
) -> Floats:
    """A column of money in whole units of its own currency."""
    amounts = table.numbers(
        name, low=low, high=1e18, default=default, units=money_units(table, name, declared)
    )
    return amounts * row_multiples(table, name, declared)


def row_multiples(table: InputTable, name: str, declared: str = "") -> Floats:
    """What a format or a column of units makes of each row, in place of the column's own multiple."""
    factors = np.ones(len(table))
    for source, cells in row_units(table, name).items():
        units, codes = distinct(cells)
        for unit in filter(money_words.strange_words, map(_before_per, units)):
            cause = f"'{unit}', which {source} shows beside '{table.heading(name)}'"
            notices.warn(f"{table.file}: {cause}, is no known currency or multiple")
        sizes = np.array([multiple_in(unit) for unit in units])[codes]
        table.warn(f"amounts under '{table.heading(name)}' were multiplied as {source} says", sizes != 1)
        factors = np.where(sizes != 1, sizes / _column_multiple(table, name, declared)[0], factors)
    return factors


def _before_per(unit: str) -> str:
    return re.sub(r"(?i)(?:/|per) ?(?:m|sq|ft).*", "", unit)


def _column_multiple(table: InputTable, name: str, declared: str = "") -> tuple[float, str]:
    """The multiple of a whole column, and for a message the place outside its heading that states it."""
    stated = {"": multiple_in(_before_per(table.unit(name)))}
    stated[f", as their unit is '{declared}'"] = multiple_in(_before_per(declared))
    titles = {title: money_words.multiple_in_title(title) for title in _titles(table, name)}
    if len(set(titles.values()) - {1}) == 1:
        stated |= {f", as the note '{title}' says": size for title, size in titles.items()}
    source, multiple = next(((source, size) for source, size in stated.items() if size != 1), ("", 1.0))
    table.ledger.remarks_read.update(title for title, size in titles.items() if size == multiple != 1)
    return multiple, source


def _titles(table: InputTable, name: str) -> list[str]:
    """The titles and notes that may state a column's unit."""
    return [
        remark.text
        for remark in table.grid.remarks
        if (remark.over is None or table.heading(name) in remark.over)
        and not says(
            remark.text, r"premi\w+|convert\w+|exchange|rates?|fx|rounded|nearest|except|above|below"
        )
        and (
            name in ("deductible", "limit")
            or says(remark.text, _OF_ALL_AMOUNTS)
            or not says(remark.text, _OF_OTHERS)
        )
    ]


def row_units(table: InputTable, name: str) -> dict[str, pa.Array]:
    """Each row's unit by the cells' format, and by a column of units or currencies under any heading."""
    found = {} if (shown := table.formats(name)) is None else {"their format": shown}
    own = set(words_of(table.heading(name)))
    for i in table.free_positions():
        heading, column = table.headings[i], table.grid.columns[i]
        if headed := says(heading, UNIT_WORDS):
            rest = {
                word
                for word in words_of(heading)
                if not re.fullmatch(f"{UNIT_WORDS.pattern}|{_OF_ALL}", word)
            }
            applies = rest <= own
        else:
            applies = len(words_of(heading)) == 1 and kind_of_heading(heading) == "unknown"
            applies = applies and "currency" not in table and not currency_in(table.unit(name))
        entries = few_entries(column) if applies else []
        if entries and all(is_money_unit(cell) and (headed or not cell.istitle()) for cell in entries):
            table.ledger.used.add(i)
            found[f"the column '{heading}'"] = column.text
    return found


def refuse_foreign_signs(table: InputTable, name: str, currency: str | None) -> None:
    """For amounts that have no rate. A sign such as $ names no currency, but it rules out many."""
    if currency is None:
        return
    cells = [table.column(column).text for column in (name, "currency") if column in table]
    cells += row_units(table, name).values()
    for sign in (sign for sign, codes in _SHARED_SIGNS.items() if currency.upper() not in codes):
        titled = not table.ledger.currencies and sign in _title_currencies(table, name)
        if (
            titled
            or sign in table.unit(name)
            or any(pc.any(pc.match_substring(c, sign)).as_py() for c in cells)
        ):
            raise table.error(
                f"the amounts under '{table.heading(name)}' are in {sign}, and the study is in {currency}; "
                "set `exchange_rate`"
            )


def _title_currencies(table: InputTable, name: str) -> set[str]:
    return {code for title in _titles(table, name) for code in money_words.currencies_in_title(title)}


def one_currency(table: InputTable, name: str, currency: str | None = None) -> None:
    """Refuse a column in several currencies, for a table that has no rates. Warn unless in ``currency``."""
    found = set(np.atleast_1d(_own_currencies(table, stated_currency(table, name))).tolist()) - {""}
    table.ledger.currencies |= found
    table.ledger.expected.update([currency.upper()] if currency else [])
    note("currency", ", ".join(sorted(found)))
    about = f"the amounts under '{table.heading(name)}' are in {listing(sorted(found), 12)}"
    if len(found) > 1:
        raise table.error(f"{about}, which cannot form one series; convert them to one currency")
    if currency and found - {currency.upper()}:
        notices.warn(
            f"{table.file}: {about}, and were not converted to the study's {currency}",
            "grave",
            gist="Amounts in another currency were read as if they were in the study's.",
        )


def _own_currencies(table: InputTable, stated: str | Texts) -> Texts:
    """Each row's currency: the one ``stated``, or else that under the heading currency."""
    own = np.broadcast_to(np.asarray(stated, dtype=object), len(table))
    if "currency" not in table:
        return own
    cells, codes = distinct(table.column("currency").text)
    listed = np.array([CODES.get(cell.casefold(), cell.upper()) for cell in cells], dtype=object)[codes]
    table.check(
        (own == "") | (listed == "") | (own == listed), "currency", "is not the currency of the value"
    )
    return np.where(listed == "", own, listed)


def exchange_rates(
    table: InputTable,
    given: float | Mapping[str, float] | None,
    currency: str | None,
    stated: str | Texts = "",
) -> Floats:
    """Each row's units of the study's ``currency`` for one of its own.

    A row's own is ``stated``, or else under the heading currency. Where the study's is not known, as in
    `inspect`, one currency may go without a rate.
    """
    own = _own_currencies(table, stated)
    found = sorted(set(own[: 1 if isinstance(stated, str) and "currency" not in table else None]))
    target = (currency or "").upper()
    note("currency", ", ".join(filter(None, found)))
    table.ledger.currencies.update(filter(None, found))
    if len(found) > 1 and "" in found:
        raise table.error(
            f"the row has no currency, while others are in {listing(found[1:])}", int((own == "").argmax())
        )
    if isinstance(given, Mapping):
        if found == [""]:
            raise table.error("`exchange_rate` lists currencies, but the file names none; give one number")
        rates = {code.upper(): rate for code, rate in given.items()}
    elif given is not None and len(found) > 1:
        raise table.error(
            f"values are in {listing(found)}; give `exchange_rate` for each, as in {{ {found[0]} = 0.9 }}"
        )
    else:
        rates = {} if given is None else {found[0]: given}
    table.ledger.expected.update(rates, [target] if target else [])
    if target and target in found and rates.get(target, 1) != 1:
        raise table.error(
            f"values in {target}, the study's own currency, "
            f"cannot have an `exchange_rate` of {rates[target]:g}"
        )
    lacking = [code for code in found if code not in (*rates, target, "")]
    if len(lacking) > (0 if target else 1):
        aim = f"and the study is in {target}" if target else "which cannot be added up"
        raise table.error(
            f"values are in {listing(lacking)}, {aim}; set `exchange_rate`, as in {{ {lacking[0]} = 0.9 }}"
        )
    factors = np.ones(len(table))
    for code in set(found) & set(rates):
        factors[own == code] = rates[code]
    return factors


def stated_currency(table: InputTable, name: str) -> str | Texts:
    """The currency of each cell, by its sign, format or unit; or else the heading's; or else a title's."""
    in_heading, text = currency_in(table.unit(name)), table.column(name).text
    units = list(row_units(table, name).values())
    if pc.any(pc.match_substring_regex(text, r"\p{Sc}|\pL{2}")).as_py():
        units.insert(0, pc.replace_substring_regex(text, r"[-+\d.,\s]", ""))
    signs, codes = distinct(pc.binary_join_element_wise(*units, " ")) if units else ([], np.zeros(0, int))
    found = [currency_in(sign) or in_heading for sign in signs]
    for shared, users in _SHARED_SIGNS.items():
        if set(found) - {""} and not set(found) & set(users):  # beside € or £, $ is not the same
            found = [
                users[0] if shared in s and not code else code for s, code in zip(signs, found, strict=True)
            ]
    named = set(found or [in_heading]) - {""}
    if not named and "currency" not in table and len(titled := _title_currencies(table, name) - {"$"}) == 1:
        named = titled
    return "".join(named) if len(named) < 2 else np.array(found, dtype=object)[codes]
