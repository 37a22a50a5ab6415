"""Recognising a catalogue's format from its content, and turning it into a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from catmodel.errors import InputError
from catmodel.headings import fold, match_columns
from catmodel.readers.catalogue import agencies as catalogue_agencies
from catmodel.readers.catalogue.quakeml import quakeml_columns
from catmodel.readers.files import read_bytes
from catmodel.readers.formats import layers
from catmodel.readers.formats.text import as_utf8, is_json, parse_json
from catmodel.readers.formats.xml import is_xml
from catmodel.readers.table import LAT, LON, InputTable, Synonyms, parse_table, table_of
from catmodel.readers.table.meanings import rough_numbers
from catmodel.readers.table.reading import is_binary_table
from catmodel.readers.understood import note
from catmodel.seismicity.settings import CatalogueFile

SYNONYMS: Synonyms = {
    "time": (
        *("time_utc", "origin_time_utc", "datetime_utc", "hora_utc", "time_gmt", "utc_time", "utc_datetime"),
        *("time", "origin_time", "datetime", "time_string", "timestamp", "event_time", "local_time"),
        *("time_local", "tempo origine", "data e ora", "fecha y hora", "χρόνος γένεσης", "hh:mm:ss.ss"),
        *("hh:mm:ss", "hora local", "hora", "ora", "ώρα"),
    ),
    "date": (
        *("date_utc", "fecha_utc", "utc_date", "date", "origin_date", "event_date", "local_date"),
        *("fecha local", "fecha", "data", "datum", "ημερομηνία", "yyy/mm/dd", "yyyy/mm/dd"),
        *("decimal_year", "dec_year"),
    ),
    "year": ("yr", "yyyy", "anno", "año", "έτος"),
    "month": ("mo", "mon", "mm", "mese", "mes", "μήνας"),
    "day": ("da", "dy", "dd", "giorno", "día", "ημέρα"),
    "hour": ("hr", "ho", "hh", "hours"),
    "minute": ("min", "mi", "mn", "minutes", "minuto", "minuti", "λεπτά"),
    "second": ("sec", "se", "ss", "seconds", "secondo", "secondi", "segundo", "δευτερόλεπτα"),
    "lon": (*LON, "longtitude", "epicentre_lon", "hypo_lon", "nucleation_lon"),
    "lat": (*LAT, "epicentre_lat", "hypo_lat", "nucleation_lat"),
    "depth": (
        *("dep", "dep_def", "focal_depth", "hypo_depth", "nucleation_depth"),
        *("profondità", "profundidad", "prof", "βάθος"),
    ),
    "magnitude": (
        *("mag", "mw", "mw_def", "moment_magnitude", "magnitudo", "magnitud", "μέγεθος", "magnitude_value"),
        *("m", "ml", "ms", "mb", "md"),
    ),
    "magnitude_type": ("mag_type", "magnitude_scale", "mtype", "tipo magnitudo", "tipo de magnitud"),
    "id": ("event_id", "evid", "eqid", "unid", "public_id", "id", "feature_id"),
    "event_type": ("evtype", "type", "et", "etype", "tipo evento", "tipo de evento"),
    "updated": ("last_update",),
}

#: The largest number that a column can hold, and whether its numbers are whole.
_RANGES = {
    "year": (9999, True),
    "month": (12, True),
    "day": (31, True),
    "hour": (24, True),
    "minute": (60, True),
    "second": (61, False),
    "magnitude": (10, False),
}

#: Layouts that need nothing special, by headings that only they have.
_FAMILIAR = {
    "FDSN text": {"EventID", "Depth/Km", "MagType"},
    "ComCat CSV": {"magType", "nst", "place"},
    "hmtk CSV": {"eventID", "Agency", "sigmaMagnitude"},
    "HORUS": {"Mw", "sigMw"},
    "SSN": {"Fecha UTC", "Hora UTC"},
    "CPTI": {"LatDef", "MwDef"},
    "pyCSEP CSV": {"time_string", "M"},
}


def catalogue_table(settings: CatalogueFile) -> InputTable:
    path = settings.source
    data = read_bytes(path, settings.sheet)
    if is_xml(data):
        columns, lines = quakeml_columns(data, path)
        return table_of(columns, path, settings, SYNONYMS, "line", lines)
    if is_json(data):
        return _from_json(parse_json(as_utf8(data, path, settings.encoding), path), settings)
    if layers.layer_format(data):
        table, geometries = layers.parse_layer(data, path, settings, SYNONYMS)
        lon, lat = layers.centres(geometries, table)
        return table.with_columns(lon=lon.tolist(), lat=lat.tolist())
    if not is_binary_table(data) and (native := catalogue_agencies.rewritten(data, settings)):
        name, text, headings = native
        table = parse_table(text, path, settings.model_copy(update={"encoding": "utf-8"}), SYNONYMS, headings)
        note("layout", name)
        return table
    table = _told_apart(_with_lettered_clock(parse_table(data, path, settings, SYNONYMS)))
    for name, signature in _FAMILIAR.items():
        if signature <= set(table.headings):
            note("layout", name)
    if {"ET", "MAG", "M"} <= set(table.headings):
        note("layout", "SCEDC")
        letters = table.texts("M", "")
        names = {letter: catalogue_agencies.SCEDC_SCALES.get(letter, letter) for letter in set(letters)}
        return table.with_columns(magnitude_type=[names[letter] for letter in letters])
    if "MwDef" in table.headings and "N" in table.headings:
        return replace(table, matched={"id": [table.headings.index("N")], **table.matched})
    return table


def _with_lettered_clock(table: InputTable) -> InputTable:
    """Between H and S, an M is the minute, and the magnitude is under another heading."""
    names = [fold(heading) for heading in table.headings]
    at = next((i for i in range(len(names)) if names[i : i + 3] == ["h", "m", "s"]), None)
    if at is None or "hour" in table.matched:
        return table
    clock = {"hour": str(at + 1), "minute": str(at + 2), "second": str(at + 3)}
    return replace(
        table, matched=match_columns(table.headings, SYNONYMS, clock | table.options.columns, table.file)
    )


def _told_apart(table: InputTable) -> InputTable:
    """The table with those rivals for a name, such as Dy and dy, left out whose numbers cannot be meant."""
    matched = dict(table.matched)
    for name, (most, whole) in _RANGES.items():
        if len(rivals := matched.get(name, [])) < 2 or (name == "month" and "minute" not in table):
            continue
        numbers = {i: rough_numbers(table.grid.columns[i], ",") for i in rivals}
        able = [
            i
            for i, values in numbers.items()
            if not np.isnan(values).all() and not np.any((np.abs(values) > most) | (whole & (values % 1 > 0)))
        ]
        matched[name] = able or rivals
    return replace(table, matched=matched)


def _from_json(document: Any, settings: CatalogueFile) -> InputTable:
    """pyCSEP's rows, the GeoJSON of ComCat and others, or a plain list of objects."""
    path, word = settings.source, "event"
    if isinstance(document, dict) and isinstance(rows := document.get("catalog"), list):
        note("format", "pyCSEP JSON")
        headings = ("id", "time", "lat", "lon", "depth (km)", "magnitude")
        for number, row in enumerate(rows, 1):
            if not isinstance(row, list) or len(row) != len(headings):
                raise InputError(f"expected a list of {', '.join(headings)}", path, f"event {number}")
        columns = {heading: [row[i] for row in rows] for i, heading in enumerate(headings)}
        columns["time"] = list(map(_from_milliseconds, columns["time"]))
    elif isinstance(document, list) and all(isinstance(row, dict) for row in document):
        note("format", "JSON")
        columns = layers.record_columns(document, path)
    else:
        columns, word = _point_columns(document, settings), "feature"
    return table_of(columns, path, settings, SYNONYMS, word)


def _point_columns(document: Any, settings: CatalogueFile) -> dict[str, list[object]]:
    """Points without shapely, since feeds are large. A third coordinate is the depth, as in ComCat."""
    features = layers.geojson_features(document, settings.source)
    points = []
    for number, feature in enumerate(features, 1):
        geometry = feature.get("geometry") or {"coordinates": []}
        point = geometry.get("coordinates") if isinstance(geometry, dict) else None
        if not isinstance(point, list) or any(isinstance(part, list) for part in point):
            raise InputError("an earthquake's geometry must be a point", settings.source, f"feature {number}")
        points.append([*point, None, None, None])
    columns = layers.record_columns(
        [feature.get("properties") or {} for feature in features], settings.source
    )
    if "magType" in columns and "time" in columns:
        note("layout", "ComCat GeoJSON")
        columns["time"] = list(map(_from_milliseconds, columns["time"]))
    columns = {key: cells for key, cells in columns.items() if key.casefold() not in ("lon", "lat")}
    columns |= {
        "lon": [p[0] for p in points],
        "lat": [p[1] for p in points],
        "feature_id": [f.get("id") for f in features],
    }
    if not any(re.match("(?i)dep|prof", key) for key in columns) and any(p[2] is not None for p in points):
        columns["depth"] = [p[2] for p in points]
    return columns


def _from_milliseconds(cell: object) -> object:
    if isinstance(cell, int | float) and abs(cell) < 2e14:
        return f"{np.datetime64(round(cell), 'ms')}Z"
    return cell
