"""Agencies' formats and ordinary spellings load, and columns that qualify others are applied."""
# ruff: noqa: RUF001

import importlib
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from catmodel import notices
from catmodel.cli.inspect import inspect
from catmodel.errors import InputError
from catmodel.readers.vulnerability.reading import read_library
from tests.readers.saving import read, refusal, save, workbook


@pytest.fixture
def fuzz(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("fuzz_targets")


def test_every_seed_of_the_fuzzer_loads(fuzz, tmp_path):
    for name, target in fuzz.TARGETS.items():
        for seed in target.seeds:
            path = Path(save(tmp_path, target.pack(seed.encode() if isinstance(seed, str) else seed)))
            with notices.collect():
                target.read(path)
        assert target.seeds, name


@pytest.mark.parametrize("name", ["NDK", "CMTSOLUTION", "ISF", "ISC_CSV"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_bulletins_of_one_event_agree(name, line_end, fuzz, tmp_path):
    """A moment of 1.259e25 dyne cm is Mw 6.0."""
    found, warnings = read("catalogue", save(tmp_path, getattr(fuzz.seeds, name).replace("\n", line_end)))
    event = [found[key].item() for key in ("time", "lon", "lat", "depth_km", "magnitude")]
    assert event == [datetime(2011, 2, 3, 4, 5, 6, 700_000), -175.6, -20.1, 33, 6]
    assert (found["magnitude_type"][0].lower(), warnings) == ("mw", "")


@pytest.mark.parametrize("target", ["period-losses", "year-losses"])
@pytest.mark.parametrize("weight", ["1e-30", "1e-320"])
def test_a_vanishing_weight_tells_no_number_of_years(target, weight, fuzz, tmp_path):
    path = save(tmp_path, fuzz.seeds.PERIOD_LOSSES.replace(",0.5,", f",{weight},"))
    with pytest.raises(InputError, match=r"number of (periods|simulated)"), notices.collect():
        fuzz.TARGETS[target].read(Path(path))


def test_a_broken_bulletin_names_its_format_and_line(fuzz, tmp_path):
    assert "line 6: the event does not" in refusal(
        "catalogue", save(tmp_path, fuzz.seeds.NDK + "PDEW 2011\n")
    )


@pytest.mark.parametrize(
    "text",
    [
        "date,time,lat,N/S,lon,E/W,depth,mag\n2020-03-04,00:06:07,12.5,S,70.25,W,9,5",
        "date,time,lat,h1,lon,h2,depth,mag\n2020-03-04,00:06:07,12.5,South,70.25,West,9,5",
        "date,time,lat,lon,depth,mag\n2020-03-04,00:06:07,12° 30′ 00″ S,W 70°15.0',9,5",
        "date,time,lat,lon,depth,mag\n2020-03-04,00:06:07,-12:30:00,70 15 00 W,9,5",
        "date,time,EpiLat,EpiLon,depth,mag\n2020-03-04,00:06:07,-12.5,-70.25,9,5",
        "date,time,lat,lon,depth,mag\n20200304,607,-12.5,-70.25,9,5\n20200305,101112,-12,-70,9,5",
        "date,time (-05:00),lat,lon,depth,mag\n2020-03-03,19:06:07,-12.5,-70.25,9,5",
        "date,time (hh:mm:ss),lat,lon,depth,mag\n2020-03-04,00:06:07,-12.5,-70.25,9,5",
        "Yr Mo Dy Hr Mn Sec Lat Lon Dep Mag MO\n2020 3 4 0 6 7 -12.5 -70.25 9 5 3.2e16",
        "<pre>\ndate time lat lon depth mag\n<a href='e'>2020-03-04</a> 00:06:07 -12.5 -70.25 9 5\n</pre>",
        "<!DOCTYPE html><table><tr><th>time<th>lat<th>lon<th>depth<th>mag<tr><td>2020-03-04 00:06:07"
        "<td>-12.5<td>-70.25<td>9<td><b>5</b></table>",
    ],
)
def test_spellings_of_one_event(text, tmp_path):
    found, warnings = read("catalogue", save(tmp_path, text))
    event = [found[key][0].item() for key in ("time", "lon", "lat", "magnitude")]
    assert (event, warnings) == ([datetime(2020, 3, 4, 0, 6, 7), -70.25, -12.5, 5], "")


@pytest.mark.parametrize("zone", ["IRST", "WIB", "MSK", "Türkiye saati", "Peru time"])
def test_a_zone_in_a_heading_needs_the_key(zone, tmp_path):
    path = save(tmp_path, f"date,time ({zone}),lat,lon,depth,mag\n2020-03-04,05:06:07,38,23,9,5")
    assert "`time_zone`" in refusal("catalogue", path)
    assert read("catalogue", path, time_zone="+03:00")[0]["time"] == np.datetime64("2020-03-04T02:06:07")


def test_what_may_change_a_catalogue_is_named(tmp_path):
    table = "time,lat,lon,depth,mag{}\n2020-03-04 05:06:07,38,23,9,5{}"
    for text, named in (
        (table.format(",tz", ",+03:00"), "'tz'"),
        (table.format(",depth unit", ",mi"), "'depth unit'"),
        (table.format(",type", ",whale song"), "whale song"),
        ("# Local time\n" + table.format("", ""), "Local time"),
        ("# Depths in feet\n" + table.format("", ""), "in feet"),
    ):
        assert named in read("catalogue", save(tmp_path, text))[1]


def test_a_missing_magnitude_gives_way_to_another_scale(tmp_path):
    rows = [
        "time,lat,lon,depth,Mag mb,Mw,MS",
        "2001-01-01 1:02,38,23,9,5.1,,0",
        "2002-01-01 1:02,38,23,9,5,0,5.5",
    ]
    found, warnings = read("catalogue", save(tmp_path, "\n".join([*rows, "2003-01-01 1:02,38,23,9,0,0,0"])))
    assert (found["magnitude"].tolist(), found["magnitude_type"].tolist()) == ([5.1, 5.5], ["mb", "Ms"])
    assert "1 row set aside with no magnitude" in warnings
    small = "time,lat,lon,depth,ML\n2001-01-01 1:02,38,23,9,0\n2002-01-01 1:02,38,23,9,0.3"
    assert read("catalogue", save(tmp_path, small))[0]["magnitude"].tolist() == [0, 0.3]


def test_scales_are_known_by_their_cells(tmp_path):
    text = "time,lat,lon,mag,Tip\n2001-01-01 1:02,38,23,5,Mww\n2002-01-01 1:02,38,23,4,ML"
    assert "mixed scales" in read("catalogue", save(tmp_path, text))[1]


def test_withdrawn_events_and_other_sources_are_set_aside(fuzz, tmp_path):
    kinds = [
        "earthquake,",
        "other,",
        "road cut,",
        "lahar,",
        "outside_of_network_interest,",
        "earthquake,deleted",
    ]
    rows = [f"200{i}-01-01 1:02,38,23,9,5,{kind}" for i, kind in enumerate(kinds)]
    text = "\n".join(["time,lat,lon,depth,mag,type,status", *rows])
    assert len(read("catalogue", save(tmp_path, text))[0]["time"]) == 1
    rejected = fuzz.seeds.QUAKEML.replace("<time>", "<evaluationStatus>rejected</evaluationStatus><time>")
    assert "rejected" in refusal("catalogue", save(tmp_path, rejected))


@pytest.mark.parametrize(
    ("heading", "unit", "median"), [("Units", "cm/s²", 294.1995), ("iml_unit", "%g", 30)]
)
def test_a_column_of_units_applies_to_medians_alone(heading, unit, median, tmp_path):
    text = f"taxonomy,damage_state,imt,{heading},median,beta\nm,a,sa(0.3),g,0.1,0.5\n"
    text += f"m,b,SA(0.3),{unit},{median},0.6"
    function = read_library(save(tmp_path, text)).functions["m"]
    assert function.measure == "SA(0.3)"
    assert function.parameters == pytest.approx(np.array([[0.1, 0.5], [0.3, 0.6]]))


def test_a_unit_of_damage_that_is_not_applied_is_named(tmp_path):
    table = "taxonomy,damage_state,imt,median{},beta{}\nm,a,PGA,2,0.5{}"
    for text, named in (
        (table.format("", ",Einheit", ",m/s2"), "'Einheit'"),
        (table.format("", ",unit", ",ft/s2"), "'unit'"),
        (table.format(" (ft/s2)", "", ""), "ft/s2"),
        ("Medians in m/s2\n" + table.format("", "", ""), "Medians in m/s2"),
    ):
        assert named in read("vulnerability", save(tmp_path, text))[1]


def test_a_discrete_curve_with_no_limit_rises_from_nothing(fuzz, tmp_path):
    function = read_library(save(tmp_path, fuzz.seeds.NRML_DAMAGE[0])).functions["m"]
    assert function.exceedance(0.05)[0] == pytest.approx(0.05)


def test_yields_with_maturities_in_their_corner_or_inside_their_headings(tmp_path):
    days = [[datetime(2024, 3, day), *rates] for day, rates in ((4, [3.0, 3.5]), (5, [None, None]))]
    for content, warned in (
        (workbook(A=[["A curve"], ["months:", 6, 24], ["#REF!"], *days]), 1),
        ("date,EUR zero 6M,EUR zero 2Y\n2024-03-04,3,3.5", 0),
        (",0.5,2\n2024-03-04,3,3.5", 0),
    ):
        found, warnings = read("yields", save(tmp_path, content), unit="percent")
        assert (found["maturity_years"].tolist(), len(warnings.splitlines())) == ([0.5, 2], warned)


def test_only_doubtful_tenors_are_warned_of(tmp_path):
    for tenors, doubtful in (("3,6,9", True), ("12,24,36", True), ("1,2,5,30", False)):
        long = "date,term,rate\n" + "".join(f"2024-03-04,{tenor},3%\n" for tenor in tenors.split(","))
        for text in (long, f"date,{tenors}\n2024-03-04" + ",3%" * len(tenors.split(","))):
            assert ("read as years" in read("yields", save(tmp_path, text))[1]) == doubtful


def test_inspect_prints_no_formula(tmp_path, capsys):
    inspect("table", save(tmp_path, "id,=h,n\n@a,-b,-2.5\n"), as_csv=True)
    assert capsys.readouterr().out == "id,'=h,n\n'@a,'-b,-2.5\n"
