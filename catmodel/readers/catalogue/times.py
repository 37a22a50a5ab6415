"""Origin times from whichever columns a catalogue has."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel import notices
from catmodel.arrays import Array, Floats, Ints
from catmodel.errors import listing
from catmodel.headings import fold, split_unit
from catmodel.readers.table import InputTable
from catmodel.readers.table.days import compose, month_number
from catmodel.readers.table.grid import distinct, filled, matches, refuse_first, to_floats
from catmodel.readers.table.numbers import MISSING
from catmodel.readers.table.times import Times, clock_ms, offset_minutes, to_utc
from catmodel.readers.understood import note

#: Historical Greek catalogues give spring, summer, autumn or winter where the month is unknown.
_SEASONS = {"αν", "καλ", "φθιν", "χειμ"}  # noqa: RUF001
#: The words in a heading's brackets that are a format or UTC, and those that can only be a zone.
_NO_ZONE = (
    r"[ymdhsftaj]+|[gjtm]+a+|utc?|tu|z|zulu|iso|ad|ce|bce?|sec\w*|min\w*|hours?|years?|yr|dec\w*|epoch|unix"
)
_A_ZONE = (
    r"\b(?:\w{1,4}t|msk|wi(?:b|ta)|mes?z|tsi|lt|time|hora|ora|heure|saat\w*|\w*zeit|europe|asia|america)\b"
)
_ZONE_IN_CAPITALS = r"[ _](?!UT\b|DT\b)(?:[A-Z]{2,3}T|TS[Iİ]|MSK|WIB|MES?Z)\b"
_ZONE_IN_TITLE = (
    r"(?i:local time|hora local|ora locale|heure locale|(?:utc|gmt) ?[-+] ?0?[1-9]"
    r"|time ?zone\W*(?!utc|gmt|z\b|0)\w)|\b(?:JST|TRT|[CE]ES?T|NZ[SD]T|[ECMP][SD]T)\b"
)


def origin_times(table: InputTable, time_zone: str | None) -> Array:
    """UTC times as datetime64[ms], NaT where a row has no date. A missing part is the earliest possible."""
    if len(table.matched.get("month", ())) == 2 and "minute" not in table:  # the headings MM and mm
        month, minute = table.matched["month"]
        table = replace(table, matched={**table.matched, "month": [month], "minute": [minute]})
    chosen = set(table.options.columns)
    by_parts = "year" in table and "month" in table and ("date" not in table or "year" in chosen)
    if "time" in table and not _is_clock(table.column("time").text) and not {"date", "year"} & chosen:
        if "date" in table or "year" in table:  # a few digits beside a date are no year
            short = matches(table.column("time").text, r"[\d.,]{1,7}")
            table.check(~short, "time", "is neither a date nor a time of day such as 06:15:30")
        times, used = table.parsed_times("time"), ["time"]
    elif by_parts:
        times, used = _with_clock(table, "year", _from_parts(table))
    elif day := next((name for name in ("date", "day", "year") if name in table), None):
        times, used = _with_clock(table, day, table.parsed_times(day))
    else:
        table.require("date" if "time" in table else "time")
        raise table.error("the times have no dates")
    table.warn(
        "dates without a day were placed at the start of their month or year",
        (times.months > 0) & ~np.isnat(times.values),
        "minor",
    )
    _warn_of_unread_clock(table, times.values)
    zone = _zone(table, used, time_zone, all_zoned=bool(times.zoned.all()))
    note("times", f"{zone}, converted to UTC" if zone else "UTC")
    if zone is None:
        return times.values
    if (utc := to_utc(times.values, zone)) is None:
        raise table.error(f"unknown `time_zone` '{zone}'; write one like Europe/Athens or +02:00")
    return np.where(times.zoned, times.values, utc)


def _warn_of_unread_clock(table: InputTable, times: Array) -> None:
    """Aftershock models need the time of day, which may stand under a heading that is not recognised."""
    known = times[~np.isnat(times)]
    if len(known) > 1 and table.others() and np.all(known == known.astype("datetime64[h]")):
        lack = "time of day" if np.all(known == known.astype("datetime64[D]")) else "minutes"
        notices.warn(
            f"{table.file}: the events have no {lack}; if that is under {listing(table.others(), 12)}, "
            "name it as time, or as hour, minute and second, with the key `columns`"
        )


def _is_clock(text: pa.Array) -> bool:
    """Whether cells are times of day: 06:15:30, 06.15.30, 061530, or Excel's fraction of a day."""
    clock = r"\d\d?:\d.*|\d\d?[. ]\d\d[. ]\d\d(?:[.,]\d*)?|\d{6}(?:\.\d*)?|0(?:[.,]\d+)?"
    if _lost_zeros(text):
        return True
    sample = text.filter(filled(text))[:1000]
    return 2 * int(matches(sample, clock).sum()) >= int((~matches(sample, MISSING)).sum())


def _lost_zeros(text: pa.Array) -> bool:
    """Whether cells are hhmmss kept as numbers, in which 3732 is 00:37:32. Some must show their hour."""
    digits = rf"(?:(?:(?:[01]?\d|2[0-3])?[0-5])?\d)?[0-6]?\d(?:\.\d*)?|{MISSING}"
    if not all(matches(part, digits).all() for part in (text[:200], text)):
        return False
    return bool(matches(text, r"\d{5,6}(?:\.\d*)?").any())


def _from_parts(table: InputTable) -> Times:
    year = table.numbers("year", low=-9999, high=9999, default=np.nan)
    table.check(~(year % 1 > 0), "year", "is not a whole number")
    if np.all(~(year < 0) & ~(year > 99)):
        table.check(np.isnan(year), "year", "has two digits only; write the century too")
    month, day = _months(table), table.integers("day", low=0, high=31, default=0)
    with table.blaming("day" if "day" in table else "month"):
        dates = compose(np.nan_to_num(year).astype(int), month, np.where(month > 0, day, 0))
    dates[np.isnan(year)] = np.datetime64("NaT")
    months = np.where(month == 0, 12, np.where(day == 0, 1, 0))
    return Times(dates.astype("datetime64[ms]"), months, np.zeros(len(table), bool))


def _months(table: InputTable) -> Ints:
    """Months by number or name, with 0 where unknown."""
    text = table.column("month").text
    named = matches(text, r"\pL.*") & ~matches(text, MISSING)
    month = np.zeros(len(table), int)
    month[~named] = table[~named].integers("month", low=0, high=12, default=0)
    names, codes = distinct(text.filter(named))
    numbers = [month_number(name) or (0 if fold(name) in _SEASONS else -1) for name in names]
    month[named] = np.array(numbers, dtype=int)[codes]
    table.check(month >= 0, "month", "is not a month")
    return month


def _with_clock(table: InputTable, name: str, days: Times) -> tuple[Times, list[str]]:
    """Dates with their time of day, from one column or three, and the columns that may state a zone."""
    clock = None
    if "time" in table and ("time" in table.options.columns or _is_clock(table.column("time").text)):
        clock = "time"
    elif "hour" in table and matches(table.column("hour").text, r"\d\d?:.*").any():
        clock = "hour"
    if clock is None and "hour" not in table:
        return days, [name]
    if np.any(~np.isnat(days.values) & (days.values != days.values.astype("datetime64[D]"))):
        return days, [name]  # the dates carry their own times
    zoned = days.zoned
    if clock:
        parsed = table.parsed_times(clock, _dated(table, clock))
        since_midnight, zoned = parsed.values - np.datetime64(0, "ms"), parsed.zoned
    else:
        parts = [table.numbers(part, low=0, high=99.999, default=0) for part in ("hour", "minute", "second")]
        with table.blaming("hour"):
            since_midnight, remarks = clock_ms(*parts)
        for remark, rows in remarks.items():
            table.warn(remark, rows, "minor")
    return Times(days.values + since_midnight, days.months, zoned), [name, clock or "hour"]


def _dated(table: InputTable, name: str) -> pa.Array:
    """Times of day as instants on 1 January 1970, in one spelling."""
    text = table.column(name).text
    if not matches(text, r"\d\d?:.*").all():
        if _lost_zeros(text):
            text = pc.if_else(matches(text, MISSING), "0", text)
            padded = pc.binary_join_element_wise("00000", text, "")
            text = pc.replace_substring_regex(padded, r"^0*(\d{6}(?:\.\d*)?)$", r"\1")
        text = pc.if_else(matches(text, MISSING), "00:00", text)
        if matches(text, r"00:00|0(?:[.,]\d+)?").all():
            fraction: Floats = to_floats(pc.replace_substring(pc.replace_substring(text, ":", ""), ",", "."))
            return pa.array(np.rint(fraction * 86_400_000).astype("datetime64[ms]")).cast(pa.string())
        text = pc.replace_substring_regex(text, r"^(\d\d?)[. ](\d\d)[. ](\d\d(?:[.,]\d*)?)$", r"\1:\2:\3")
        text = pc.replace_substring_regex(text, r"^(\d\d)(\d\d)(\d\d(?:\.\d*)?)$", r"\1:\2:\3")
        with table.blaming(name):
            refuse_first(filled(text) & ~matches(text, r"\d\d?:\d.*"), "is not a time of day")
    return pc.binary_join_element_wise("1970-01-01", text, "T")


def _warn_of_zone_in_title(table: InputTable) -> None:
    for remark in table.grid.remarks:
        if re.search(_ZONE_IN_TITLE, remark.text):
            cause = f"the times were read as UTC, though a note says '{remark.text}'; see `time_zone`"
            notices.warn(f"{table.file}: {cause}")


def _zone(table: InputTable, used: list[str], given: str | None, *, all_zoned: bool) -> str | None:
    """The zone of the times that carry none, or None for UTC. A heading that states one outranks the key."""
    headings = [table.heading(name) for name in used]
    text = " ".join(headings)
    local = re.search(
        r"(?i)local|τοπικ|ortszeit|yerel|\b(?:[ecmp][sd]t|[cew]es?t|jst|nz[sd]t|ist|bst)\b",
        text.replace("_", " "),
    )
    stated = re.search(r"(?i)(?:utc|gmt) ?(?:[-+]\d\d?(?::\d\d)?)?", text)
    if all_zoned:
        return None
    if not stated and not local:
        unit = " ".join(split_unit(heading)[1] for heading in headings).strip()
        if offset := re.fullmatch(r"[-+]\d\d?:?(?:\d\d)?", unit):
            return offset[0]
        words = [word for word in re.findall(r"[^\W\d_]+", unit) if not re.fullmatch(_NO_ZONE, word)]
        local = re.search(_A_ZONE, " ".join(words)) or re.search(_ZONE_IN_CAPITALS, text)
        if given is None and not local:
            if words:
                notices.warn(f"{table.file}: '{unit}' is no known zone, and the times were read as UTC")
            _warn_of_zone_in_title(table)
    if stated and not local:
        return stated[0] if offset_minutes(stated[0]) else None
    if local and given is None:
        raise table.error(
            f"the times under '{headings[-1]}' are local; name their zone with the key `time_zone`"
        )
    return given
