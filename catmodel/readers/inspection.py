"""Any input as plain columns in the product's own units, with what was understood in reading it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from catmodel import notices
from catmodel.arrays import Array
from catmodel.errors import InputError, listing, suggest
from catmodel.exposure.settings import ExposureFile
from catmodel.rates.settings import YieldFile
from catmodel.readers.understood import note, noting
from catmodel.seismicity.settings import CatalogueFile, FaultFile
from catmodel.settings import Location, TableOptions

Columns = dict[str, Array]


class _AnyFile(TableOptions):
    source: Location


@dataclass(frozen=True)
class Kind:
    """What one row is called, the keys that the reader takes, and the reader."""

    row: str
    keys: type[TableOptions]
    read: Callable[[Any], Columns]


@dataclass(frozen=True)
class Inspection:
    """Facts by topic, and columns of equal length."""

    row: str
    facts: dict[str, str]
    columns: Columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def ranges(self) -> dict[str, str]:
        """A line on each column: its least and greatest value, or its commonest."""
        return {name: _range(name, column) for name, column in self.columns.items()}

    def rows(self, escaped: Callable[[list[str]], list[str]] = list) -> Iterator[tuple[str, ...]]:
        """Every row as text, with "" for what is unknown. Columns of words pass through ``escaped``."""
        for start in range(0, len(self), 50_000):
            parts = [column[start : start + 50_000] for column in self.columns.values()]
            cells = (escaped(_texts(part)) if part.dtype.kind in "OU" else _texts(part) for part in parts)
            yield from zip(*cells, strict=True)


def inspect_file(kind: str, keys: Mapping[str, Any]) -> Inspection:
    """Read the file ``keys["source"]`` as one of `KINDS`. The other keys are those of its study section."""
    if kind not in KINDS:
        raise InputError(f"unknown kind of input '{kind}'; {suggest(kind, KINDS)}")
    chosen = KINDS[kind]
    if unknown := [key for key in keys if key not in chosen.keys.model_fields]:
        raise InputError(f"--{unknown[0].replace('_', '-')} does not apply to {kind}")
    settings = chosen.keys.model_validate(keys)
    with noting() as facts, notices.settled():
        columns = chosen.read(settings)
    return Inspection(chosen.row, {topic: fact for topic, fact in facts.items() if fact}, columns)


def _texts(column: Array) -> list[str]:
    from catmodel.readers.table.grid import cell_text

    if column.dtype.kind != "M":
        return column.tolist() if column.dtype.kind == "U" else list(map(cell_text, column.tolist()))
    stamps = np.datetime_as_string(column, timezone="UTC").tolist()
    return [
        "" if stamp == "NaT" else re.sub(r"^-(\d{3})-", r"-0\1-", stamp) if stamp[0] == "-" else stamp
        for stamp in stamps
    ]


def _range(name: str, column: Array) -> str:
    if column.dtype.kind in "OU":
        uses = Counter(column.tolist())
        absent = uses.pop("", 0)
        common = (text[:30] + (f" ({n:,})" if n > 1 else "") for text, n in uses.most_common(4))
        said = (
            [f"{len(uses):,} different: {listing(common)}{', ...' if len(uses) > 4 else ''}"] if uses else []
        )
    else:
        known = column[~np.isnan(column)]
        absent, said = len(column) - len(known), []
        if len(known) and column.dtype.kind == "M":
            said = [" to ".join(_texts(np.array([known.min(), known.max()])))]
        elif len(known):
            total = f", {known.sum():,.0f} in all" if name.startswith("value") else ""
            said = [f"{known.min():,.10g} to {known.max():,.10g}{total}"]
    return "; ".join(said + [f"{absent:,} empty"] * (absent > 0))


def _arrays(record: Any) -> Columns:
    """The fields of a dataclass that have one value a row."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {
        name: value for name, value in values.items() if isinstance(value, np.ndarray) and value.ndim == 1
    }


def _of_rows(headings: str, rows: list[tuple[object, ...]]) -> Columns:
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(headings.split())}


def _catalogue(settings: CatalogueFile) -> Columns:
    from catmodel.readers.catalogue.reading import read_catalogue

    return {name.replace("ids", "id"): column for name, column in _arrays(read_catalogue(settings)).items()}


def _faults(settings: FaultFile) -> Columns:
    from catmodel.readers.faults.reading import read_faults

    singular = {"ids": "id", "names": "name"}
    return {singular.get(name, name): column for name, column in _arrays(read_faults(settings)).items()}


def _yields(settings: YieldFile) -> Columns:
    from catmodel.readers.yields.reading import read_yields

    yields = read_yields(settings)
    return _arrays(yields) | {"compounding": np.full(len(yields), yields.compounding, dtype=object)}


def _exposure(settings: ExposureFile) -> Columns:
    from catmodel.exposure.columns import DESCRIBING, headings_of
    from catmodel.readers.exposure.reading import read_exposure

    assets = read_exposure(settings)
    for topic, names in (("for class rules", DESCRIBING), ("for postcodes", ["postcode"])):
        headings = [heading for name in names for heading in headings_of(name, assets.tags)[:1]]
        note(topic, ", ".join(headings))
    nowhere = np.full(len(assets), np.nan)
    columns: Columns = {
        "id": assets.ids,
        "lon": nowhere if assets.lon is None else assets.lon,
        "lat": nowhere if assets.lat is None else assets.lat,
        "taxonomy": assets.taxonomy,
        "value": assets.value.sum(axis=1),
    }
    if len(assets.coverages) > 1:
        columns |= {f"value_{name}": assets.value[:, i] for i, name in enumerate(assets.coverages)}
    if assets.vs30 is not None:
        columns["vs30"] = assets.vs30
    tags = {re.sub(r"\W+", "_", name.lower()).strip("_"): tag for name, tag in assets.tags.items()}
    return columns | {name: tags[name] for name in sorted(tags) if name not in columns}


def _sources(settings: _AnyFile) -> Columns:
    """A row for each source of each file, as it is written. A tree's branch sets are facts."""
    from catmodel.readers.nrml.source_trees import read_source_tree
    from catmodel.seismicity.nrml.model import Nrml

    tree = read_source_tree(Nrml(source=settings.source))
    for topic, fact in tree.described().items():
        note(topic, fact)
    rows: list[tuple[object, ...]] = []
    for layer in tree.layers:
        branches = " ".join(tree.sets[layer.set].choice.branches[branch] for branch in layer.branches)
        for s in layer.sources:
            law = s.law.rates()
            figures = law.magnitudes.min(), law.magnitudes.max(), law.annual_rates.sum()
            rows.append(
                (s.id, s.name, s.kind, *figures, s.region, layer.label, branches * bool(layer.identity))
            )
    return _of_rows(
        "id name type min_magnitude max_magnitude annual_rate tectonic_region file branches", rows
    )


def _sites(settings: _AnyFile) -> Columns:
    from catmodel.readers.sites import read_site_points
    from catmodel.shaking.model import GEOLOGY, SITE_INPUTS

    model = read_site_points(settings.source, settings, SITE_INPUTS)
    columns: Columns = _arrays(model) | model.columns
    if "geology" in columns:
        columns["geology"] = np.array([*GEOLOGY, "OTHER", ""])[
            np.nan_to_num(columns["geology"], nan=-1).astype(int)
        ]
    return columns


def _vulnerability(settings: _AnyFile) -> Columns:
    from catmodel.readers.vulnerability.reading import read_library

    functions = read_library(settings.source, settings).functions
    rows: list[tuple[object, ...]] = [
        (name, type(f).__name__.lower(), f.measure) for name, f in functions.items()
    ]
    return _of_rows("id type intensity_measure", rows)


def _consequences(settings: _AnyFile) -> Columns:
    from catmodel.readers.vulnerability.consequences import read_consequences

    bands = read_consequences(settings.source, settings).bands
    rows = [(*key, state, *band) for key, states in bands.items() for state, band in states.items()]
    return _of_rows("taxonomy coverage damage_state min_ratio max_ratio", rows)


def _losses(settings: _AnyFile) -> Columns:
    from catmodel.readers.losses.history import read_losses

    losses = read_losses(settings.source, settings)
    return {"time": losses.time, "value": losses.value}


def _table(settings: _AnyFile) -> Columns:
    from catmodel.readers.table import read_table

    table = read_table(settings.source, settings)
    grid = table.grid
    table.ledger.used.update(range(len(grid.headings)))
    return {heading: column.texts() for heading, column in zip(grid.headings, grid.columns, strict=True)}


KINDS = {
    "catalogue": Kind("event", CatalogueFile, _catalogue),
    "faults": Kind("fault", FaultFile, _faults),
    "exposure": Kind("asset", ExposureFile, _exposure),
    "yields": Kind("rate", YieldFile, _yields),
    "sources": Kind("source", _AnyFile, _sources),
    "sites": Kind("site", _AnyFile, _sites),
    "vulnerability": Kind("function", _AnyFile, _vulnerability),
    "consequences": Kind("band", _AnyFile, _consequences),
    "losses": Kind("event", _AnyFile, _losses),
    "table": Kind("row", _AnyFile, _table),
}
