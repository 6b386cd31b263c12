"""Events that are timed after they were written. Synthetic events, on a journal."""

import asyncio

import pytest

from apreco.streams.log import commands, topics
from apreco.streams.log.follower import Follower
from apreco.streams.log.journal import Journal
from tests.support import closing, day, fixing, moment, position, quote, trade

TODAY = "2026-02-05"


@pytest.fixture
def written_at_noon(tmp_path, monkeypatch):
    """The follower reads with the true clock, long after: only the record's timestamp counts."""

    async def scenario(events):
        async with Journal(tmp_path) as log:
            await log.create(topics.layout())
            with monkeypatch.context() as patch:
                patch.setattr("time.time", moment(f"{TODAY} 12:00").timestamp)
                await commands.publish(log, events)
            await (follower := Follower(log)).catch_up()
        follower.ledger.cycle()
        return follower.ledger, [each.reason for each in follower.rejects]

    return lambda *events: asyncio.run(scenario(events))


@pytest.mark.parametrize(
    "ahead",
    [
        quote(f"{TODAY} 12:30", "PETR4", "price", 31),
        trade(f"{TODAY} 15:00", "PETR4", 1, 31),
        quote("2026-02-06 10:00", "PETR4", "price", 31),
        closing("2026-02-06", "PETR4", "price", 31),
        quote("2062-02-06 18:00", "PETR4", "price", 31),
    ],
)
def test_a_tick_from_the_future_neither_pins_the_price_nor_moves_the_day(written_at_noon, ahead):
    ledger, [reason] = written_at_noon(ahead, quote(f"{TODAY} 12:00", "PETR4", "price", 30))
    assert (ledger.latest["PETR4"].pu, ledger.open_days()) == (30, [day(TODAY)])
    assert "is in the future" in reason


@pytest.mark.parametrize(
    "early",
    [
        quote(f"{TODAY} 12:04", "PETR4", "price", 31),
        quote(f"{TODAY} 18:00", "PETR4", "price", 31),
        quote(f"{TODAY} 19:00", "PETR4", "price", 31, closing=True),
    ],
)
def test_a_fast_clock_and_a_value_for_the_whole_day_count(written_at_noon, early):
    ledger, reasons = written_at_noon(early)
    assert (ledger.latest["PETR4"].pu, reasons) == (31, [])


def test_a_lasting_event_dated_far_ahead_is_kept_and_named(written_at_noon):
    far = position("2027-02-05", "F", "PETR4", 100), fixing("CDI", "2062-02-05", 14.9)
    ledger, reasons = written_at_noon(*far, position("2026-02-09", "F", "PETR4", 5))
    assert sorted(each[:40] for each in reasons) == [
        "ahead: it counts only from 2027-02-05, t",
        "ahead: it counts only from 2062-02-05, t",
    ]
    assert len(list(ledger.reference.entries())) == 3


@pytest.mark.parametrize("place", [0, 199, 200, 450])
def test_a_tick_from_the_future_is_found_anywhere_in_a_long_batch(written_at_noon, place):
    ticks = [quote(f"{TODAY} 12:00", "PETR4", "price", 30)] * 450
    ticks.insert(place, quote(f"{TODAY} 12:30", "PETR4", "price", 31))
    ledger, [reason] = written_at_noon(*ticks)
    assert ledger.latest["PETR4"].pu == 30
    assert "is in the future" in reason
