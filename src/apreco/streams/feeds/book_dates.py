"""When a book, or a table of terms, counts.

A dated book is the position at the end of its day. An undated one, like undated terms, is of the
day being closed. The engine carries a figure across every later trade and corporate action, so a
figure that already reflects some is stated again after them.
"""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import cast

from msgspec.structs import replace

from apreco.pricers import registry
from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.market import corporate_actions
from apreco.schemas.base import MICROSECOND, at, day_of
from apreco.schemas.events import (
    CorporateAction,
    Entry,
    Event,
    Fund,
    Instrument,
    Origin,
    Position,
)
from apreco.schemas.terms import EquityForward, EquityOption, ForeignCash, StockLoan, Terms
from apreco.streams.engine.inputs.positions import is_cash
from apreco.streams.feeds import books
from apreco.streams.feeds.entries import among, of_kind, trading_days
from apreco.streams.feeds.errors import place, quoted


class Actions:
    """The corporate actions that have gone ex by a day, by the instrument that they change."""

    def __init__(self, entries: Sequence[Entry], day: date) -> None:
        found = (event for event, _ in of_kind(entries, CorporateAction))
        latest = {(x.symbol, x.id): x for x in sorted(found, key=books.stamp)}
        self._by_symbol: defaultdict[str, list[CorporateAction]] = defaultdict(list)
        for action in sorted(latest.values(), key=lambda each: (each.ex_date, each.id)):
            if action.ex_date <= day and books.counts_by(action, day):
                self._by_symbol[action.symbol].append(action)
        for symbol, stated in self._by_symbol.items():
            self._by_symbol[symbol] = [*corporate_actions.distinct(stated)]
        self._terms = terms_by_id(entries, day) if self else {}

    def __bool__(self) -> bool:
        return bool(self._by_symbol)

    def delivered(self) -> set[str]:
        """The tickers of the rights and the spin-offs."""
        actions = (each for own in self._by_symbol.values() for each in own)
        return {x.symbol for x in corporate_actions.entitlements(actions, date.min) if x.symbol}

    def on(self, instrument: str, since: date | None = None) -> list[CorporateAction]:
        if not self:
            return []
        terms = self._terms.get(instrument) or registry.terms_of(instrument)
        symbol = registry.family_of(terms).underlying(terms) if terms else None
        return corporate_actions.after(self._by_symbol.get(symbol or instrument, ()), since)


def terms_by_id(entries: Sequence[Entry], day: date) -> dict[str, Terms]:
    found = (event for event, _ in of_kind(entries, Instrument))
    return {x.id: x.terms for x in sorted(found, key=books.stamp) if books.counts_by(x, day)}


def named(actions: Sequence[CorporateAction]) -> str:
    days = books.listing({str(action.ex_date) for action in actions})
    return f"the corporate action on {actions[0].symbol} of {days}"


@dataclass
class _Book:
    """One fund's rows that are true at the end of `day`, and are held from `start`."""

    fund: str
    start: date
    day: date
    first_row: Entry
    is_dated: bool
    is_whole: bool = False
    rows: dict[str, int] = field(default_factory=dict)
    """Where each instrument is among the entries. Lots are neither traded nor split."""


class Dating:
    """Gives the rows of `tables`, which are file names, their times. `logged` is a log's state."""

    def __init__(
        self, entries: Sequence[Entry], tables: Container[str], logged: Sequence[Entry] = ()
    ) -> None:
        self.entries = list(entries)
        self.remarks: list[str] = []
        self._tables, self._logged = tables, logged
        self._undated: dict[int, tuple[date, date]] = {}

    def date_undated(self, first: date, day: date) -> None:
        """An undated book is also held from the `first` day, so that `day` has a result.

        A fund that has an earlier book needs no such assumption. Beside a book that is dated
        `day`, the undated one can only be the older.
        """
        has_book, of_the_day = set(), set()
        for entries in (self._logged, self.entries):
            for event, _ in among(entries, (Position, Fund)):
                if (fund := books.stated_whole(event)) and books.counts_by(event, day):
                    has_book.add(fund)
                    if entries is self.entries and first < day == day_of(_time(event)):
                        of_the_day.add(fund)
        times, told = {each: at(each) for each in (first, day)}, set()
        for index, (event, origin) in enumerate(self.entries):
            if isinstance(event, Position) and not event.time and origin[0] in self._tables:
                start = day if event.fund in has_book else first
                self._undated[index] = start, day
                if event.fund in of_the_day:
                    self._undated[index] = (start := first), first
                    if event.fund not in told:
                        told.add(event.fund)
                        cause = f"{quoted(event.fund)} has a book of {day}, which replaces this one"
                        self._remark(origin, f"{cause}; to add the two, give this one that date")
                if event.lot and event.lot.bought > start:  # It must not restate its fund.
                    event = replace(event, time=at(event.lot.bought), source="")
                else:
                    event = replace(event, time=times[start])
                self.entries[index] = Entry(event, origin)

    def is_undated(self, index: int) -> bool:
        return index in self._undated

    def restate(self, day: date) -> None:
        """Keep trades and corporate actions from counting twice."""
        everything = [*self._logged, *self.entries]
        actions = Actions(everything, day)
        events: defaultdict[str, list[Position]] = defaultdict(list)
        for event, (file, _) in of_kind(everything, Position):
            if event.time and not (event.lot or file in self._tables):
                events[event.fund].append(event)
        paid = self._with_payments(everything, actions, day)
        if events or actions:
            for book in self._books():
                self._restate_book(book, events[book.fund], actions)
        if actions:
            self._restate_strikes(everything, actions, day)
        self.entries += paid

    def _with_payments(
        self, everything: Sequence[Entry], actions: Actions, day: date
    ) -> list[Entry]:
        """An undated book's cash and shares include what was due to it: they are stated again.

        One that still lists what has matured was plainly made before that was paid.
        """
        indexes = (index for index, (start, end) in self._undated.items() if start < end)
        rows = [cast(tuple[Position, Origin], self.entries[index]) for index in indexes]
        stated, receiving = terms_by_id(everything, day) if rows else {}, actions.delivered()
        for name, terms in stated.items():
            if isinstance(terms, EquityForward | StockLoan | ForeignCash):
                receiving.add(name if isinstance(terms, ForeignCash) else terms.underlying)
        again = [x for x in rows if is_cash(x[0].instrument) or x[0].instrument in receiving]
        calendar, matured = calendar_on(day), set()
        for name in {row.instrument for row, _ in rows} if again else ():
            known = stated.get(name) or registry.terms_of(name)
            if known and (registry.family_of(known).last_day(known, calendar) or day) < day:
                matured.add(name)
        older = {row.fund for row, _ in rows if row.instrument in matured}
        return [
            Entry(replace(row, time=at(day), source=books.UNDATED_ROW), origin)
            for row, origin in again
            if row.fund not in older
        ]

    def _books(self) -> list[_Book]:
        found: dict[tuple[str, date, date], _Book] = {}
        for index, entry in enumerate(self.entries):
            event = entry.event
            if isinstance(event, Position) and event.time and entry.origin[0] in self._tables:
                span = self._undated.get(index) or (day_of(event.time),) * 2
                if (key := (event.fund, *span)) not in found:
                    found[key] = _Book(*key, entry, is_dated=index not in self._undated)
                found[key].is_whole |= books.is_book_row(event)
                if not event.lot:
                    found[key].rows[event.instrument] = index
        return list(found.values())

    def _restate_book(self, book: _Book, events: Sequence[Position], actions: Actions) -> None:
        met: defaultdict[str, list[Position]] = defaultdict(list)
        for event in events:
            if book.start <= day_of(_time(event)) <= book.day:
                met[event.instrument].append(event)
        absorbed = set()
        for instrument in sorted({*met, *(book.rows if book.start < book.day else ())}):
            index, others = book.rows.get(instrument), met.get(instrument, [])
            is_stated = any(x.quantity is not None and not books.is_of_a_book(x) for x in others)
            if index is None and (is_stated or not book.is_whole):
                continue  # What events state beside a book adds to it.
            stated, origin = book.first_row if index is None else self.entries[index]
            assert isinstance(stated, Position)
            quantity = 0.0 if index is None else stated.quantity or 0.0
            splits = [x for x in actions.on(instrument, book.start) if x.ex_date <= book.day]
            # A holding under a ticker that is gone was plainly counted before the change.
            splits = [] if any(x.becomes for x in splits) else [x for x in splits if x.bonus]
            if not splits and all(
                books.is_of_a_book(x) and _time(x) < _time(stated) for x in others
            ):
                continue
            source = books.DATED_ROW if book.is_dated else books.UNDATED_ROW
            time = max([at(book.day), _time(stated), *map(_time, others)]) + MICROSECOND
            row = Position(book.fund, instrument, quantity, time=time, source=source)
            self.entries.append(Entry(row, origin))
            if book.start < book.day and not is_stated:
                opening = _before(quantity, others, splits)
                row = replace(row, quantity=opening, time=stated.time, source=stated.source)
                if index is None:
                    self.entries.append(Entry(row, origin))
                else:
                    self.entries[index] = Entry(row, origin)
            if any(x.change or (x.quantity != quantity and is_stated) for x in others):
                absorbed.add(instrument)
            if splits and quantity:
                cause = f"the book has no date, so its {instrument} is taken as of {book.day}"
                mend = "if it was counted before, give the book its date"
                self._remark(origin, f"{cause}, after {named(splits)}; {mend}")
        if absorbed:
            self._remark(book.first_row.origin, _includes(book.fund, book.day, absorbed))

    def absorb_late_trades(self) -> None:
        """A dated book that is on the log includes its day's trades, though they come after it."""
        given, trades = set(), defaultdict(list)
        for event, origin in of_kind(self.entries, Position):
            if event.time:
                if origin[0] in self._tables:
                    given.add((event.fund, day_of(event.time)))
                elif event.change is not None:
                    trades[event.fund, day_of(event.time)].append((event, origin))
        whole, stated = set(), {}
        for known, _ in self._logged if trades else ():
            if isinstance(known, Fund) and known.source == books.DATED_BOOK:
                whole.add((known.id, day_of(_time(known))))
            elif isinstance(known, Position) and known.time and not (known.id or known.lot):
                stated[known.fund, day_of(known.time), known.instrument] = known
        for (fund, day), changes in trades.items():
            last: dict[str, Position] = {}
            for trade, _ in () if (fund, day) in given else changes:
                row = last.get(trade.instrument) or stated.get((fund, day, trade.instrument))
                if books.is_dated(row) if row else (fund, day) in whole:
                    row = row or Position(fund, trade.instrument, 0.0, time=at(day))
                    time = max(_time(row), _time(trade)) + MICROSECOND
                    last[trade.instrument] = replace(row, time=time, source=books.DATED_ROW)
            if last:
                self.entries += (Entry(row, changes[0][1]) for row in last.values())
                self._remark(changes[0][1], _includes(fund, day, set(last)))

    def _restate_strikes(self, everything: Sequence[Entry], actions: Actions, day: date) -> None:
        timed = [x for x, _ in of_kind(everything, Instrument) if x.time]
        published = {each.id for each in timed if each.source}
        latest = {each.id: _time(each) for each in sorted(timed, key=books.stamp)}
        for index, (event, origin) in enumerate(list(self.entries)):
            if type(event) is not Instrument or event.time or origin[0] not in self._tables:
                continue
            if not isinstance(terms := event.terms, EquityOption):
                continue
            if event.id in published or not (past := actions.on(event.id)):
                continue
            if (time := max(at(day), latest.get(event.id, at(day)) + MICROSECOND)).date() > day:
                continue
            earlier = replace(terms, strike=_cum_strike(terms.strike, past))
            self.entries[index] = Entry(replace(event, terms=earlier), origin)
            self.entries.append(Entry(replace(event, time=time), origin))
            cause = f"the terms have no date, so the strike of {event.id} is taken as of {day}"
            mend = "if it is an older strike, write today's"
            self._remark(origin, f"{cause}, after {named(past)}; {mend}")

    def _remark(self, origin: Origin, text: str) -> None:
        self.remarks.append(f"{place(origin)}: {text}")


def placed(
    entries: Sequence[Entry], tables: Container[str], day: date | None
) -> tuple[list[Entry], list[str]]:
    """A whole input as events, for a close of `day` or else of its last day, and the remarks."""
    stated, remarks = among(entries, (Position, Fund, Instrument)), []
    typed = tables and any(x[1][0] in tables and type(x[0]) is not Fund for x in stated)
    # A publisher's dated terms, with no position beside them, leave nothing to place.
    if typed and not all(type(x[0]) is Instrument and x[0].time for x in stated):
        dating, days = Dating(entries, tables), trading_days(entries)
        if day := day or max(days, default=None):
            dating.date_undated(min([day, *days]), day)
            dating.restate(day)
        entries, remarks = dating.entries, dating.remarks
        stated = among(entries, (Position, Fund))
    statements = books.statements(stated)
    return [*entries, *statements], [*remarks, *books.dropped((), stated + statements, day)]


def _includes(fund: str, day: date, instruments: set[str]) -> str:
    return (
        f"the book of {quoted(fund)} is its position at the end of {day}, so the trades and "
        f"position events in {books.listing(instruments)} up to then are not added to it; "
        "if it is an opening position, date it the day before those trades"
    )


def _time(event: Event) -> datetime:
    assert event.time is not None
    return event.time


def _before(quantity: float, events: Sequence[Position], splits: list[CorporateAction]) -> float:
    """The quantity that these trades and splits turn into the given one."""
    for trade in {(x.id, day_of(_time(x))): x for x in events if x.change}.values():
        later = corporate_actions.after(splits, day_of(_time(trade)))
        quantity -= corporate_actions.ex_quantity(trade.change or 0.0, later)
    return round(quantity / corporate_actions.ex_quantity(1.0, splits), 8)


def _cum_strike(strike: float, actions: Sequence[CorporateAction]) -> float:
    """The inverse of `corporate_actions.ex_strike`."""
    for action in reversed(actions):
        strike *= 1 + action.bonus / 100
        strike += action.dividend + corporate_actions.right_value(action)
    return strike
