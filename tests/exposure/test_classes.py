"""Class rules: the words that they understand, their mixes, and the order of the code eras."""
# ruff: noqa: RUF001

from itertools import product
from math import inf
from pathlib import Path

import numpy as np
import pytest

from catmodel import examples, notices
from catmodel.damage.hazus import hazus_library
from catmodel.damage.settings import VulnerabilitySettings
from catmodel.errors import InputError
from catmodel.exposure import descriptions as words
from catmodel.exposure.classes import Building, class_shares
from catmodel.exposure.settings import BUNDLED_RULES, ExposureSettings
from catmodel.readers.exposure.class_rules import read_class_rules
from catmodel.readers.inspection import inspect_file
from catmodel.readers.vulnerability.reading import read_library
from catmodel.study.portfolio import placed_exposure, portfolio_of

HAZUS_RULES = str(Path(examples.__file__).parent / "inputs/hazus-rules.csv")
CURVES = "data/esrm20/vulnerability_total-repl-cost_ESRM20_VariousIM.xml"
CONSTRUCTIONS = {
    "concrete": "Concrete with pilotis|ΟΠΛΙΣΜΕΝΟ ΣΚΥΡΟΔΕΜΑ|Μπετόν αρμέ|Ο/Σ|Cemento armato|c.a.|5150|RC",
    "concrete frame": "RC frame with brick infill|Telaio in c.a.|5159|CR/LFINF",
    "concrete walls": "Concrete with shear walls|5152",
    "precast": "Prefabbricato in c.a.|Προκατασκευασμένο",
    "brick": "Brick masonry|Muratura in mattoni|Οπτοπλινθοδομή|Τούβλο",
    "stone": "Stone with timber roof|Λιθοδομή|Πέτρινο|Muratura in pietra|5102",
    "block": "Concrete block|Τσιμεντόλιθοι",
    "masonry": "Unreinforced masonry|Muratura non armata|Φέρουσα τοιχοποιία|5100.0",
    "reinforced masonry": "Reinforced masonry|Muratura armata|5105",
    "steel": "Steel frame|Acciaio|Μεταλλική κατασκευή|5205",
    "timber": "Timber|Legno|Ξύλινη|5050",
    "mixed": "Mixed|Struttura mista|Μικτή|Brick and concrete",
    "unknown": "|Unknown|n/a|Άγνωστο|Non noto|5000",
    None: "yurt|5400",
}


def test_words_of_construction():
    expected = {cell: kind for kind, cells in CONSTRUCTIONS.items() for cell in cells.split("|")}
    assert {cell: words.construction_of(cell) for cell in expected} == expected


def test_years_and_floors():
    years = dict.fromkeys(("1975", "1975.0", "1.975", "1975-06-01", "1.6.1975"), (1975, 1975))
    years |= {"1970s": (1970, 1979), "1961-70": (1961, 1970), "1961 - 1980": (1961, 1980)}
    years |= {"pre-1960": (-inf, 1959), "dopo il 2008": (2009, inf), "μετά το 2000": (2001, inf)}
    years |= dict.fromkeys(("", "0", "9999", "75", "old"), words.ANY)
    assert {cell: words.years_of(cell) for cell in years} == years
    floors = {"3": (3, 3), "3.0": (3, 3), "3-5": (3, 5), "6+": (6, inf), "Ισόγειο": (1, 1), "G+2": (3, 3)}
    floors |= dict.fromkeys(("", "0", "-2", "999"), words.ANY)
    assert {cell: words.floors_of(cell) for cell in floors} == floors


def every_class(source):
    rules, found = read_class_rules(source), set()
    years = [
        words.ANY,
        (-inf, 1959),
        (2001, inf),
        *((y, y) for y in (1900, 1960, 1985, 1990, 1996, 2000, 2020)),
    ]
    floors = [words.ANY, (6, inf), *((n, n) for n in (1, 2, 3, 4, 5, 6, 7, 12, 13))]
    for building in map(
        Building._make, product(words.CONSTRUCTIONS, ("unknown", "industrial"), years, floors)
    ):
        mix, _ = rules.classes(building)
        assert sum(mix.values()) == pytest.approx(1)
        found.update(mix)
    return found


def test_the_hazus_rules_class_every_building():
    assert every_class(HAZUS_RULES) <= hazus_library().functions.keys()


@pytest.fixture(scope="module")
def esrm20(shared):
    with notices.collect():
        return read_library(shared / CURVES)


@pytest.mark.parametrize("source", BUNDLED_RULES)
def test_the_bundled_rules_class_every_building(source, esrm20):
    assert every_class(source) <= esrm20.functions.keys()


def classed(folder, book, rules):
    (folder / "book.csv").write_text(book)
    if "\n" in rules:
        (folder / "rules.csv").write_text(rules)
        rules = str(folder / "rules.csv")
    with notices.collect() as raised:
        exposure, _ = placed_exposure(ExposureSettings(source=folder / "book.csv", class_rules=rules))
        assets = portfolio_of(exposure, VulnerabilitySettings(source="hazus"), class_rules=rules)
    return assets, "\n".join(raised.warnings)


OWN_RULES = """construction,year,class,weight
yurt,,W1.PC,1
concrete,unknown,year = 1970,0.25
concrete,unknown,year = 2000,0.75
concrete,..1989,C1.L.LC,1
concrete,1990..,C1.L.HC,1
"""


def test_a_users_own_rules(tmp_path):
    rows = ["Yurt,,1", "RC,1965,2", "RC,,4", "RC,1980-1999,8", "RC,after 1995,16", "S1.L.HC,1900,32"]
    book = "lon,lat,Struttura,Anno di costruzione,value\n" + "".join(f"23,38,{row}\n" for row in rows)
    assets, said = classed(tmp_path, book.replace("Struttura", "Construction"), OWN_RULES)
    ways = ["rules", "rules", "assumed mix", "assumed mix", "assumed mix", "given"]
    assert assets.exposure.tags["classed_by"].tolist() == ways
    expected = {"S1.L.HC": 32, "C1.L.HC": 3 + 4 + 16, "C1.L.LC": 2 + 1 + 4, "W1.PC": 1}
    assert dict(class_shares(assets.exposure)[["class", "value"]].to_numpy()) == pytest.approx(expected)
    by_curve = dict(
        zip(assets.curves.names, np.bincount(assets.pieces.curve, assets.pieces.value), strict=True)
    )
    assert by_curve == pytest.approx(expected)
    assert "3 assets worth 28" in said


@pytest.mark.parametrize(
    ("construction", "is_told"),
    [("RC with pilotis", True), ("Ο/Σ με πυλωτή", True), ("Ο/Σ χωρίς πυλωτή", False), ("Pilotis", False)],
)
def test_a_soft_storey_is_told_of_unless_a_rule_names_it(tmp_path, construction, is_told):
    book = f"lon,lat,construction,year,value\n23,38,{construction},1970,1\n"
    said = classed(tmp_path, book, f"{OWN_RULES}pilotis,,C3.L.PC,1\n")[1]
    assert ("has a soft storey" in said) == is_told


def test_inspect_names_the_columns_that_rules_would_read(tmp_path):
    (book := tmp_path / "book.csv").write_text("lon,lat,Year built,Floors,Region,value\n23,38,1970,3,X,1\n")
    assert inspect_file("exposure", {"source": str(book)}).facts["for class rules"] == "Year built, Floors"


def test_the_column_that_says_most_is_the_construction(tmp_path):
    book = "lon,lat,Tipologia,Struttura portante,Anno,N. piani,value\n12,42,Villa,Cemento armato,2015,5,1\n"
    assert classed(tmp_path, book, HAZUS_RULES)[0].exposure.taxonomy.tolist() == ["C1.M.HC"]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("construction,class\nsteel,S1.L.HC\n", "no rule gives a class to 'concrete, year unknown"),
        (
            "construction,class,weight\nconcrete,C1.L.HC,0.5\n",
            "line 2: the weights of this rule add up to 0.5",
        ),
        ("yeer,class\n1,C1.L.HC\n", "did you mean 'year'"),
        ("year,class\nold,C1.L.HC\n", "'old' is not a number"),
        ("construction,class\nconcrete,construction = concrete\n", "lead in a circle"),
    ],
)
def test_bad_rules(tmp_path, rules, message):
    with pytest.raises(InputError, match=message):
        classed(tmp_path, "lon,lat,construction,value\n23,38,concrete,1\n", rules)
