"""`apreco price` and `apreco reconcile`. Expected PUs are those that the publishers print."""

import subprocess
import sys
from collections import Counter

import pytest

from tests.support import fixing, quote, write_events


@pytest.mark.parametrize(
    ("instrument", "date", "rate", "pu"),
    [
        ("LTN-2032-01-01", "2026-02-06", 13.4954, 476.413959),
        ("NTN-F-2037-01-01", "2026-02-06", 13.7418, 813.918283),
        ("DI1F25", "2023-02-02", 12.972, 79268.97),
    ],
)
def test_price_goes_either_way_between_official_figures(jsonl, instrument, date, rate, pu):
    for given in (("--rate", rate), ("--pu", pu)):
        outcome = jsonl("price", instrument, "--date", date, *given)
        [mark] = outcome.rows
        assert (outcome.status, mark["type"], mark["pu"], mark["rate"]) == (0, "mark", pu, rate)


def test_price_takes_the_vna_from_paths_and_ignores_their_quotes(jsonl, tmp_path):
    bond = "LFT-2026-09-01"
    events = [
        fixing("VNA_LFT", "2026-02-06", 18346.789005),
        quote("2026-02-06 19:00", bond, "rate", 1),
    ]
    path = write_events(tmp_path / "in.jsonl", events)
    [mark] = jsonl("price", bond, "--date", "2026-02-06", "--rate", -0.0306, path).rows
    assert mark["pu"] == 18349.926305


def test_price_names_a_missing_input(jsonl):
    outcome = jsonl("price", "NTN-B-2035-05-15", "--date", "2026-02-06", "--rate", 7.5841)
    assert (outcome.status, outcome.rows[0]["type"]) == (1, "unpriced")
    assert "no IPCA index for 2025-12" in outcome.rows[0]["reason"]


def test_price_never_answers_from_another_source_than_the_rate_given(jsonl, tmp_path):
    path = write_events(tmp_path / "in.jsonl", [quote("2026-02-06", "DI1F33", "rate", 13.5)])
    outcome = jsonl("price", "LTN-2032-01-01", "--date", "2026-02-06", "--rate", -5, path)
    assert (outcome.status, outcome.rows[0]["type"]) == (1, "unpriced")
    assert "above zero" in outcome.rows[0]["reason"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("LTN-2032-01-01 --date 2026-02-16 --rate 13", "not a business day (Carnival)"),
        ("LTN-2032-01-01 --date 2026-02-07 --rate 13", "not a business day (a Saturday)"),
        ("LTN-2032-01-01 --date 06/02/2026 --rate 13", "write YYYY-MM-DD"),
        ("LTN-2032-01-01 --date 9999-01-04 --rate 13", "outside the calendar"),
        ("LTN-2032-01-01 --date 2026-02-06", "give one of --rate"),
        ("LTN-2032-01-01 --date 2026-02-06 --rate nan", "cannot price"),
        ("LTN-2032-13-01 --date 2026-02-06 --pu 400", "no terms for 'LTN-2032-13-01'"),
    ],
)
def test_price_refuses_by_name(apreco, arguments, message):
    outcome = apreco("price", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_help_starts_without_faust():
    script = "import sys, apreco.streams.cli.application as a; a.application(); "
    script += "sys.exit('faust' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("ms", "vna", "bonds"),
    [
        ("ms250211.txt", "series", 49),
        ("ms260206.txt", "series", 52),
        ("ms261030.txt", "anbima/vna/VNA_301026.txt", 50),
    ],
)
def test_reconcile_recomputes_every_anbima_pu(jsonl, data, ms, vna, bonds):
    outcome = jsonl("reconcile", data / "anbima/ms" / ms, data / vna)
    assert outcome.status == 0
    assert Counter((row["field"], row["result"]) for row in outcome.rows) == {
        ("pu", "match"): bonds
    }


def test_reconcile_shows_a_changed_pu(jsonl, data, tmp_path):
    text = (data / "anbima/ms/ms260206.txt").read_bytes()
    (tmp_path / "ms.txt").write_bytes(text.replace(b"476,413959", b"476,413958"))
    outcome = jsonl("reconcile", tmp_path / "ms.txt", data / "series")
    [wrong] = [row for row in outcome.rows if row["result"] != "match"]
    assert (outcome.status, wrong["instrument"], wrong["result"]) == (
        1,
        "LTN-2032-01-01",
        "differs",
    )
    assert (wrong["ours"], wrong["official"]) == (476.413959, 476.413958)


def test_reconcile_does_not_pass_a_pu_that_it_could_not_compute(jsonl, data):
    outcome = jsonl("reconcile", data / "anbima/ms/ms260206.txt")
    checks = outcome.of("check")
    assert outcome.status == 1
    assert checks["LTN-2032-01-01"]["result"] == "match"
    assert (checks["LFT-2032-03-01"]["result"], checks["LFT-2032-03-01"]["ours"]) == (
        "unchecked",
        None,
    )
    assert "SELIC" in checks["LFT-2032-03-01"]["reason"]


def test_reconcile_gives_b3s_price_and_count_of_961_options_from_their_trades(jsonl, data):
    files = "b3/neg_trades/NEG_OPCOES_20160104.zip", "b3/cotahist/COTAHIST_D04012016.TXT"
    outcome = jsonl("reconcile", *(data / each for each in files))
    checked = Counter((r["field"], r["result"]) for r in outcome.rows if r["result"] != "unchecked")
    assert (outcome.status, checked) == (0, {("price", "match"): 961, ("trades", "match"): 961})
