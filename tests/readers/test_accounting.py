"""Every part of a file is used or listed, and one that could change the money is named."""

import string
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from catmodel import notices
from catmodel.errors import InputError
from catmodel.exposure.settings import ExposureFile, ExposureSettings
from catmodel.frequency_severity.settings import LossFile
from catmodel.readers.exposure.reading import read_exposure
from catmodel.readers.formats.xml import read_xml
from catmodel.readers.inspection import inspect_file
from catmodel.readers.losses.claims import read_claims
from catmodel.readers.losses.history import read_loss_records
from catmodel.readers.losses.ord import read_splt
from catmodel.readers.oed.losses import read_event_losses
from catmodel.readers.table import read_table
from catmodel.report.provenance import provenance_tables
from catmodel.solvency.standard_formula import standard_formula
from catmodel.study.book import OedBook
from tests.insurance.oed import settings_of, settled
from tests.readers.books import BOOK, assets, beside, formatted
from tests.readers.saving import delimited, parquet, read, refusal, save, workbook


def _table(rows, reader, saved=delimited):
    return lambda folder, heading, cells: reader(save(folder, saved(beside(rows, heading, *cells))))


def _oed(part):
    def load(folder, heading, cells):
        files = {
            "location": [{"LocNumber": n, "BuildingTIV": 700_001} for n in "12"],
            "account": [{"PolNumber": n, "LayerParticipation": 0.5} for n in "12"],
            "ri_info": [{"ReinsLayerNumber": n, "OccLimit": 500} for n in "12"],
            "ri_scope": [{"LocNumber": n} for n in "12"],
        }
        files[part] = [row | {heading: cell} for row, cell in zip(files[part], cells, strict=True)]
        settled(folder, **files)

    return load


def _event_losses(folder, heading, cells):
    book = OedBook.read(settings_of(folder, [{"LocNumber": n} for n in "12"]))
    rows = [["id", "building"], ["P/A/1", 10], ["P/A/2", 20]]
    read_event_losses(save(folder, delimited(beside(rows, heading, *cells))), book.locations)


def _nrml(folder, heading, cells):
    rows = [["id", "lon", "lat", "structural"], *BOOK[1:]]
    save(folder, delimited(beside(rows, heading, *cells)), "assets.csv")
    costs = (
        '<conversions><costTypes><costType name="structural" type="aggregated"/></costTypes></conversions>'
    )
    model = f"<nrml><exposureModel>{costs}<assets>assets.csv</assets></exposureModel></nrml>"
    _exposure(save(folder, model))


def _exposure(path):
    read_exposure(ExposureFile(source=path))


MONEY_TABLES = {
    "exposure": _table(BOOK, _exposure),
    "Parquet": _table(BOOK, _exposure, parquet),
    "workbook": _table(BOOK, _exposure, lambda rows: workbook(A=rows)),
    "NRML": _nrml,
    "history": _table(
        [["date", "loss"], ["2001-02-03", 41], ["2004-05-06", 7]],
        lambda path: read_loss_records(LossFile(source=path)),
    ),
    "claims": _table([["energy", "loss", "value"], [1, 0, 90_001], [2, 51, 80_001]], read_claims),
    "period losses": _table(
        [["Period", "EventId", "SampleId", "Loss"], [1, 1, 1, 41], [2, 2, 1, 7]],
        lambda path: read_splt(path, periods=2),
    ),
    "event losses": _event_losses,
    **{part: _oed(part) for part in ("location", "account", "ri_info", "ri_scope")},
}
_WORD = st.sampled_from([string.ascii_letters, "αβγδεζηθικλμν", "абвгдежзик"]).flatmap(
    lambda letters: st.text(letters, min_size=7, max_size=12).map(str.capitalize)
)


@pytest.mark.parametrize("kind", MONEY_TABLES)
def test_an_unknown_column_of_amounts_is_always_named(kind, tmp_path):
    @settings(max_examples=8)
    @given(
        st.lists(_WORD, min_size=1, max_size=2).map(" ".join),
        st.lists(st.integers(2_500, 10**9), min_size=2, max_size=2),
        st.sampled_from(["{}", "{}.50", "{:,}", "€ {:,}", "{:,}.00 EUR"]),
    )
    def check(heading, amounts, form):
        try:
            with notices.collect() as said:
                MONEY_TABLES[kind](tmp_path, heading, [form.format(amount) for amount in amounts])
        except InputError as error:
            said.warnings.append(str(error))
        assert any(heading in message for message in said.warnings)

    check()


@pytest.mark.parametrize(
    "column",
    [
        ("Year built", 1975, 2001),
        ("Baujahr", 1975, 2001),
        ("Erected", 1975, 2001),
        ("NumberOfStoreys", 3, 12),
        ("Kat", 3, 12),
        ("PLZ", 80331, 50667),
        ("Policy", 4_100_233, 4_100_871),
        ("Policy No.", 4_100_233, 4_100_871),
        ("Αριθμός συμβολαίου", 4_100_233, 4_100_871),
        ("Floor area (sq ft)", 12_000, 54_000),
        ("Occupants", 1200, 30),
        ("Building premium", 4100, 9000),
        ("Valuation date", 20251231, 20250630),
        ("Buildings", 1, 14),
        ("Unit", "4B", "Shop"),
        ("Business unit", "RET", "COM"),
        ("Status", "active", "active"),
        ("Sprinklered", "Y", "N"),
        ("Stock", 0, 0),
        ("Owner", "Total Garage", "Sum Trading"),
        ("Grand sum", 750_000, 1_300_000),
    ],
    ids=lambda column: column[0],
)
def test_an_ordinary_column_is_quiet(column, tmp_path):
    found, warnings = assets(tmp_path, delimited(beside(BOOK, *column)))
    assert (found.value.sum(), warnings) == (2_050_000, "")


@pytest.mark.parametrize(
    "column",
    [
        ("Macchinari", 0, 40_000),
        ("Vorräte", "250.000,00", ""),
        ("Rents 2025", 12, 40),
        ("Buildings", 600_000, 900_000),
        ("Selbstbehalt", 500, 500),
        ("Our line", "25%", "10%"),
        ("Quota", 0.25, 0.1),
        ("Xyz %", 25, 10),
        ("Multiplier", 1000, 1),
        ("FX rate", 0.92, 1),
        ("Original currency", "USD", "GBP"),
        ("Stato", "attiva", "Annullata"),
        ("EQ cover", "Yes", "No"),
        ("Peril", "Earthquake", "Flood"),
        ("Lat min", 30, 15),
    ],
    ids=lambda column: column[0],
)
def test_a_column_that_could_change_the_money_is_named(column, tmp_path):
    assert f"'{column[0]}'" in assets(tmp_path, delimited(beside(BOOK, *column), ";"))[1]


def test_a_column_that_the_study_uses_is_neither_listed_nor_judged(tmp_path):
    text = delimited(beside(BOOK, "Sector", 41_000, 52_000))
    assert "'Sector'" in assets(tmp_path, text)[1]
    for keys in ({"group_by": ["sector"]}, {"columns": {"trade": "Sector"}}):
        with notices.collect() as said:
            read_exposure(ExposureSettings(source=save(tmp_path, text), **keys))
        assert said == notices.Notices()


def test_a_statement_of_values_adds_up(tmp_path):
    found, warnings = assets(tmp_path, "Site,Buildings,BPP,Business Income\nmill,90000,20000,5000\n")
    assert (found.coverages, found.value.sum(), warnings) == (("building", "contents", "bi"), 115_000, "")
    found, warnings = assets(tmp_path, "Site,TIV,Bldg,Stock\nmill,115000,90000,25000\n")
    assert (found.value.sum(), warnings) == (115_000, "")


def test_a_new_reader_is_accounted_for_without_asking(tmp_path):
    with notices.collect() as said:
        read_table(save(tmp_path, "A list\n\ncost,Extra,colour\n5,7000,red\n"), None, {"cost": ()}).numbers(
            "cost"
        )
        read_xml(save(tmp_path, '<a><b n="1" unit="ft" by="me"/></a>', "x.xml")).child("b").number("n")
    assert ["'Extra'" in said.warnings[0], 'unit="ft"' in said.warnings[1]] == [True, True]
    manifest = {"vintages": [], "inputs": [], "versions": {}, "defaults": {}, "views": {}}
    tables = provenance_tables(manifest | {"assumptions": said.assumptions})
    assert tables["unused"].frame.values.tolist() == [
        ["input", "columns: Extra, colour; titles and notes: 'A list'"],
        ["x.xml", "attributes: unit of <b>, by of <b>"],
    ]
    facts = inspect_file(
        "exposure", {"source": save(tmp_path, delimited(beside(BOOK, "x1", "p", "q")))}
    ).facts
    assert facts["unused columns"] == "x1"


@pytest.mark.parametrize(
    ("title", "multiple", "warned"),
    [
        ("Figures in thousands of euros", 1e3, True),
        ("Values at 31.12.2025 (EUR '000)", 1e3, True),
        ("Importi in migliaia di euro", 1e3, True),
        ("Alle Beträge in Mio. EUR", 1e6, True),
        ("Angaben in TEUR", 1e3, True),
        ("Ποσά σε χιλιάδες ευρώ", 1e3, True),
        ("Cifras en millones", 1e6, True),
        ("Schedule 2025 €m", 1e6, True),
        ("Amounts in 1.000 EUR", 1e3, True),
        ("Amounts in lakhs", 1, True),
        ("Sites in Thousand Oaks", 1, True),
        ("Premiums in EUR thousands", 1, True),
        ("Deductible 2% each and every loss", 1, True),
        ("Total insured: EUR 2.05 million", 1, False),
        ("Sites worth 500 000 EUR or more", 1, False),
        ("Euro Depots Ltd: all amounts in EUR", 1, False),
    ],
)
def test_a_title_multiplies_only_beyond_doubt(title, multiple, warned, tmp_path):
    found, warnings = assets(tmp_path, f"{title}\n\n{delimited(BOOK)}")
    assert (found.value.sum(), title in warnings) == (2_050_000 * multiple, warned)


def test_a_multiple_may_stand_in_a_merged_cell_a_footer_a_column_or_an_attribute(tmp_path):
    model = (
        '<nrml><exposureModel><conversions><costTypes><costType name="area" type="aggregated" unit="SQM"/>'
        '<costType name="structural" type="per_area" unit="kEUR"/></costTypes></conversions><exposureFields>'
        '<field oq="ideductible" input="ided"/></exposureFields><assets><asset id="a" area="2"><location '
        'lon="23" lat="38"/><costs><cost type="structural" value="1025000"/></costs></asset></assets>'
        "</exposureModel></nrml>"
    )
    for content in (
        workbook(A=[[None, None, None, "€ 000"], *BOOK]),
        delimited(BOOK) + "\nNote: amounts in thousands\n",
        delimited(beside(BOOK, "Einheit", "TEUR", "Tsd. EUR")),
        model,
    ):
        found, warnings = assets(tmp_path, content)
        assert (found.value.sum(), "multiplied" in warnings) == (2.05e9, True)
    assert "'ided' is not applied" in warnings


def test_a_currency_is_found_wherever_it_is_stated(tmp_path):
    for content in (
        formatted(BOOK, "[$£-809]#,##0", '_-"£"* #,##0_-'),
        formatted(BOOK, "#,##0 [$GBP]", '#,##0, "k£"'),
        delimited(beside(BOOK, "Währung", "GBP", "£")),
        delimited(beside(BOOK, "Value CCY", "GBP", "gbp")),
        f"Currency:,GBP\n{delimited(BOOK)}",
    ):
        with pytest.raises(InputError, match=r"GBP.*exchange_rate"):
            assets(tmp_path, content)
        found, warnings = assets(tmp_path, content, exchange_rate={"GBP": 2})
        assert (found.value.sum(), warnings) == (4_100_000, "")
    mixed = formatted(BOOK, '"$"#,##0', "#,##0 €")
    assert assets(tmp_path, mixed, "USD", exchange_rate={"EUR": 2})[0].value.sum() == 3_350_000
    with pytest.raises(InputError, match="exchange_rate"):
        assets(tmp_path, formatted(BOOK, "[$$-409]0", "[$$-409]0"))


def test_a_table_of_losses_has_one_currency_and_one_multiple(tmp_path):
    rows = [["date", "loss"], ["2001-02-03", 41], ["2004-05-06", 7]]
    for content in (delimited(beside(rows, "Moneda", "MXN", "USD")), formatted(rows, "0 [$MXN]", "0 [$USD]")):
        assert "MXN, USD" in refusal("losses", save(tmp_path, content))
    with pytest.raises(InputError, match="EUR, JPY"):
        read_splt(
            save(tmp_path, "Period,EventId,SampleId,Loss,Currency\n1,1,1,5,JPY\n2,2,1,6,EUR\n"), periods=2
        )
    path = save(tmp_path, f"Losses in USD millions\n{delimited(rows)}")
    for scale, currency, expected in (
        (1, "USD", ["not applied"]),
        (1e6, "EUR", ["study's EUR"]),
        (1e6, "USD", []),
    ):
        with notices.collect() as said:
            read_loss_records(LossFile(source=path, scale=scale), currency)
        assert all(part in message for part, message in zip(expected, said.warnings, strict=True))
    assert "2001-02-03" in read("losses", save(tmp_path, delimited([*rows, rows[1]])))[1]


def test_hidden_struck_and_repeated_rows_are_named(tmp_path):
    def change(sheet):
        sheet.row_dimensions[2].hidden, sheet["A3"].font = True, Font(strike=True)

    assert (
        "struck through were read like the rest (rows 2, 3)"
        in assets(tmp_path, formatted(BOOK, change=change))[1]
    )
    assert "lines 2, 4" in assets(tmp_path, "lon,lat,value\n23,38,5\n23,38,6\n23,38,5\n")[1]


@pytest.mark.parametrize("label", ["{} Total", "Totale {}", "Zwischensumme {}", "Σύνολο {}", "Sub-total: {}"])
@pytest.mark.parametrize("above", [False, True])
def test_subtotals_are_set_aside(label, above, tmp_path):
    rows = [["Town", "Site", "TIV"]]
    for town, values in {"Ash": [1_200.5, 3_400], "Elm": [800]}.items():
        sites = [[town, f"site {i}", value] for i, value in enumerate(values)]
        total = [[label.format(town), "", sum(values)]]
        rows += total + sites if above else sites + total
    found, warnings = assets(tmp_path, delimited([*rows, ["Oak", "Total Garage", 800]]))
    assert (found.value.sum(), "set aside as subtotals" in warnings) == (6_200.5, True)


def test_a_total_with_no_label_or_a_wrong_sum_is_warned_of(tmp_path):
    for row in ("Ash,,700", "Ash Total,,950"):
        assert (
            "look like totals"
            in assets(tmp_path, f"Town,Site,TIV\nAsh,a,300\nAsh,b,400\n{row}\nElm,c,9\n")[1]
        )


def test_oed_refuses_a_stray_value_or_filter(tmp_path):
    for heading in ("BuildingsTIV", "StockTIV", "BI_TIVs"):
        with pytest.raises(InputError, match=heading):
            settled(tmp_path, [{heading: 40}])
    assert settled(tmp_path, [{"TotalTIV": 1000}]).ground_up.sum() == 1000
    for heading in ("LocNumbr", "OccupancyCode"):
        with pytest.raises(InputError, match=f"{heading} '7' is a filter"):
            settled(tmp_path, [{}], ri_info=[{}], ri_scope=[{heading: 7}])


def test_oed_names_merged_locations_and_cancelled_policies(tmp_path):
    with notices.collect() as said:
        settled(tmp_path, [{"LocNumber": "1.2E+15"}] * 2 + [{"LocPeril": peril} for peril in ("QEQ", "WW1")])
        policies = [{"PolNumber": n, "PolStatus": n, "LayerParticipation": 0.25} for n in "BCQ"]
        assert settled(tmp_path, [{}], policies).gross.sum() == 500
    assert [message[message.rindex("(") :] for message in said.warnings] == [
        "(lines 2, 3)",
        "(line 3)",
        "(line 4)",
    ]
    with pytest.raises(InputError, match="cancelled, by its AccStatus"):
        settled(tmp_path, [{}], [{"AccStatus": "C"}])


@pytest.mark.parametrize(
    ("real", "listed"),
    [
        ("IT,76125,", "IT,70121,"),
        ("IT,76016,", "IT,71121,"),
        ("IT,76125,69", "IT,71121,"),
        ("FR,97200,", "MQ,,"),
        ("FR,97150,", "MF,,"),
        ("FR,98000,", "MC,,"),
    ],
)
def test_the_standard_formula_places_real_postcodes_aloud(real, listed, tmp_path):
    def charge(row):
        book = assets(tmp_path, f"id,country,postcode,zone,value\na,{row},1000000\n")[0]
        with notices.collect() as said:
            return standard_formula(book, date(2026, 1, 1)).scr, len(said.warnings)

    assert charge(real) == (charge(listed)[0], 1)


ASSET = '<{0} id="{1}" taxonomy="c"><location lon="20" lat="40"/><costs>{2}</costs>{3}</{0}>'
COST = '<cost type="structural" value="1000"/>'


@pytest.mark.parametrize(
    ("second", "named"),
    [
        (ASSET.format("asset", "b", COST, ""), None),
        (ASSET.format("asset", "b", COST, "<remark>as built</remark>"), None),
        (ASSET.format("Asset", "b", COST, ""), "<Asset> in <assets>"),
        (ASSET.format("asset", "b", COST, COST), "<cost> in <asset>"),
        (ASSET.format("asset", "b", COST, f"<annex><costs>{COST}</costs></annex>"), "<annex> in <asset>"),
        (ASSET.format("asset", "b", COST + "<stock>5000</stock>", ""), "<stock> in <costs>"),
    ],
)
def test_an_element_of_numbers_that_is_not_read_is_named(tmp_path, second, named):
    kinds = '<costTypes><costType name="structural" type="aggregated" unit="EUR"/></costTypes>'
    listed = f"<assets>{ASSET.format('asset', 'a', COST, '')}\n{second}</assets>"
    text = f"<nrml><exposureModel><conversions>{kinds}</conversions>{listed}</exposureModel></nrml>"
    with notices.collect() as said:
        found = inspect_file("exposure", {"source": save(tmp_path, text, "x.xml")})
    expected = [f"line 2: {named} holds numbers, and was not read"] * bool(named)
    assert [warning.partition("x.xml, ")[2] for warning in said.warnings] == expected
    assert found.facts.get("unused elements") == ("<remark> in <asset>" if "remark" in second else named)
