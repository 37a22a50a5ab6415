"""OpenQuake's exposure model, with its assets inside it or in CSV files beside it."""

import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from catmodel import notices
from catmodel.arrays import Floats
from catmodel.errors import FilePath, InputError, suggest
from catmodel.exposure.settings import ExposureFile
from catmodel.readers.exposure.values import Values, values_of
from catmodel.readers.files import ARCHIVE_ERRORS, read_bytes
from catmodel.readers.formats.layers import record_columns
from catmodel.readers.formats.xml import Node, stream_xml
from catmodel.readers.money_words import currency_in, hints_at_multiple, multiple_in
from catmodel.readers.table import InputTable, Synonyms, read_table, table_of
from catmodel.readers.understood import note

_COST_KINDS = ("aggregated", "per_asset", "per_area")


def zipped_model(path: FilePath) -> str | None:
    """The name of the model in a zip archive that holds one XML file and its tables."""
    try:
        with zipfile.ZipFile(path) if Path(path).is_file() else nullcontext() as archive:
            names = [Path(name).name for name in archive.namelist()] if archive else []
    except ARCHIVE_ERRORS:
        return None
    models = [name for name in names if name.lower().endswith(".xml") and not name.startswith(".")]
    return models[0] if len(models) == 1 and any(name.lower().endswith(".csv") for name in names) else None


def stated_currencies(path: FilePath) -> dict[str, str]:
    """The currency of each cost type, or "" where its unit names none."""
    (root,) = deque(stream_xml(read_bytes(path, zipped_model(path)), path, "asset"), maxlen=1)
    costs = root.child("exposureModel").children("conversions/costTypes/costType")
    return {cost.string("name"): currency_in(cost.get("unit", "")) for cost in costs}


def nrml_tables(
    data: bytes, settings: ExposureFile, synonyms: Synonyms, currency: str | None
) -> Iterator[tuple[InputTable, Values]]:
    """Each table of assets and its values.

    A cost is for the whole asset (aggregated), for each of its ``number`` buildings (per_asset), or for a
    unit of its area (per_area), which in turn is either aggregated or per_asset.
    """
    path, records, lines = settings.source, [], []
    for root in stream_xml(data, path, "asset"):
        if root.tag == "asset":
            records.append(_record(root))
            lines.append(root.line)
    model = root.child("exposureModel")
    costs = {cost.string("name"): cost for cost in model.children("conversions/costTypes/costType")}
    area = costs.pop("area", model.optional("conversions/area"))
    costs.pop("number", None)
    if area is not None:
        note("unit of area", area.get("unit", ""))
    about = model.text_of("description")[:400]
    if hints_at_multiple(about) and all(multiple_in(cost.get("unit", "")) == 1 for cost in costs.values()):
        notices.warn(f"{path}: the description '{about}' was not applied; state a multiple in `unit`")
    if not costs:
        raise model.error("the exposure model has no <costType>, and so no values")
    for name in settings.values.values():
        if name not in costs:
            raise InputError(f"`values` names '{name}', which is no cost type; {suggest(name, costs)}", path)
    chosen = settings.values or {name: name for name in costs}
    fields = {
        node.get("type") or node.string("oq"): node.string("input")
        for node in model.children("exposureFields/field")
        if node.get("oq") != "ideductible"
    }
    for node in model.children("exposureFields/field[@oq='ideductible']"):
        if node.string("input").casefold() != "deductible":
            cause = f"the ideductible under '{node.string('input')}' is not applied"
            notices.warn(f"{path}: {cause}, unless the key `columns` names it as the deductible")
    options = settings.model_copy(update={"columns": fields | settings.columns})
    synonyms = {**synonyms, **{name: (f"value-{name}",) for name in (*costs, "number")}}
    if records:
        tables = [table_of(record_columns(records, path), path, settings, synonyms, "line", lines)]
    else:
        listed = model.child("assets").string()
        names = [listed] if (Path(path).parent / listed).suffix and listed.count(".") == 1 else listed.split()
        if zipped_model(path):
            tables = [
                read_table(path, options.model_copy(update={"sheet": name}), synonyms) for name in names
            ]
        else:
            tables = [read_table(Path(path).parent / name, options, synonyms) for name in names]
    note("layout", "NRML exposure model")
    units = {coverage: costs[name].get("unit", "") for coverage, name in chosen.items()}
    for table in tables:
        if settings.values:
            table.pass_over(costs)
        values = values_of(table, chosen, settings, currency, units)
        scale = np.column_stack([_quantity(table, costs[name], area) for name in chosen.values()])
        yield table, replace(values, amounts=values.amounts * scale)


def _quantity(table: InputTable, cost: Node, area: Node | None) -> Floats:
    """What each row's cost is to be multiplied by."""
    kind = cost.string("type")
    if kind not in _COST_KINDS:
        raise cost.error(f"unknown cost type '{kind}'; {suggest(kind, _COST_KINDS)}")
    quantity: Floats = np.ones(len(table))
    if kind == "per_area":
        if area is None:
            raise cost.error("the cost is per_area, but <conversions> has no <area>")
        quantity, kind = table.numbers("area", low=0, high=1e12), area.string("type")
        if kind not in _COST_KINDS[:2]:
            raise area.error(f"unknown area type '{kind}'; {suggest(kind, _COST_KINDS[:2])}")
    return quantity * table.numbers("number", low=0, high=1e12) if kind == "per_asset" else quantity


def _record(asset: Node) -> dict[str, str]:
    """An inline asset as a row of the CSV form."""
    location, tags = asset.child("location"), asset.optional("tags")
    record = {
        "number": "1",
        **asset.attributes(),
        "lon": location.string("lon"),
        "lat": location.string("lat"),
    }
    for cost in asset.children("costs/cost"):
        record[cost.string("type")] = cost.string("value")
        if {cost.get("deductible"), cost.get("insuranceLimit")} != {None}:
            notices.warn(
                f"{asset.file}: deductibles and limits inside <cost> are not applied; "
                "give terms as columns or in OED",
                "grave",
                gist="The exposure file's deductibles and limits were not applied.",
            )
    for occupancy in asset.children("occupancies/occupancy"):
        record[occupancy.string("period")] = occupancy.get("occupants", "")
    return (tags.attributes() if tags is not None else {}) | record
