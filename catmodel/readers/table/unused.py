"""Accounting for a table: what no reader took is listed, and what could change the money is warned of."""

import re

import numpy as np
import pyarrow.compute as pc

from catmodel import notices
from catmodel.arrays import Floats
from catmodel.errors import listing
from catmodel.headings import split_unit
from catmodel.readers import money_words
from catmodel.readers.ledger import list_unused
from catmodel.readers.table.access import InputTable
from catmodel.readers.table.grid import Column, filled, mask, matches
from catmodel.readers.table.heading_units import money_unit_of
from catmodel.readers.table.meanings import (
    kind_of_heading,
    rough_numbers,
    says,
)
from catmodel.readers.table.numbers import MISSING
from catmodel.readers.table.qualifiers import OTHER_UNITS, effect_of_column, heading_matters, note_matters

#: Numbers under an unknown heading are amounts from this size, or from this share of those that were read.
_LEAST_AMOUNT, _LEAST_SHARE = 1000, 0.005
#: The share from which they are amounts though some words of the heading, or most cells, say otherwise.
_TELLING_SHARE = 0.05
_SAMPLE = 2000
_A_SHARE = r"line|order|interest|owner\w*|part|stake"


def account_for(table: InputTable) -> None:
    """List what is left of a table, and warn of the parts that could change a result."""
    ledger, grid = table.ledger, table.grid
    if ledger.dropped:
        return
    ledger.amounts = {i: None for i in ledger.amounts if i < len(grid.headings)}
    unused = [i for i in range(len(grid.headings)) if i not in ledger.used]
    judged = [i for i in unused if i not in ledger.passed_over]
    causes = {i: cause for i in judged if (cause := effect_of_column(table, i, unused))}
    for i, cause in causes.items():
        notices.warn(f"{table.file}: the column '{grid.headings[i]}' was not read, though it {cause}")
    if ledger.of_money:
        _warn_of_money(table, [i for i in judged if i not in causes])
    _warn_of_units(table)
    remarks = [remark.text for remark in grid.remarks if remark.text not in ledger.remarks_read]
    for text in remarks:
        if note_matters(table, text):
            notices.warn(f"{table.file}: the note '{text}' was not applied to the table's numbers")
    list_unused(
        table.file,
        {
            "columns": [grid.headings[i] for i in unused] + list(grid.unreadable),
            "titles and notes": [f"'{text[:100]}'" for text in remarks[:20]],
            "cell formats": _unread_formats(table),
        },
    )


def _warn_of_money(table: InputTable, positions: list[int]) -> None:
    """Warn of columns of amounts and of policy terms."""
    grid, ledger = table.grid, table.ledger
    kinds = {i: kind for i in positions if (kind := _kind_of_column(table, i)) != "ordinary"}
    if not kinds:
        return
    read = [np.nan_to_num(rough_numbers(grid.columns[i], grid.delimiter)) for i in ledger.amounts]
    total = np.sum(read, axis=0) if read else np.zeros(len(grid))
    amounts, mean_read = {}, float(np.abs(total).mean())
    for i, kind in kinds.items():
        heading, sample = grid.headings[i], _sample(grid.columns[i])
        if kind == "term":
            cause = ledger.advice.get("term", "it looks like a term that no rule reads")
            table.warn(f"'{heading}' is not applied: {cause}", ~matches(grid.columns[i].text, r"[0.,% ]*"))
            continue
        numbers = rough_numbers(sample, grid.delimiter)
        values = np.abs(numbers[~np.isnan(numbers)])
        if (
            _are_like_values(values, mean_read * _stated_multiple(table))
            if kind == "mixed"
            else _are_amounts(heading, kind, sample, values, mean_read)
        ):
            amounts[i] = np.nan_to_num(rough_numbers(grid.columns[i], grid.delimiter))
    # A total of the columns that were read leaves nothing out, and nor do the parts of one.
    unread = [i for i, values in amounts.items() if not is_sum(values, total)]
    if not unread or is_sum(total, np.sum([amounts[i] for i in unread], axis=0)):
        return
    taken, left = (listing((f"'{grid.headings[i]}'" for i in some), 200) for some in (ledger.amounts, unread))
    cause = (
        f"values were read from {taken}, not {left}" if taken else f"the amounts under {left} were not read"
    )
    message = "; ".join(filter(None, (f"{table.file}: {cause}", ledger.advice.get("amounts"))))
    share = sum(np.abs(amounts[i]).sum() for i in unread) / (np.abs(total).sum() or np.inf)
    gist = f"Columns of money were not read: {left}."
    # Small amounts may be deductibles, whose size does not bound their effect.
    notices.warn(message, "value" if share > 0.1 else "open", share, gist)


def _kind_of_column(table: InputTable, position: int) -> str:
    """`kind_of_heading`, as the cells bear it out. A column with no numbers is "ordinary"."""
    heading, kind = table.headings[position], kind_of_heading(table.headings[position])
    if kind == "ordinary" and not says(heading, _A_SHARE):
        return kind
    sample = _sample(table.grid.columns[position])
    numbers = rough_numbers(sample, table.grid.delimiter)
    is_numeric = np.any(np.abs(numbers) > 0)
    if kind == "term":
        return kind if is_numeric or matches(sample.text, r".*\d ?%.*").any() else "ordinary"
    if not is_numeric:
        return "ordinary"
    if np.mean(np.isnan(numbers)) > 0.5:
        return "mixed" if kind != "ordinary" and _has_stand_ins(sample, numbers) else "ordinary"
    in_percent = sample.percentages().any() or "%" in heading or says(heading, "pct|percent")
    is_share = _are_shares(heading, kind, numbers) or (in_percent and kind not in ("ordinary", "mixed"))
    return "term" if is_share and "loss" not in table else kind


def is_sum(total: Floats, parts: Floats) -> bool:
    """Whether amounts agree on every row, but for rounding to whole units where those are small."""
    return bool(np.all(np.abs(total - parts) <= np.clip(0.01 * np.abs(total), 0, 2) + 1e-4 * np.abs(total)))


def _sample(column: Column) -> Column:
    """Some of the cells that are neither blank nor 0, from all over the column."""
    rows = np.flatnonzero(filled(column.text) & ~mask(pc.equal(column.text, "0")))
    sample = column[rows[:: len(rows) // _SAMPLE + 1]]
    return sample[np.flatnonzero(~matches(sample.text, MISSING))]


def _has_stand_ins(sample: Column, numbers: Floats) -> bool:
    """Whether the cells that are no numbers are a few words, such as "included"."""
    words = sample.text.filter(np.isnan(numbers)).unique()
    return len(words) < 4 and not matches(words, r".*\d.*").any()


def _are_shares(heading: str, kind: str, numbers: Floats) -> bool:
    """Round fractions under an unknown heading, or any up to 100 under one such as "Line" or "Interest"."""
    if np.isnan(numbers).any() or numbers.max() > 100:
        return False
    are_fractions = numbers.max() <= 1 and numbers.min() < 1
    if says(heading, _A_SHARE) and not says(heading, "rate"):
        return bool(are_fractions or (np.all(numbers % 2.5 == 0) and numbers.min() < 100))
    return bool(kind == "unknown" and are_fractions and np.allclose(numbers * 200, np.rint(numbers * 200)))


def _stated_multiple(table: InputTable) -> float:
    """The largest that a heading of the amounts or a title states."""
    units = [money_unit_of(table.headings[i]) for i in table.ledger.amounts]
    titles = map(money_words.multiple_in_title, table.ledger.remarks_read)
    return max([1.0, *map(money_words.multiple_in, units), *titles])


def _are_like_values(values: Floats, mean_read: float) -> bool:
    """Whether numbers are near the size of the amounts that were read, and are no codes of one length.

    Those that are round, or have cents, may be smaller, and any amount larger.
    """
    like_money = np.mean((values % 100 == 0) | (values % 1 != 0)) >= 0.5
    are_codes = not like_money and np.ptp(np.floor(np.log10(values[values > 0]))) == 0
    share = _TELLING_SHARE if like_money else 5 * _TELLING_SHARE
    is_near = 0 < share * mean_read <= values.mean() and (like_money or share * values.mean() <= mean_read)
    return bool(is_near and values.max() >= 10 * _LEAST_AMOUNT and not are_codes)


def _are_amounts(heading: str, kind: str, sample: Column, values: Floats, mean_read: float) -> bool:
    dressed = matches(sample.text, r".*(?:\p{Sc}|\pL\pL|\d ?[km]$).*").mean() > 0.5 or any(
        map(money_words.is_money_unit, (split_unit(heading)[1], *sample.formats()))
    )
    if kind == "money" or dressed:
        return True
    if kind == "count":  # no building is worth less than this many units of money
        return bool(200 * values.mean() > mean_read and values.max() >= _LEAST_AMOUNT)
    if np.all(values % 1 == 0):
        are_years = values.min() >= 1800 and values.max() <= 2100 and np.any(values % 50)
        count_rows = len(values) > 2 and np.all(np.diff(values) == 1)
        if are_years or count_rows or values.max() == 1 or matches(sample.text, r"0\d+").any():
            return False
    return bool(values.max() >= _LEAST_AMOUNT or values.mean() >= _LEAST_SHARE * mean_read > 0)


def _warn_of_units(table: InputTable) -> None:
    """Warn of the units in the headings of columns that were read without them."""
    ledger = table.ledger
    doubtful = {i for i in ledger.amounts if heading_matters(table, table.headings[i])}
    for i in sorted((ledger.units_unknown - ledger.units_read) | doubtful):
        if i < len(table.headings):
            notices.warn(f"{table.file}: the unit in the heading '{table.headings[i]}' was not applied")


def _unread_formats(table: InputTable) -> list[str]:
    """The units that read columns show by their format alone. Those that matter are warned of."""
    ledger, found = table.ledger, []
    for i in sorted(ledger.used - ledger.formats_read):
        if i >= len(table.headings) or not (shown := table.grid.columns[i].formats()):
            continue
        found.append(f"{listing(shown)} under '{table.headings[i]}'")
        if i in ledger.amounts:
            codes = {money_words.currency_in(unit) or unit for unit in shown} | ledger.currencies
            alike = len(codes) == 1 or codes == {"$", "USD"}
            matters = not alike or any(money_words.multiple_in(unit) != 1 for unit in shown)
        else:
            matters = any(re.fullmatch(f"{OTHER_UNITS}|m|ft|mi", unit, re.I) for unit in shown)
        if matters:
            notices.warn(f"{table.file}: the cells' format shows {found[-1]}, which was not applied")
    return found
