"""Unread columns and notes that may change what a table's numbers mean, or which of its rows count."""
# ruff: noqa: RUF001

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel.errors import listing
from catmodel.headings import fold
from catmodel.readers import money_words
from catmodel.readers.table.access import InputTable
from catmodel.readers.table.grid import Column, mask, matches
from catmodel.readers.table.heading_units import NO_MULTIPLE, money_unit_of
from catmodel.readers.table.meanings import UNIT_WORDS, few_entries, rough_numbers, says, words_of
from catmodel.readers.table.numbers import MISSING

#: The units that the readers take when nothing is said, and others that no label could be mistaken for.
_USUAL_UNITS = r"g|km|m/s|m2|m²|sqm|deg\w*|y|years?|mm/(?:yr?|a)|utc|gmt|z|[-+]?0+(?::00)?|-"
OTHER_UNITS = r"[cm]?m/s(?:ec)?\^?[2²]|ft/s\S*|[ck]m/s|gal|%g|feet|met(?:re|er)s|months?|c?m/yr?|bps?|sq ?ft"
_SHORT_UNITS = r"[mkdw]|cm|mm|mg|ft|ft2|mi|miles|days?|weeks?|%|percent|pct|10{3,9}|(?-i:[A-Z]{3})"
_FACTOR = r"multipl\w+|mult|scale|scaling|factor|fattore|faktor|fx|roe|exchange|cambio|\w*kurs|kuru?"
_ZONE = r"tz|timezone|offset|fuso|huso|zeitzone"
_NOT_IN_FORCE = (
    r"cancel+ed|cancelad[ao]|lapsed|expired|void(?:ed)?|inactive|excluded|deleted|terminated|withdrawn|rejected"
    r"|declined|quoted?|sold|demolished|duplicate|notinforce|notcovered|notinsured|uninsured|annullat[ao]"
    r"|stornat[ao]|scadut[ao]|anulad[ao]|vencid[ao]|annulee?|resiliee?|storniert|gekundigt|ακυρ\w+|iptal"
    r"|delete|removed?|disposed|denied|nottaken"
)
_NO_EVENT = (
    r"dup|dupl|duplicat\w+|deleted|rejected|discarded|descartado|scartato|fake|notexisting|withdrawn"
    r"|(?:quarry)?blast|explosion|esplosione"
)
_ROWS_SEARCHED = 2000
_A_SWITCH = (
    r"active|force|inforce|includ\w+|exclud\w+|covered|cover|insured|cancel\w*|deleted|valid|eq|earthquake"
    r"|quake|terremoto|sismo|sisma|σεισμοσ|seisme|erdbeben|deprem|disposed|sold"
)
_BESIDE_A_SWITCH = (
    r"is|in|y|n|yn|flag|ind|indicator|policy|risk|peril|coverage|for|teminat[ıi]|copertura|cobertura"
)
_AN_END = r"cancel\w*|sold|disposed|disposal|terminat\w+|deleted|lapsed?"
_YES = r"y|yes|true|1|si|oui|ja|ναι|var|x|incl\w*"
_NO = r"n|no|false|0|non|nein|οχι|yok|excl|none|nil"
_A_VERSION = r"layer|endorsement|endt|version|revision|amendment|snapshot|asat|asof|basis|(?:uw|policy)?year"
_OTHER_PERILS = r"\w*flood\w*|\w*storm\w*|wind|hurricane|cyclone|typhoon|hail|wildfire|fire|drought|alluvione"
_QUAKE = r".*(?:\b(?:q?eq|qq1|aa1|all)\b|quake|terremot|s[ie]+sm|σεισμ|deprem|beben).*"
_A_STATUS = (
    r"(?:pol(?:icy)?|contract|risk|cover|loc(?:ation)?)?"
    r"(?:status|stato|estado|statut|durum|κατασταση)(?:poli[zc]+[ae])?"
)
_IN_FORCE = (
    r"a|b|active?|aktif|a[ct]+iv[oa]?|actif|live|open|bound|inforce|invigore|vigente|current"
    r"|valid|ok|new|underconstruction|renew\w*|written|issued|ενεργ\w+"
)
_A_REMARK = r"notes?|remarks?|comments?|comment[io]|notas?|observa\w+|\w*merkung\w*|σχολια|παρατηρησεισ|terms"
_TELLING_REMARK = (
    rf"(?:{_NOT_IN_FORCE})\b.*"
    r"|.*\b(?:cancel+ed|lapsed|expired|demolished|excluded|excl\.? (?:eq|earthquake)"
    r"|no (?:eq|earthquake|cover)|not (?:covered|insured|in force)"
    r"|esclus[oa]|excluid[oa]|thousands|millions|000s)\b.*"
)
_A_TERM = (
    r".*(?:\d\s?[a-z]{0,3} (?:xs|xol|in excess of) \D{0,4}\d"
    r"|\d.{0,12}\b(?:deductible|ded|sublimit|franchigia)\b"
    r"|\b(?:deductible|sub-?limit|franchigia)\b.{0,12}\d).*"
)
_UNIT_IN_TITLE = re.compile(
    rf"(?i)(?:\bin |\ben |\bunits?:? |[(\[])(?:{OTHER_UNITS}|miles|basis points)(?!\w)"
    r"|positive (?:to the )?(?:west|south)|(?:west|south)\w* (?:is |are )?positive|[x×*/] ?10{1,3}\b"
    r"|degrees (?:west|south)"
)
_TERM_IN_TITLE = re.compile(
    r"(?i)\b(?:deduct?ible|excess|limit|share|franchigia|retention|selbstbehalt)\b\D{0,20}\d"
    r"|\b(?:line|order|coinsurance|coassicurazione|coaseguro|quota|anteil|participation)\b"
    r"\D{0,20}(?!100)\d[\d.,]* ?%"
    r"|^(?:scale|multiplier|factor|units?)\W+(?:1[ ,.]?000|[km]\b)"
    r"|(?<![\d.,])(?!100)\d[\d.,]* ?% (?:\w+ )?(?:share|line|interest|quota|basis|participation|deductible)"
)


def effect_of_column(table: InputTable, position: int, unused: list[int]) -> str | None:
    """Why a column may change what the others mean, or which rows count."""
    heading, column, of_money = table.headings[position], table.grid.columns[position], table.ledger.of_money
    if says(heading, "lat|lon|long|latitude|longitude") and says(heading, "min|minutes|sec|seconds|hem\\w*"):
        return "may be a part of the coordinates" if "lat" in table else None
    entries = [cell for cell in few_entries(column) if not re.fullmatch(MISSING, cell, re.I)]
    is_side = says(heading, "ns|ew|eo|hem|hemi\\w+|emisfero") or fold(heading) == "dir"
    if is_side and _holding(entries, "[swo]|south|west|sur|sud|oeste|ovest"):
        return f"may give the hemisphere: {listing(entries)}"
    is_zone = says(heading, "zone") and len(_holding(entries, r"[a-z]{2,3}t|utc\d*")) == len(entries)
    if says(heading, _ZONE) or "timezone" in fold(heading) or (is_zone and not of_money):
        zones = [cell for cell in entries if not re.fullmatch(_USUAL_UNITS, cell, re.I)]
        timed = not of_money and "time" in table and not getattr(table.options, "time_zone", None)
        return f"may give the time zone: {listing(zones)}" if zones and timed else None
    if (units := _units(table, heading, entries)) and not _is_about_unused(table, position, unused):
        return f"may give the unit or the currency of other columns: {listing(units, 12)}"
    if not of_money:
        return _effect_without_money(table, heading, column, entries)
    if re.fullmatch(_A_VERSION, fold(heading)) and 1 < len(entries) < 4 and _repeats_rows(table, column):
        return "may mark versions of one row, and each was counted"
    if (
        says(heading, _AN_END)
        and says(heading, "date|on|at")
        and (ended := ~matches(column.text, MISSING)).any()
    ):
        return f"gives an end to rows that were counted ({table.places(ended)})"
    if (termed := matches(column.text[:_ROWS_SEARCHED], _A_TERM)).any():
        return f"states terms, such as {column.text[int(termed.argmax())].as_py()[:60]!r}"
    if says(heading, _FACTOR) and not _is_about_unused(table, position, unused):
        numbers = rough_numbers(column, ",")
        if np.any((numbers > 0) & (numbers != 1)):
            return "may multiply the amounts"
    return _said_of_rows(table, column, _not_counting(table, heading, column, entries))


def _holding(entries: list[str], pattern: str) -> list[str]:
    return [cell for cell in entries if re.fullmatch(pattern, fold(cell))]


def _said_of_rows(table: InputTable, column: Column, cells: list[str]) -> str | None:
    if not cells:
        return None
    rows = mask(pc.is_in(column.text, Column.of(cells).text))
    return (
        f"says {listing(repr(cell[:60]) for cell in cells)} of rows that were counted ({table.places(rows)})"
    )


def _not_counting(table: InputTable, heading: str, column: Column, entries: list[str]) -> list[str]:
    """The cells by which a row of money may be out of force, or not covered for earthquakes."""
    if says(heading, _A_REMARK):
        remarks = column.text.unique()
        return list(remarks.filter(matches(remarks, _TELLING_REMARK)).to_pylist())
    out = _holding(entries, _NOT_IN_FORCE)
    is_switch = all(re.fullmatch(f"{_A_SWITCH}|{_BESIDE_A_SWITCH}", word) for word in words_of(heading))
    if is_switch and says(heading, _A_SWITCH) and len(_holding(entries, f"{_YES}|{_NO}")) == len(entries):
        return _holding(entries, _YES if says(heading, rf"exclud\w+|{_AN_END}") else _NO)
    if says(heading, "perils?|hazard|cause|disaster|event|evento|rischio|ereignis") and not says(
        heading, "zone"
    ):
        others = [cell for cell in entries if not re.fullmatch(_QUAKE, cell, re.I)]
        is_listed = says(heading, "perils?|cause|ereignis") and len(others) < len(entries)
        return others if is_listed else out + _holding(entries, _OTHER_PERILS)
    if any(re.fullmatch(_QUAKE, cell, re.I) for cell in entries):
        out += _holding(entries, _OTHER_PERILS)
    if (
        "loss" not in table
        and re.fullmatch(_A_STATUS, fold(heading))
        and (live := _holding(entries, _IN_FORCE))
    ):
        return [cell for cell in entries if cell not in live]
    return out


def _repeats_rows(table: InputTable, column: Column) -> bool:
    """Whether most rows have a twin in all that was read but the amounts, told apart by this column."""
    keys = {
        str(i): table.grid.columns[i].text
        for i in table.ledger.used - set(table.ledger.amounts)
        if i < len(table.headings)
    }
    if not keys:
        return False
    groups = (
        pa.table(keys | {"own": column.text})
        .group_by(list(keys))
        .aggregate([("own", "count"), ("own", "count_distinct")])
    )
    rows, versions = (groups[name].to_numpy() for name in ("own_count", "own_count_distinct"))
    return bool(2 * rows[(rows > 1) & (rows == versions)].sum() > len(table))


def _effect_without_money(table: InputTable, heading: str, column: Column, entries: list[str]) -> str | None:
    """`effect_of_column` in a table of faults, of fragility curves or of events."""
    if "slip_rate" in table.matched:
        if says(heading, r"aseismic\w*|creep\w*") and np.any(rough_numbers(column, ",") > 0):
            return "may lessen the slip that earthquakes release"
        return _said_of_rows(table, column, _holding(entries, "inactive|notactive"))
    if "median" in table.matched and says(heading, "distribution|dist|law"):
        return _said_of_rows(table, column, _holding(entries, "(?!logn|ln|logcdf).+"))
    if "magnitude" not in table.matched:
        return None
    if "pm" in map(fold, entries) and len(_holding(entries, "am|pm")) == len(entries):
        return "may tell morning from evening"
    if says(heading, _NO_EVENT) and len(_holding(entries, f"{_YES}|{_NO}")) == len(entries):
        return _said_of_rows(table, column, _holding(entries, _YES))
    return _said_of_rows(table, column, _holding(entries, _NO_EVENT))


def _units(table: InputTable, heading: str, entries: list[str]) -> list[str]:
    """The entries of a column of units, unless they are what the reader took anyway."""
    headed, ledger = says(heading, UNIT_WORDS) or _is_read_column_in(table, heading), table.ledger
    if ledger.of_money:
        stated = list(filter(money_words.is_money_unit, entries))
        letters = (
            _holding(entries, "k|mn|mm" if headed else "k|m|mn|mm")
            if headed or says(heading, _FACTOR)
            else []
        )
        is_scaled = any(money_words.multiple_in(cell) != 1 for cell in stated + letters)
        if is_scaled and len(stated + letters + _holding(entries, "units?|ones|full|actual|1")) >= len(
            entries
        ):
            return entries
        if entries and stated == entries:
            usual = ledger.currencies or (ledger.expected if headed and "" not in ledger.expected else set())
            return entries if len({*map(money_words.currency_in, entries), *usual}) > 1 else []
    if says(heading, "business|org\\w*|admin\\w*|geo\\w*"):
        return []
    pattern = f"{OTHER_UNITS}|{_SHORT_UNITS}" if headed else OTHER_UNITS
    odd = [cell for cell in entries if not re.fullmatch(_USUAL_UNITS, cell, re.I)]
    if not ledger.of_money and says(heading, "currency|ccy"):
        return []
    return odd if all(re.fullmatch(pattern, cell, re.I) for cell in odd) else []


def _is_read_column_in(table: InputTable, heading: str) -> bool:
    """Whether a heading is "in", alone or after the name of a column that is read, as in "Depth in"."""
    return any(fold(heading) == f"{fold(name)}in" for name in ("", *table.matched))


def _is_about_unused(table: InputTable, position: int, unused: list[int]) -> bool:
    """Whether a heading such as "area unit" names another column, which was not read either."""
    own = {word for word in words_of(table.headings[position]) if not UNIT_WORDS.fullmatch(word)}
    named = [i for i, heading in enumerate(table.headings) if i != position and own <= set(words_of(heading))]
    return bool(own and named) and set(named) <= set(unused)


def heading_matters(table: InputTable, heading: str) -> bool:
    """Whether the heading of some amounts hints at a multiple or a currency that was not understood."""
    if "(" in heading or "[" in heading:  # each strange word in brackets has its own warning
        return False
    text, ledger = NO_MULTIPLE.sub(" ", heading).replace("_", " "), table.ledger
    if money_words.multiple_in(money_unit_of(heading)) == 1 and money_words.hints_at_multiple(text):
        return True
    return "" not in ledger.expected and money_words.names_another_currency(
        text, ledger.expected | ledger.currencies
    )


def note_matters(table: InputTable, note: str) -> bool:
    """Whether a title or a note states a unit, a multiple, another currency or a term."""
    ledger = table.ledger
    if not ledger.of_money:
        return _UNIT_IN_TITLE.search(note) is not None
    codes = money_words.currencies_in_title(note) - {"$"}
    is_foreign = bool(codes) and len(codes | ledger.currencies) > 1
    if "" not in ledger.expected:
        usual = ledger.expected | ledger.currencies
        is_foreign |= bool(usual and codes - usual) or money_words.names_another_currency(note, usual)
    return bool(is_foreign or _TERM_IN_TITLE.search(note) or money_words.hints_at_multiple(note))
