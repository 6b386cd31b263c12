"""`apreco close` on files and on a journal. The events are synthetic."""

import csv
import io

import pytest

from apreco.schemas.events import Override
from tests.support import closing, day, fixing, moment, position, quote, write_events

LTN = "LTN-2032-01-01"
UNHELD = "NTN-B-2035-05-15"  # With no VNA, it has no price.
FEB_5, FEB_6 = "2026-02-05", "2026-02-06"
OFFICIAL_PU = 476.413959  # ANBIMA's, at 13.4954 on 2026-02-06.


@pytest.fixture
def events(tmp_path):
    """Writes events to a new file."""
    return lambda *each: write_events(tmp_path / f"{len(list(tmp_path.iterdir()))}.jsonl", each)


@pytest.fixture
def two_days(events):
    return events(closing(FEB_5, LTN, "rate", 13.6), closing(FEB_6, LTN, "rate", 13.4954))


def test_close_prints_marks_valuations_and_the_close(jsonl, two_days, tmp_path):
    (tmp_path / "book.csv").write_text(f"fund,instrument,quantity\nF1,{LTN},1500\nF1,WHAT,1\n")
    outcome = jsonl("close", two_days, "book.csv")
    assert outcome.status == 1
    assert outcome.of("mark")[LTN]["pu"] == OFFICIAL_PU
    assert "no terms for WHAT" in outcome.of("unpriced")["WHAT"]["reason"]
    valuation = outcome.of("valuation", "fund")["F1"]
    assert (valuation["value"], valuation["unpriced"]) == (714620.93, 1)
    close = outcome.rows[-1]
    assert (close["type"], close["date"], close["revision"], close["marks"]) == (
        "close",
        FEB_6,
        1,
        1,
    )


def test_held_prints_and_judges_the_funds_holdings_of_the_same_close(jsonl, two_days, events):
    market = events(closing(FEB_6, "PETR4", "price", 30), closing(FEB_6, UNHELD, "rate", 7.6))
    paths = two_days, market, events(position(None, "F1", LTN, 1500))
    whole, held = jsonl("close", *paths), jsonl("close", *paths, "--held", "--archive", "a.apreco")
    assert (whole.status, held.status) == (1, 0)
    assert (set(whole.of("mark")), set(whole.of("unpriced"))) == ({LTN, "PETR4"}, {UNHELD})
    assert held.rows == [row for row in whole.rows if row.get("instrument", LTN) == LTN]
    assert set(jsonl("replay", "a.apreco").of("mark")) == {LTN, "PETR4"}


def test_held_still_fails_on_an_unpriced_holding_and_warns_of_no_book(jsonl, two_days, events):
    outcome = jsonl("close", two_days, events(position(None, "F1", "WHAT", 1)), "--held")
    assert (outcome.status, set(outcome.of("unpriced")), outcome.of("mark")) == (1, {"WHAT"}, {})
    assert "no fund holds anything" in jsonl("close", two_days, "--held").err


def test_close_of_an_earlier_date_does_not_look_ahead(jsonl, two_days, events):
    alone = jsonl("close", events(closing(FEB_5, LTN, "rate", 13.6)))
    assert jsonl("close", two_days, "--date", FEB_5).rows == alone.rows


def test_close_refuses_a_holiday_an_input_with_no_day_and_a_bad_file(apreco, two_days, events):
    assert "not a business day (Carnival)" in apreco("close", two_days, "--date", "2026-02-17").err
    assert "no trading day" in apreco("close", events(fixing("CDI", FEB_5, 14.9))).err
    two_days.write_bytes(two_days.read_bytes().replace(b"13.4954", b'"abc"'))
    outcome = apreco("close", two_days)
    assert (outcome.status, outcome.out) == (2, "")
    assert f"{two_days}:2: " in outcome.err


def test_users_text_stays_text_in_tables_and_csv(apreco, events):
    names = "=cmd|x", "[bold]\x1b[2J"
    path = events(*(quote(FEB_6, name, "price", 1) for name in names))
    assert "[bold]\\x1b[2J" in apreco("close", path).out
    rows = list(csv.DictReader(io.StringIO(apreco("close", path, form="csv").out)))
    assert rows[0]["instrument"] == "'=cmd|x"


def test_staleness_is_judged_at_the_cutoff(jsonl, events):
    path = events(quote(f"{FEB_6} 10:00", "PETR4", "price", 30))
    assert not jsonl("close", path).of("mark")["PETR4"]["stale"]
    assert jsonl("close", path, "--cutoff", "17:00").of("mark")["PETR4"]["stale"]


def test_an_override_shows_on_the_mark_until_it_expires(jsonl, two_days, events):
    ruling = Override(
        moment(FEB_5), LTN, "price", 470.0, "pricing committee", "illiquid", day(FEB_5)
    )
    files = two_days, events(ruling)
    mark = jsonl("close", *files, "--date", FEB_5).of("mark")[LTN]
    assert (mark["pu"], mark["source"], mark["level"]) == (470.0, "override", 3)
    assert mark["override"] == {
        "author": "pricing committee",
        "reason": "illiquid",
        "expiry": FEB_5,
    }
    assert jsonl("close", *files).of("mark")[LTN]["pu"] == OFFICIAL_PU


@pytest.mark.parametrize(
    ("method", "pu"),
    [
        ("same_rate", OFFICIAL_PU),
        # 476.174693, the PU at that rate on 5 February, times 1.149 ^ (1/252).
        ("one_day_of_cdi", int(476.174693 * 1.149 ** (1 / 252) * 1e6) / 1e6),
    ],
)
def test_opening_prices_follow_the_policy(jsonl, events, tmp_path, method, pu):
    (tmp_path / "p.toml").write_text(f'[prices]\nopening = "{method}"\nopening_funds = ["F1"]\n')
    path = events(
        closing(FEB_5, LTN, "rate", 13.4954),
        closing(FEB_6, LTN, "rate", 15),
        *(closing(FEB_5, share, "price", 30) for share in ("PETR4", "VALE3")),
        fixing("CDI", FEB_5, 14.9),
        *(position(FEB_5, "F1", name, 10) for name in (LTN, "PETR4")),
        position(FEB_5, "F2", "VALE3", 10),
    )
    outcome = jsonl("close", path, "--policy", "p.toml", "--date", FEB_5)
    assert outcome.of("mark")[LTN]["pu"] == int(1e9 / 1.134954 ** (1477 / 252)) / 1e6
    opening = {name: (row["date"], row["pu"]) for name, row in outcome.of("opening").items()}
    assert opening == {LTN: (FEB_6, pu), "PETR4": (FEB_6, 30)}


JOURNAL = ("--journal", "log")


def test_a_late_event_changes_no_close_until_the_day_is_closed_again(apreco, jsonl, events):
    apreco("publish", events(closing(FEB_6, LTN, "rate", 13.6)), *JOURNAL)
    first = jsonl("close", *JOURNAL)
    apreco("publish", events(closing(FEB_6, LTN, "rate", 13.4954)), *JOURNAL, "--correction")
    assert jsonl("replay", *JOURNAL).rows == first.rows
    second = jsonl("close", *JOURNAL)
    assert (second.rows[-1]["revision"], second.of("mark")[LTN]["pu"]) == (2, OFFICIAL_PU)
    change = second.of("change")[LTN]
    assert (change["before"], change["after"]) == (first.of("mark")[LTN]["pu"], OFFICIAL_PU)
    assert jsonl("replay", *JOURNAL, "--revision", 1).rows == first.rows
    assert jsonl("replay", *JOURNAL).rows == second.rows

    apreco("publish", events(quote("2026-02-09", "PETR4", "price", 30)), *JOURNAL)
    assert jsonl("close", *JOURNAL).of("mark")[LTN]["rate"] == 13.4954
    refused = apreco("close", *JOURNAL, "--date", FEB_6)
    assert refused.status == 2
    assert "before the last close, of 2026-02-09" in refused.err


def test_a_book_published_again_replaces_the_first(apreco, jsonl, two_days, tmp_path):
    apreco("publish", two_days, *JOURNAL)
    for quantity in (900, 100):  # The smaller would lose a tie.
        (tmp_path / "book.csv").write_text(f"fund,instrument,quantity\nF1,{LTN},{quantity}\n")
        apreco("publish", "book.csv", *JOURNAL)
    assert jsonl("close", *JOURNAL).of("valuation", "fund")["F1"]["value"] == 47641.39


def test_nothing_is_published_if_any_file_is_bad(apreco, two_days, tmp_path):
    (tmp_path / "cdi.csv").write_text("series,date,value\nCDI,2026-02-05,abc\n")
    outcome = apreco("publish", two_days, "cdi.csv", *JOURNAL)
    assert outcome.status == 2
    assert "cdi.csv:2: " in outcome.err
    assert not (tmp_path / "log").exists()


def test_paced_publishing_keeps_every_tick(apreco, jsonl, events):
    ticks = [
        quote(f"{when} 10:00:0{n}", "PETR4", "price", 30 + n)
        for when in (FEB_5, FEB_6)
        for n in range(4)
    ]
    path = events(*ticks)
    assert apreco("publish", path, *JOURNAL, "--speed", 50).status == 0
    close = jsonl("close", *JOURNAL).rows[-1]
    assert (close["offsets"]["ticks/0"], close["digest"]) == (
        8,
        jsonl("close", path).rows[-1]["digest"],
    )
