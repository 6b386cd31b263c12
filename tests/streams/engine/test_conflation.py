"""Shortcuts under load must not change a result. The events are synthetic."""

import datetime as dt
import random

import pytest

from apreco.schemas.events import Entry, Quote
from apreco.streams.engine.inputs.conflation import worth_keeping
from apreco.streams.engine.inputs.tape import Tape
from benchmarks import large_book
from tests.support import day, feed, ledger_of, marks_of, moment, quote, timeless


def kept_by_a_tape(events):
    tape = Tape(day("2026-02-06"))
    for event in events:
        tape.add(Entry(event, ("test", 0)), event.time.timestamp())
    return {(e.time, e.symbol, e.field, e.value) for e, _ in tape.entries()}


@pytest.mark.parametrize("seed", range(40))
def test_the_quotes_that_are_passed_over_leave_the_tape_as_it_would_be(seed):
    chance, time, events = random.Random(seed), moment("2026-02-06"), []
    for _ in range(400):
        time += dt.timedelta(seconds=chance.choice((0, 0.1, 0.1, 0.3, 0.5, -0.2)))
        value = chance.choice((31.9, 32.0, 30.0, 30.1, 30.1, 30.2, 30.3, 30.3, 31.0))
        value *= chance.choices((1, 100, 0, -1), (60, 1, 1, 1))[0]
        symbol, field = chance.choice((("A", "price"), ("A", "price"), ("B", "rate")))
        events.append(Quote(time, symbol, field, value, closing=chance.random() < 0.01))
    events.append(Quote(time + dt.timedelta(seconds=9), "Z", "price", 1.0))
    kept = [events[index] for index in worth_keeping(events)]
    assert len(kept) < len(events)
    assert kept_by_a_tape(kept) == kept_by_a_tape(events)


def test_a_tick_goes_ahead_of_a_curves_backlog_and_the_slices_end_on_the_full_result():
    book = list(large_book.book(2000))
    ledger = ledger_of(book)
    ledger.cycle()
    ticks = [quote("2026-02-06 10:01", "DI1F27", "rate", 13.2)]
    feed(ledger, ticks)
    first = ledger.cycle(slice_rows=100)
    assert first.day.has_backlog
    assert len([row for row in first.rows if row.rate and "SYN" in row.instrument]) == 100
    ticks += [quote("2026-02-06 10:02", large_book.share(9), "price", 31)]
    feed(ledger, ticks)
    assert large_book.share(9) in {row.instrument for row in ledger.cycle(slice_rows=100).rows}
    for number in range(8):  # A curve that never rests must still let every row have its turn.
        ticks += [quote(f"2026-02-06 10:1{number}", "DI1F27", "rate", 13.21 + number / 100)]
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
