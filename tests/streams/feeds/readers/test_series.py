"""Fixings from the Central Bank, IBGE and ANBIMA, against the histories of another origin."""

import csv
import io
import json
from datetime import date

import openpyxl
import pytest


def history(data, name):
    with (data / "series" / f"{name}.csv").open() as file:
        return {row["date"]: float(row["value"]) for row in csv.DictReader(file)}


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "series", "count", "shared"),
    [
        ("bcb/sgs/sgs12_cdi_2016_2026.json", "CDI", 2508, 2500),
        ("bcb/sgs/sgs1178_selic_aa.json", "SELIC", 2920, 2900),
        ("bcb/sgs/STP-20231210134429041.csv", "SELIC", 5762, 5762),
        ("bcb/sgs/sgs1_usd_venda.json", "PTAX_USD", 2920, 2900),
        ("ibge/ipca/ipca_201912SerieHist.xls", "IPCA", 312, 240),
    ],
)
def test_a_series_equals_its_known_history(data, official, name, series, count, shared):
    fixings, known = official(name), history(data, series.lower())
    assert (len(fixings), {fixing.series for fixing in fixings}) == (count, {series})
    pairs = [(each.value, known[str(each.date)]) for each in fixings if str(each.date) in known]
    assert len(pairs) >= shared
    assert [pair for pair in pairs if pair[0] != pair[1]] == []


def test_monthly_changes_are_no_index_numbers_and_count_from_their_release(official):
    first = official("bcb/sgs/sgs433_ipca_pct.json")[0]
    assert (first.series, first.value, first.published) == ("IPCA_CHANGE", 1.24, date(2015, 2, 15))


def test_the_number_comes_from_each_columns_header_or_from_the_name(read, synthetic, named):
    assert [(each.series, each.value) for each in read(synthetic["sgs_site"])] == [
        ("CDI", 14.9),
        ("PTAX_USD", 5.25),
        ("PTAX_USD", 5.26),
    ]
    for name, series in (("sgs12.json", "CDI"), ("bcdata.sgs.1178.csv", "SELIC")):
        assert [(e.series, e.value) for e in read(named[name], name)] == [
            (series, 14.9),
            (series, 14.65),
        ]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("cdi.json", "", "", "put its SGS number in the name"),
        ("sgs13.json", "", "", "SGS series 13 is not one that is read"),
        ("sgs12.json", "}]", "", ":3: the JSON is cut short"),
    ],
)
def test_a_series_that_would_need_a_guess_is_refused(refusals, named, name, old, new, cause):
    [problem] = refusals(named["sgs12.json"].replace(old, new), name)
    assert cause in problem


@pytest.mark.parametrize("rate", ["0.054267", "14.65"])
def test_a_daily_rate_that_no_annual_one_gives_is_left_out(warned, named, rate):
    [fixing], [problem] = warned(named["sgs12.json"].replace("0.054266", rate), "sgs12.json")
    assert fixing.value == 14.9
    assert f":3: {rate}% a day is not the daily rate of any" in problem


def test_a_site_export_without_its_last_line_is_cut(refusals, synthetic):
    assert "cut short" in refusals(synthetic["sgs_site"].partition("Fonte")[0])[0]


def test_of_the_trs_that_start_on_the_1st_only_the_whole_months_is_kept(read):
    rows = [
        ("01/03/1999", "01/04/1999"),
        ("01/03/2025", "29/03/2025"),
        ("01/03/2025", "01/04/2025"),
    ]
    records = [{"data": a, "dataFim": b, "valor": f"0.1{n}"} for n, (a, b) in enumerate(rows)]
    [fixing] = read(json.dumps(records), "sgs226.json")
    assert (fixing.series, fixing.date, fixing.value) == ("TR", date(2025, 3, 1), 0.12)


def test_anbimas_indicators_count_from_no_earlier_than_they_were_known(official):
    fixings = official("anbima/indicadores/indicadores_20250211.xls")
    updated = date(2025, 2, 12)
    assert {each.series: (str(each.date), each.value, each.published) for each in fixings} == {
        "SELIC": ("2025-02-11", 13.15, None),
        "CDI": ("2025-02-11", 13.15, None),
        "IGPM": ("2025-01-01", 1200.775, None),
        "IGPM_PROJECTION": ("2025-02-01", 0.4, updated),
        "IPCA": ("2025-01-01", 7111.86, updated),
        "IPCA_PROJECTION": ("2025-02-01", 1.34, updated),
        "PTAX_USD": ("2025-02-11", 5.7788, None),
        "PTAX_EUR": ("2025-02-11", 5.9753, None),
        "TR": ("2025-02-10", 0.0739, None),
    }


@pytest.mark.parametrize(
    ("title", "second_row", "cause"),
    [
        ("INPC", [None, "FEV", 101.5], 'the title is not "Série Histórica do IPCA"'),
        ("IPCA", [None, "MAR", 101.5], "input:4: 2026-03 comes where 2026-02 should"),
        ("IPCA", [None, "FEV", "7.154"], 'input:4: NÚMERO ÍNDICE "7.154" could be 7154 or 7.154'),
        ("IPCA", [None, "FEV", "#REF!"], 'input:4: NÚMERO ÍNDICE "#REF!" is not a number'),
    ],
)
def test_an_ibge_workbook_of_another_index_or_order_is_refused_and_a_bad_number_named(
    refusals, warned, title, second_row, cause
):
    header = ["ANO", "MÊS", "NÚMERO ÍNDICE"]
    content = workbook([f"SÉRIE HISTÓRICA DO {title}"], header, [2026, "JAN", 100.125], second_row)
    [problem] = warned(content)[1] if "NÚMERO" in cause else refusals(content)
    assert cause in problem


def test_another_workbook_is_refused_with_a_cure(refusals):
    assert "no sheet of this workbook has a known header" in refusals(workbook(["a", "b"]))[0]
