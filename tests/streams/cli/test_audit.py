"""`apreco replay`, `archive` and `explain`. The events are synthetic."""

import pytest
from msgspec import structs

from apreco.schemas.terms import EquityOption
from apreco.streams.log.archive import read_archive, write_archive
from tests.support import closing, day, fixing, instrument, moment, position, quote, write_events

FEB_5, FEB_6, FEB_9 = "2026-02-05", "2026-02-06", "2026-02-09"
LTN, LFT, CALL = "LTN-2032-01-01", "LFT-2032-03-01", "PETRC30"
JOURNAL = ("--journal", "log")
TERMS = EquityOption("PETR4", "call", 30.0, day("2026-03-20"))

EVE = [
    instrument(CALL, TERMS),
    fixing("VNA_LFT", FEB_5, 18336.679),
    fixing("VNA_LFT", FEB_6, 18346.789005),
    *(closing(FEB_5, name, "rate", r) for name, r in {"DI1F27": 13.8, "DI1F29": 13.1}.items()),
    closing(FEB_5, LTN, "rate", 13.6),
    closing(FEB_5, LFT, "rate", 0.1),
    closing(FEB_5, "PETR4", "price", 30),
    closing(FEB_5, CALL, "vol", 30),
]
THE_DAY = [
    quote(f"{FEB_6} 10:00", "PETR4", "price", 30.5),
    quote(f"{FEB_6} 11:00", "PETR4", "price", 30.7),
    quote(f"{FEB_6} 12:00", "PETR4", "price", 31),
    quote(f"{FEB_6} 12:00", "DI1F29", "rate", 13.0, source="B3"),
    quote(f"{FEB_6} 12:00", LFT, "rate", 0.1042),
    quote(f"{FEB_6} 12:00", CALL, "vol", 32),
]


@pytest.fixture
def closed(apreco, jsonl, tmp_path):
    """The rows of the second day's close. The log held both days before it closed the first."""
    apreco("publish", write_events(tmp_path / "in.jsonl", EVE + THE_DAY), *JOURNAL)
    apreco("close", *JOURNAL, "--date", FEB_5)
    return jsonl("close", *JOURNAL, "--archive", "day.apreco")


def journal_bytes(tmp_path):
    return {path.name: path.read_bytes() for path in (tmp_path / "log").iterdir()}


def test_replay_gives_the_close_again_and_writes_nothing(closed, jsonl, tmp_path):
    before = journal_bytes(tmp_path)
    for source in (JOURNAL, ["day.apreco"]):
        outcome = jsonl("replay", *source)
        assert (outcome.status, outcome.rows) == (0, closed.rows)
        assert f"gives its digest, {closed.rows[-1]['digest']}" in outcome.err
    assert journal_bytes(tmp_path) == before


def test_a_later_days_changes_do_not_reach_back(closed, apreco, jsonl, tmp_path):
    changes = [
        instrument(CALL, structs.replace(TERMS, strike=25.0), FEB_9),
        fixing("VNA_LFT", FEB_6, 18000, time=moment(FEB_9)),
        quote(FEB_9, "PETR4", "price", 32),
    ]
    (tmp_path / "p.toml").write_text('[prices]\ncurve_extrapolation = "flat"\n')
    later = write_events(tmp_path / "later.jsonl", changes)
    apreco("publish", later, "--policy", "p.toml", *JOURNAL)
    next_close = jsonl("close", *JOURNAL)
    assert next_close.of("mark")[CALL]["strike"] == 25
    assert next_close.rows[-1]["policy"]["prices"]["curve_extrapolation"] == "flat"
    assert jsonl("replay", *JOURNAL, "--date", FEB_6).rows == closed.rows
    on_files = jsonl("close", "in.jsonl", later, "--date", FEB_6)
    assert on_files.rows[-1]["digest"] == closed.rows[-1]["digest"]


def test_an_archive_of_files_replays_with_no_other_file(closed, jsonl, tmp_path):
    on_files = jsonl("close", "in.jsonl", "--archive", "files.apreco")
    (tmp_path / "in.jsonl").unlink()
    replayed = jsonl("replay", "files.apreco")
    assert replayed.status == 0
    assert replayed.rows[-1]["digest"] == on_files.rows[-1]["digest"] == closed.rows[-1]["digest"]


@pytest.mark.parametrize("source", [JOURNAL, ("day.apreco",)])
def test_until_gives_the_marks_of_a_moment(closed, jsonl, source):
    marks = jsonl("replay", *source, "--until", "11:30").of("mark")
    assert (marks["PETR4"]["pu"], marks[CALL]["vol"], marks["DI1F29"]["rate"]) == (30.7, 30, 13.1)


def test_another_policy_shows_what_it_would_have_changed(closed, jsonl, tmp_path):
    (tmp_path / "p.toml").write_text('[prices]\ncurve_extrapolation = "flat"\n')
    outcome = jsonl("replay", "day.apreco", "--policy", "p.toml")
    [change] = outcome.rows  # The one bond that lies past the curve's last pillar.
    assert (change["instrument"], change["before"]) == (LTN, closed.of("mark")[LTN]["pu"])
    assert change["after"] != change["before"]


def test_against_compares_with_anbimas_file(closed, jsonl, data):
    outcome = jsonl("replay", "day.apreco", "--against", data / "anbima/ms/ms260206.txt")
    results = {name: row["result"] for name, row in outcome.of("check").items()}
    assert (outcome.status, results[LFT], results[LTN]) == (1, "match", "differs")
    assert results["NTN-F-2037-01-01"] == "unchecked"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:-10], "it is cut short"),
        (lambda content: content[:-20] + bytes([content[-20] ^ 1]) + content[-19:], "altered"),
        (lambda content: content + b"\n", "altered"),
        (lambda content: content.replace(b"archive 2", b"archive 3", 1), "upgrade apreco"),
        (lambda content: b"", "not an apreco archive"),
    ],
)
def test_a_damaged_archive_is_refused_by_name(closed, apreco, tmp_path, damage, message):
    path = tmp_path / "day.apreco"
    path.write_bytes(damage(path.read_bytes()))
    outcome = apreco("replay", "day.apreco")
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("error: day.apreco: ")
    assert message in outcome.err


def test_records_changed_under_a_good_checksum_fail_the_digest(closed, apreco, tmp_path):
    archive = read_archive(tmp_path / "day.apreco")
    ticks = archive.records["ticks/0"]
    ticks[:] = [
        structs.replace(each, value=each.value.replace(b"0.1042", b"0.1043")) for each in ticks
    ]
    write_archive(tmp_path / "day.apreco", archive)
    outcome = apreco("replay", "day.apreco")
    assert outcome.status == 1
    assert "differs" in outcome.err


def test_archive_needs_a_complete_close(apreco, tmp_path):
    apreco("publish", write_events(tmp_path / "in.jsonl", EVE), *JOURNAL)
    outcome = apreco("archive", "day.apreco", *JOURNAL)
    assert outcome.status == 2
    assert "no complete close" in outcome.err
    assert not (tmp_path / "day.apreco").exists()


@pytest.mark.parametrize("source", [JOURNAL, ("day.apreco",), ("in.jsonl",)])
def test_explain_gives_the_rungs_inputs_flows_and_move(closed, jsonl, source):
    [told] = jsonl("explain", LTN, *source).rows
    mark = closed.of("mark")[LTN]
    assert (told["row"]["pu"], told["row"]["source"]) == (mark["pu"], "curve_at_last_spread")
    assert [rung["source"] for rung in told["skipped"]] == ["own_rate", "published_pu"]
    [tick] = [each for each in told["inputs"] if each["event"].get("symbol") == "DI1F29"]
    assert (tick["event"]["source"], tick["event"]["time"]) == ("B3", f"{FEB_6}T12:00:00-03:00")
    assert (tick["origin"], tick["offset"]) in {("ticks/0", 9), ("in.jsonl", 13)}
    [flow] = told["working"]
    assert (flow["business_days"], flow["amount"]) == (1476, 1000)
    assert flow["present_value"] == pytest.approx(mark["pu"], abs=1e-6)
    last_pu = 1000 / 1.136 ** (1477 / 252)
    assert told["move"]["parts"]["carry"] == pytest.approx(
        last_pu * (1.136 ** (1 / 252) - 1), abs=2e-6
    )
    assert sum(told["move"]["parts"].values()) == pytest.approx(mark["pu"] - last_pu, abs=2e-6)


def test_explain_splits_a_move_into_index_spot_and_volatility(closed, jsonl):
    [lft], [call] = (jsonl("explain", name, "day.apreco").rows for name in (LFT, CALL))
    quotation = lft["row"]["pu"] / lft["row"]["vna"]
    assert lft["move"]["parts"]["index"] == pytest.approx(10.110005 * quotation, rel=1e-3)
    parts, row = call["move"]["parts"], call["row"]
    assert parts["volatility"] == pytest.approx(2 * row["vega"], rel=0.02)
    assert parts["spot"] == pytest.approx(row["delta"] - row["gamma"] / 2, rel=0.03)
    assert parts["carry"] < 0
    assert "other" not in parts


def test_explain_reads_as_text_and_suggests_a_name(closed, apreco):
    assert "Rungs that gave nothing" in apreco("explain", LTN, "in.jsonl").out
    assert f"did you mean {LTN}" in apreco("explain", "ltn-2032-01-02", "in.jsonl").err


def test_explain_shows_no_number_for_a_basis_that_has_none(apreco, tmp_path):
    events = [closing(FEB_6, "DI1F27", "rate", 14), position(None, "F", "DI1N26", 1)]
    path = write_events(tmp_path / "events.jsonl", events)
    assert "Priced from\n  the curve\n" in apreco("explain", "DI1N26", path).out
    assert "Priced from\n  a rate of 14\n" in apreco("explain", "DI1F27", path).out
