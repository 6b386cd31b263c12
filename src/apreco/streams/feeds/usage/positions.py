"""Funds and positions that a close leaves out, and figures whose date is in doubt."""

from collections import defaultdict
from collections.abc import Iterator

from apreco.pricers import registry, symbols
from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.base import FIRST_DATE, day_of
from apreco.schemas.events import CorporateAction, Fund, Instrument, Origin, Position
from apreco.streams.feeds import book_dates, books
from apreco.streams.feeds.entries import of_kind
from apreco.streams.feeds.errors import quoted
from apreco.streams.feeds.usage.outcome import Finding, Outcome


def left_out(outcome: Outcome) -> Iterator[Finding]:
    yield from _dated_later(outcome)
    yield from _matured(outcome)
    yield from _old_books(outcome)
    yield from _carried_across_actions(outcome)
    yield from _assumed(outcome)


def _assumed(outcome: Outcome) -> Iterator[Finding]:
    shares = {x.instrument for x in outcome.holdings if x.asset_class == "equity" and x.value}
    names = {x for x in shares if symbols.is_assumed(x, outcome.day) and x not in outcome.terms}
    for event, origin in of_kind(outcome.entries_of(Position), Position) if names else ():
        if event.instrument in names:
            cause = f"{books.listing(names)}: neither terms nor a B3 ticker say what it is"
            effect = "so it is taken as worth quantity times price, in reais"
            mend = 'give its terms, which for a share are {"kind":"equity"}'
            yield Finding(origin, f"{cause}, {effect}; {mend}", 0)
            return


def _dated_later(outcome: Outcome) -> Iterator[Finding]:
    first: dict[str, tuple[str, Origin]] = {}
    names = defaultdict(set)
    for day in sorted(day for day in outcome.by_day if day > outcome.day):
        for event, origin in of_kind(outcome.by_day[day], Position):
            first.setdefault(event.fund, (str(day), origin))
            names[event.fund].add(event.instrument)
    for fund, (since, origin) in first.items():
        if fund in outcome.funds:
            what = f"what {quoted(fund)} holds of {books.listing(names[fund])} from {since}"
            yield Finding(origin, f"{what} is not in the close of {outcome.day}", 0)
        else:
            cause = f"{quoted(fund)} is left out of the close of {outcome.day}"
            yield Finding(origin, f"{cause}: its first position is of {since}; check the date", 0)


def _matured(outcome: Outcome) -> Iterator[Finding]:
    """A matured instrument has left the day's book, so only those with no row are looked at."""
    calendar, last_days = calendar_on(outcome.day), {}
    names = {event.instrument for event, _ in outcome.own(Position)} - outcome.prices.keys()
    for name in names and names - {row.instrument for row in outcome.holdings if row.quantity}:
        terms = outcome.terms[name][0].terms if name in outcome.terms else registry.terms_of(name)
        last = registry.family_of(terms).last_day(terms, calendar) if terms else None
        if last and last < outcome.day:
            last_days[name] = last
    if not last_days:
        return
    rows = {(row.fund, row.instrument): row for row in outcome.holdings}
    owed = {row.fund for row in outcome.holdings if row.asset_class == "receivable"}
    entries = outcome.entries_of(Position, Fund)
    for event, origin in books.still_held(entries, last_days, outcome.day):
        row = rows.get((event.fund, event.instrument))
        if row and event.fund in owed:  # What it paid is in the fund's value.
            continue
        # A log keeps a settled position for good, so there it is named only on the first day.
        if not row.quantity if row else origin[0] in outcome.files.readers:
            cause = f"{event.instrument} matured or expired after {last_days[event.instrument]}"
            effect = f"is not in the value of {quoted(event.fund)}"
            yield Finding(origin, f"{cause}, and {effect}; its cash must include what it paid")


def _old_books(outcome: Outcome) -> Iterator[Finding]:
    """Yesterday's book is the usual opening position. An older one may be the wrong file."""
    eve = calendar_on(outcome.day).before(outcome.day)
    old = {
        event.id: (day_of(event.time), origin)
        for event, origin in sorted(outcome.own(Fund), key=lambda each: books.stamp(each[0]))
        if event.complete and event.time and origin[0] in outcome.files.dated
    }
    old = {fund: stated for fund, stated in old.items() if stated[0] < eve}
    for day in outcome.by_day if old else ():
        for event, _ in of_kind(outcome.by_day[day], Position):
            if event.fund in old and old[event.fund][0] < day <= outcome.day:
                del old[event.fund]
    for fund, (day, origin) in old.items():
        cause = f"the latest book of {quoted(fund)} is of {day}"
        yield Finding(origin, f"{cause}, and is taken as unchanged on {outcome.day}", 0)


def _carried_across_actions(outcome: Outcome) -> Iterator[Finding]:
    """An event with no time is older than every corporate action, which may not be meant."""
    if not outcome.entries_of(CorporateAction):
        return
    actions = book_dates.Actions(outcome.entries_of(CorporateAction, Instrument), outcome.day)
    entries = outcome.entries_of(Position, Fund)
    split = {name for name in outcome.held if any(x.bonus for x in actions.on(name))}
    mend = "if it already reflects that, state it again with a date"
    for event, origin in books.still_held(entries, split, outcome.day):
        splits = [each for each in actions.on(event.instrument) if each.bonus]
        if event.time and day_of(event.time) > FIRST_DATE:
            # On a log, an undated book may have been published before its day was opened.
            is_undated = event.source == books.WHOLE_BOOK and origin[0] not in outcome.files.readers
            splits = [
                x for x in splits if is_undated and day_of(event.time) < x.ex_date == outcome.day
            ]
        if splits:
            what = f"the quantity of {event.instrument} in {quoted(event.fund)} has no date"
            yield Finding(origin, f"{what}, so {book_dates.named(splits)} changes it; {mend}", 0)
    for given, origin in outcome.own(Instrument):
        is_held = given.id in outcome.held and hasattr(given.terms, "strike")
        is_in_force = is_held and outcome.terms[given.id] == (given, origin)
        if is_in_force and not given.time and (past := actions.on(given.id)):
            what = f"the strike of {given.id} has no date"
            yield Finding(origin, f"{what}, so {book_dates.named(past)} changes it; {mend}", 0)
