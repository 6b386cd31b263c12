"""Events timed so that they replace what a log already holds."""

import datetime as dt
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from apreco.schemas.base import FIRST_DATE, MICROSECOND, at, day_of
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
from apreco.streams.cli import inputs, workers
from apreco.streams.feeds import books
from apreco.streams.feeds.book_dates import Actions, Dating, named
from apreco.streams.feeds.entries import of_kind, trading_days
from apreco.streams.feeds.errors import place
from apreco.streams.feeds.sheets import edits
from apreco.streams.feeds.usage import own_quotes
from apreco.streams.log.base import Log


async def dated_for(
    log: Log,
    written: offline.Loaded,
    is_correction: bool = False,
    warn: Callable[[str], None] = inputs.warn,
    is_start: bool = False,
) -> list[Event]:
    """The latest event time wins, whatever the order of the log.

    So a policy or a book with no date is timed after the log's own events of its day. With
    `is_correction`, so is every closing value. A dated book is timed after the same fund's
    earlier book of that day. At a service's start, a fund's latest book is not stated again.
    """
    tables, typed = written.files.tables, written.files.typed
    sheets = typed | {x for x, reader in written.files.readers.items() if reader.has_typed_names}

    def needs_time(event: Event) -> bool:
        if isinstance(event, MarketEvent):
            return is_correction and getattr(event, "closing", False)
        return is_correction or (
            isinstance(event, PolicyChange | Position | Fund) and not event.time
        )

    def meets_a_book(event: Event) -> bool:
        return isinstance(event, Position) and (bool(event.change) or books.is_book_row(event))

    if not sheets and not any(needs_time(x) or meets_a_book(x) for x, _ in written.entries):
        return [event for event, _ in written.entries]
    ledger = await workers.caught_up(log)
    logged = list(ledger.entries())
    latest: dict[dt.date, dt.datetime] = {}
    last_book: dict[tuple[str, dt.date], dt.datetime] = {}
    for known, _ in logged:
        if isinstance(known, Acknowledgement):  # It must move no price, not even in time.
            continue
        if isinstance(known, Fund) and known.complete and known.time:
            last_book[known.id, day_of(known.time)] = known.time
        if known.time and (is_correction or not isinstance(known, MarketEvent)):
            day = day_of(known.time)
            latest[day] = max(known.time, latest.get(day, known.time))
    days = trading_days(written.entries)
    reached = offline.last_day(ledger) if ledger.closed or ledger.open_days() else FIRST_DATE
    first, today = min(days, default=reached), max(days, default=reached)
    is_first_policy = reached == FIRST_DATE and not ledger.reference.subjects(PolicyChange)
    entries = written.entries
    if sheets and not is_correction:
        entries, remarks = edits.placed_on(logged, entries, sheets)
        offline.warn_of(remarks, warn)
    if days or is_start:
        entries = books.without_repeats(entries, logged, None if is_start else first)
    dating = Dating(entries, tables, logged)
    dating.date_undated(first, today)
    offline.warn_of(list(_timed_after_splits(dating.entries, logged, first)), warn)

    def timed(event: Event, is_of_a_table: bool, is_undated: bool) -> Event:
        if isinstance(event, PolicyChange) and not event.time and is_first_policy:
            return event  # The one that a book starts with, as on files.
        time = event.time or at(first)
        if is_of_a_table and isinstance(event, Position | Fund) and not is_undated:
            event = books.as_dated(event)
        if is_undated or needs_time(event):
            rival = latest.get(day_of(time))
        elif isinstance(event, Position | Fund) and books.is_of_a_book(event):
            fund = event.id if isinstance(event, Fund) else event.fund
            rival = last_book.get((fund, day_of(time)))
        else:
            return event
        return replace(event, time=max(time, rival + MICROSECOND) if rival else time)

    dating.entries = [
        Entry(timed(event, origin[0] in tables, dating.is_undated(index)), origin)
        for index, (event, origin) in enumerate(dating.entries)
    ]
    dating.restate(today)
    dating.absorb_late_trades()
    entries = dating.entries + books.statements(dating.entries)
    offline.warn_of(dating.remarks, warn)
    offline.warn_of(list(books.dropped(logged, entries)), warn)
    offline.warn_of(list(books.superseded(logged, entries)), warn)
    offline.warn_of(list(own_quotes.outranked([*logged, *entries], typed)), warn)
    return [entry.event for entry in entries]


def _timed_after_splits(entries: list[Entry], logged: list[Entry], day: dt.date) -> Iterator[str]:
    """A close of the same files would take these positions as older, and apply the split."""
    if untimed := [each for each in of_kind(entries, Position) if not each[0].time]:
        actions = Actions([*logged, *entries], day)
        for position, origin in untimed:
            if splits := [x for x in actions.on(position.instrument) if x.bonus or x.becomes]:
                yield (
                    f"{place(origin)}: the position has no time, so its {position.instrument} is "
                    f"published as of {day}, after {named(splits)}; if it was counted before, "
                    "give it a time"
                )
