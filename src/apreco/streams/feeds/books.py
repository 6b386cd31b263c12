"""A book states a fund's whole portfolio: what it leaves out is no longer held."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date

from msgspec.structs import replace

from apreco.schemas.base import day_of
from apreco.schemas.events import Entry, Event, Fund, Origin, Position
from apreco.streams.engine.inputs.positions import holdings
from apreco.streams.engine.inputs.reference import Reference
from apreco.streams.feeds.entries import among, days_by_time, of_kind
from apreco.streams.feeds.errors import quoted

WHOLE_BOOK = "book"
"""The `source` of a position that is one row of its fund's whole portfolio."""
DATED_BOOK = "dated book"
"""The same on a log, where the book gave its own date and so includes all of that day's trades."""
DATED_ROW, UNDATED_ROW = "dated row", "undated row"
"""Of a book's row that says nothing of the fund's other holdings."""

_MOST_NAMED = 10


def is_book_row(event: Event) -> bool:
    return isinstance(event, Position) and event.source in (WHOLE_BOOK, DATED_BOOK)


def is_statement(event: Event) -> bool:
    return isinstance(event, Fund) and event.source in (WHOLE_BOOK, DATED_BOOK)


def stated_whole(event: Event) -> str | None:
    """The fund whose whole portfolio the event states, at a time of its own."""
    if isinstance(event, Fund):
        return event.id if event.complete else None
    return event.fund if isinstance(event, Position) and event.time and is_book_row(event) else None


def is_of_a_book(event: Position | Fund) -> bool:
    return event.source in (WHOLE_BOOK, DATED_BOOK, DATED_ROW, UNDATED_ROW)


def is_dated(event: Position) -> bool:
    return event.source in (DATED_BOOK, DATED_ROW)


def as_dated(event: Position | Fund) -> Position | Fund:
    is_whole = event.complete if isinstance(event, Fund) else is_book_row(event)
    return replace(event, source=DATED_BOOK if is_whole else DATED_ROW)


def stamp(event: Event) -> float:
    return event.time.timestamp() if event.time else -math.inf


def counts_by(event: Event, day: date) -> bool:
    return event.time is None or day_of(event.time) <= day


def statements(entries: Sequence[Entry]) -> list[Entry]:
    """For each fund and time of a book, the event that voids the fund's earlier positions."""
    found: dict[tuple[str, object], tuple[Fund, Origin]] = {}
    untimed, stated = set(), {(x.id, x.time) for x, _ in of_kind(entries, Fund) if x.complete}
    for event, origin in of_kind(entries, Position):
        if not event.time:
            untimed.add(event.fund)
        elif (event.fund, event.time) not in found and is_book_row(event):
            fund = Fund(event.fund, complete=True, time=event.time, source=event.source)
            found[event.fund, event.time] = fund, origin
    kept = []
    for fund, origin in sorted(found.values(), key=lambda each: (each[0].time, each[0].id)):
        if fund.id in untimed:  # Events with no time, given beside a first book, add to it.
            untimed.remove(fund.id)
        elif (fund.id, fund.time) not in stated:
            kept.append(Entry(fund, origin))
    return kept


def dropped(
    earlier: Iterable[Entry], entries: Iterable[Entry], until: date | None = None
) -> Iterator[str]:
    """A remark for each book of `entries` that leaves out something its fund held."""
    entries = among(entries, (Position, Fund))
    books: defaultdict[date, list[tuple[Fund, Origin]]] = defaultdict(list)
    for fund, origin in of_kind(entries, Fund):
        if fund.complete and fund.time and counts_by(fund, until or date.max):
            books[day_of(fund.time)].append((fund, origin))
    if not books:
        return
    days, listed = days_by_time(entries), defaultdict(list)
    for row, _ in of_kind(entries, Position):
        listed[days[row.time]].append(row)
    held, waiting = Reference(), [*among(earlier, (Position, Fund)), *entries]
    for day, funds in sorted(books.items()):
        start = min(fund.time for fund, _ in funds if fund.time)
        for entry in waiting:
            event = entry.event
            if (not event.time or event.time < start) and isinstance(event, Position | Fund):
                held.add(event, entry.origin)
        waiting = [each for each in waiting if each.event.time and each.event.time >= start]
        lost = defaultdict(set)
        for instrument in held.subjects(Position):
            for each in held.on(Position, instrument, day):
                if each.quantity or each.change:
                    lost[each.fund].add(instrument)
        for row in listed[day]:
            lost[row.fund].discard(row.instrument)
        for fund, (file, line) in funds:
            if names := lost.get(fund.id):
                cause = f"from {day}, {quoted(fund.id)} no longer holds {listing(names)}"
                mend = "; if this book is only a part, add a column complete = no"
                is_a_table = is_statement(fund) and fund.quotas is None
                yield f"{file}:{line}: {cause}{mend if is_a_table else ''}"


def superseded(logged: Iterable[Entry], entries: Iterable[Entry]) -> Iterator[str]:
    """A remark for each fund whose new book is older than one that the log holds."""
    new = {x.id: (x, origin) for x, origin in of_kind(entries, Fund) if x.complete}
    known = (x for x, _ in of_kind(logged, Fund) if x.complete and x.id in new)
    for fund, last in {each.id: each for each in sorted(known, key=stamp)}.items():
        book, (file, line) = new[fund]
        if last.time and stamp(last) > stamp(book):
            cause = f"the log has a later book of {quoted(fund)}, of {day_of(last.time)}"
            yield f"{file}:{line}: {cause}, which stays in force from that day"


def without_repeats(entries: list[Entry], logged: Iterable[Entry], day: date | None) -> list[Entry]:
    """Less each undated book that is the fund's latest on the log: of that day, if one is given.

    Stated anew, it would void the trades that have come since.
    """
    new, old = defaultdict(set), defaultdict(set)
    for event, _ in entries:
        if isinstance(event, Position) and is_book_row(event) and not event.time:
            new[event.fund].add((event.instrument, event.quantity, event.lot))
    known = [x for x, _ in logged if isinstance(x, Position | Fund) and x.source == WHOLE_BOOK]
    stated = {
        x.id: x.time
        for x in sorted((each for each in known if isinstance(each, Fund)), key=stamp)
        if x.time and day in (None, day_of(x.time))
    }
    for event in known:
        if isinstance(event, Position) and event.time == stated.get(event.fund):
            old[event.fund].add((event.instrument, event.quantity, event.lot))
    same = {fund for fund in new if new[fund] == old[fund]}
    return [
        Entry(x, origin)
        for x, origin in entries
        if not (isinstance(x, Position) and x.fund in same and is_book_row(x) and not x.time)
    ]


def still_held(
    entries: Iterable[Entry], instruments: Collection[str], day: date
) -> Iterator[tuple[Position, Origin]]:
    """For each fund that holds one of the instruments on `day`, the earliest event of it."""
    held = Reference()
    for entry in entries if instruments else ():
        event = entry.event
        if isinstance(event, Fund) or (
            isinstance(event, Position) and event.instrument in instruments
        ):
            held.add(event, entry.origin)
    for instrument in sorted(instruments):
        found = sorted(held.entries_on(Position, instrument, day), key=lambda x: stamp(x.event))
        funds = set(holdings(held.on(Position, instrument, day), ()))
        for event, origin in found:
            if isinstance(event, Position) and event.fund in funds:
                funds.remove(event.fund)
                yield event, origin


def listing(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - _MOST_NAMED:,} more" if len(ordered) > _MOST_NAMED else ""
    return ", ".join(ordered[:_MOST_NAMED]) + more
