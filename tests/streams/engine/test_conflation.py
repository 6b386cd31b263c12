"""Shortcuts under load must not change a result. The events are synthetic."""

import datetime as dt
import random

import pytest

from apreco.schemas.events import Entry, Holiday, Quote
from apreco.streams.engine.inputs.conflation import worth_keeping
from apreco.streams.engine.ledger import Ledger
from benchmarks import large_book
from tests.support import feed, ledger_of, marks_of, moment, quote, timeless


@pytest.mark.parametrize("seed", range(40))
def test_a_batch_leaves_the_ledger_as_its_events_do_one_by_one(seed):
    """They cross midnight into a Saturday, a trading day, or a day that becomes a holiday."""
    chance, events = random.Random(seed), []
    time = moment(chance.choice(("2026-02-06 23:59:20", "2026-02-05 23:59:20")))
    zone = chance.choice((time.tzinfo, dt.UTC))
    for _ in range(600):
        time += dt.timedelta(seconds=chance.choice((0, 0.1, 0.1, 0.3, 0.5, -0.2)))
        value = chance.choice((31.9, 32.0, 30.0, 30.1, 30.1, 30.2, 30.3, 30.3, 31.0))
        value *= chance.choices((1, 100, 0, -1), (60, 1, 1, 1))[0]
        symbol, field = chance.choice((("A", "price"), ("A", "price"), ("B", "rate")))
        source, closing = chance.choice("XXY"), chance.random() < 0.01
        events.append(Quote(time.astimezone(zone), symbol, field, value, source, closing))
    assert len(worth_keeping(events, lambda _: True)) < len(events) / 2
    if seed % 4 == 0:
        events.insert(500, Holiday(time.date()))
    entries = [Entry(event, ("test", number)) for number, event in enumerate(events)]
    batch, single = Ledger(), Ledger()
    problems = {place: why for place, each in enumerate(entries) if (why := single.apply(each))}
    assert batch.apply_entries(entries) == problems
    assert set(batch.entries()) == set(single.entries())


def test_a_tick_goes_ahead_of_a_curves_backlog_and_the_slices_end_on_the_full_result():
    book = list(large_book.book(2000))
    ledger = ledger_of(book)
    ledger.cycle()
    ticks = [quote("2026-02-06 10:01", "DI1F27", "rate", 13.2)]
    feed(ledger, ticks)
    first = ledger.cycle(slice_rows=100)
    assert first.day.has_backlog
    assert 0 < len([row for row in first.rows if "SYN" in row.instrument]) <= 200
    ticks += [quote("2026-02-06 10:02", large_book.share(9), "price", 31)]
    feed(ledger, ticks)
    assert large_book.share(9) in {row.instrument for row in ledger.cycle(slice_rows=100).rows}
    for number in range(20):  # A curve that never rests must still let every row have its turn.
        ticks += [quote(f"2026-02-06 10:{10 + number}", "DI1F27", "rate", 13.21 + number / 100)]
        feed(ledger, ticks)
        ledger.cycle(slice_rows=100)
    assert all(
        row.time > large_book.OPEN
        for row in ledger.latest.values()
        if row.duration and "SYN" in row.instrument
    )
    while ledger.cycle(slice_rows=100).day.has_backlog:
        pass
    assert timeless(ledger.latest) == timeless(marks_of([*book, *ticks]))
