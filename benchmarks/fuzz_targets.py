"""What `fuzz.py` tries: each of the project's parsers, with the inputs that it starts from."""

import gzip
import io
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import fuzz_seeds as seeds
import numpy as np

from catmodel.errors import FeedError
from catmodel.exposure.settings import ExposureSettings
from catmodel.feeds.feed import Earlier
from catmodel.feeds.settings import FeedSettings
from catmodel.feeds.web import Reply
from catmodel.readers.inspection import inspect_file
from catmodel.seismicity.settings import LastEventsFile


@dataclass(frozen=True)
class Target:
    """What reads a file, inputs that it accepts, and what wraps a mutated input in a container."""

    read: Callable[[Path], object]
    seeds: Sequence[str | bytes]
    pack: Callable[[bytes], bytes] = bytes


def inspected(kind: str) -> Callable[[Path], object]:
    return lambda path: inspect_file(kind, {"source": str(path)})


def called(name: str, *arguments: object) -> Callable[[Path], object]:
    """A function, as ``readers.losses.ord:read_splt``, that takes the path first."""
    module, function = name.split(":")
    return lambda path: getattr(import_module(f"catmodel.{module}"), function)(str(path), *arguments)


def oed(part: str) -> Callable[[Path], object]:
    """The OED files together, of which one is the mutated input."""

    books = {}  # a book whose own files stay as they are is read once

    def read(path: Path) -> None:
        from catmodel.readers.exposure.reading import read_exposure
        from catmodel.readers.oed.losses import read_event_losses
        from catmodel.study.book import OedBook

        named = {name: beside(path, f"{name}.csv", text) for name, text in seeds.OED.items()}
        named[part] = str(path)
        settings = ExposureSettings(source=named["location"], accounts=named["account"])
        if part == "location":
            read_exposure(settings, "EUR")
        if part in ("location", "account") or path not in books:
            books[path] = OedBook.read(settings, "EUR", date(2026, 1, 1))
        book = books[path]
        if part == "losses":
            read_event_losses(named["losses"], book.locations)
        else:
            book.programme(named["info"], named["scope"], book.locations.exposure())

    return read


def fdsn_reply(path: Path) -> None:
    from catmodel.feeds.fdsn_text import parse_events, second_of

    with suppress(FeedError):  # a service's fault has an error of its own
        list(map(second_of, parse_events(path.read_text(errors="replace"))))


class Service:
    """Stands in for the web, and gives a file as its answer to every request."""

    settings = FeedSettings()

    def __init__(self, path: Path) -> None:
        self.reply = Reply(200, path.read_bytes())

    def get(self, *_: object, **__: object) -> Reply:
        return self.reply


def rates_reply(path: Path) -> None:
    """A first fetch and then a later one, from each of the services."""
    from catmodel.feeds.series import EcbSeries, FredSeries

    now = datetime(2026, 1, 1, tzinfo=UTC)
    for feed in (
        EcbSeries("ecb:aaa", "ecb"),
        FredSeries("fred:A", "fred"),
        FredSeries("fred:A", "fred/observations?api_key=none"),
    ):
        with suppress(FeedError):
            feed.fetch(Service(path), Earlier(feed.fetch(Service(path), None, now), now), now)


def comcat_reply(path: Path) -> None:
    from catmodel.feeds.comcat import event_id_of, product_of

    earthquake = SimpleNamespace(time="2020-03-04T05:06:07", lon=23.2, lat=38.1)
    for ask, about in ((product_of, "e1"), (event_id_of, earthquake)):
        with suppress(FeedError):
            ask(Service(path), "http://127.0.0.1/fdsnws/event/1", about)


def beside(path: Path, name: str, text: str) -> str:
    """A file that the mutated one goes with."""
    if not (file := path.with_name(name)).exists():
        file.write_text(text)
    return str(file)


def last_events(path: Path) -> None:
    from catmodel.readers.faults.last_events import read_last_events

    faults = SimpleNamespace(ids=np.array(["f", "g"], object), names=np.array(["A", "B"], object))
    read_last_events(LastEventsFile(source=str(path)), faults)


def oed_classes(path: Path) -> None:
    from catmodel.readers.oed.classes import building_classes

    building_classes(_locations(beside(path, "location.csv", seeds.OED["location"])), str(path))


@cache
def _locations(file: str) -> object:
    from catmodel.study.book import OedBook

    return OedBook.read(ExposureSettings(source=file), "EUR", date(2026, 1, 1)).locations


def multi_fault(path: Path) -> None:
    """The input is a source model and then, from its second line on, the file of its sections."""
    from catmodel.readers.nrml.source_trees import read_source_tree
    from catmodel.seismicity.nrml.model import Nrml

    for name, content in zip(("faults.xml", "sections.xml"), path.read_bytes().split(b"\n", 1), strict=False):
        path.with_name(name).write_bytes(content)
    read_source_tree(Nrml(source=beside(path, "tree.xml", seeds.MULTI_FAULT_TREE)))


def overrides(path: Path) -> None:
    """Each line is what follows a ``--set``."""
    from catmodel.study.load import load_study

    lines = path.read_text(errors="surrogateescape").replace("\0", "").splitlines()
    load_study(beside(path, "study.toml", seeds.STUDY), overrides=lines)


def source_tree(path: Path) -> None:
    from catmodel.readers.nrml.source_trees import read_source_tree
    from catmodel.seismicity.nrml.model import Nrml

    for name, text in seeds.TREE_INPUTS.items():
        beside(path, name, text)
    read_source_tree(Nrml(source=str(path)))


def job(path: Path) -> None:
    from catmodel.study.load import load_study

    for name, text in seeds.JOB_INPUTS.items():
        beside(path, name, text)
    path.with_name("job.ini").write_bytes(path.read_bytes())
    load_study(path.with_name("job.ini"))


def zipped(members: dict[str, bytes]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return data.getvalue()


@cache
def _workbook_parts() -> dict[str, bytes]:
    import openpyxl

    book, data = openpyxl.Workbook(), io.BytesIO()
    for row, shown in enumerate(("[$€-2] #,##0", "yyyy-mm-dd", "0%"), 1):
        book.active.cell(row, 1, 1).number_format = shown
    book.save(data)
    archive = zipfile.ZipFile(data)
    return {name: archive.read(name) for name in archive.namelist()}


def in_workbook(sheet: bytes) -> bytes:
    return zipped(_workbook_parts() | {"xl/worksheets/sheet1.xml": sheet})


_SMALL = b"id,value\na,1\n"
#: A new parser adds one line.
TARGETS = {
    "table": Target(inspected("table"), seeds.TABLES),
    "archive": Target(inspected("table"), [gzip.compress(_SMALL, mtime=0), zipped({"a.csv": _SMALL})]),
    "workbook": Target(inspected("exposure"), [seeds.SHEET], in_workbook),
    "catalogue": Target(inspected("catalogue"), seeds.CATALOGUES),
    "agencies": Target(inspected("catalogue"), seeds.AGENCIES),
    "cmt": Target(inspected("catalogue"), [seeds.NDK, seeds.CMTSOLUTION]),
    "isc": Target(inspected("catalogue"), [seeds.ISF, seeds.ISC_CSV]),
    "quakeml": Target(inspected("catalogue"), [seeds.QUAKEML]),
    "json-catalogue": Target(inspected("catalogue"), seeds.JSON_CATALOGUES),
    "exposure": Target(inspected("exposure"), seeds.EXPOSURES),
    "geojson": Target(inspected("exposure"), seeds.LAYERS),
    "nrml-exposure": Target(inspected("exposure"), [seeds.NRML_EXPOSURE]),
    "yields": Target(inspected("yields"), seeds.YIELDS),
    "faults": Target(inspected("faults"), seeds.FAULTS),
    "nrml-faults": Target(inspected("faults"), [seeds.NRML_SOURCES]),
    "last-events": Target(last_events, seeds.LAST_EVENTS),
    "boundaries": Target(called("readers.exposure.boundaries:read_boundaries", "town"), [seeds.BOUNDARIES]),
    "weights": Target(called("readers.exposure.boundaries:read_weights"), seeds.WEIGHTS),
    "places": Target(called("readers.places:read_places"), [*seeds.PLACES, *seeds.SITES]),
    "damage-tables": Target(inspected("vulnerability"), seeds.DAMAGE_TABLES),
    "nrml-damage": Target(inspected("vulnerability"), seeds.NRML_DAMAGE),
    "consequences": Target(inspected("consequences"), seeds.CONSEQUENCES),
    "mapping": Target(called("readers.vulnerability.consequences:read_mapping"), [seeds.MAPPING]),
    "postcodes": Target(called("readers.exposure.postcodes:read_postcodes"), [seeds.POSTCODES]),
    "class-rules": Target(called("readers.exposure.class_rules:read_class_rules"), [seeds.CLASS_RULES]),
    "sites": Target(inspected("sites"), seeds.SITES),
    "nrml-sources": Target(inspected("sources"), [seeds.NRML_SOURCES, *seeds.OTHER_SOURCES]),
    "ruptures": Target(called("readers.nrml.ruptures:read_ruptures"), seeds.RUPTURES),
    "shakemap": Target(called("readers.shakemap:read_shakemap"), [seeds.SHAKEMAP]),
    "stations": Target(called("readers.stations:read_stations"), [seeds.STATIONS]),
    "losses": Target(inspected("losses"), seeds.LOSSES),
    "index": Target(called("readers.losses.history:read_index"), [seeds.INDEX]),
    "claims": Target(called("readers.losses.claims:read_claims", None, ["soil"], 100), [seeds.CLAIMS]),
    "deals": Target(called("readers.losses.deals:read_deals"), [seeds.DEALS]),
    "event-losses": Target(called("readers.losses.events:read_elt"), [seeds.EVENT_LOSSES]),
    "year-losses": Target(called("readers.losses.years:read_ylt"), [seeds.YEAR_LOSSES, seeds.PERIOD_LOSSES]),
    "period-losses": Target(called("readers.losses.ord:read_splt"), [seeds.PERIOD_LOSSES]),
    **{f"oed-{part}": Target(oed(part), [text]) for part, text in seeds.OED.items()},
    "oed-classes": Target(oed_classes, [seeds.OED_CLASSES]),
    "fdsn-reply": Target(fdsn_reply, seeds.CATALOGUES[:1]),
    "rates-reply": Target(rates_reply, seeds.RATE_REPLIES),
    "comcat-reply": Target(comcat_reply, seeds.COMCAT_REPLIES),
    "multi-fault": Target(multi_fault, seeds.MULTI_FAULTS),
    "logic-tree": Target(source_tree, [seeds.LOGIC_TREE, *seeds.CHANGING_TREES]),
    "motion-tree": Target(called("readers.nrml.ground_motion:read_ground_motion_tree"), [seeds.MOTION_TREE]),
    "job": Target(job, seeds.JOBS),
    "study": Target(called("study.load:load_study"), [seeds.STUDY]),
    "overrides": Target(overrides, seeds.OVERRIDES),
}
