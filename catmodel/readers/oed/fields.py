"""What the four OED files share: perils, identifiers, currencies, and which terms are applied or refused."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

import numpy as np
import pandas as pd

from catmodel.arrays import Bools, Floats, Ints, Texts
from catmodel.errors import InputError, listing
from catmodel.headings import fold
from catmodel.insurance.contracts import CLAUSE_FIELDS
from catmodel.readers.table import InputTable

#: The peril codes that include ground shaking.
SHAKING = ("QEQ", "QQ1", "AA1")
#: The ends of the clauses' column names, by coverage number.
SUFFIXES = {1: "1Building", 2: "2Other", 3: "3Contents", 4: "4BI", 5: "5PD", 6: "6All"}
PERCENT = {"%": 0.01}

_LEVELS = {
    "location": ("Loc",),
    "account": ("Cond", "Pol", "Acc"),
    "reinsurance info": (),
    "reinsurance scope": (),
}
#: The terms that take effect, other than deductibles and limits.
APPLIED = {
    "location": ("LocParticipation",),
    "account": (
        *("CondTag", "CondPriority", "CondClass"),
        *("LayerAttachment", "LayerLimit", "LayerParticipation", "AccParticipation"),
    ),
    "reinsurance info": (
        *("InuringPriority", "CededPercent", "OccFranchiseDed", "OccReverseFranchise", "OccAttachment"),
        *("OccLimit", "AggAttachment", "AggLimit", "Reinstatement", "ReinstatementCharge", "ReinsPremium"),
        "PlacedPercent",
    ),
    "reinsurance scope": (
        *("PortNumber", "AccNumber", "LocNumber", "LocGroup", "CountryCode", "ReinsTag"),
        *("PolNumber", "CedantName", "ProducerName", "LOB"),
    ),
}
#: The terms that do not, each with the entries other than a blank that mean "no such term".
REFUSED: dict[str, dict[str, tuple[str, ...]]] = {
    "location": {
        "BIWaitingPeriod": ("0",),
        "BIPOI": ("0", "365"),
        "PayoutBasis": ("0",),
        "PercentComplete": ("1",),
    },
    "account": {
        **dict.fromkeys(("HoursClause", "LayerAggAttachment", "LayerAggLimit", "PolDed", "PolSIR"), ("0",)),
        **dict.fromkeys(("StackedPolNumber", "StepTriggerType", "StepNumber", "MinimumTIV"), ("0",)),
        **dict.fromkeys(("ExtraExpenseFactor", "DebrisRemovalFactor", "BIWaitingPeriod"), ("0",)),
        "BIPOI": ("0", "365"),
        "ScaleFactor": ("1",),
        "LimitCurrency": (),
        "DedCurrency": (),
    },
    "reinsurance info": {
        **dict.fromkeys(("RiskAttachment", "RiskLimit", "DeemedPercentPlaced"), ("0",)),
        "AggPeriod": ("0", "365", "366"),
        "TreatyShare": ("1",),
        "ReinsFXrate": ("1",),
        "UseReinsDates": ("N",),
        "AttachmentBasis": ("LO",),
    },
    "reinsurance scope": {"CededPercent": ("1",)},
}
#: Any other heading that looks like a term, such as a misspelt or a cyber one, is refused too.
_LIKE_A_TERM = re.compile(
    r"(loc|cond|pol|acc|layer|occ|agg|risk)(min|max|agg)?(ded|limit|attach|particip)|payout|deductible|limit$"
)


#: The fields that a later step reads, if the study asks for it.
_READ_LATER = (
    *("LocPeril", "CondTag", "LocGroup", "ReinsTag", "CedantName", "ProducerName", "LOB", "SoilType"),
    *("SoilValue", "ConstructionCode", "OrgConstructionScheme", "OrgConstructionCode", "NumberOfBuildings"),
    *("IsAggregate", "LocInceptionDate", "LocExpiryDate"),
)
#: The fields of the standard that hold numbers or units, and have no part in a loss from shaking.
_DESCRIPTIVE = re.compile(
    r"flexi.*loss|.*userdef|noncat|annualrevenue|grossprofit|original|rateofexchange|occupant"
    r"|percentsprinklered|surgeleakage|.*(?:vuln|unit|group|valuation|equipment)$|geog|pv|roof|voltage"
    r"|diameter|sectionlength|islimitatdamage|trigger|valuables|bi(?:prep|redun)|buildingid"
)


def know_fields(table: InputTable, file: str) -> None:
    """Tell the ledger which columns the steps after this one apply or refuse, and which only describe."""
    handled = set(map(fold, (*term_columns(file), *REFUSED[file], *_READ_LATER)))
    table.use(h for h in table.headings if fold(h) in handled or _is_like_a_term(fold(h), file))
    table.pass_over(heading for heading in table.headings if _DESCRIPTIVE.match(fold(heading)))


@lru_cache(maxsize=1024)
def _is_like_a_term(name: str, file: str) -> bool:
    """Whether a folded heading has the form of a term, or is a slip of the pen away from one."""
    known = () if file == "reinsurance scope" else (*term_columns(file), *REFUSED[file])
    alike = [term for term in map(fold, known) if abs(len(term) - len(name)) < 2]
    return bool(_LIKE_A_TERM.match(name) or get_close_matches(name, alike, cutoff=0.88))


def clause_columns(level: str, number: int) -> list[str]:
    """The columns of one deductible and limit, in the order of `CLAUSE_FIELDS`."""
    return [f"{level}{field}{SUFFIXES[number]}" for field in CLAUSE_FIELDS]


def term_columns(file: str) -> list[str]:
    """The columns of a file whose terms take effect."""
    clauses = [
        name for level in _LEVELS[file] for number in SUFFIXES for name in clause_columns(level, number)
    ]
    return [*clauses, *APPLIED[file]]


def refuse_unapplied(table: InputTable, file: str, rows: Bools, ignore: Collection[str]) -> None:
    """Refuse each term that is filled in on some ``rows`` and not applied, unless it is to be ignored."""
    applied, ignored = set(map(fold, term_columns(file))), set(map(fold, ignore))
    refused = {fold(name): neutral for name, neutral in REFUSED[file].items()}
    for heading in table.headings:
        name = fold(heading)
        if name in applied or not (name in refused or _is_like_a_term(name, file)):
            continue
        codes, entries = pd.factorize(table.texts(heading, default=""))
        neutral = {"", *refused.get(name, ("0",))}
        plain = [re.sub(r"[.,]0*$", "", entry.upper()) in neutral for entry in entries]
        filled = rows & ~np.array(plain, bool)[codes]
        if name in ignored:
            table.warn(f"{heading} is left out, as `ignore_terms` asks", filled)
        else:
            table.check(
                ~filled, heading, "is a term that catmodel does not apply; see `exposure.ignore_terms`"
            )


def supported_terms() -> str:
    """The manual's table of terms, in Markdown."""

    def names(columns: Sequence[str]) -> str:
        return ", ".join(f"`{column}`" for column in columns)

    lines = ["| File | Applied | Refused when filled in |", "|---|---|---|"]
    for file, levels in _LEVELS.items():
        applied, refused = names(APPLIED[file]), names(list(REFUSED[file]))
        if levels:
            clauses = f"{names(levels)} + {names(CLAUSE_FIELDS)} + {names(list(SUFFIXES.values()))}"
            applied, refused = f"{clauses}; {applied}", f"`DedCode` other than 0 or 2, `LimitCode`, {refused}"
        lines.append(f"| {file} | {applied} | {refused} |")
    return "\n".join(lines) + "\n"


def covers_shaking(table: InputTable, name: str, otherwise: Bools | None = None) -> Bools:
    """The rows whose list of perils includes ground shaking. A blank is ``otherwise``, or else an error."""
    codes, lists = pd.factorize(table.texts(name, default=None if otherwise is None else ""))
    perils = [set(re.split(r"[;,\s]+", entry.upper())) - {""} for entry in lists]
    well_formed = np.array([all(re.fullmatch(r"[A-Z]{2}[A-Z0-9]", code) for code in each) for each in perils])
    table.check(well_formed[codes], name, "is not a list of OED peril codes, such as QEQ;QFF")
    shaking = np.array([not each.isdisjoint(SHAKING) for each in perils])[codes]
    return shaking if otherwise is None else np.where(lists[codes] == "", otherwise, shaking)


def identifiers(*parts: Texts) -> Texts:
    """Numbers such as a portfolio's, an account's and a location's, joined by slashes into one."""
    escaped = [pd.Series(part, dtype=str).str.replace("/", "\\/", regex=False) for part in parts]
    return escaped[0].str.cat(escaped[1:], sep="/").to_numpy(object)


def agreed(table: InputTable, holder: Ints, count: int, values: Floats, stated: Bools, what: str) -> Floats:
    """Each holder's row of ``values``, from the table's rows that state it, or NaN. Those rows must agree."""
    result = np.full((count, *values.shape[1:]), np.nan)
    result[holder[stated]] = values[stated]
    differs = stated.copy()
    differs[stated] = (result[holder[stated]] != values[stated]).any(axis=tuple(range(1, values.ndim)))
    if differs.any():
        rows = stated & (holder == holder[differs][0])
        raise InputError(f"these rows disagree on {what}", table.file, table.places(rows))
    return result


@dataclass(frozen=True)
class Currencies:
    """The currency of the results, and the worth in it of a unit of each other."""

    base: str
    rates: dict[str, float]

    @classmethod
    def of(cls, written: Texts, rate: float | dict[str, float] | None, base: str | None) -> "Currencies":
        """``written`` holds the locations' currencies. A single rate is for the commonest foreign one."""
        counts = pd.Series(written, dtype=str).str.upper().value_counts().sort_index()
        found = list(counts.sort_values(ascending=False, kind="stable").index)
        base = base.upper() if base else ""
        if isinstance(rate, dict):
            rates = {code.upper(): worth for code, worth in rate.items()}
            if rates.get(base, 1) != 1:
                raise InputError(f"{base}, the study's own currency, cannot have an `exchange_rate`")
        else:
            rates = {code: rate for code in [code for code in found if code != base][:1] if rate}
            if rate and not rates:
                raise InputError(f"`exchange_rate` is given, but the locations are all in {base} already")
        return cls(base or next((code for code in found if code not in rates), ""), rates)

    def factors(self, table: InputTable, name: str, rows: Bools, value: Floats | None = None) -> Floats:
        """What turns each row's amounts into the base currency. Only ``rows`` need to have a rate."""
        codes, written = pd.factorize(table.texts(name))
        table.ledger.currencies.update(code.upper() for code in written)
        known = self.rates | {self.base: 1.0}
        factor = np.array([known.get(code.upper(), np.nan) for code in written])[codes]
        if (lacking := rows & np.isnan(factor)).any():
            parts = []
            for code in np.unique(codes[lacking]):
                these = lacking & (codes == code)
                worth = (
                    "" if value is None else f", with a value of {value[these].sum():,.0f} {written[code]}"
                )
                parts.append(f"{written[code]} on {table.places(these)}{worth}")
            example = f"`exposure.exchange_rate = {{ {written[codes[lacking][0]].upper()} = ... }}`"
            into = self.base or "the study's currency"
            cause = f"{table.heading(name)} has no rate into {into}: {listing(parts)}; give {example}"
            raise InputError(cause, table.file)
        return np.nan_to_num(factor, nan=1.0)
