"""A quote against full runs with the risks added."""

import json

import numpy as np
import pandas as pd
import pytest

import catmodel
from catmodel.cli.main import main
from catmodel.examples.bundled import example_files, write_files
from catmodel.risk.quote import Book

pytestmark = pytest.mark.filterwarnings("ignore::catmodel.CatmodelWarning")

LAYER = {"type": "cat-xl", "attachment": 3e5, "limit": 6e5, "hours": 500, "priority": 2, "premium": 5e4}
KEYS = {
    "simulation": {"paths": 4_000, "years": 2},
    "bonds": {},
    "rates": {},
    "reinsurance": {
        "share": {"type": "quota-share", "ceded": 0.3, "scope": {"town": "Athens"}},
        "cat": LAYER | {"reinstatements": 1, "reinstatement_charge": 1.0},
    },
    "premiums": {"loading": 0.1, "expenses": 0.2, "cost_of_capital": 0.08},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_files(tmp_path_factory.mktemp("quotes"), example_files("greece")).parent
    book = pd.read_csv(folder / "inputs/synthetic-greece-portfolio.csv")
    risks = book.drop_duplicates("town")[:2].assign(id=["hotel", "mill"], value=[4e6, 2e6], deductible="2%")
    risks.to_csv(folder / "risks.csv", index=False)
    for name, count in (("one", 1), ("both", 2)):
        pd.concat([book, risks[:count]]).to_csv(folder / f"{name}.csv", index=False)
    return folder


def run(folder, **keys):
    return catmodel.run(folder / "study.toml", store=folder / "store", overrides=KEYS | keys)


def quote(folder, risks="risks.csv", redraws=None, **keys):
    return catmodel.quote(
        folder / "study.toml", folder / risks, store=folder / "store", overrides=KEYS | keys, redraws=redraws
    )


@pytest.fixture(scope="module")
def quoted(folder):
    return quote(folder)["views"]["base"]


@pytest.mark.parametrize("book", ["one", "both"])
def test_a_quote_is_the_difference_of_two_runs(folder, quoted, book):
    full = run(folder, **{"exposure.source": str(folder / f"{book}.csv")})
    before, after = run(folder).summary["views"]["base"], full.summary["views"]["base"]
    risk = quoted["risks"][0] if book == "one" else quoted["together"]
    assets = full.table("assets").query("id in ['hotel', 'mill']")
    assert risk["aal"] == pytest.approx(assets.aal.sum(), rel=1e-5)
    assert risk["gross_aal"] == pytest.approx(assets.gross_aal.sum(), rel=1e-5)
    assert risk["net_aal"] == pytest.approx(after["net"]["aal"] - before["net"]["aal"], rel=1e-4)
    for prefix, old, new in (
        ("", before["ground_up"], after["gross"]),
        ("net_", before["net"], after["net"]),
    ):
        rise = {measure: new["scr"][measure] - old["scr"][measure] for measure in ("var", "es")}
        assert risk[f"{prefix}marginal_scr_es"] == pytest.approx(rise["es"], rel=1e-4)
        assert abs(risk[f"{prefix}marginal_scr"] - rise["var"]) < 3 * new["scr_se"]["var"]
    assert risk["premium"] == pytest.approx((1.1 * risk["gross_aal"] + 0.08 * risk["marginal_scr"]) / 0.8)


@pytest.mark.parametrize("accumulation", ["independent", "state-dependent"])
def test_redrawn_years_have_the_law_of_a_runs(folder, monkeypatch, accumulation):
    """On rows of several buildings, each with its own deductible."""
    pd.read_csv(folder / "risks.csv").assign(buildings=[3, 1]).to_csv(folder / "rows.csv", index=False)
    figures, real = [], Book.quote

    def spy(book, name, value, parts, *aals):
        added = book._yearly(parts)
        for yearly in (added, book.total, book._net_with(parts, added)[1]):
            figures.append((yearly[: book.paths], book._capital.pool.by_path(yearly)))
        return real(book, name, value, parts, *aals)

    monkeypatch.setattr(Book, "quote", spy)
    quote(folder, "rows.csv", **{"loss.accumulation": accumulation})
    assert len(figures) == 9
    for own, pooled in figures:
        gaps = own - pooled
        assert 0 < abs(gaps.sum()) < 3 * np.sqrt(gaps @ gaps) < own.sum() / 2


def test_redraws_steady_only_the_figures_by_value_at_risk(folder, quoted):
    plain = quote(folder, redraws=0)["views"]["base"]["together"]
    for name, figure in quoted["together"].items():
        if name.startswith(("premium", "marginal_scr", "net_marginal_scr")) and "_es" not in name:
            assert figure != plain[name]
        else:
            assert figure == pytest.approx(plain[name], rel=1e-9)


def test_under_a_sponsored_bond_only_the_gross_capital_takes_the_redraws(folder):
    keys = {
        "simulation.paths": 4_000,
        "reinsurance": {"own": {"type": "bond", "bond": "layer", "limit": 2e6}},
    }
    files = folder / "study.toml", folder / "risks.csv"
    plain, redrawn = (
        catmodel.quote(*files, store=folder / "store", overrides=keys, redraws=count)["views"]["base"][
            "together"
        ]
        for count in (0, 4)
    )
    assert redrawn["marginal_scr"] != plain["marginal_scr"]
    assert redrawn["net_marginal_scr"] == pytest.approx(plain["net_marginal_scr"], rel=1e-9)
    assert redrawn["net_aal"] == pytest.approx(plain["net_aal"], rel=1e-9)


def test_the_command_prints_and_writes_the_risks(folder, capsys):
    arguments = ["quote", folder / "study.toml", folder / "risks.csv", "--store", folder / "store"]
    arguments += ["--set", "simulation={paths=4000, years=2}", "--output", folder / "quote.csv"]
    main([*map(str, arguments), "--json"])
    risks = json.loads(capsys.readouterr().out)["views"]["base"]["risks"]
    assert pd.read_csv(folder / "quote.csv").premium.tolist() == pytest.approx([r["premium"] for r in risks])
    main(list(map(str, arguments)))
    assert "Together" in capsys.readouterr().out


def test_doubtful_risks_are_named(folder):
    risks = pd.read_csv(folder / "risks.csv").assign(id=["b001", "far"], lon=[23.7, 10], town=["Athens", "X"])
    risks.assign(lat=38).to_csv(folder / "odd.csv", index=False)
    said = " ".join(quote(folder, "odd.csv")["warnings"])
    for words in ("already has b001", "no simulated earthquake damages far", "share would not cover far"):
        assert words in said


def test_risks_need_not_have_the_books_headings(folder, quoted):
    book = pd.read_csv(folder / "inputs/synthetic-greece-portfolio.csv")
    book.rename(columns={"value": "Betrag"}).to_csv(folder / "renamed.csv", index=False)
    own = {"exposure": {"source": str(folder / "renamed.csv"), "columns": {"value": "Betrag"}}}
    found = quote(folder, **own)
    assert found["views"]["base"]["together"] == pytest.approx(quoted["together"])
    assert "read without columns" in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("risks", "keys", "cause"),
    [
        ("none.csv", {}, "none.csv"),
        ("risks.csv", {"simulation.paths": 100}, "at least 200 paths"),
        ("risks.csv", {"redraws": -1}, "from 0 to 20"),
    ],
)
def test_what_cannot_be_quoted_is_refused(folder, risks, keys, cause):
    with pytest.raises(catmodel.InputError, match=cause):
        quote(folder, risks, **keys)


@pytest.mark.parametrize("paths", [2_000, 10_000], ids=["sampled", "integrated"])
def test_a_risk_beyond_the_books_sources_gets_its_own_earthquakes(tmp_path, paths):
    points = "".join(
        f'<pointSource id="p{lon}" name="p" tectonicRegion="Active Shallow Crust"><pointGeometry><gml:Point>'
        f"<gml:pos>{lon} 38.1</gml:pos></gml:Point><upperSeismoDepth>0</upperSeismoDepth>"
        "<lowerSeismoDepth>20</lowerSeismoDepth></pointGeometry><magScaleRel>WC1994</magScaleRel>"
        '<ruptAspectRatio>1</ruptAspectRatio><truncGutenbergRichterMFD aValue="4.5" bValue="1" minMag="5" '
        'maxMag="7"/><nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="0"/>'
        '</nodalPlaneDist><hypoDepthDist><hypoDepth probability="1" depth="10"/></hypoDepthDist>'
        "</pointSource>"
        for lon in (13, 23)
    )
    (tmp_path / "sources.xml").write_text(
        '<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">'
        f'<sourceModel name="two">{points}</sourceModel></nrml>'
    )
    rows = {"book": "old,23,38.2,URM.L.LC,1e6\n", "risks": "new,13,38.2,URM.L.LC,1e6\n"}
    for name, text in (rows | {"both": "".join(rows.values())}).items():
        (tmp_path / f"{name}.csv").write_text(f"id,lon,lat,taxonomy,value\n{text}")
    (study := tmp_path / "study.toml").write_text(
        f"as_of = 2026-01-01\nsimulation.paths = {paths}\n"
        'sources = [{ model = "nrml", source = "sources.xml" }]\n'
        'exposure.source = "book.csv"\nvulnerability.source = "hazus"\nground_motion.model = "akkar2014"'
    )
    (risk,) = catmodel.quote(study, tmp_path / "risks.csv", store=tmp_path / "store")["views"]["base"][
        "risks"
    ]
    full = catmodel.run(study, store=tmp_path / "store", overrides={"exposure.source": "both.csv"})
    assert 0 < risk["aal"] == pytest.approx(full.table("assets").set_index("id").aal["new"], rel=1e-5)
    assert (risk["aal_se"] < 0.03 * risk["aal"]) == (paths == 10_000)


def test_a_quota_share_is_exact_for_a_risk_that_the_paths_seldom_hit(folder):
    risks = pd.read_csv(folder / "risks.csv").assign(lon=[25.2, 25.6], lat=38.0, deductible="50%")
    risks.to_csv(folder / "remote.csv", index=False)
    keys = {"reinsurance": {"share": {"type": "quota-share", "ceded": 0.9}}, "simulation.paths": 10_000}
    found = pd.DataFrame(quote(folder, "remote.csv", **keys)["views"]["base"]["risks"])
    assert found.gross_aal.min() > 0
    assert list(found.net_aal) == pytest.approx(list(0.1 * found.gross_aal), rel=1e-3)
