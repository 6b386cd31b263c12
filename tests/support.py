"""Event builders, and shortcuts that run events through the real engine."""

import datetime as dt

from msgspec import structs

from apreco.schemas.base import at
from apreco.schemas.codec import encode, validated
from apreco.schemas.events import Curve, Entry, Fixing, Instrument, Position, Quote, Trade
from apreco.schemas.rows import Mark
from apreco.streams.engine.ledger import Ledger


def day(text):
    return dt.date.fromisoformat(text)


def moment(text):
    """`2026-02-06 10:00:05` in São Paulo. A date alone is 10:00."""
    date, _, clock = text.partition(" ")
    return at(day(date), dt.time.fromisoformat(clock or "10:00"))


def quote(when, symbol, field, value, **more):
    return Quote(moment(when), symbol, field, float(value), **more)


def closing(date, symbol, field, value, **more):
    return quote(f"{date} 18:00", symbol, field, value, closing=True, **more)


def trade(when, symbol, number, price, quantity=100, **more):
    return Trade(moment(when), symbol, str(number), float(price), float(quantity), **more)


def curve(when, name, points, **more):
    return Curve(moment(when), name, tuple(points.items()), **more)


def fixing(series, date, value, published=None, **more):
    return Fixing(series, day(date), float(value), published and day(published), **more)


def position(when, fund, instrument, quantity=None, **more):
    return Position(fund, instrument, quantity, time=when and moment(when), **more)


def instrument(name, terms, when=None):
    return Instrument(name, terms, when and moment(when))


def feed(ledger, events):
    """Apply events or entries. Returns the reasons for those that did not count, but for ties."""
    entries = (
        each if isinstance(each, Entry) else Entry(validated(each), ("test", number))
        for number, each in enumerate(events)
    )
    return [why for why in map(ledger.apply, entries) if why and not why.startswith("tie:")]


def ledger_of(events):
    ledger = Ledger()
    assert feed(ledger, events) == []
    return ledger


def marks_of(events):
    """The live `mark` and `unpriced` rows of the latest day, by instrument."""
    ledger = ledger_of(events)
    ledger.cycle()
    return ledger.latest


def close_of(events, date=None):
    ledger = ledger_of(events)
    return ledger.close(day(date) if date else ledger.open_days()[-1])


def republished(ledger, events):
    """The rows that these events make a live ledger send, by instrument."""
    assert feed(ledger, events) == []
    return {row.instrument: row for row in ledger.cycle().rows}


def rows_in(closed, kind):
    return [row for row in closed.rows if isinstance(row, kind)]


def redelivered(rng, events, repeats):
    """The events in any order, some of them twice."""
    stream = events + rng.sample(events, repeats)
    rng.shuffle(stream)
    return stream


def in_batches(rng, events, largest):
    while events:
        size = rng.randint(1, largest)
        yield events[:size]
        events = events[size:]


def live_marks(batches, first=()):
    """The `timeless` rows of a ledger that reads `first`, and then cycles after each batch."""
    ledger = ledger_of(first)
    for batch in batches:
        republished(ledger, batch)
    return timeless(ledger.latest)


def timeless(rows):
    """Rows by instrument, without the times that are allowed to differ."""
    return {
        name: structs.replace(row, time=None) if isinstance(row, Mark) else row
        for name, row in rows.items()
    }


def write_events(path, events):
    path.write_bytes(b"".join(encode(event) + b"\n" for event in events))
    return path
