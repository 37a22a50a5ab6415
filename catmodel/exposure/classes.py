"""Building classes from construction, occupancy, year and floors, by a table of rules."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catmodel import notices
from catmodel.arrays import Bools, Texts
from catmodel.errors import InputError, listing
from catmodel.exposure import descriptions
from catmodel.exposure.assets import Exposure
from catmodel.exposure.columns import column, headings_of
from catmodel.exposure.descriptions import ANY, UNKNOWN, Span
from catmodel.exposure.postcodes import about, share_of, warn_of
from catmodel.headings import fold

#: The tag that says how an asset got its class, and its entries.
CLASSED_BY = "classed_by"
GIVEN, RULES, MIX, DEFAULT = "given", "rules", "assumed mix", "default"

#: Weights by class, which add up to 1.
Mix = dict[str, float]
_MOST_ASSUMPTIONS = 8


class Building(NamedTuple):
    construction: str
    occupancy: str
    year: Span
    floors: Span

    def __str__(self) -> str:
        use = [self.occupancy] * (self.occupancy != UNKNOWN)
        made = "unknown construction" if self.construction == UNKNOWN else self.construction
        return ", ".join([made, *use, f"year {span_text(self.year)}", f"floors {span_text(self.floors)}"])


def span_text(span: Span) -> str:
    low, high = (f"{end:g}" if isfinite(end) else "" for end in span)
    return UNKNOWN if span == ANY else low if low == high else f"{low}..{high}"


@dataclass(frozen=True)
class Outcome:
    """A class, in which ``{floors}`` stands for the number of floors, or else a value that is assumed."""

    weight: float
    name: str = ""
    assumed: tuple[str, Any] | None = None  #: a field of `Building`, and its value


@dataclass(frozen=True)
class Rule:
    """Conditions, of which an empty one always holds, and what follows from them."""

    construction: frozenset[str]  #: folded
    occupancy: frozenset[str]
    year: Span | None  #: `ANY` asks for a year that is not known
    floors: Span | None
    outcomes: tuple[Outcome, ...]

    def holds(self, building: Building) -> bool:
        words = ((self.construction, building.construction), (self.occupancy, building.occupancy))
        spans = ((self.year, building.year), (self.floors, building.floors))
        return all(not wanted or fold(word) in wanted for wanted, word in words) and all(
            wanted is None
            or (own[0] < own[1] if wanted == ANY else wanted[0] <= own[0] <= own[1] <= wanted[1])
            for wanted, own in spans
        )


@dataclass(frozen=True)
class ClassRules:
    """The first rule that holds counts."""

    rules: tuple[Rule, ...]
    file: str
    _found: dict[Building, tuple[Mix, bool]] = field(default_factory=dict, compare=False, repr=False)

    def classes(self, building: Building, depth: int = 0) -> tuple[Mix, bool]:
        """A building's classes, and whether they rest on an assumption. KeyError if no rule holds."""
        if building not in self._found:
            if depth > _MOST_ASSUMPTIONS:
                raise InputError(f"the assumptions for '{building}' lead in a circle", self.file)
            self._found[building] = self._classes(building, depth)
        return self._found[building]

    def _classes(self, building: Building, depth: int) -> tuple[Mix, bool]:
        for name in ("year", "floors"):
            low, high = getattr(building, name)
            if low < high and isfinite(high - low):  # each value of a range is as likely
                values = range(int(low), int(high) + 1)
                each = [self.classes(_with(building, name, (v, v)), depth + 1) for v in values]
                if all(found == each[0] for found in each):
                    return each[0]
                return _joined([(1, mix) for mix, _ in each]), True
        rule = next((rule for rule in self.rules if rule.holds(building)), None)
        if rule is None:
            raise KeyError(building)
        parts = []
        for outcome in _possible(rule.outcomes, building):
            if outcome.assumed:
                mix = self.classes(_with(building, *outcome.assumed), depth + 1)[0]
            elif "{floors}" in outcome.name and building.floors[0] < building.floors[1]:
                raise KeyError(building)
            else:
                mix = {outcome.name.replace("{floors}", span_text(building.floors)): 1.0}
            parts.append((outcome.weight, mix))
        for_unknown = ANY in (rule.year, rule.floors) or building.construction in (UNKNOWN, "mixed")
        return _joined(parts), for_unknown or any(outcome.assumed for outcome in rule.outcomes)


def _with(building: Building, name: str, value: Any) -> Building:
    return building._replace(**{name: value})


def _possible(outcomes: tuple[Outcome, ...], building: Building) -> list[Outcome]:
    """The outcomes that agree with a bound such as "before 1960". If none does, the bound itself."""
    kept, bounds = [], []
    for outcome in outcomes:
        if outcome.assumed and outcome.assumed[0] in ("year", "floors"):
            name, (value, _) = outcome.assumed
            low, high = getattr(building, name)
            if not low <= value <= high:
                bounds.append(replace(outcome, assumed=(name, (min(max(value, low), high),) * 2)))
                continue
        kept.append(outcome)
    return kept or bounds


def _joined(parts: list[tuple[float, Mix]]) -> Mix:
    total, mix = sum(weight for weight, _ in parts), defaultdict[str, float](float)
    for weight, part in parts:
        for name, share in part.items():
            mix[name] += weight / total * share
    return dict(sorted(mix.items(), key=lambda item: (-round(item[1], 9), item[0])))


def described(exposure: Exposure, rules: ClassRules) -> pd.DataFrame:
    """Each asset's cells for the fields of `Building`. The construction is the column that says most."""
    own = {word for rule in rules.rules for word in rule.construction}

    def understood(cells: Texts) -> int:
        counts = pd.Series(cells, dtype=object).value_counts()
        said = [
            fold(cell) in own or descriptions.construction_of(cell) not in (None, UNKNOWN)
            for cell in counts.index
        ]
        return int(counts[said].sum())

    candidates = [exposure.tags[name] for name in headings_of("construction", exposure.tags)]
    made = max([*candidates, exposure.taxonomy], key=lambda cells: (understood(cells), (cells != "").sum()))
    cells = {"construction": made}
    for name, heading in (("occupancy", "occupancy"), ("year", "year_built"), ("floors", "floors")):
        found = column(exposure, heading)
        cells[name] = np.full(len(exposure), "", object) if found is None else found
    return pd.DataFrame(cells, dtype=object)


def classify(exposure: Exposure, rules: ClassRules, is_class: Callable[[str], bool]) -> Exposure:
    """The assets with the classes of the rules, but for those whose own ``is_class`` of the curves.

    An asset of several classes has a name for them as its taxonomy, and the result's ``mixes`` has them.
    """
    kind, names = pd.factorize(exposure.taxonomy)
    given = np.array([_as_class(name, is_class) for name in names], object)[kind]
    taxonomy, how = given.copy(), np.full(len(exposure), GIVEN, object)
    mixes: dict[str, Mix] = {}
    if (open_ := given == "").any():
        cells = described(exposure, rules)
        buildings = _buildings(exposure, cells, rules, open_)
        kind, distinct = pd.factorize(buildings[open_])
        labels, ways = [], []
        for index, building in enumerate(distinct):
            try:
                mix, assumed = rules.classes(building)
            except KeyError as error:
                assets = listing(exposure.ids[open_][kind == index], 3)
                cause = (
                    f"no rule gives a class to '{error.args[0]}', for the assets {assets} of {exposure.file}"
                )
                raise InputError(cause, rules.file) from None
            labels.append(_label(building, mix, assumed))
            ways.append(MIX if assumed else RULES)
            if len(mix) > 1:
                mixes[labels[-1]] = mix
        taxonomy[open_], how[open_] = np.array(labels, object)[kind], np.array(ways, object)[kind]
        _report(exposure, cells, rules, how == MIX)
    if CLASSED_BY in exposure.tags:
        how[exposure.tags[CLASSED_BY] == DEFAULT] = DEFAULT
    return replace(exposure, taxonomy=taxonomy, mixes=mixes, tags=exposure.tags | {CLASSED_BY: how})


def _as_class(name: str, is_class: Callable[[str], bool]) -> str:
    """GEM's exposure files end a class in its occupancy, which ESRM20's mapping lacks."""
    bare = name[:-4] if name.endswith(("/RES", "/COM", "/IND")) else name
    return next((each for each in (name, bare) if each and is_class(each)), "")


def _label(building: Building, mix: Mix, assumed: bool) -> str:
    if len(mix) == 1:
        return next(iter(mix))
    if assumed:
        return f"mix for {building}"
    return " + ".join(f"{100 * weight:g}% {name}" for name, weight in mix.items())


def _buildings(exposure: Exposure, cells: pd.DataFrame, rules: ClassRules, open_: Bools) -> Texts:
    """A `Building` for each asset. A word that the rules name is taken as it is."""
    constructions = {word for rule in rules.rules for word in rule.construction}
    occupancies = {word for rule in rules.rules for word in rule.occupancy}

    def word(cell: str, own: set[str], meaning: Callable[[str], str | None]) -> str:
        return cell.casefold() if fold(cell) in own else meaning(cell) or UNKNOWN

    readers: dict[str, Callable[[str], Any]] = {
        "construction": lambda cell: word(cell, constructions, descriptions.construction_of),
        "occupancy": lambda cell: word(cell, occupancies, descriptions.occupancy_of),
        "year": descriptions.years_of,
        "floors": descriptions.floors_of,
    }
    fields = []
    for name, read in readers.items():
        written = cells[name].to_numpy(object)
        kind, entries = pd.factorize(written)
        meanings = [read(entry) for entry in entries]
        fields.append([meanings[index] for index in kind.tolist()])
        if name != "occupancy":
            lost = [
                meaning in (UNKNOWN, ANY) and not descriptions.says_nothing(entry) and entry != "5000"
                for entry, meaning in zip(entries, meanings, strict=True)
            ]
            cause = f"have an entry for {name} that is not understood, and counts as unknown"
            warn_of(exposure, open_ & np.array(lost)[kind], cause, written)
        if name == "construction":
            soft = [
                descriptions.has_open_floor(entry) and fold(entry) not in constructions for entry in entries
            ]
            cause = "have a soft storey that no class rule names, so it adds nothing to the loss"
            warn_of(exposure, open_ & np.array(soft)[kind], cause, written)
    return np.fromiter(map(Building, *fields), object, len(exposure))


def _report(exposure: Exposure, cells: pd.DataFrame, rules: ClassRules, assumed: Bools) -> None:
    if not assumed.any():
        return
    keys = {"construction": "construction", "year": "year_built", "floors": "floors"}
    absent = [f"`exposure.columns.{key}`" for name, key in keys.items() if not cells[name].any()]
    notices.warn(
        f"{exposure.file}: {about(exposure, assumed)} lack a clear construction, year or number of floors, "
        f"and take a mix of classes from {rules.file}"
        + f"; if the file has more columns, name them as {listing(absent)}"
        * bool(absent),
        "assumed",
        share=share_of(exposure, assumed),
    )


def class_shares(exposure: Exposure) -> pd.DataFrame:
    """The assets and the value in each class, and the value that is there by assumption."""
    value = exposure.value.sum(axis=1)
    assumed = value * np.isin(exposure.tags.get(CLASSED_BY, GIVEN), (MIX, DEFAULT))
    frame = pd.DataFrame({"assets": 1.0, "value": value, "assumed_value": assumed})
    totals: dict[str, Any] = defaultdict(float)
    sums = frame.groupby(exposure.taxonomy).sum()
    for label, row in zip(sums.index, sums.to_numpy(), strict=True):
        for name, weight in exposure.mixes.get(label, {label: 1.0}).items():
            totals[name] += weight * row
    shares = pd.DataFrame([(name, *row) for name, row in totals.items()], columns=["class", *frame.columns])
    return shares.sort_values(["value", "class"], ascending=[False, True], ignore_index=True)
