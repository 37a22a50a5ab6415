"""Units, amounts, terms and totals that a file states in other words, or in other places, than the usual."""

import json

import numpy as np
import pytest
from openpyxl.comments import Comment

from catmodel import notices
from catmodel.errors import InputError
from tests.insurance.oed import settled
from tests.readers.books import BOOK, assets, beside, formatted
from tests.readers.saving import delimited, read, save, workbook

VALUE = 2_050_000
EVENTS = [
    ["time", "lon", "lat", "depth", "mag"],
    ["2020-01-02T03:04", 99, 18, 300, 5],
    ["2020-02-03T04:05", 98, 17, 200, 6],
]


def headed(rows, old, new):
    return delimited([[new if heading == old else heading for heading in rows[0]], *rows[1:]])


@pytest.mark.parametrize(
    ("heading", "multiple"),
    [
        ("Value in thousands", 1e3),
        ("value_000", 1e3),
        ("Value x1000", 1e3),
        ("Value 1,000 EUR", 1e3),
        ("kEUR value", 1e3),
        ("Value in thousands (k€)", 1e3),
        ("TIV €M", 1e6),
        ("ValueEURm", 1e6),
        ("value_mn_2025", 1e6),
        ("Valor en miles de millones", 1e9),
        ("Wert in T€", 1e3),
        ("P&M (EUR)", 1),
        ("BI 12 M", 1),
        ("BI (12m)", 1),
        ("Value Cov K", 1),
        ("B €", 1),
        ("TIV €B", 1e9),
        ("TIV 2025", 1),
        ("Try value", 1),
        ("Value per sq m", 1),
    ],
)
def test_a_multiple_needs_no_brackets(heading, multiple, tmp_path):
    found, warnings = assets(tmp_path, headed(BOOK, "value", heading), columns={"value": heading})
    assert (found.value.sum(), bool(warnings)) == (VALUE * multiple, multiple != 1)


@pytest.mark.parametrize(
    "heading", ["Sum insured GBP 000", "USD sum insured", "Sum insured in dollars", "Sum insured ¥"]
)
def test_a_currency_needs_no_brackets(heading, tmp_path):
    with pytest.raises(InputError, match="exchange_rate"):
        assets(tmp_path, headed(BOOK, "value", heading))


def test_a_measure_needs_no_brackets(tmp_path):
    def first(kind, text, key, column):
        heading = text.partition(",")[0]
        return read(kind, save(tmp_path, text), columns={key: heading})[0][column][0]

    assert first("sites", "vs30 ft/s,lon,lat\n1000,23,38\n", "vs30", "vs30") == pytest.approx(304.8)
    fault = "slip_cm_yr,dip,lon1,lat1,lon2,lat2\n0.5,60,13,42,13.2,42.2\n"
    assert first("faults", fault, "slip_rate", "slip_mm_yr") == 5
    assert first("yields", "tenor_days,date,rate\n73,2024-01-04,3%\n", "maturity", "maturity_years") == 0.2
    event = "depth in metres,time,lon,lat,mag\n300,2020-01-02,23,38,5\n"
    assert first("catalogue", event, "depth", "depth_km") == 0.3


@pytest.mark.parametrize(
    ("heading", "cells", "expected", "warned"),
    [
        ("Latitud Sur", (33, 34), [-33, -34], True),
        ("Latitud Sur", (-33, -34), [-33, -34], False),
        ("Lat (S)", (-33, -34), [-33, -34], True),
        ("Lat (south)", (33, -1), [-33, 1], False),
        ("Latitude (deg S)", (33, 34), [-33, -34], True),
        ("Lat S", (33, -4), [33, -4], True),
        ("Lat N/S", (33, 34), [33, 34], False),
        ("Lat (S)", ("33N", "34N"), [33, 34], False),
    ],
)
def test_a_hemisphere_in_a_heading(heading, cells, expected, warned, tmp_path):
    text = delimited(beside([["lon", "value"], [-70, 5], [-71, 6]], heading, *cells))
    found, warnings = assets(tmp_path, text, columns={"lat": heading})
    assert (found.lat.tolist(), heading in warnings) == (expected, warned)


@pytest.mark.parametrize(
    "column",
    [
        ("Time Element", 400_000, 650_000),
        ("Rent per annum", 90_000, 120_000),
        ("Loss of rent 24 months", 180_000, 240_000),
        ("Average Inventory", 412_345, 1_650_871),
        ("Cap. Fabbricato", 400_000, 650_000),
        ("Plant", "1,2 Mio.", "0,4 Mio."),
        ("Plant", "400000 (est.)", "~650000"),
        ("Line", 0.25, 0.5),
        ("Ownership", 50, 100),
        ("免責", 0.02, 0.02),
        ("EQ Ded", "2% min 10k", "5% of TIV"),
        ("Layer", "5m xs 1m", ""),
        ("Notes", "EQ excluded", "new roof"),
        ("Basis", "thousands", "units"),
        ("Scale", "K", "M"),
        ("Status", "NTU", "Bound"),
        ("Perils", "FL;WS", "EQ;FL"),
        ("ROE", 1.1, 0.9),
        ("Dwelling", 400_000, 650_000),
        ("Buildings incl. fees", 40_000_000, 65_000_000),
        ("Materie prime", 820_000, 130_000),
        ("Original currency", "TRY", "TRY"),
        ("Cancellation date", "2024-03-01", ""),
        ("Erdbeben", "nein", "ja"),
    ],
    ids=lambda column: column[0],
)
def test_a_column_is_judged_by_its_cells_too(column, tmp_path):
    assert f"'{column[0]}'" in assets(tmp_path, delimited(beside(BOOK, *column), ";"))[1]


@pytest.mark.parametrize(
    "column",
    [
        ("Gross floor area", 60_000, 90_000),
        ("Distance to coast", 88_000, 120_000),
        ("Postal sector", 80_331, 50_667),
        ("Visitors per year", 70_413, 9_127),
        ("Price per m2", 1_200, 3_500),
        ("Line of business", 5, 12),
        ("Interest rate", 0.03, 0.045),
        ("Estado", "Oaxaca", "Puebla"),
        ("Status", "Active", "Renewed"),
        ("Notes", "goods are sold on site", "see quote 12"),
        ("City", "Mila", "Roma"),
        ("Block", "K", "M"),
        ("EQ retrofit", "N", "Y"),
        ("Covered parking", "N", "Y"),
        ("Dwellings", 12, 40),
        ("Notes", "values excl. VAT", ""),
        ("Layer", 1, 2),
    ],
    ids=lambda column: column[0],
)
def test_a_column_that_only_looks_suspect_is_quiet(column, tmp_path):
    assert assets(tmp_path, delimited(beside(BOOK, *column)))[1] == ""


@pytest.mark.parametrize(
    "text",
    [
        'Lat/Long,value\n"37.975, 23.72",5\n',
        'lon lat,value\n"(23.72; 37.975)",5\n',
        "geom,value\nPOINT (23.72 37.975),5\n",
        "lat,lon,value\n37d58m30s,23.72,5\n",
        "Breitengrad,Längengrad,value\n37.975,23d43m12sE,5\n",
    ],
)
def test_a_place_in_one_column_or_in_letters(text, tmp_path):
    found, warnings = assets(tmp_path, text)
    assert (found.lon.tolist(), found.lat.tolist(), warnings) == ([23.72], [37.975], "")


@pytest.mark.parametrize(
    ("heading", "second"),
    [
        ("GPS", "38.1, 23.2"),
        ("Lat S/Long W", "38.1, 23.2"),
        ("Lat/Long", ""),
        ("Lat/Long", "POINT (38.1 23.2)"),
    ],
)
def test_a_doubtful_column_of_both_coordinates_is_named(heading, second, tmp_path):
    found, warnings = assets(tmp_path, delimited([[heading, "value"], ["37.9, 23.7", 5], [second, 6]]))
    assert (found.lon, f"coordinates under '{heading}' were not read" in warnings) == (None, True)


@pytest.mark.parametrize("heading", ["TIV Mill. EUR", "TIV lakhs", "Valor UF", "保険金額 千円"])
def test_a_heading_that_may_state_a_unit_is_named(heading, tmp_path):
    currency = "JPY" if "円" in heading else "EUR"
    assert (
        heading in assets(tmp_path, headed(BOOK, "value", heading), currency, columns={"value": heading})[1]
    )


def test_a_named_dollar_or_peso_is_not_the_studys(tmp_path):
    for title in ("All values in Canadian dollars", "Cifras en pesos"):
        assert title in assets(tmp_path, f"{title}\n\n{delimited(BOOK)}", "USD")[1]
    for heading in ("Valor (pesos)", "TIV (HK$)"):
        with pytest.raises(InputError, match="exchange_rate"):
            assets(tmp_path, headed(BOOK, "value", heading), "USD")


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("exposure", "Layer,lon,lat,value\n1,23,38,900\n2,23,38,900\n", "versions of one row"),
        ("losses", "date,as at,loss\n1999-09-07,2000,30\n1999-09-07,2001,36\n", "versions of one row"),
        ("losses", "date,Type,loss\n1999-09-07,Earthquake,30\n2014-01-03,Flood,36\n", "'Flood'"),
        ("catalogue", "time,Lat,Min,Lon,Min,mag\n2020-01-01T03:07,37,58.5,23,43.2,5\n", "whole degrees"),
        ("catalogue", "time,AM/PM,lat,lon,mag\n2020-01-01T03:07,PM,37,23,5\n", "'AM/PM'"),
        ("catalogue", "# Time zone: Europe/Athens\ntime,lat,lon,mag\n2020-01-01T03:07,37,23,5\n", "Athens"),
        ("exposure", "Lat (DD.MMSS),lon,value\n37.583,23,900\n", "DD.MMSS"),
        ("faults", "slip_rate,aseismic,lon1,lat1,lon2,lat2\n5,0.9,13,42,13.2,42.2\n", "'aseismic'"),
        ("yields", "Annually compounded\n\nDate,1Y,2Y\n2024-01-04,3.1%,3.2%\n", "`compounding`"),
        ("yields", "Date,1Y,2Y,5Y5Y\n2024-01-04,3.1%,3.2%,3.9%\n", "5Y5Y"),
        (
            "vulnerability",
            "PGA [m/s2]\ntaxonomy,damage_state,imt,median,beta\nm,slight,PGA,1.9,0.6\n",
            "m/s2",
        ),
    ],
)
def test_what_qualifies_the_rows_is_named(kind, text, said, tmp_path):
    assert said in read(kind, save(tmp_path, text))[1]


def test_an_m_between_h_and_s_is_the_minute(tmp_path):
    found, _ = read(
        "catalogue", save(tmp_path, "Year,Month,Day,H,M,S,lat,lon,ML\n2020,7,1,3,7,2,37,22,5.2\n")
    )
    assert (str(found["time"][0])[:19], found["magnitude"][0]) == ("2020-07-01T03:07:02", 5.2)


@pytest.mark.parametrize("headings", ["Taux 1 an,Taux 10 ans", "Zins 1 Jahr,Zins 10 Jahre", "y1,y10"])
def test_maturities_in_other_words(headings, tmp_path):
    found, _ = read("yields", save(tmp_path, f"Date,{headings}\n2024-01-04,3.1%,3.5%\n"))
    assert found["maturity_years"].tolist() == [1, 10]


def test_one_amount_among_words_is_named(tmp_path):
    rows = [*BOOK, ["c", 23.3, 38.3, 900_000]]
    assert "'Plant'" in assets(tmp_path, delimited(beside(rows, "Plant", "incl.", "incl.", 800_000)))[1]


@pytest.mark.parametrize(
    "title",
    [
        *(
            "w tys. zł",
            "Belopp i tkr",
            "em R$ mil",
            "EUR 1'000",
            "Values/1000",
            "Values in 10^3 EUR",
            "Values (M)",
        ),
        *("Werte in Schweizer Franken", "Values in Turkish lira", "Valores en UF", "Values at 50% share"),
        *("Signed line 12.5%", "Scale: 1000", "Currency: GEL", "Turnover in EUR millions"),
    ],
)
def test_a_doubtful_title_is_quoted_and_not_applied(title, tmp_path):
    code = {"w tys. zł": "PLN", "em R$ mil": "BRL"}.get(title, "EUR")
    found, warnings = assets(tmp_path, f"{title}\n\n{delimited(BOOK)}", code)
    assert (found.value.sum(), title in warnings) == (VALUE, True)


def test_a_title_in_the_studys_currency_or_with_a_rate_is_quiet(tmp_path):
    text = f"Werte in Schweizer Franken\n\n{delimited(BOOK)}"
    assert assets(tmp_path, text, "CHF")[1] == assets(tmp_path, text, exchange_rate=1.05)[1] == ""


def test_a_unit_elsewhere_in_the_file_is_quoted(tmp_path):
    def comment(sheet):
        sheet["D1"].comment = Comment("in thousands", "")

    point = {"properties": {"value": VALUE}, "geometry": {"type": "Point", "coordinates": [23, 38]}}
    model = (
        "<nrml><exposureModel><description>Costs in thousands</description><conversions><costTypes>"
        '<costType name="structural" type="aggregated"/></costTypes></conversions><assets><asset id="a">'
        f'<location lon="23" lat="38"/><costs><cost type="structural" value="{VALUE}"/></costs></asset>'
        "</assets></exposureModel></nrml>"
    )
    for content, quoted in (
        (workbook(Notes=[["All values are in thousands"]], Book=BOOK), "in thousands"),
        (formatted(BOOK, change=comment), "in thousands"),
        (formatted(BOOK, '0 "kr"', "0 €"), "'kr'"),
        (json.dumps({"metadata": {"currency": "TRY"}, "features": [point]}), "currency: TRY"),
        (model, "in thousands"),
    ):
        found, warnings = assets(tmp_path, content)
        assert (found.value.sum(), quoted in warnings) == (VALUE, True)


@pytest.mark.parametrize(
    ("values", "lines"),
    [
        ([1000, 2500, 3500, 300, 400, 700], "(lines 4, 7)"),
        ([3500, 1000, 2500, 700, 300, 400], "(lines 2, 5)"),
        ([1000, 2500, 3500, 300, 400, 700, 4200], "(lines 4, 7, 8)"),
        ([4200, 1000, 2500, 300, 400], "(line 2)"),
        ([100, 200, 300, 600], ""),
        ([100, 200, 300, 400, 500, 600], ""),
        ([500] * 8, ""),
    ],
)
def test_totals_are_known_by_their_sums_alone(values, lines, tmp_path):
    rows = [["id", "value"], *([f"place {i}", value] for i, value in enumerate(values))]
    found, warnings = assets(tmp_path, delimited(rows))
    assert (found.value.sum(), warnings.partition("were counted ")[2]) == (sum(values), lines)


def test_round_values_are_seldom_taken_for_totals(tmp_path):
    choose = np.random.default_rng(1)
    books = (50_000 * choose.integers(2, 20, choose.integers(8, 30)) for _ in range(60))
    assert not any(assets(tmp_path, delimited([["id", "value"], *enumerate(book)]))[1] for book in books)


@pytest.mark.parametrize(
    "column",
    [
        ("is_duplicate", "true", "false"),
        ("remark", "quarry blast", ""),
        ("Zone", "JST", "JST"),
        ("depth in", "m", "m"),
    ],
    ids=lambda column: column[0],
)
def test_a_column_that_qualifies_events_is_named(column, tmp_path):
    assert (
        f"'{column[0]}' was not read"
        in read("catalogue", save(tmp_path, delimited(beside(EVENTS, *column))))[1]
    )


@pytest.mark.parametrize(("magnitude", "events", "said"), [(9.99, 2, "no magnitude"), (9.9, 3, "exceed any")])
def test_a_magnitude_above_any_on_record(magnitude, events, said, tmp_path):
    rows = [*EVENTS, ["2020-03-04T05:06", 97, 16, 10, magnitude]]
    found, warnings = read("catalogue", save(tmp_path, delimited(rows)))
    assert (len(found["magnitude"]), said in warnings) == (events, True)


def test_oed_names_a_misspelt_term_and_amounts_in_a_free_field(tmp_path):
    for heading in ("RiskLimt", "OcLimit", "CededPrecent"):
        with pytest.raises(InputError, match=heading):
            settled(tmp_path, [{}], ri_info=[{heading: 1}], ri_scope=[{}])
    with notices.collect() as said:
        settled(tmp_path, [{"FlexiLocPlant": 5000, "FlexiLocPolicyNo": 71234}])
    assert [warning.partition(", not ")[2] for warning in said.warnings] == ["'FlexiLocPlant'"]
