"""The closing report, from the command line. The book is synthetic."""

import csv

import openpyxl
import pytest
from typer.testing import CliRunner

from apreco.schemas.codec import encode
from apreco.schemas.events import Fund
from apreco.streams.cli.application import application
from tests.support import closing, position

FORMULA = "=SUM(A1) & <Ações>; _x0041_"
EVENTS = [
    closing("2026-02-06", "LTN-2032-01-01", "rate", 13.4954),
    position(None, FORMULA, "LTN-2032-01-01", 1500),
    position(None, FORMULA, "BRL", -20.5),
    position(None, "00123", "NOPE", 1),
    Fund(FORMULA, 1000),
]


@pytest.fixture
def close(tmp_path):
    (tmp_path / "day.jsonl").write_bytes(b"".join(encode(each) + b"\n" for each in EVENTS))

    def run(name, *options):
        arguments = ["close", str(tmp_path / "day.jsonl"), "--report", str(tmp_path / name)]
        return CliRunner().invoke(application(), [*arguments, *options]), tmp_path / name

    return run


@pytest.mark.parametrize(
    ("numbers", "delimiter", "values"),
    [
        ("international", ",", ["-20.50", "714620.93", "714600.43"]),
        ("brazilian", ";", ["-20,50", "714620,93", "714600,43"]),
    ],
)
def test_the_csv_lists_each_position_and_then_its_fund(close, numbers, delimiter, values):
    result, path = close("report.csv", "--numbers", numbers)
    assert result.exit_code == 1
    unknown, empty, *rows = csv.DictReader(
        path.read_text("utf-8-sig").splitlines(), delimiter=delimiter
    )
    assert (unknown["value"], unknown["reason"][:17]) == ("", "no terms for NOPE")
    assert (empty["unpriced"], empty["unpriced_instruments"]) == ("1", "NOPE")
    assert [row["type"] for row in rows] == ["position", "position", "fund"]
    assert [row["value"] for row in rows] == values
    assert (rows[1]["quantity"], rows[2]["fund"]) == ("1500", f"'{FORMULA}")


def test_programs_still_find_the_funds_and_positions_under_their_fields_names(close):
    book = openpyxl.load_workbook(close("report.xlsx")[1])
    header, *rows = book["Funds"].values
    first, second = (dict(zip(header, row, strict=True)) for row in rows)
    assert (first["fund"], first["date"], first["unpriced"]) == ("00123", "2026-02-06", 1)
    assert (second["value"], second["quota"]) == (714600.43, 714.60043)
    header, *rows = book["Positions"].values
    assert [row[header.index("value")] for row in rows] == [None, -20.5, 714620.93]


@pytest.mark.parametrize(("language", "first"), [("en", "Summary"), ("pt", "Resumo")])
@pytest.mark.parametrize("is_saved_again", [False, True])
def test_a_workbook_beside_the_input_is_left_out(close, jsonl, language, first, is_saved_again):
    _, path = close("report.xlsx", "--language", language)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[0] == first
    if is_saved_again:
        book.save(path)
    beside = jsonl("close", ".")
    assert "report.xlsx:1: this is a closing report, and is left out" in beside.err
    assert beside.out == jsonl("close", "day.jsonl").out


def test_a_report_too_long_for_a_sheet_is_refused(close, monkeypatch):
    monkeypatch.setattr("apreco.streams.reports.xlsx._MOST_ROWS", 6)
    result, path = close("report.xlsx")
    assert "use .csv" in str(result.exception)
    assert not path.exists()


@pytest.mark.parametrize("name", ["report.pdf", "nowhere/report.csv"])
def test_a_report_that_could_not_be_written_is_refused_before_the_close(close, name):
    result, path = close(name)
    assert (result.stdout, path.exists()) == ("", False)
    assert name in str(result.exception) + result.stderr
