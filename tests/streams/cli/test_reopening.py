"""`apreco close --reopen`. The events are synthetic.

A revised day must come out as it does from files that had the correction from the start.
"""

import asyncio
import shutil

import pytest

from apreco.schemas.codec import encode
from apreco.schemas.events import Holiday
from apreco.streams.engine.inputs import folding
from apreco.streams.log import reopening, topics
from apreco.streams.log.follower import Follower
from apreco.streams.log.journal import Journal
from benchmarks.cluster import Client
from tests.support import closing, day, position, quote, write_events

DAYS = [f"2026-02-0{n}" for n in range(2, 7)]
JOURNAL = ("--journal", "log")
CORRECTION = [
    quote(f"{DAYS[1]} 18:30", "ABCD3", "price", 29, closing=True),
    position(f"{DAYS[1]} 12:00", "F", "ABCD3", change=500.0, id="forgotten"),
]


def events_of(date):
    trade = position(date, "F", "ABCD3", change=100.0, id=date)
    return [closing(date, "ABCD3", "price", 30 + DAYS.index(date)), trade]


@pytest.fixture
def publish(apreco, tmp_path):
    """Sends events, and keeps them all in `all.jsonl`."""
    sent = []

    def run(events):
        sent.extend(events)
        write_events(tmp_path / "all.jsonl", sent)
        return apreco("publish", write_events(tmp_path / "in.jsonl", events), *JOURNAL)

    return run


@pytest.fixture
def first(publish, jsonl, monkeypatch):
    """The first closes of four days, which have summed the oldest trades."""
    monkeypatch.setattr(folding, "KEPT_WHOLE", 0)
    closes = {}
    for date in DAYS[:4]:
        publish(events_of(date))
        closes[date] = jsonl("close", *JOURNAL, "--date", date)
    return closes


def reopen(jsonl, date, *more):
    return jsonl("close", *JOURNAL, "--date", date, "--reopen", *more)


def assert_as_from_files(jsonl, date, revision):
    replayed, wanted = (
        jsonl("replay", *JOURNAL, "--date", date),
        jsonl("close", "all.jsonl", "--date", date),
    )
    assert (replayed.status, replayed.rows[-1]["revision"]) == (0, revision), replayed.err
    assert replayed.rows[-1]["book_digest"] == wanted.rows[-1]["book_digest"]
    assert replayed.of("valuation", "fund")["F"].get("pnl") == wanted.of("valuation", "fund")[
        "F"
    ].get("pnl")
    return replayed


def test_a_correction_names_the_command_that_revises_every_day_since(
    first, publish, apreco, jsonl, tmp_path
):
    command = f"`apreco close --date {DAYS[1]} --reopen`"
    assert command in publish(CORRECTION).err
    assert command in jsonl("close", *JOURNAL, "--date", DAYS[1]).err
    with Client(Journal(tmp_path / "log")) as client:
        late = [each["reason"] for each in client.rows("rejects") if each["topic"] != "commands"]
    assert [command in each for each in late] == [True, True]
    assert any("a close has folded" in each for each in late)

    revised = reopen(jsonl, DAYS[1])
    assert revised.of("valuation", "fund")["F"]["value"] == 700 * 29
    change = revised.of("change")["ABCD3"]
    assert (change["before"], change["after"]) == (31, 29)
    assert f"closed {DAYS[3]} again, as revision 2" in revised.err
    for date in DAYS[1:4]:
        assert_as_from_files(jsonl, date, 2)
        before = jsonl("replay", *JOURNAL, "--date", date, "--revision", 1)
        assert (before.status, before.rows) == (0, first[date].rows)

    publish(events_of(DAYS[4]))
    assert jsonl("close", *JOURNAL).of("valuation", "fund")["F"]["value"] == 1000 * 34
    assert "vouches for 8 of 8 closes" in apreco("verify", *JOURNAL).err


def test_days_reopened_twice_replay_from_archives_and_after_pruning(first, publish, apreco, jsonl):
    publish(CORRECTION)
    reopen(jsonl, DAYS[2])
    revised = reopen(jsonl, DAYS[1], "--archive", "first.apreco")
    assert jsonl("replay", "first.apreco").rows == revised.rows
    assert apreco("prune", *JOURNAL, "--before", DAYS[3]).status == 0
    last = assert_as_from_files(jsonl, DAYS[3], 3)
    assert jsonl("replay", *JOURNAL, "--until", "19:00").of("mark")["ABCD3"]["pu"] == 33
    assert apreco("archive", "last.apreco", *JOURNAL).status == 0
    assert jsonl("replay", "last.apreco").rows == last.rows


def test_a_pruned_day_is_refused_and_nothing_is_written(first, apreco, jsonl, tmp_path):
    apreco("prune", *JOURNAL, "--before", DAYS[3])
    [commands] = (tmp_path / "log").glob("commands*")
    before = commands.read_bytes()
    refused = reopen(jsonl, DAYS[1])
    assert refused.status == 2
    assert "the log no longer has all its input" in refused.err
    assert commands.read_bytes() == before
    assert reopen(jsonl, DAYS[3]).rows[-1]["revision"] == 2


def test_a_day_that_a_close_passed_over_gets_its_first_revision(publish, jsonl):
    publish([*events_of(DAYS[1]), *events_of(DAYS[2])])
    jsonl("close", *JOURNAL, "--cutoff", "17:00")
    assert f"{DAYS[2]} is the first revised" in reopen(jsonl, DAYS[0]).err
    assert reopen(jsonl, DAYS[1]).rows[-1]["revision"] == 1
    assert "T17:00" in assert_as_from_files(jsonl, DAYS[2], 3).rows[-1]["time"]


def test_a_day_that_has_become_a_holiday_is_left_out(first, publish, jsonl):
    publish([Holiday(day(DAYS[2]))])
    assert f"{DAYS[2]} was not closed again" in reopen(jsonl, DAYS[1]).err
    assert jsonl("replay", *JOURNAL).rows[-1]["revision"] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (JOURNAL, "--reopen needs --date, and a log"),
        (("all.jsonl", "--date", DAYS[0]), "--reopen needs --date, and a log"),
        ((*JOURNAL, "--date", DAYS[1]), "nothing to reopen"),
        ((*JOURNAL, "--date", "2026-02-01"), "not a business day"),
    ],
)
def test_what_cannot_be_reopened_is_refused(publish, jsonl, arguments, message):
    publish(events_of(DAYS[0]))
    jsonl("close", *JOURNAL)
    refused = jsonl("close", *arguments, "--reopen")
    assert refused.status == 2
    assert message in refused.err


def test_commands_that_come_again_revise_nothing(first, tmp_path):
    async def scenario():
        async with Journal(tmp_path / "log") as log:
            asked = await reopening.ask_reopening(log, day(DAYS[1]), None, patience=1)
            await log.append(topics.COMMANDS, [(b"", encode(each)) for each in asked])
            await (follower := Follower(log)).catch_up()
            return follower

    follower = asyncio.run(scenario())
    assert [each.row.revision for each in follower.closings] == [1] * 4 + [2] * 3
    assert {"another close came first" in each.reason for each in follower.rejects} == {True}


def test_a_reopening_that_stopped_is_named_until_it_is_finished(
    first, publish, apreco, jsonl, monkeypatch
):
    append = Journal.append

    async def first_command_only(self, topic, records):
        await append(self, topic, records[:1] if topic == topics.COMMANDS else records)

    publish(CORRECTION)
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", first_command_only)
        assert reopen(jsonl, DAYS[1], "--timeout", "1").status == 2
    advice = f"`apreco close --date {DAYS[2]} --reopen`"
    refused = jsonl("close", *JOURNAL)
    assert (refused.status, advice in refused.err) == (2, True)
    assert (finished := reopen(jsonl, DAYS[2])).status == 0
    assert "warning" not in finished.err + apreco("verify", *JOURNAL).err
    assert_as_from_files(jsonl, DAYS[3], 2)


def test_archives_with_a_gap_or_half_a_reopening_restore_only_by_consent(
    first, publish, apreco, jsonl
):
    for date in DAYS[:4]:
        apreco("archive", date, *JOURNAL, "--date", date)
    publish(CORRECTION)
    reopen(jsonl, DAYS[1], "--archive", "revised")
    assert f"a reopening stopped before {DAYS[2]}" in apreco("verify", *DAYS[:4], "revised").err
    for given, cause in (
        (DAYS[:4:2], "is not chained to"),
        ([*DAYS[:4], "revised"], f"give the later revision of {DAYS[3]}"),
    ):
        refused = apreco("restore", *given, "--journal", "new")
        assert (refused.status, cause in refused.err) == (2, True)
    assert apreco("restore", *DAYS[1:4], "--journal", "new").status == 0
    kept = jsonl("replay", "--journal", "new", "--date", DAYS[2], "--published")
    assert kept.of("holding") == first[DAYS[2]].of("holding")


def test_a_first_close_names_the_days_that_it_passes_over(publish, jsonl):
    publish([*events_of(DAYS[0]), *events_of(DAYS[1])])
    assert f"this close passes over {DAYS[0]}" in jsonl("close", *JOURNAL).err


def test_a_restored_log_reopens_only_the_days_since(publish, apreco, jsonl):
    publish(events_of(DAYS[0]))
    apreco("close", *JOURNAL, "--archive", "first")
    shutil.rmtree("log")
    apreco("restore", "first", *JOURNAL)
    publish([*events_of(DAYS[1]), *events_of(DAYS[2])])
    apreco("close", *JOURNAL)
    assert "from before `apreco restore`" in reopen(jsonl, DAYS[0]).err
    assert reopen(jsonl, DAYS[1]).status == 0
    assert_as_from_files(jsonl, DAYS[1], 1)
    assert_as_from_files(jsonl, DAYS[2], 2)
