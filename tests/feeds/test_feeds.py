import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from catmodel import notices
from catmodel.errors import FeedError
from catmodel.feeds.fdsn import EventService, query_url
from catmodel.feeds.files import RemoteFile
from catmodel.feeds.intake import Intake
from catmodel.feeds.redaction import redact
from catmodel.feeds.series import EcbSeries, FredSeries
from catmodel.feeds.settings import FeedSettings
from catmodel.readers.catalogue.reading import read_catalogue
from catmodel.seismicity.catalogue.earthquakes import Catalogue
from catmodel.seismicity.catalogue.joining import join_catalogues
from catmodel.seismicity.settings import CatalogueFile
from catmodel.store.store import Store

NOW = datetime(2026, 1, 1, 6, tzinfo=UTC)


@pytest.fixture
def store(tmp_path):
    return Store.open(tmp_path / "store")


@pytest.fixture
def events(services):
    return EventService(f"fdsn:{services.url}", (0, 0, 90, 90), date(1980, 1, 1), 3.0)


def fetch(store, feed, days_later=0, as_of=None, **settings):
    now = NOW + timedelta(days=days_later)
    settings = FeedSettings(**{"retry_seconds": 0, "full_fetch_days": 365} | settings)
    return Intake(store, settings, now=now).of_feed(feed, as_of or now.date()).used


def lines(store, vintage):
    return store.get_input(vintage.sha256).decode().splitlines()[1:]


def ids(store, vintage):
    return sorted(line.split("|")[0] for line in lines(store, vintage))


@pytest.mark.parametrize(
    ("limit", "status", "most"), [(100, 400, 5000), (100, 413, 5000), (20_000, 400, 100)]
)
def test_a_request_is_split_until_it_fits_the_limit(services, store, events, limit, status, most):
    services.limit, services.over_limit_status = limit, status
    assert ids(store, fetch(store, events, events_per_request=most)) == sorted(services.events)
    assert len(services.requests) > 4


def test_a_busy_or_flaky_service_is_tried_again_after_the_wait_that_it_asks(services, store, events):
    services.faults += [(429, "1"), 503, "cut"]
    assert ids(store, fetch(store, events)) == sorted(services.events)
    assert services.requests[1]["at"] - services.requests[0]["at"] >= 1


def test_a_later_fetch_catches_up_with_new_revised_and_deleted_events(services, store, events):
    services.events |= {name: (f"2025-12-2{day}T00:00:00", 22, 38, 9, 5.0) for day, name in enumerate("abc")}
    first = fetch(store, events)
    del services.events["a"]
    services.events |= {
        "b": ("2025-12-21T00:00:00", 22, 38, 9, 5.4),
        "d": ("2026-01-20T00:00:00", 22, 38, 9, 6),
    }
    services.requests.clear()
    second = fetch(store, events, 60)
    assert services.requests[0]["starttime"] == "2025-12-02T00:00:00"
    assert ids(store, second) == sorted(services.events)
    assert "b|2025-12-21T00:00:00|38|22|9|Mw|5.4|" in lines(store, second)
    assert "a" in ids(store, first)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (503, "answers 503"),
        ("cut", "connection failed"),
        ("empty", "suspiciously empty"),
        ("html", "not FDSN text"),
    ],
)
def test_a_failing_feed_falls_back_until_its_vintage_is_too_old(services, store, events, fault, cause):
    services.broken = fault
    with pytest.raises(FeedError, match=f"{cause}.*no earlier fetch"):
        fetch(store, events)
    services.broken = None
    good = fetch(store, events)
    services.broken = fault
    stale = fetch(store, events, 3)
    assert stale.sha256 == good.sha256
    assert cause in stale.warning
    assert "2026-01-01 06:00" in stale.warning
    with pytest.raises(FeedError, match=r"older than feeds\.max_age_days = 2"):
        fetch(store, events, 3, max_age_days=2)


def test_a_past_date_uses_the_vintage_of_that_day_or_else_todays(services, store, events):
    first = fetch(store, events)
    services.events["late"] = ("2025-12-30T00:00:00", 22, 38, 9, 5.0)
    assert fetch(store, events, 5, as_of=NOW.date()) == first
    before_any = fetch(store, events, 5, as_of=date(2025, 12, 31))
    assert "late" in ids(store, before_any)
    assert "not known then" in before_any.caveat
    assert "between then and 2026-01-04 is missing" in fetch(store, events, 5, as_of=date(2026, 1, 4)).caveat
    assert "not known then" in fetch(store, events, 60, as_of=date(2026, 2, 20)).caveat


@pytest.mark.parametrize("share", [0.0, 0.3, 0.5, 0.6, 0.75, 0.99])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_reply_cut_at_the_end_of_a_line_is_made_whole_or_refused(services, store, events, share, is_first):
    services.events |= {f"n{day}": (f"2025-12-{day}T00:00:00", 22, 38, 9, 5.0) for day in range(10, 17)}
    whole = None if is_first else fetch(store, events)
    services.broken = share
    if share > 0.5:
        assert ids(store, fetch(store, events, 1)) == sorted(services.events)
    elif is_first:
        with pytest.raises(FeedError, match=r"incomplete|empty"):
            fetch(store, events, 1)
    else:
        assert fetch(store, events, 1).fetched_at == whole.fetched_at
    services.broken = None
    services.faults.append(share)  # one bad reply does no harm at all
    assert ids(store, healed := fetch(store, events, 2)) == sorted(services.events)
    assert healed.warning is None


@pytest.mark.parametrize("order", ["newest", "oldest", "none"])
def test_a_cap_that_a_service_hides_loses_nothing(services, store, events, order):
    answer = services.answer

    def capped(path, query):
        status, text = answer(path, query)
        header, *rows = text.splitlines() or [""]
        rows = {"newest": rows, "oldest": rows[::-1], "none": sorted(rows, key=lambda row: row.split("|")[2])}
        return status, "\n".join([header, *rows[order][:100]])

    services.answer = capped
    assert ids(store, fetch(store, events)) == sorted(services.events)


def test_a_full_fetch_finds_the_revision_of_an_old_event(services, store, events):
    fetch(store, events)
    del services.events["e0"]
    assert "e0" in ids(store, fetch(store, events, 6, full_fetch_days=7))
    assert "e0" not in ids(store, fetch(store, events, 7, full_fetch_days=7))
    fetch(store, events, 8, full_fetch_days=7)
    assert services.requests[-1]["starttime"] > "2025"


def test_a_window_that_times_out_is_halved_unless_the_service_is_down(services, store, events):
    answer = services.answer

    def slow(path, query):
        years = int(query["endtime"][:4]) - int(query["starttime"][:4])
        return (504, "Gateway Time-out") if years > 12 else answer(path, query)

    services.answer = slow
    assert ids(store, fetch(store, events)) == sorted(services.events)
    services.broken, services.requests = 504, []
    assert "answers 504" in fetch(store, events, 1).warning
    assert len(services.requests) == 1 + FeedSettings().attempts


def test_a_complaint_that_only_mentions_a_limit_is_passed_on(services, store, events):
    services.answer = lambda path, query: (400, "Error 400: minmagnitude is below this service's limit")
    with pytest.raises(FeedError, match="answers 400: Error 400: minmagnitude is below"):
        fetch(store, events)
    assert len(services.requests) == 3


def test_a_service_that_gives_no_types_is_asked_for_earthquakes(services, store, events):
    answer, earthquakes = services.answer, dict(services.events)

    def with_a_blast(path, query):
        blast = {} if query.get("eventtype") == "earthquake" else {"b": ("2020-01-01T00:00:00", 22, 38, 0, 5)}
        services.events = earthquakes | blast
        return answer(path, query)

    services.answer = with_a_blast
    assert ids(store, fetch(store, events)) == sorted(earthquakes)


def test_the_saved_reply_of_every_agency_loads(shared, services, store, events, tmp_path):
    read = {}
    for saved in [*shared.glob("defects/services/fdsn/*.txt"), *shared.glob("data/world/fdsn/*.txt")]:
        text = saved.read_text(encoding="utf-8")
        services.answer = lambda path, query, text=text: (200, text)
        fresh = Store.open(tmp_path / saved.stem)
        path = fresh.where(f"inputs/{(vintage := fetch(fresh, events, 400)).sha256}")
        assert len(lines(fresh, vintage)) == sum("|" in line for line in text.splitlines()) - 1
        with notices.collect():
            read[saved.stem.partition("_")[0]] = read_catalogue(CatalogueFile(source=path))
    scedc = read["scedc"]
    assert (str(scedc.time[0]), scedc.lon[0]) == ("2026-10-01T01:53:03.650", pytest.approx(-116.8198333))
    assert (scedc.magnitude_type[0], read["resif"].magnitude_type[0]) == ("ML", "mb")
    assert len(read["nrcan"]) == 2  # and two blasts


def test_a_box_across_the_antimeridian_is_asked_for_in_two(services, store):
    services.events = {
        name: ("2020-01-01T00:00:00", lon, -17, 9, 6) for name, lon in (("e", 179.9), ("w", -179.9), ("x", 0))
    }
    feed = EventService(f"fdsn:{services.url}", (179, -18, 181, -16), date(2000, 1, 1), 4)
    assert ids(store, fetch(store, feed)) == ["e", "w"]


def test_rates_catch_up_and_an_empty_reply_is_not_believed(services, store):
    services.fred = {f"2025-{month:02d}-01": 4.0 for month in range(1, 13)}
    ecb, fred = (
        EcbSeries("ecb:aaa", f"{services.url}/service/data"),
        FredSeries("fred:TB3MS", f"{services.url}/fredgraph.csv"),
    )
    before = [len(lines(store, fetch(store, feed))) for feed in (ecb, fred)]
    services.ecb["1Y", "2026-01-30"] = services.fred["2026-01-01"] = services.fred["2025-12-01"] = 9.5
    after = [lines(store, fetch(store, feed, 35)) for feed in (ecb, fred)]
    assert [len(rows) for rows in after] == [count + 1 for count in before]
    assert after[1][-2:] == ["2025-12-01,9.5", "2026-01-01,9.5"]
    assert (services.requests[-2]["startPeriod"], services.requests[-1]["cosd"]) == (
        "2025-10-01",
        "2025-10-01",
    )
    services.ecb = {}
    assert "suspiciously empty" in fetch(store, ecb, 36).warning


def test_rates_and_files_that_state_no_length_are_confirmed(services, store):
    ecb, file = EcbSeries("ecb:aaa", f"{services.url}/service/data"), RemoteFile(f"{services.url}/a.csv")
    services.broken = 0.75
    with pytest.raises(FeedError, match="incomplete"):
        fetch(store, ecb)
    services.broken, services.files["/a.csv"] = 1.0, b"a\n1\n2\n3\n4\n"
    for feed, count in ((ecb, len(services.ecb)), (file, 4)):
        services.faults.append(0.5)
        assert len(lines(store, fetch(store, feed))) == count
    assert {request["detail"] for request in services.requests if "YC" in request["path"]} == {"dataonly"}


def test_a_quarterly_series_catches_up_by_quarters(services, store):
    services.ecb = {("1Y", f"{year}-Q{quarter}"): 2 for year in (2024, 2025) for quarter in (1, 2, 3, 4)}
    ecb = EcbSeries("ecb:YC/Q", f"{services.url}/service/data")
    fetch(store, ecb)
    services.ecb["1Y", "2026-Q1"] = 3
    assert len(lines(store, fetch(store, ecb, 100))) == 9
    assert services.requests[-1]["startPeriod"] == "2025-Q2"


def test_a_week_that_no_year_has_leaves_the_last_fetch_in_use(services, store):
    services.ecb = {("1Y", f"2025-W{week}"): 2 for week in (50, 51, 52)}
    ecb = EcbSeries("ecb:YC/W", f"{services.url}/service/data")
    fetch(store, ecb)
    services.ecb["1Y", "2025-W53"] = 3
    used = fetch(store, ecb, 7)
    assert "2025-W53, which is no week" in used.warning
    assert len(lines(store, used)) == 3


def test_freds_api_is_paged_and_its_key_is_never_repeated(services, store, monkeypatch, caplog):
    rows = [{"date": f"2025-{month:02d}-01", "value": "4.0"} for month in range(1, 13)]
    fred = FredSeries("fred:TB3MS", f"{services.url}/fred/series/observations")
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    with pytest.raises(FeedError, match="set FRED_API_KEY"):
        fetch(store, fred)
    monkeypatch.setenv("FRED_API_KEY", "hunter2")
    caplog.set_level("INFO")
    services.answer = lambda path, query: (
        200,
        json.dumps({"count": 12, "observations": rows[int(query["offset"]) :][:5]}),
    )
    assert lines(store, fetch(store, fred)) == [f"{row['date']},4.0" for row in rows]
    assert (services.requests[-1]["api_key"], services.requests[-1]["series_id"]) == ("hunter2", "TB3MS")
    rows.pop()
    assert "11 of 12" in fetch(store, fred, 1).warning
    services.answer = lambda path, query: (400, f"The key {query['api_key']} is not registered")
    assert "The key hidden is not registered" in fetch(store, fred, 1).warning
    assert "observations" in caplog.text
    assert "hunter2" not in caplog.text


def test_a_file_is_fetched_with_its_credentials_which_are_not_kept(services, store):
    services.files["/faults.csv"] = b"a,b\n1,2\n"
    vintage = fetch(
        store, RemoteFile(services.url.replace("//", "//me:hunter2@") + "/faults.csv?token=s3cret")
    )
    assert lines(store, vintage) == ["1,2"]
    assert services.requests[0]["token"] == "s3cret"
    assert services.requests[0]["headers"]["Authorization"].startswith("Basic")
    assert not {"hunter2", "s3cret"} & set(vintage.source.replace("=", ":").replace("@", ":").split(":"))
    assert redact(vintage.source) == vintage.source


@pytest.mark.parametrize("user", ["me:hun'ter2", "KEY:hun/ter2", "me:hun@ter2", "hunter2"])
def test_a_password_is_left_out_however_it_is_written(user):
    assert redact(f"see https://{user}@127.0.0.1:1/a.csv now") == "see https://127.0.0.1:1/a.csv now"
    assert redact("https://127.0.0.1:1/me@home.csv") == "https://127.0.0.1:1/me@home.csv"


@pytest.mark.parametrize("suffix", ["", "/", "/fdsnws/event/1", "/fdsnws/event/1/", "/fdsnws/event/1/query"])
def test_a_services_address_may_be_written_in_several_ways(suffix):
    assert query_url(f"fdsn:http://127.0.0.1:1{suffix}") == "http://127.0.0.1:1/fdsnws/event/1/query"


def test_joined_catalogues_count_each_earthquake_once_and_keep_a_doublet():
    def catalogue(*rows):
        seconds, lon, magnitude = np.array(rows, float).T
        blank = np.full(len(rows), "", object)
        time = np.datetime64("2020-01-01", "ms") + (1000 * seconds).astype("timedelta64[ms]")
        return Catalogue(time, lon, 0 * lon, 0 * lon, magnitude, blank, blank, "other.csv")

    ours = catalogue((0, 20, 5.0), (1000, 20, 6.0))
    theirs = catalogue((2, 20.1, 5.2), (12, 20.1, 4.9), (1001, 25, 6.0), (5000, 20, 4.5))
    with notices.collect() as raised:
        joined = join_catalogues(ours, theirs, 30, 100)
    assert joined.magnitude.tolist() == [5.0, 4.9, 6.0, 6.0, 4.5]
    assert "1 of its 4 events repeat" in raised.warnings[0]
