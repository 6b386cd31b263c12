"""Input that has no effect is named, and input that has one is not. All of it is synthetic."""

from pathlib import Path

import pytest

from apreco.schemas.events import CorporateAction, Fund, Override, Provision
from tests.support import closing, day, fixing, moment, write_events

FEB_5, FEB_6 = "2026-02-05", "2026-02-06"
LTN = "LTN-2032-01-01"
NOON = moment(f"{FEB_6} 12:00")


@pytest.fixture
def desk(apreco):
    Path("desk").mkdir()
    Path("desk/book.csv").write_text(f"fund,instrument,quantity\nF,AAAA3,10\nF,{LTN},1\n")
    closes = [closing(when, "AAAA3", "price", 30, source="B3") for when in (FEB_5, FEB_6)]
    closes += [closing(when, LTN, "rate", 13.5, source="ANBIMA") for when in (FEB_5, FEB_6)]
    write_events(Path("desk/market.jsonl"), closes)
    return "desk"


def test_the_example_desk_closes_with_no_warning(apreco):
    apreco("init", "example")
    assert apreco("close", "example").err == ""
    assert apreco("close", "example", "--policy", "example/policy.toml").err == ""


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        (f"{FEB_6},{LTN},rate,14", "the closing rate of 13.5 at desk/market.jsonl:4 outranks it"),
        (f"{FEB_6},AAAA3,vol,25", "the vol of 25 for AAAA3 is not used for its mark"),
        (f"{FEB_6},AAAA3,price,3000", "it is quarantined"),
        (f"{FEB_6},AAAA33,price,31", "no fund holds AAAA33"),
        (f"{FEB_5},{LTN},rate,14", f"the last quote here is of {FEB_5}"),
        (f"2026-02-09,{LTN},rate,14", f"what is dated after {FEB_6} is left out: 1 here"),
        (f"{FEB_6},{LTN},rate,13.5", ""),
        (f"{FEB_6},DI1F27,rate,13.4", ""),
    ],
)
def test_an_own_quote_is_named_only_if_it_plays_no_part(apreco, desk, row, warning):
    Path("mine.csv").write_text(f"date,instrument,field,value\n{row}\n")
    said = apreco("close", desk, "mine.csv", "--date", FEB_6).err
    assert warning in said
    assert said.startswith("warning: mine.csv:2: ") if warning else not said


def test_publishing_names_a_quote_that_the_log_outranks(apreco, desk):
    Path("mine.csv").write_text(f"date,instrument,rate\n{FEB_6},{LTN},14\n")
    apreco("publish", desk, "--journal", "log")
    assert "mine.csv:2: the rate of 14" in apreco("publish", "mine.csv", "--journal", "log").err


@pytest.mark.parametrize(
    ("event", "warning"),
    [
        (Override(NOON, "AAAA3", "price", 9, "me", "why", day(FEB_5)), f"expired on {FEB_5}"),
        (Override(NOON, "aaaa3", "price", 9, "me", "why", day(FEB_6)), "neither held, quoted"),
        (Override(NOON, "AAAA3", "price", 9, "me", "why", day(FEB_6)), ""),
        (Provision(NOON, 50, "me", "why", issuer="ACME"), 'debt of the issuer "ACME"'),
        (Provision(NOON, 50, "me", "why", instrument=LTN), ""),
        (CorporateAction("1", "AAA3", day(FEB_6), dividend=1), "actions on AAA3 play no part"),
        (fixing("CDII", FEB_5, 14.9), "did you mean CDI?"),
        (fixing("CDI", FEB_5, 14.9), ""),
        (Fund("G", 100), '"G" has no position'),
    ],
)
def test_an_event_is_named_only_if_it_matches_nothing(apreco, desk, event, warning):
    write_events(Path("mine.jsonl"), [event])
    said = apreco("close", desk, "mine.jsonl").err
    assert warning in said
    assert said.startswith("warning: mine.jsonl:1: ") if warning else not said


def test_a_policy_in_a_folder_is_named_unless_it_is_in_force(apreco, desk):
    Path("desk/policy.toml").write_text("[funds.own_limits.G]\ndaily_move = 1\n")
    assert "desk/policy.toml: this file is not used" in apreco("close", desk).err
    [said] = apreco("close", desk, "--policy", "desk/policy.toml").err.splitlines()
    assert "funds.own_limits names G" in said


def test_a_day_that_one_line_opens_is_questioned(apreco, desk):
    rows = [f"{FEB_6},S{number}A3,10" for number in range(20)]
    Path("mine.csv").write_text(
        "\n".join(["date,instrument,price", *rows, "2026-06-02,AAAA3,31\n"])
    )
    assert "mine.csv:22: 2026-06-02 is closed because" in apreco("close", desk, "mine.csv").err


def test_the_summary_counts_each_files_events(apreco, desk):
    said = apreco("close", desk, "--summary").err
    assert f"events: 2 for {FEB_6}, 2 of earlier days, as history" in said.splitlines()[1]
