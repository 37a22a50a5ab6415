"""GIS layers: a table of attributes and a geometry for each row, in longitude and latitude."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from catmodel import notices
from catmodel.arrays import Array, Floats
from catmodel.errors import FilePath, InputError, listing, suggest
from catmodel.readers.files import members, read_bytes, record
from catmodel.readers.formats.text import as_utf8, is_json, parse_json
from catmodel.readers.table import InputTable, Synonyms, table_of
from catmodel.readers.table.grid import Column, Grid, check_shape
from catmodel.readers.table.meanings import UNIT_WORDS, says
from catmodel.readers.table.parquet import typed_grid
from catmodel.readers.table.reading import named
from catmodel.readers.understood import note
from catmodel.settings import TableOptions

#: GDAL is handed only these. Some of its other formats send it on to more files, or to the network.
_SIGNATURES = {
    b"SQLite format 3": "GeoPackage",
    b"\0\0\x27\x0a": "shapefile",
    b"fgb\x03": "FlatGeobuf",
    b"# @VGMT": "GMT",
}
_SIDE_FILES = (".dbf", ".shx", ".prj", ".cpg")


def layer_format(data: bytes) -> str | None:
    """The GIS format of some content, or None. Any JSON is taken for GeoJSON."""
    if any(name.lower().endswith(".shp") for name in members(data)):
        return "zipped shapefile"
    binary = next((name for start, name in _SIGNATURES.items() if data.startswith(start)), None)
    return binary or ("GeoJSON" if is_json(data) else None)


def read_layer(
    path: FilePath,
    options: TableOptions | None = None,
    synonyms: Synonyms | None = None,
    crs: str | None = None,
) -> tuple[InputTable, Array]:
    """A layer's attributes, and its shapely geometries (None where a feature has none) in degrees.

    ``options.sheet`` chooses among layers, and ``crs`` is for a file that does not state its own.
    """
    options = options or TableOptions()
    return parse_layer(read_bytes(path, options.sheet), path, options, synonyms or {}, crs)


def parse_layer(
    data: bytes, path: FilePath, options: TableOptions, synonyms: Synonyms, crs: str | None = None
) -> tuple[InputTable, Array]:
    """`read_layer` for content that has been read already."""
    kind = layer_format(data)
    if kind is None:
        raise InputError("this is not GeoJSON, a GeoPackage or a shapefile", path)
    if kind == "GeoJSON":
        document = parse_json(as_utf8(data, path, options.encoding), path)
        if not isinstance(document, dict) or document.get("type") != "Topology":
            return geojson_layer(document, path, options, synonyms, crs)
        kind = "TopoJSON"
    note("format", kind)
    grid, geometries, stated = _through_gdal(kind, data, path, options)
    table = named(grid, path, options, synonyms)
    return table, in_degrees(geometries, stated, crs, table)


def geojson_layer(
    document: Any, path: FilePath, options: TableOptions, synonyms: Synonyms, crs: str | None = None
) -> tuple[InputTable, Array]:
    """The layer in a parsed GeoJSON document. A feature's own id is the attribute ``feature_id``."""
    import shapely.errors
    import shapely.geometry

    features = geojson_features(document, path)
    geometries = np.full(len(features), None, dtype=object)
    for row, feature in enumerate(features):
        try:
            with np.errstate(invalid="ignore"):
                geometries[row] = (
                    shapely.geometry.shape(feature["geometry"]) if feature.get("geometry") else None
                )
        except (
            shapely.errors.ShapelyError,
            ArithmeticError,
            AttributeError,
            LookupError,
            TypeError,
            ValueError,
        ) as error:
            raise InputError(f"the geometry is not valid ({error})", path, f"feature {row + 1}") from None
    columns = record_columns([feature.get("properties") or {} for feature in features], path)
    if not columns or any("id" in feature for feature in features):
        columns.setdefault("feature_id", [feature.get("id") for feature in features])
    table = table_of(columns, path, options, synonyms, "feature", remarks=_remarks(document))
    stated = re.search(r"(?i)(EPSG|ESRI)\D{1,20}(?:\d+\.[\d.]+:)?(\d+)", str(document.get("crs")))
    return table, in_degrees(geometries, stated and f"{stated[1]}:{stated[2]}", crs, table)


def _remarks(document: dict[str, Any]) -> list[str]:
    """What a document says of its units, beside its features or in an object such as ``metadata``."""
    parts = [document, *(part for part in document.values() if isinstance(part, dict))]
    said = (each for part in parts for each in part.items() if isinstance(each[1], str))
    return [
        f"{key}: {text}"[:400]
        for key, text in said
        if says(key, UNIT_WORDS) or says(key, "description|notes?")
    ]


def geojson_features(document: Any, path: FilePath) -> list[dict[str, Any]]:
    note("format", "GeoJSON")
    features = None
    if isinstance(document, dict):
        features = [document] if "geometry" in document else document.get("features")
        features = [{"geometry": document}] if "coordinates" in document else features
    if not isinstance(features, list):
        raise InputError("this JSON is not GeoJSON: it has no list of features", path)
    for row, feature in enumerate(features):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError("this is not a GeoJSON feature", path, f"feature {row + 1}")
    return features


def record_columns(records: list[dict[str, Any]], path: FilePath) -> dict[str, list[object]]:
    """JSON objects as columns."""
    keys = dict.fromkeys(key for entry in records for key in entry)
    check_shape(len(records), len(keys), sum(map(len, records)), path)
    return {key: [entry.get(key) for entry in records] for key in keys}


def to_degrees(x: Floats, y: Floats, crs: str, path: FilePath) -> tuple[Floats, Floats]:
    """Eastings and northings as longitudes and latitudes on WGS 84. Those that have none become infinite."""
    if crs.upper() in ("EPSG:4326", "EPSG:4979", "OGC:CRS84"):
        return x, y
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"unknown coordinate system '{crs[:60]}'; set `crs` to one such as EPSG:2100", path
        ) from None
    note("coordinates", f"converted from {pyproj.CRS(crs).name}")
    lon, lat = transformer.transform(x.tolist(), y.tolist())
    return np.array(lon), np.array(lat)


def in_degrees(geometries: Array, stated: str | None, given: str | None, table: InputTable) -> Array:
    """Flat geometries in degrees, from the system that the study gives, or else the file's own."""
    import shapely

    if given and stated and given.upper() != stated.upper():
        notices.warn(f"{table.file}: `crs` {given} was used in place of the file's own, {stated[:40]}")
    points, owner = shapely.get_coordinates(geometries, return_index=True)
    lon, lat = to_degrees(points[:, 0], points[:, 1], given or stated or "EPSG:4326", table.file)
    if (outside := ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))).any():
        x, y = points[outside.argmax()]
        cause = f"({x:.10g}, {y:.10g}) is not a longitude and latitude; if it is projected, set `crs`"
        raise table.error(cause, int(owner[outside.argmax()]))
    return np.asarray(shapely.set_coordinates(geometries.copy(), np.column_stack([lon, lat])))


def centres(geometries: Array, table: InputTable) -> tuple[Floats, Floats]:
    """The centroid of each geometry, such as a building's footprint."""
    import shapely

    if (absent := shapely.is_missing(geometries) | shapely.is_empty(geometries)).any():
        raise table.error("the feature has no geometry", int(absent.argmax()))
    points = shapely.get_coordinates(shapely.centroid(geometries))
    return points[:, 0], points[:, 1]


def _through_gdal(
    kind: str, data: bytes, path: FilePath, options: TableOptions
) -> tuple[Grid, Array, str | None]:
    import pyogrio
    import pyogrio.errors
    import shapely
    import shapely.errors

    if b"<OGR" in data[:65_536]:
        raise InputError("this is a virtual GDAL layer; export it as GeoJSON or a GeoPackage", path)
    source: bytes | str = data
    if kind in ("shapefile", "GMT"):  # GDAL needs their names, to find side files and the driver
        source = str(Path(path).absolute())
        for side in Path(source).parent.iterdir():
            if side.stem == Path(source).stem and side.suffix.lower() in _SIDE_FILES:
                record(side)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on names and versions
            layers = [name for name, geometry in pyogrio.list_layers(source) if geometry]
            layer = _choose_layer(layers, options.sheet, path)
            encoding = options.encoding if kind.endswith("shapefile") else None
            about, table = pyogrio.read_arrow(source, layer=layer, encoding=encoding)
        name = about["geometry_name"] or "wkb_geometry"
        geometries = shapely.from_wkb(np.array(table[name].to_pylist(), dtype=object), on_invalid="ignore")
        table.validate(full=True)
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        hint = "; if its text is not Unicode, set `encoding`" if "UTF" in str(error).upper() else ""
        raise InputError(f"the {kind} cannot be read ({str(error)[:150]}){hint}", path) from None
    grid = typed_grid(table.drop_columns(name), "feature")
    if not grid.columns:
        grid = Grid(
            ("feature_id",), (Column.of([None] * len(geometries)),), np.arange(len(geometries)) + 1, "feature"
        )
    return grid, geometries, about["crs"]


def _choose_layer(layers: list[str], wanted: str | None, path: FilePath) -> str:
    if len(layers) == 1 or wanted in layers:
        return wanted if wanted in layers else layers[0]
    if wanted:
        raise InputError(f"there is no layer '{wanted}'; {suggest(wanted, layers)}", path)
    raise InputError(
        f"the file has the layers {listing(layers)}; name one with the key `sheet`"
        if layers
        else "the file has no layer",
        path,
    )
