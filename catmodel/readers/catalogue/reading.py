"""Earthquake catalogues. Every format becomes one table, which is then checked in one way."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel import notices
from catmodel.arrays import Bools, Floats, Ints
from catmodel.errors import count, listing
from catmodel.readers import plausibility
from catmodel.readers.catalogue.formats import catalogue_table
from catmodel.readers.catalogue.magnitudes import read_magnitudes, with_scale_column
from catmodel.readers.catalogue.times import origin_times
from catmodel.readers.table import InputTable
from catmodel.readers.table.grid import distinct, filled, matches, repeats
from catmodel.readers.table.meanings import says
from catmodel.readers.understood import note
from catmodel.seismicity.catalogue.earthquakes import Catalogue
from catmodel.seismicity.settings import CatalogueFile

DEEPEST_KM, HIGHEST_KM = 800, -9
_KM = {"km": 1.0, "kilometers": 1.0, "kilometres": 1.0, "m": 1e-3, "meters": 1e-3, "metres": 1e-3}
_NO_DEPTH = (-99, -99.9, -999, -999.9, -9999, -99999)
#: QuakeML's types that are not earthquakes, and the codes of SCEDC, the ISC and HORUS.
_NOT_EARTHQUAKES = (
    ".*(?:blast|explos|esplosione|quarry|mining|nuclear|sonic|not existing|slide|avalanche"
    "|ice ?quake|rock ?burst|collapse|meteor|crash|thunder|acoustic|other event|anthropogenic|eruption"
    "|road cut|bomb|detonation|volcanic tremor|lahar|debris|pyroclastic|calving|levee|industrial|train|cavity"
    "|controlled|atmospheric|weather|noise|calibration|tir de|voladura|sprengung|patlat).*"
    "|other|tremor|qb|ex|nt|sh|sn|st|ot|x|[ks][hmnrx]|ls"
)
#: How agencies mark a row that is no event of theirs, in its type or its status.
_WITHDRAWN = (
    "duplicated?|not locatable|unlocat(?:ed|able)|outside of network interest|rejected|deleted|withdrawn"
    "|cancell?ed|false(?: event| alarm)?|fake|invalid|retracted|discarded|descartado|scartato"
)
_EARTHQUAKES = (
    ".*(?:quake|induced|triggered|tectonic|shock|terremoto|s[ie]+sm|σεισμ|deprem|beben|reservoir|fluid).*"
    "|not reported|unknown|null|local|regional|teleseism|eq|le|re|ts|uk|[dfks]e|[ks]i|[elrd]|"
)


@notices.settled()
def read_catalogue(settings: CatalogueFile) -> Catalogue:
    """The earthquakes of a file in any known format.

    Blasts, duplicates and rows that lack a time, a place or a magnitude are set aside with a warning.
    """
    table = with_scale_column(catalogue_table(settings))
    table.require("lon", "lat", "magnitude")
    lon, lat = table.coordinates(optional=True)
    magnitude, scale = read_magnitudes(table)
    events = Catalogue(
        time=origin_times(table, settings.time_zone),
        lon=lon,
        lat=lat,
        depth_km=_depths_km(table, settings.depth_unit),
        magnitude=magnitude,
        ids=table.texts("id", ""),
        magnitude_type=scale,
        file=table.file,
    )
    keep = np.ones(len(table), bool)

    def set_aside(rows: Bools, reason: str) -> None:
        if (rows := rows & keep).any():
            keep[rows] = False
            note(f"set aside {reason}", f"{int(rows.sum()):,}")
            if not keep.any():
                raise table.error(f"no earthquake is left once rows are set aside {reason}")
            table.warn(f"{count(int(rows.sum()), 'row')} set aside {reason}", rows)

    if "event_type" in table:
        set_aside(_entries_like(table, "event_type", _NOT_EARTHQUAKES), "as blasts or other non-earthquakes")
    statuses = [heading for heading in table.others() if says(heading, "status|stato|estado|estatus")]
    for name in ["event_type"] * ("event_type" in table) + statuses:
        set_aside(_entries_like(table, name, _WITHDRAWN), "as marked duplicate, unlocated or rejected")
    if "event_type" in table and (odd := keep & ~_entries_like(table, "event_type", _EARTHQUAKES)).any():
        kinds = listing(sorted(set(table.texts("event_type", "")[odd])))
        table.warn(f"events whose {table.heading('event_type')} is {kinds} were taken for earthquakes", odd)
    set_aside(np.isnan(events.magnitude), "with no magnitude")
    set_aside(np.isnan(lon) | np.isnan(lat), "with no coordinates")
    set_aside(np.isnat(events.time), "with no date")
    set_aside(_superseded(table, events, keep), "as earlier versions of an event with the same id")
    order = _oldest_first(events, np.flatnonzero(keep))
    set_aside(_duplicates(events, order), "as duplicates")
    kept = table[keep]
    plausibility.check_places(kept, lon[keep], lat[keep])
    plausibility.check_scales(kept, events.magnitude_type[keep])
    return events[order[keep[order]]]


def _entries_like(table: InputTable, name: str, pattern: str) -> Bools:
    entries = table.column(name).text.dictionary_encode()
    spaced = pc.replace_substring_regex(entries.dictionary, "[_-]", " ")
    return np.asarray(matches(spaced, pattern)[entries.indices.to_numpy()])


def _depths_km(table: InputTable, unit: str | None) -> Floats:
    if "depth" not in table:
        notices.warn(f"{table.file}: the catalogue has no depths")
        return np.full(len(table), np.nan)
    stated = _KM.get(table.unit("depth"))
    if stated and unit and stated != _KM[unit]:
        raise table.error(f"`depth_unit` is {unit}, but the heading is '{table.heading('depth')}'")
    given = _KM[unit] if unit else stated
    if given is None:
        table.warn_of_unit("depth", _KM, "km")
    depth = table.numbers(
        "depth", default=np.nan, units=_KM | {table.unit("depth"): given or 1.0}, small=given != 1e-3
    )
    if given != 1e-3:
        depth[np.isin(depth, _NO_DEPTH)] = np.nan
    known = depth[np.abs(depth) > 0]
    if given is None and len(known) and np.median(np.abs(known)) > DEEPEST_KM:
        notices.warn(
            f"{table.file}: depths were read as metres, being too deep for km; set `depth_unit` to confirm"
        )
        return _depths_km(table, "m")
    if len(known) and np.mean(known < 0) > 0.9 and known.min() < HIGHEST_KM:
        notices.warn(f"{table.file}: depths are negative downwards, and their sign was changed")
        depth = -depth
    hint = "" if given else "; if depths are in metres, set `depth_unit`"
    table.check(~((depth < HIGHEST_KM) | (depth > DEEPEST_KM)), "depth", f"is no earthquake's depth{hint}")
    note("depth", "metres, converted to km" if given == 1e-3 else "km")
    return np.round(depth, 9) + 0.0


def _superseded(table: InputTable, events: Catalogue, keep: Bools) -> Bools:
    """Rows whose id comes again within a minute: all but the last updated, or else the last in the file.

    An id that comes again at another time is only a counter, as in yearly files joined together.
    """
    stale = np.zeros(len(table), bool)
    if "id" not in table:
        return stale
    text = table.column("id").text
    rows = np.flatnonzero(keep & repeats(text) & filled(text))
    ids = distinct(text.take(rows))[1]
    order = np.lexsort([events.time[rows], ids])
    rows = rows[order]
    apart = (np.diff(ids[order]) != 0) | (np.diff(events.time[rows]) > np.timedelta64(60, "s"))
    if apart.all():
        return stale
    event = np.cumsum(np.r_[True, apart])
    updated = table.column("updated").text.take(rows) if "updated" in table else pa.array(rows)
    newest_last = np.lexsort([rows, pc.rank(updated, tiebreaker="dense").to_numpy(), event])
    stale[rows[newest_last][:-1][np.diff(event[newest_last]) == 0]] = True
    return stale


def _oldest_first(events: Catalogue, rows: Ints) -> Ints:
    """Rows by time, and those at one time by their content, so that the file's order does not matter."""
    order = rows[np.argsort(events.time[rows].view(np.int64))]
    same = np.diff(events.time[order]) == np.timedelta64(0, "ms")
    is_tied = np.r_[same, False] | np.r_[False, same]
    tied = order[is_tied]
    keys = (events.ids, events.depth_km, events.lat, events.lon, events.magnitude, events.time)
    order[is_tied] = tied[np.lexsort([key[tied] for key in keys])]
    return order


def _duplicates(events: Catalogue, order: Ints) -> Bools:
    """Rows equal to the one before in time, place and magnitude, unless the time is only a day."""
    time = events.time[order].view(np.int64)
    pairs = np.flatnonzero((np.diff(time) == 0) & (time[1:] % 86_400_000 != 0))
    first, second = order[pairs], order[pairs + 1]
    columns = (events.lon, events.lat, events.magnitude, np.nan_to_num(events.depth_km))
    same = np.all([column[first] == column[second] for column in columns], axis=0)
    repeated = np.zeros(len(events), bool)
    repeated[second[same]] = True
    return repeated
