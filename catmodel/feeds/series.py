"""Interest rates from the ECB's data API and from FRED."""

import csv
import io
import json
import os
import re
from abc import abstractmethod
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from typing import TYPE_CHECKING, ClassVar

from catmodel.errors import FeedError
from catmodel.feeds.feed import Earlier, Feed, check_not_emptied, window_start
from catmodel.feeds.settings import FeedSettings

if TYPE_CHECKING:
    from catmodel.feeds.web import Reply, Web

_FRED_API = "https://api.stlouisfed.org/fred/series/observations"
_AAA_MATURITIES = ("3M", "6M", "9M", *(f"{years}Y" for years in (*range(1, 11), 12, 15, 20, 25, 30)))
#: ``ecb:aaa`` is the spot curve of the euro area's AAA governments.
_ECB_AAA = "YC/B.U2.EUR.4F.G_N_A.SV_C_YM." + "+".join(f"SR_{maturity}" for maturity in _AAA_MATURITIES)


@dataclass(frozen=True)
class _DatedCsv(Feed):
    """A CSV with a row for each date, or for each series and date."""

    catches_up = True
    date_headings: ClassVar[tuple[str, ...]]

    source: str
    url: str

    @property
    def file_name(self) -> str:
        return self.source.partition(":")[2].replace("/", ".")[:80] + ".csv"

    @abstractmethod
    def _request(self, web: "Web", since: str | None) -> "Reply":
        """The rows from a day or a period on, or all of them."""

    def fetch(self, web: "Web", earlier: Earlier | None, now: datetime) -> bytes:
        header, column, known = self._parse(earlier.content.decode() if earlier else "")
        periods, recent = sorted({row[column] for row in known}, key=_first_day), ""
        if earlier and known:
            watermark = window_start(list(map(_first_day, periods)), earlier, web.settings.refetch_days)
            before = [period for period in periods if _first_day(period) <= watermark]
            recent = _start_of(before[-1] if before else periods[0], watermark)
        since = "" if earlier and earlier.in_full else recent
        kept = [row for row in known if _first_day(row[column]) < _first_day(since)]
        new_header, new_column, fresh = self._confirmed(web, since, len(known) - len(kept))
        if kept and fresh and new_header != header:  # the layout has changed, so the rows cannot be joined
            return self.fetch(web, None, now)
        check_not_emptied(
            sum(_first_day(row[column]) >= _first_day(recent) for row in known) if fresh else len(known),
            sum(_first_day(row[new_column]) >= _first_day(recent) for row in fresh),
        )
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([new_header, *sorted(kept + fresh)])
        return text.getvalue().encode()

    def _confirmed(self, web: "Web", since: str, expected: int) -> tuple[list[str], int, list[list[str]]]:
        """The rows from a period on. A reply that may be short must agree with one for its last period.

        A cut takes the last dates, or the last series. Either way the two replies then differ.
        """

        def ask(start: str) -> tuple[bool, list[str], int, list[list[str]]]:
            reply = self._request(web, start or None)
            header, column, rows = self._parse(reply.text)
            return (
                reply.is_framed,
                header,
                column,
                [r for r in rows if _first_day(r[column]) >= _first_day(start)],
            )

        for _ in range(web.settings.attempts):
            is_framed, header, column, rows = ask(since)
            if not rows or (is_framed and len(rows) >= expected):
                return header, column, rows
            last = _start_of(rows[-1][column], _first_day(rows[-1][column]))
            if sorted(ask(last)[3]) == sorted(r for r in rows if _first_day(r[column]) >= _first_day(last)):
                return header, column, rows
        raise FeedError("its replies are incomplete: asked again for its last rows, it gives others")

    def _parse(self, text: str) -> tuple[list[str], int, list[list[str]]]:
        """The header, the position of the dates, and the rows."""
        try:
            header, *rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row] or [[]]
        except csv.Error as error:
            raise FeedError(f"its reply is not CSV ({error})") from None
        dates = [position for position, name in enumerate(header) if name in self.date_headings]
        if header and not dates:
            raise FeedError(f"its reply is not the expected CSV: it starts {text[:60]!r}")
        if any(len(row) != len(header) for row in rows):
            raise FeedError("its reply is cut short")
        return header, dates[0] if dates else 0, rows


@cache
def _first_day(period: str) -> str:
    """Of a day, or of one of SDMX's periods: 2025, 2025-S2, 2025-Q3, 2025-07 or 2025-W27."""
    if (long := re.fullmatch(r"(\d{4})-([SQW])(\d\d?)", period)) is None:
        return period + "-01-01"[len(period) - 4 :] if len(period) in (4, 7) else period[:10]
    year, number = int(long[1]), int(long[3])
    if long[2] == "W":
        try:
            return date.fromisocalendar(year, number, 1).isoformat()
        except ValueError:
            raise FeedError(f"its reply has a row for {period}, which is no week") from None
    return f"{year}-{(number - 1) * (6 if long[2] == 'S' else 3) + 1:02d}-01"


def _start_of(period: str, day: str) -> str:
    """Where a request starts that takes in a day: at its month, or at the longer period of the series."""
    return f"{day[:7]}-01" if re.match(r"\d{4}-\d\d", period) else period


class EcbSeries(_DatedCsv):
    """``ecb:<flow>/<key>``, or ``ecb:aaa``."""

    date_headings = ("TIME_PERIOD",)

    def _request(self, web: "Web", since: str | None) -> "Reply":
        key = self.source.removeprefix("ecb:")
        query = {"format": "csvdata", "detail": "dataonly"} | ({"startPeriod": since} if since else {})
        return web.get(f"{self.url.rstrip('/')}/{_ECB_AAA if key == 'aaa' else key}", query)


class FredSeries(_DatedCsv):
    """``fred:<series>``, from FRED's API if there is a key, or else from behind its download button."""

    date_headings = ("observation_date", "DATE")

    def _request(self, web: "Web", since: str | None) -> "Reply":
        series, key = self.source.removeprefix("fred:"), os.environ.get("FRED_API_KEY", "").strip()
        url = _FRED_API if key and self.url == FeedSettings().fred_url else self.url
        if not url.partition("?")[0].rstrip("/").endswith("/observations"):
            try:
                return web.get(url, {"id": series} | ({"cosd": since} if since else {}))
            except FeedError as error:
                raise FeedError(f"{error} (with FRED_API_KEY set, FRED's own API is asked)") from None
        if not key and "api_key=" not in url:
            raise FeedError("FRED's API needs a key; set FRED_API_KEY")
        query = {"series_id": series, "file_type": "json"} | ({"api_key": key} if key else {})
        return _observations(web, url, query | ({"observation_start": since} if since else {}))


def _observations(web: "Web", url: str, query: dict[str, str]) -> "Reply":
    """The pages of FRED's API as the CSV of its download button. Their stated count confirms them."""
    from catmodel.feeds.web import Reply

    lines: dict[str, bytes] = {}
    while True:
        text, had = web.get(url, query | {"offset": str(len(lines))}).text, len(lines)
        try:
            page = json.loads(text)
            lines |= {row["date"]: f"{row['date']},{row['value']}".encode() for row in page["observations"]}
            stated = int(page["count"])
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise FeedError("its reply is cut short, or is not the JSON of FRED's API") from None
        if len(lines) >= stated:
            return Reply(
                200, b"\n".join([f"observation_date,{query['series_id']}".encode(), *lines.values()])
            )
        if len(lines) == had:
            raise FeedError(f"its reply is incomplete: it gives {had:,} of {stated:,} observations")
