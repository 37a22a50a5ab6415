"""ShakeMaps from ComCat, the USGS's event service, or from one that answers as it does."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from catmodel.errors import FeedError
from catmodel.feeds.fdsn import query_url
from catmodel.feeds.redaction import redact
from catmodel.feeds.web import Web
from catmodel.readers.shakemap import parse_shakemap, with_uncertainty
from catmodel.shaking.shakemap import ShakeMap
from catmodel.store.earthquakes import SAME_KM, SAME_SECONDS, Earthquake

_NO_SUCH_EVENT = (400, 404, 409)  # the last is a deleted one, and the first a service that has no GeoJSON


@dataclass(frozen=True)
class Product:
    """One issue of an earthquake's ShakeMap."""

    grid_url: str
    uncertainty_url: str | None = None
    updated: str = ""

    def download(self, web: Web) -> ShakeMap:
        found = parse_shakemap(content(web, self.grid_url), redact(self.grid_url))
        if self.uncertainty_url is None:
            return found
        return with_uncertainty(found, content(web, self.uncertainty_url), redact(self.uncertainty_url))


def content(web: Web, url: str) -> bytes:
    try:
        return web.get(url).content
    except FeedError as error:
        raise FeedError(f"{redact(url)}: {error}") from None


def product_of(web: Web, service: str, event_id: str) -> Product | None:
    """The preferred ShakeMap, or None if the service has no such event, or no map of it."""
    with _asking(service):
        products = _get(web, service, {"eventid": event_id}).get("properties", {}).get("products", {})
        maps = [each for each in products.get("shakemap", ()) if each.get("status", "").upper() != "DELETE"]
        maps = [each for each in maps if "download/grid.xml" in each.get("contents", ())]
        if not maps:
            return None
        best = max(maps, key=lambda each: (each.get("preferredWeight", 0), each.get("updateTime", 0)))
        urls = {name: str(file["url"]) for name, file in best["contents"].items() if "url" in file}
        uncertainty = urls.get("download/uncertainty.xml") or urls.get("download/uncertainty.xml.zip")
        return Product(urls["download/grid.xml"], uncertainty, str(best.get("updateTime", "")))


def event_id_of(web: Web, service: str, earthquake: Earthquake) -> str | None:
    """The service's own id for another agency's earthquake: that of the largest one at its time and place."""
    time, margin = datetime.fromisoformat(earthquake.time), timedelta(seconds=SAME_SECONDS)
    query = {"starttime": (time - margin).isoformat(), "endtime": (time + margin).isoformat()}
    query |= {"longitude": str(earthquake.lon), "latitude": str(earthquake.lat), "maxradiuskm": str(SAME_KM)}
    with _asking(service):
        events = _get(web, service, query | {"orderby": "magnitude"}).get("features")
        return str(events[0]["id"]) if events else None


def _get(web: Web, service: str, query: dict[str, str]) -> Any:
    reply = web.get(query_url(service), query | {"format": "geojson"}, also=_NO_SUCH_EVENT)
    return json.loads(reply.text) if reply.status == 200 else {}


@contextmanager
def _asking(service: str) -> Iterator[None]:
    try:
        yield
    except FeedError as error:
        raise FeedError(f"{redact(service)}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise FeedError(f"{redact(service)}: its reply is not ComCat's GeoJSON") from None
