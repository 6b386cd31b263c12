"""From the paths on a command line to events, and on to a ledger or a log."""

import datetime as dt
from collections.abc import Iterable, Sequence
from pathlib import Path

from msgspec import structs

from apreco.schemas.base import FIRST_DATE, at, day_of
from apreco.schemas.events import (
    Acknowledgement,
    Entry,
    Event,
    Fund,
    MarketEvent,
    PolicyChange,
    Position,
)
from apreco.streams import offline
from apreco.streams.cli.terminal import progress, say
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import books
from apreco.streams.log.base import Log
from apreco.streams.log.follower import Follower

_MOMENT = dt.timedelta(microseconds=1)


def read(paths: Sequence[Path] | None, policy: Path | None = None) -> list[Entry]:
    return _read(paths, policy).entries


def read_for(
    name: str, paths: Sequence[Path] | None, policy: Path | None
) -> tuple[str, list[Entry]]:
    """The id of the instrument that a user calls `name`, and the input."""
    loaded = _read(paths, policy)
    return loaded.id_of(name, warn), loaded.entries


def _read(paths: Sequence[Path] | None, policy: Path | None) -> offline.Loaded:
    with progress() as show:
        return offline.read(paths or [], policy, warn, show)


def ledger_of(entries: Sequence[Entry]) -> Ledger:
    with progress() as show:
        return offline.ledger_of(entries, warn, show)


def warn(problem: str) -> None:
    say(f"warning: {problem}", style="yellow")


async def caught_up(log: Log) -> Ledger:
    follower = Follower(log)
    await follower.restore()
    await follower.catch_up()
    return follower.ledger


async def dated_for(log: Log, entries: Iterable[Entry], is_correction: bool = False) -> list[Event]:
    """The events, timed so that they replace what the log already holds.

    The latest event time wins, whatever the order of the log. So a policy or a book with no date
    counts from the input's first day, or else from where the log has got to; and it is timed
    after the log's own events of that day. With `is_correction`, so is every closing value.
    A dated book is timed after the same fund's earlier book of that day.
    """
    entries = [each for each in entries if not books.is_statement(each.event)]
    events = [entry.event for entry in entries]

    def needs_time(event: Event) -> bool:
        if isinstance(event, MarketEvent):
            return is_correction and getattr(event, "closing", False)
        return is_correction or (
            isinstance(event, PolicyChange | Position | Fund) and not event.time
        )

    if not any(needs_time(event) or books.is_book_row(event) for event in events):
        return events
    ledger = await caught_up(log)
    latest: dict[dt.date, dt.datetime] = {}
    last_book: dict[tuple[str, dt.date], dt.datetime] = {}
    for known, _ in ledger.entries():
        if isinstance(known, Acknowledgement):  # It must move no price, not even in time.
            continue
        if isinstance(known, Fund) and known.complete and known.time:
            last_book[known.id, day_of(known.time)] = known.time
        if known.time and (is_correction or not isinstance(known, MarketEvent)):
            day = day_of(known.time)
            latest[day] = max(known.time, latest.get(day, known.time))
    first = min((day_of(e.time) for e in events if isinstance(e, MarketEvent)), default=None)
    default = at(
        first or (offline.last_day(ledger) if ledger.closed or ledger.open_days() else FIRST_DATE)
    )

    def timed(event: Event) -> Event:
        time = event.time or default
        if needs_time(event):
            rival = latest.get(day_of(time))
        elif isinstance(event, Position) and books.is_book_row(event):
            rival = last_book.get((event.fund, day_of(time)))
        else:
            return event
        return structs.replace(event, time=max(time, rival + _MOMENT) if rival else time)

    entries = [Entry(timed(event), origin) for event, origin in entries]
    entries += books.statements(entries)
    offline.warn_of(list(books.dropped(ledger.reference.entries(), entries)), warn)
    return [entry.event for entry in entries]
