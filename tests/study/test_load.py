from datetime import date

import pytest

from catmodel import notices
from catmodel.errors import InputError
from catmodel.study.defaults import as_json, defaults_used
from catmodel.study.load import load_study
from catmodel.study.schema import Study

STUDY = """\
as_of = 2020-01-01

[simulation]
paths = 1000  # a comment

[catalogue]
source = "data/events.csv"

[ground_motion]
model = "lanzano2019"
max_distance_km = 150

[views.one]
sources = [{ model = "gridded" }, { model = "gridded", cell_degrees = 1 }]

[views.two]
ground_motion.model = "rinaldis1998"
"""


@pytest.fixture
def write(tmp_path):
    def write(text=STUDY, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return tmp_path / "study.toml"

    return write


def test_a_view_overrides_a_section_key_by_key(write):
    one, two = load_study(write()).views.values()
    assert (one.ground_motion.model, two.ground_motion.model) == ("lanzano2019", "rinaldis1998")
    assert two.ground_motion.max_distance_km == 150
    assert (list(one.named_sources), list(two.named_sources)) == (["gridded", "gridded-2"], ["gridded"])


def test_paths_are_relative_to_the_study(write, tmp_path):
    assert load_study(write()).catalogue.source == str(tmp_path.resolve() / "data/events.csv")


def test_overrides_views_and_the_date(write):
    changes = ["simulation.paths=5_000", "views.one.sources.1.cell_degrees = 0.25", "name=other"]
    study = load_study(write(), as_of="2019-06-30", views=["one"], overrides=changes)
    assert (study.name, study.as_of, list(study.views)) == ("other", date(2019, 6, 30), ["one"])
    assert (study.views["one"].simulation.paths, study.views["one"].sources[1].cell_degrees) == (5000, 0.25)


def test_an_override_that_a_view_hides_is_reported(write):
    with notices.collect() as raised:
        load_study(write(), overrides={"ground_motion.model": "akkar2014"})
    assert "view two sets ground_motion.model itself" in raised.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_loads(write, encoding):
    assert load_study(write(STUDY.replace("\n", "\r\n"), encoding)) == load_study(write())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("paths =", "pahts =", r"study.toml, line 4, simulation.pahts: unknown key; did you mean 'paths'\?"),
        ("[catalogue]", "[catalog]", r"line 6, catalog: unknown key; did you mean 'catalogue'\?"),
        ("cell_degrees", "cell_degree", r"line 14, views.one.sources.1.cell_degree: .*'cell_degrees'"),
        ("= 1000", "= -5", r"line 4, simulation.paths: it should be greater than or equal to 2, not -5"),
        ("= 1000", "= ", r"not valid TOML.*line 4"),
        ("= 1000", "= 1,000", r"line 4.*as 1_000_000"),
        pytest.param("= 1000", "= " + "9" * 5000, "not valid TOML.*5000 digits", id="endless number"),
        ("data/events", r"C:\Users\events", r"line 7.*with / in place of"),
        ("= 150", "= 150\ncurrency = 'EUR'", r"ground_motion.currency: .* above the first \[section\]"),
        ("[views.one]", "[reinsurance]\ntype = 'cat-xl'\n[views.one]", r"as in \[reinsurance.first\]"),
        ('"gridded" }', '"grided" }', r"unknown source model 'grided'; did you mean 'gridded'\?"),
        ('source = "data/events.csv"', "", r"catalogue: the key 'source' is missing"),
        ("[views.two]", '[views."../up"]', r"also a folder's"),
        ("as_of = 2020-01-01", "region = [1, 5, 2, 4]", r"line 1, region: .* is not a box"),
    ],
)
def test_a_mistake_is_named_with_its_place(write, old, new, message):
    with pytest.raises(InputError, match=message):
        load_study(write(STUDY.replace(old, new)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"overrides": ["simulation.path=3"]}, r"--set simulation.path: unknown key; did you mean 'paths'\?"),
        ({"overrides": ["simulation.paths"]}, "expected KEY=VALUE"),
        ({"overrides": ["views.one.sources.7.name=a"]}, "a list of 2"),
        ({"overrides": ["views.one.sources.1².name=a"]}, "a list of 2"),
        ({"overrides": ["simulation.²=3"]}, "--set simulation.²: unknown key"),
        ({"overrides": ["simul\udce1tion.paths=3"]}, r"--set simul\?tion.paths=3: it is not in UTF-8"),
        ({"views": ["tow"]}, "did you mean 'two'"),
        ({"as_of": "1/2/2020"}, "--as-of: '1/2/2020' is not a date"),
    ],
)
def test_a_bad_argument_is_named(write, arguments, message):
    with pytest.raises(InputError, match=message):
        load_study(write(), **arguments)


def test_defaults_are_recorded_and_given_values_are_not(write):
    defaults = defaults_used(load_study(write()))
    assert (defaults["simulation.seed"], defaults["ground_motion.truncation"]) == (1, 3)
    assert "simulation.paths" not in defaults


def test_every_shared_study_loads_and_its_full_settings_load_again(shared):
    for path in sorted((shared / "studies").glob("*.toml")):
        settings = as_json(load_study(path))
        assert as_json(Study.model_validate(settings)) == settings


@pytest.mark.parametrize(("model", "warnings"), [("etas", 1), ("faults", 0)])
def test_faults_that_no_source_uses_are_reported(write, model, warnings):
    changes = {"faults.source": "faults.geojson", "views.two.sources": [{"model": model}]}
    with notices.collect() as raised:
        load_study(write(), overrides=changes)
    assert sum("[faults] adds no earthquakes" in each for each in raised.warnings) == warnings


def test_a_spreadsheet_is_not_taken_for_a_study():
    with pytest.raises(InputError, match="catmodel init"):
        load_study("buildings.xlsx")
