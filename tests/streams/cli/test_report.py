"""The closing report, from the command line. The book is synthetic."""

import csv
import zipfile
from decimal import Decimal
from xml.etree import ElementTree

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


def test_in_the_workbook_amounts_are_numbers_and_names_are_text(close):
    with zipfile.ZipFile(close("report.xlsx")[1]) as workbook:
        parts = {name: ElementTree.fromstring(workbook.read(name)) for name in workbook.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"]
    header, first, second = (
        {
            cell.get("r").rstrip("0123456789"): text if cell.get("t") else Decimal(text)
            for cell in row
            if (text := "".join(cell.itertext()))
        }
        for row in sheet.iterfind(".//{*}row")
    )
    first, second = ({header[key]: x for key, x in row.items()} for row in (first, second))
    assert (first["fund"], second["fund"]) == ("00123", FORMULA.replace("_x", "_x005F_x"))
    assert (second["value"], second["quota"]) == (Decimal("714600.43"), Decimal("714.60043"))
    assert not [each for part in parts.values() for each in part.iterfind(".//{*}f")]


@pytest.mark.parametrize("name", ["report.pdf", "nowhere/report.csv"])
def test_a_report_that_could_not_be_written_is_refused_before_the_close(close, name):
    result, path = close(name)
    assert (result.stdout, path.exists()) == ("", False)
    assert name in str(result.exception) + result.stderr
