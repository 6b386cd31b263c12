"""Tables on a terminal, and Parquet. The data are synthetic."""

import io
import json
import re
import sys

import pandas as pd
import polars as pl
import pytest

from apreco import api
from apreco.schemas.rows import Check, Difference, Sensitivity
from apreco.streams.cli import output
from apreco.streams.cli.output import Format, write_rows
from tests.streams.engine import every_product
from tests.support import day

DAY = day("2026-02-06")
NUMBER = re.compile(r"(?<!\S)-?\d[\d,]*\.\d+(?!\S)")

pytestmark = pytest.mark.filterwarnings("ignore::apreco.api.InputWarning")


@pytest.fixture(scope="module")
def rows():
    lacking = {"type": "position", "fund": "A long name " * 9, "instrument": "NOPE", "quantity": 1}
    closed = api.close(*every_product.events(), lacking)
    return [*closed.rows, closed.close]


@pytest.fixture
def shown(capsys, monkeypatch):
    def show(rows, width):
        monkeypatch.setenv("COLUMNS", str(width))
        write_rows(rows, Format.TABLE)
        return capsys.readouterr().out

    return show


@pytest.mark.parametrize("width", [40, 72, 80, 100, 132])
def test_a_close_fits_the_terminal_and_keeps_every_number_whole(rows, shown, width):
    text, digest = shown(rows, width), rows[-1].digest
    assert max(len(line) for line in text.splitlines() if line.strip() != digest) <= width
    assert digest in text
    assert sorted(NUMBER.findall(text)) == sorted(NUMBER.findall(shown(rows, 10_000)))


def test_a_close_leads_with_the_funds_and_then_with_what_needs_attention(rows, shown):
    titles = re.findall(r"^(\S.*) \(\d+\)(?:, \d{4}-\d\d-\d\d)?$", shown(rows, 200), re.MULTILINE)
    assert titles[:4] == ["Funds", "P&L by cause", "Open alerts", "No price, and held"]
    assert titles[-1] == "Close"


def test_what_differs_comes_first_with_the_difference(shown):
    checks = [
        Check("A", DAY, "pu", 1.5, 1.5, "match", None),
        Check("B", DAY, "pu", 476.413959, 476.413958, "differs", None),
    ]
    assert shown(checks, 80).splitlines()[:5] == [
        "Differ: pu (1), 2026-02-06",
        "instrument        ours    official  difference",
        "B           476.413959  476.413958    0.000001",
        "",
        "Match: pu (1), 2026-02-06",
    ]


def test_a_curves_tenors_are_added_up_and_then_listed_by_length(shown):
    changes = {"10Y": -1200.5, "6M": 200.25}
    text = shown([Sensitivity("F", DAY, "PRE", "1bp", x, at) for at, x in changes.items()], 80)
    assert "PRE     1bp   -1,000.25\n" in text
    assert text.endswith("6M        200.25\n10Y    -1,200.50\n")


def test_parquet_has_the_values_of_the_json_lines(rows, capsysbinary):
    write_rows(rows, Format.JSONL)
    lines = [json.loads(line) for line in capsysbinary.readouterr().out.splitlines()]
    write_rows(rows, Format.PARQUET)
    content = capsysbinary.readouterr().out
    frame = pl.read_parquet(io.BytesIO(content))
    for name in ("type", "instrument", "fund", "pu", "value", "quota", "digest"):
        assert frame[name].to_list() == [line.get(name) for line in lines]
    assert set(frame["level"]) == {1, 2, 3, None}
    assert "cost" in frame["holding_level"]
    assert frame["date"].min() == DAY
    assert frame["override.author"].drop_nulls().to_list() == ["committee"]
    assert pd.read_parquet(io.BytesIO(content)).shape == frame.shape


def test_no_rows_are_still_a_parquet_file(capsysbinary):
    write_rows([], Format.PARQUET)
    assert pl.read_parquet(io.BytesIO(capsysbinary.readouterr().out)).shape == (0, 1)


def test_parquet_is_refused_before_any_work_without_pyarrow_or_on_a_terminal(apreco, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    outcome = apreco("close", "absent.csv", form="parquet")
    assert (outcome.status, "send it to a file" in outcome.err) == (2, True)
    monkeypatch.setattr(output, "find_spec", lambda name: None)
    outcome = apreco("close", "absent.csv", form="parquet")
    assert (outcome.status, "apreco[parquet]" in outcome.err) == (2, True)


def test_a_level_of_1_and_a_true_in_one_column_keep_their_own_spellings(capsys):
    rows = [Difference("price", DAY, "level", 1, 2), Difference("price", DAY, "stale", True, False)]
    write_rows(rows, Format.CSV)
    level, stale = capsys.readouterr().out.lower().splitlines()[1:]
    assert "level,1,2" in level
    assert "stale,true,false" in stale
