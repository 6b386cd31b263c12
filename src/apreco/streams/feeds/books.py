"""A book states a fund's whole portfolio: what it leaves out is no longer held."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from apreco.schemas.base import day_of
from apreco.schemas.events import Entry, Event, Fund, Position
from apreco.streams.engine.inputs.reference import Reference
from apreco.streams.feeds.errors import quoted

WHOLE_BOOK = "book"
"""The `source` of a position that is one row of its fund's whole portfolio."""

_MOST_NAMED = 10


def is_book_row(event: Event) -> bool:
    return isinstance(event, Position) and event.source == WHOLE_BOOK


def is_statement(event: Event) -> bool:
    return isinstance(event, Fund) and event.source == WHOLE_BOOK


def statements(entries: Iterable[Entry]) -> list[Entry]:
    """For each fund and time of a book, the event that voids the fund's earlier positions."""
    found: dict[Fund, Entry] = {}
    untimed, stated = set(), set()
    for event, origin in entries:
        if isinstance(event, Fund) and event.complete:
            stated.add((event.id, event.time))
        elif isinstance(event, Position) and not event.time:
            untimed.add(event.fund)
        elif isinstance(event, Position) and is_book_row(event):
            fund = Fund(event.fund, complete=True, time=event.time, source=WHOLE_BOOK)
            found.setdefault(fund, Entry(fund, origin))
    kept = []
    for fund in sorted(found, key=lambda each: (each.time, each.id)):
        if fund.id in untimed:  # Events with no time, given beside a first book, add to it.
            untimed.remove(fund.id)
        elif (fund.id, fund.time) not in stated:
            kept.append(found[fund])
    return kept


def dropped(earlier: Iterable[Entry], entries: Iterable[Entry]) -> Iterator[str]:
    """A remark for each book of `entries` that leaves out something its fund held."""
    entries = [each for each in entries if isinstance(each.event, Position | Fund)]
    books: defaultdict[date, list[Entry]] = defaultdict(list)
    listed = set()
    for entry in entries:
        if (event := entry.event).time is None:
            continue
        if isinstance(event, Position):
            listed.add((event.fund, event.instrument, day_of(event.time)))
        elif is_statement(event):
            books[day_of(event.time)].append(entry)
    held = Reference()
    waiting = [*(x for x in earlier if isinstance(x.event, Position | Fund)), *entries]
    for day, funds in sorted(books.items()):
        start = min(fund.time for fund, _ in funds if fund.time)
        for entry in waiting:
            if isinstance(event := entry.event, Position | Fund) and (
                not event.time or event.time < start
            ):
                held.add(event, entry.origin)
        waiting = [each for each in waiting if each.event.time and each.event.time >= start]
        lost = defaultdict(set)
        for instrument in held.subjects(Position):
            for each in held.on(Position, instrument, day):
                if (each.quantity or each.change) and (each.fund, instrument, day) not in listed:
                    lost[each.fund].add(instrument)
        for fund, (file, line) in funds:
            if isinstance(fund, Fund) and (names := lost.get(fund.id)):
                cause = f"from {day}, {quoted(fund.id)} no longer holds {listing(names)}"
                mend = "if this book is only a part, add a column complete = no"
                yield f"{file}:{line}: {cause}; {mend}"


def listing(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - _MOST_NAMED:,} more" if len(ordered) > _MOST_NAMED else ""
    return ", ".join(ordered[:_MOST_NAMED]) + more
