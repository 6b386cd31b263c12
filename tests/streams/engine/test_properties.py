"""The engine's invariants on synthetic streams. APRECO_SEEDS=0:2000 runs a longer hunt."""

import math
import os
import random
import zlib

import msgspec
import pytest
from msgspec import structs

from apreco.schemas.base import LAST_DATE, at
from apreco.schemas.codec import encode
from apreco.schemas.events import Clock
from apreco.schemas.rows import Alert, Mark, Unpriced
from apreco.streams.engine.ledger import ClosedDay, Ledger
from tests.streams.engine.random_streams import FAR_DAYS, FIRST_DAYS, OPTIONS, Stream
from tests.support import feed, redelivered, timeless

SEEDS = range(*map(int, os.environ.get("APRECO_SEEDS", "0:12").split(":")))


def fed(events):
    ledger = Ledger()
    feed(ledger, events)
    return ledger


def bits(rows):
    return {name: encode(row) for name, row in timeless(rows).items()}


def live(ledger):
    ledger.cycle()
    return bits(ledger.latest)


def batches(events, rng):
    start = 0
    while start < len(events):
        size = rng.choice((1, 1, 2, 5, 30))
        yield events[start : start + size]
        start += size


def by_time(events):
    return sorted(events, key=lambda event: event.time.timestamp() if event.time else 0)


def last_close(ledger):
    days = ledger.open_days()
    return encode(ledger.close(days[-1])) if days else None


@pytest.mark.parametrize("seed", SEEDS)
def test_order_repeats_and_batching_change_neither_marks_nor_close(seed):
    rng, events = random.Random(seed), Stream(seed).events(200)
    delivered = redelivered(rng, events, 40)
    whole, ledger, consumer = fed(events), Ledger(), {}
    for batch in batches(delivered, rng):
        feed(ledger, batch)
        consumer |= {row.instrument: row for row in ledger.cycle().rows}

    assert live(ledger) == live(whole)
    assert bits({name: consumer[name] for name in whole.latest}) == live(whole)
    today = {row.date for row in whole.latest.values()}
    extra = [
        row for name, row in consumer.items() if name not in whole.latest and row.date in today
    ]
    assert all(isinstance(row, Unpriced) for row in extra)
    assert last_close(ledger) == last_close(whole)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_cycle_of_a_live_day_equals_a_full_recompute(seed):
    """The earlier days come first, so that the last one is priced incrementally."""
    rng, stream = random.Random(seed), Stream(seed)
    events = stream.events(150)
    stream.days = stream.days[-1:]
    today = [each for each in stream.events(120) if each.time]
    ledger = fed(events)
    for batch in batches(by_time(today) if seed % 2 else today, rng):
        events += batch
        feed(ledger, batch)
        day = ledger.cycle().day
        if day and rng.random() < 0.1:  # A look at the next day must leave no trace.
            ledger.day(ledger.reference.calendar(LAST_DATE).after(day.date))
        if rng.random() < 0.4:
            assert live(ledger) == live(fed(events))
    assert live(ledger) == live(fed(events))

    tomorrow = Clock(at(ledger.reference.calendar(stream.days[0]).after(stream.days[0])))
    feed(ledger, [tomorrow])
    assert live(ledger) == live(fed([*events, tomorrow]))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_ledger_restored_from_its_close_and_entries_goes_on_alike(seed):
    rng, events = random.Random(seed), Stream(seed).events(300)
    ledger = fed(events[:150])
    if ledger.open_days() and rng.random() < 0.8:
        ledger.close(rng.choice(ledger.open_days()))
    feed(ledger, events[150:220])
    stored = msgspec.json.decode(encode(ledger.closed), type=ClosedDay | None)
    restored = Ledger(stored, ledger.entries())
    assert live(restored) == live(ledger)

    for each in (ledger, restored):
        feed(each, events[220:])
    assert live(restored) == live(ledger)
    assert last_close(restored) == last_close(ledger)


@pytest.mark.parametrize("seed", SEEDS)
def test_closing_each_day_gives_the_prices_of_closing_only_the_last(seed):
    events = Stream(seed).events(200)
    daily, once = fed(events), fed(events)
    for day in daily.open_days()[:-1]:
        daily.close(day)
    assert last_close(daily) == last_close(once)


@pytest.mark.parametrize("seed", SEEDS)
def test_shards_share_no_instrument_and_together_equal_the_whole(seed):
    events, together = by_time(Stream(seed).events(160)), []
    for shard in range(3):
        ledger = Ledger()
        ledger.own(lambda key, shard=shard: zlib.crc32(key.encode()) % 3 == shard)
        for batch in batches(events, random.Random(seed)):
            feed(ledger, batch)
            ledger.cycle()
        together += bits(ledger.latest).items()
    assert sorted(together) == sorted(live(fed(events)).items())


@pytest.mark.parametrize("wildness", [0.15, 0.5])
@pytest.mark.parametrize("seed", SEEDS)
def test_wild_inputs_give_a_price_or_a_reason(seed, wildness):
    events = Stream(seed, wildness, FIRST_DAYS + FAR_DAYS).events(250)
    ledger = fed(events)
    rows = list(ledger.cycle().rows)
    for day in ledger.open_days():
        closed = ledger.close(day)
        assert msgspec.json.decode(encode(closed), type=ClosedDay).carry == closed.carry
        rows += [row for row in closed.rows if not isinstance(row, Alert)]

    for row in rows:
        assert all(math.isfinite(x) for x in structs.astuple(row) if isinstance(x, float)), row
        if isinstance(row, Unpriced):
            assert row.reason
        elif isinstance(row, Mark):
            # A committee may write a holding off, and an option may be worthless.
            may_be_worthless = row.override or row.strike or row.instrument in OPTIONS
            assert row.pu > 0 or (row.pu == 0 and may_be_worthless), row


def test_the_streams_reach_every_rung():
    sources = set()
    for seed in range(40):
        ledger = fed(Stream(seed).events(150))
        for day in ledger.open_days():
            sources |= {row.source for row in ledger.close(day).rows if isinstance(row, Mark)}
    assert sources >= {
        *("own_rate", "published_pu", "interpolated", "curve_at_last_spread", "curve"),
        *("last_close_rate", "expiry", "closing_price", "last_trade", "last_close"),
        *("override", "holiday_repeat"),
    }
