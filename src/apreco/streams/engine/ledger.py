"""The engine's whole state: a function of the set of events read and of the closes among them."""

import datetime as dt
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, get_args

from msgspec import field, structs

from apreco.pricers.conventions import holiday_lists
from apreco.schemas.base import FIRST_DATE, LAST_DATE, at, day_of
from apreco.schemas.editions import EDITION, FIRST_EDITION
from apreco.schemas.events import (
    Acknowledgement,
    Approval,
    Entry,
    Event,
    Fund,
    Holiday,
    MarketEvent,
    Origin,
    PolicyChange,
    Position,
    Quote,
    ReferenceEvent,
    VolGrid,
)
from apreco.schemas.rows import Priced, Unpriced
from apreco.streams.engine.closing import past
from apreco.streams.engine.closing.day_close import CloseResult, DayClose
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.inputs import late_sources, refusals
from apreco.streams.engine.inputs.acknowledgements import Acknowledgements
from apreco.streams.engine.inputs.conflation import worth_keeping
from apreco.streams.engine.inputs.decisions import is_trusted
from apreco.streams.engine.inputs.folding import Folded
from apreco.streams.engine.inputs.quarantine.screen import absurd_grid
from apreco.streams.engine.inputs.reference import Reference, subject_of
from apreco.streams.engine.inputs.refusals import DayRefused as DayRefused
from apreco.streams.engine.inputs.tape import Tape
from apreco.streams.engine.inputs.ticks import epoch_in
from apreco.streams.engine.pricing import defects
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.day import Owns, owns_all
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Key
from apreco.streams.engine.pricing.marks import MarkRows, Marks, is_same_but_for_time

T = TypeVar("T")

if TYPE_CHECKING:
    from apreco.streams.engine.risk import FundsRisk

_EARLY, _LATE = dt.time(2), dt.time(22)
"""Clear of midnight, at which São Paulo's clocks used to change."""
_OLDER_CARRIES = 2
MARKET_EVENTS = frozenset(get_args(MarketEvent))


_NO_MARKS = Marks(dt.date.min).rows()


class ClosedDay(CloseResult, frozen=True):
    """With what the ledger goes on from."""

    shard_keys: dict[str, str]
    """Of the instruments that are sharded by something other than their own id."""
    opening: Carry
    carry: Carry
    folded: Folded = field(default_factory=Folded)

    def shard_key(self, instrument: str) -> str:
        return self.shard_keys.get(instrument, instrument)


class Cycle(NamedTuple):
    day: ValuedDay | None
    """None before the first trading day, and from a close until the next day opens."""
    marks: MarkRows = _NO_MARKS
    """The live rows that differ from the last ones returned in more than their time."""
    others: Sequence[Priced] = ()
    """The rows of a close; and a last `unpriced` row, to void its mark, for each instrument that
    a correction takes out of the day's book."""
    repriced: int = 0
    changed: Collection[Key] = ()

    @property
    def rows(self) -> list[Priced]:
        return [*self.marks, *self.others]


class Ledger:
    """Prices the latest trading day that it has seen.

    Earlier days that nobody closed stay open behind it: the latest day opens from their prices,
    and an event that comes late for one of them is still taken in. A close freezes its day.
    """

    def __init__(self, closed: ClosedDay | None = None, entries: Iterable[Entry] = ()) -> None:
        self.closed = closed
        self.reference = Reference()
        self._replace_ids_as(closed)
        self.acknowledgements = Acknowledgements()
        self.latest: Mapping[str, Priced] = {}
        """The rows that cycles have returned, by instrument."""
        self._tapes: dict[dt.date, Tape] = {}
        self._carries: dict[dt.date, Carry] = {}
        """What open days behind the latest would leave if they closed now. Only the last few are
        kept: a late event for an older one has every open day priced again."""
        self._owns: Owns = owns_all
        self._edition = EDITION
        self._live: ValuedDay | None = None
        self._shown: ClosedDay | None = None
        self._last_day = dt.date.min, 0.0, 0.0
        """That of the last event, and times between which the next is surely of the same."""
        self._refusals: dict[dt.date, str | None] = {}
        self._defects = defects.DefectsByDay()
        self._folded: Folded | None = None
        self._holiday_years: holiday_lists.Years = set()
        """Those that the next close rests on, through the open days before it too."""
        self.apply_entries(list(entries))  # They hold the sums, which would be refused as late.
        self._folded = closed.folded if closed else None

    def apply(self, entry: Entry) -> str | None:
        """Take an event in. Returns why it may not count, unless it is simply old or a repeat."""
        return self.apply_all(entry[:1], entry[1:]).get(0)

    def apply_entries(self, entries: Sequence[Entry]) -> dict[int, str]:
        return self.apply_all([each[0] for each in entries], [each[1] for each in entries])

    def apply_all(self, events: Sequence[Event], origins: Sequence[Origin]) -> dict[int, str]:
        """As `apply` on each in turn. Returns the problems by their places."""
        problems: dict[int, str] = {}
        touched: set[Key] = set()
        time = zone = None
        stamp, (day, begins, ends) = 0.0, self._last_day
        event: Any
        for place in worth_keeping(events, self._is_open):
            event = events[place]
            if event.time is not time and event.time:
                if event.time.tzinfo is not zone:
                    time, epoch = None, epoch_in(zone := event.time.tzinfo)
                earlier, stamp = stamp, (event.time - epoch).total_seconds()
                if time and stamp == earlier:  # A book's events then share one object.
                    structs.force_setattr(event, "time", time)
                elif not begins <= stamp < ends:
                    day = day_of(event.time)
                    begins, ends = at(day, _EARLY).timestamp(), at(day, _LATE).timestamp()
                    self._last_day = day, begins, ends
                time = event.time
            if type(event) in MARKET_EVENTS:
                problem = self._apply_market(event, origins[place], stamp, day, touched)
            elif type(event) is Acknowledgement:
                self.acknowledgements.add(event, origins[place])
                continue
            else:
                problem = self._apply_reference(event, origins[place], event.time and day, touched)
            if problem:
                problems[place] = problem
        if self._live:
            self._live.touch(touched)
            if (market := self._live.market).defects:
                make_market = partial(self._market, market.date, False)
                if self._defects.try_again(market, touched, make_market):
                    self._live = None
        return problems

    def own(self, owns: Owns) -> None:
        """Price only these shards from now on. The next cycle returns all of their rows."""
        self._owns, self._live, self._shown, self.latest = owns, None, None, {}

    def use_edition(self, edition: int) -> None:
        """Price the open days by that edition's default methods. A closed day keeps its own."""
        if edition != self._edition:
            self._edition = edition
            self._reopen(dt.date.min)

    def replaced_by(self, other: "Ledger") -> "Ledger":
        """Hand the shards and the rows already returned to a ledger that takes over from this."""
        other._owns, other.latest = self._owns, self.latest
        return other

    def cycle(self, slice_rows: int | None = None) -> Cycle:
        """Reprice what the events since the last cycle have touched. See `Day.reprice`."""
        if live := self._live:
            try:
                return self._reprice(live, slice_rows)
            except defects.SURVIVED as fault:
                self.set_aside(live, fault)
        if days := self.open_days():
            return self._surviving(days[-1], False, partial(self._open, days[-1]))
        if self.closed is None:
            self.latest = {}
        if self.closed is None or self._shown is self.closed:
            return Cycle(None)
        return self._show_close(self.closed)

    def set_aside(self, day: ValuedDay, fault: Exception) -> None:
        """After an exception in any use of the live day: the next cycle returns every row, and
        those at fault have no price. Raises the fault again if it is no instrument's."""
        if day is self._live:
            market = partial(self._market, day.date, False)
            self._defects.found[day.date] = defects.blame(fault, market, day.market.defects)
            self._live, self.latest = None, {}

    def _reprice(self, live: ValuedDay, slice_rows: int | None) -> Cycle:
        repricing = live.reprice(slice_rows)
        news = live.marks.rows(live.mark(repricing))
        dropped = [each for each in repricing.left if live.marks.remove(each)]
        voided = _voided(dropped, live.date, live.market.listing.book)
        return Cycle(live, news, voided, repricing.size, repricing.changed)

    def _surviving(self, date: dt.date, is_over: bool, work: Callable[[], T]) -> T:
        return self._defects.surviving(date, is_over, work, partial(self._market, date, is_over))

    def _on_fresh_day(
        self,
        date: dt.date,
        is_over: bool,
        cutoff: dt.datetime | None,
        use: Callable[[ValuedDay], T],
    ) -> T:
        fresh = partial(self.day, date, is_over=is_over, cutoff=cutoff)
        return self._surviving(date, is_over, lambda: use(fresh()))

    def _open(self, day: dt.date) -> Cycle:
        live = self.day(day, owns=self._owns)
        live.market.published = self.closed.carry if self.closed else Carry()
        live.mark(repricing := live.reprice())
        self._live = live
        before, self.latest, self._shown = self.latest, live.marks, None
        news = live.marks.rows(live.marks.news_to(before))
        voided = _voided(self._left(before, day), day, live.market.listing.book)
        return Cycle(live, news, voided, repricing.size)

    def _show_close(self, closed: ClosedDay) -> Cycle:
        prices, self._shown = closed.prices, closed
        own = {key: row for key, row in prices.items() if self._owns(closed.shard_key(key))}
        before, self.latest, news = self.latest, own, []
        for instrument, row in own.items():
            if is_same_but_for_time(row, known := before.get(instrument)):
                own[instrument] = known or row
            else:
                news.append(row)
        voided = _voided(self._left(before, closed.date), closed.date, prices)
        return Cycle(None, others=voided + news)

    def _left(self, before: Mapping[str, Priced], day: dt.date) -> list[str]:
        """Those that had a row of this day, and have none now."""
        is_same_day = before and before[next(iter(before))].date == day
        return sorted(each for each in before if each not in self.latest) if is_same_day else []

    def open_days(self) -> list[dt.date]:
        """The trading days after the last close."""
        after = self.closed.date if self.closed else dt.date.min
        return [day for day in sorted(self._tapes) if day > after and not self.why_no_day(day)]

    def why_no_day(self, day: dt.date) -> str | None:
        if not FIRST_DATE <= day <= LAST_DATE:  # An offset can take a time over either end.
            return f"{day} is outside the calendar ({FIRST_DATE} to {LAST_DATE})"
        if day not in self._refusals:
            self._refusals[day] = self.reference.calendar(day).why_closed(day)
        return self._refusals[day]

    def late_sources(self, day: dt.date) -> list[str]:
        tape = self._tapes.get(day) or Tape(day)
        return late_sources.late_sources(tape, self.reference.policy(day))

    def day(
        self,
        day: dt.date,
        *,
        is_over: bool = False,
        cutoff: dt.datetime | None = None,
        owns: Owns = owns_all,
    ) -> ValuedDay:
        """A fresh engine for a date, on the events read so far. Raises `DayRefused`."""
        if problem := self.why_no_day(day):
            raise DayRefused(problem)
        if self.closed and day < self.closed.date:
            raise DayRefused(self._before_last_close(day))
        return ValuedDay(self._market(day, is_over, self._defects.found.get(day, {})), owns, cutoff)

    def _market(self, day: dt.date, is_over: bool, set_aside: defects.Defects) -> DayMarket:
        tape = self._tapes.get(day) or Tape(day)
        edition = self.closed.edition if self.closed and day == self.closed.date else self._edition
        return DayMarket(tape, self.reference, self._opening(day), is_over, edition, set_aside)

    def _closed(
        self, date: dt.date, cutoff: dt.datetime | None, take: Callable[[DayClose], T]
    ) -> T:
        with holiday_lists.noting(self._holiday_years):
            return self._on_fresh_day(date, True, cutoff, lambda day: take(DayClose(day)))

    def would_close(self, date: dt.date, cutoff: dt.datetime | None = None) -> CloseResult:
        """What `close` would publish. It leaves the day open, and makes nothing for the next."""
        return self._closed(date, cutoff, self._result)

    def risk(
        self, date: dt.date, *, is_over: bool = False, cutoff: dt.datetime | None = None
    ) -> "FundsRisk":
        """The funds of a fresh `day`, ready to be shocked."""
        from apreco.streams.engine.risk import FundsRisk  # It imports most of the products.

        return self._on_fresh_day(date, is_over, cutoff, FundsRisk)

    def marked_day(
        self, date: dt.date, *, is_over: bool = False, cutoff: dt.datetime | None = None
    ) -> ValuedDay:
        """A fresh `day` with every price made. A product's bug costs only its own."""
        return self._on_fresh_day(date, is_over, cutoff, lambda day: (day, day.prices()))[0]

    def provisional_close(self, date: dt.date) -> ValuedDay:
        """An open day, priced as if it were over. The next one opens from those prices."""
        day, self._carries[date] = self._closed(date, None, lambda close: (close.day, close.carry))
        for older in sorted(each for each in self._carries if each < date)[:-_OLDER_CARRIES]:
            del self._carries[older]
        return day

    def close(
        self, date: dt.date, cutoff: dt.datetime | None = None, edition: int = EDITION
    ) -> ClosedDay:
        """Close a day, and the open days before it. Closing it again makes a new revision."""
        usual = self._edition
        self.use_edition(edition)
        if edition == FIRST_EDITION and not (self.closed and date <= self.closed.date):
            self.reference.ids_replace_through = date
            self._reopen(dt.date.min)
        try:
            day, result, carry = self._closed(
                date, cutoff, lambda close: (close.day, self._result(close), close.carry)
            )
        except BaseException:
            self._replace_ids_as(self.closed)
            raise
        finally:
            self.use_edition(usual)
        market = day.market
        shard_keys = {x: key for x in sorted(day.marks) if (key := day.shard_key(x)) != x}
        self._tapes = {each: tape for each, tape in self._tapes.items() if each >= date}
        quoted = [tape.symbols for tape in self._tapes.values()]
        self._folded = past.fold_past(market, self._folded or Folded(), quoted)
        self.closed = ClosedDay(
            **structs.asdict(result),
            shard_keys=shard_keys,
            opening=market.carry,
            carry=carry,
            folded=self._folded,
        )
        self._replace_ids_as(self.closed)
        self.acknowledgements.forget_before(date)
        self._carries, self._refusals, self._live = {}, {}, None
        self._defects.found, self._holiday_years = {date: market.defects}, set()
        return self.closed

    def _replace_ids_as(self, closed: ClosedDay | None) -> None:
        """What a close of edition 1 took for a correction stays one, on later days too."""
        through = closed.date if closed and closed.edition == FIRST_EDITION else dt.date.min
        self.reference.ids_replace_through = through

    def entries(self) -> Iterator[Entry]:
        """With `closed`, all that is needed to make this same ledger again."""
        yield from self.reference.entries()
        yield from self.acknowledgements.entries()
        for tape in self._tapes.values():
            yield from tape.entries()

    def _is_open(self, day: dt.date) -> bool:
        return not (self.closed and day <= self.closed.date) and not self.why_no_day(day)

    def _apply_market(
        self, event: MarketEvent, origin: Origin, stamp: float, day: dt.date, touched: set[Key]
    ) -> str | None:
        if self.closed and day < self.closed.date:
            return f"late: {self._before_last_close(day)}"
        if type(event) is VolGrid and (problem := absurd_grid(event)):
            return problem
        tape = self._tapes.get(day) or self._tapes.setdefault(day, Tape(day))
        rival = tape.tied_with(event, stamp) if type(event) is Quote and event.closing else None
        changed = tape.add(event, stamp, origin)
        if self._live and day == self._live.date:
            if self._carries:
                self._carries.pop(day, None)  # It is there if someone has looked at a later day.
            touched.update(changed)
        elif self.closed and day == self.closed.date:
            return refusals.tie(rival) if rival else refusals.late(day) if changed else None
        elif self._refusals.get(day, True) and (problem := self.why_no_day(day)):
            return problem
        elif changed and (self._live or self._carries):
            self._reopen(day)
        return refusals.tie(rival) if rival else None

    def _apply_reference(
        self, event: ReferenceEvent, origin: Origin, day: dt.date | None, touched: set[Key]
    ) -> str | None:
        if self._folded and (problem := self._folded.why_refused(event, day or dt.date.min)):
            is_past = self.closed and day and day < self.closed.date
            return f"{problem}. {self._before_last_close(day)}" if day and is_past else problem
        if type(event) is Approval and not is_trusted(origin[0]):
            return "an approval counts only on the `reference` topic; send it there"
        counts_from, rival = self.reference.add(event, origin, day)
        if counts_from:
            is_global = type(event) in (PolicyChange, Approval, Holiday)
            if is_global or (self._carries and max(self._carries) >= counts_from):
                self._refusals = {}
                self._reopen(counts_from)
            elif self._live and counts_from <= self._live.date:
                touched.add((type(event), subject_of(event)))
                if type(event) is Fund and event.complete:
                    touched.update((Position, each) for each in self.reference.subjects(Position))
            if self.closed and day and counts_from == self.closed.date:
                return refusals.late(counts_from) + "; later days do use it"
            if self.closed and day and counts_from < self.closed.date:
                return f"late: later days do use it, but {self._before_last_close(counts_from)}"
        if rival and rival.event.time != event.time:
            return refusals.same_id(rival)
        return refusals.tie(rival) if rival else None

    def _result(self, close: DayClose) -> CloseResult:
        result = close.result(self.closed)
        return structs.replace(result, holiday_lists=holiday_lists.lists_of(self._holiday_years))

    def _before_last_close(self, day: dt.date) -> str:
        assert self.closed is not None
        return refusals.before_close(day, self.closed.date, self.reference)

    def _reopen(self, since: dt.date) -> None:
        self._live = None
        if self._carries:
            self._carries = {day: each for day, each in self._carries.items() if day < since}

    def _opening(self, day: dt.date) -> Carry:
        if self.closed and day == self.closed.date:
            return self.closed.opening
        if not (earlier := [each for each in self.open_days() if each < day]):
            return self.closed.carry if self.closed else Carry()
        unpriced = takewhile(lambda each: each not in self._carries, reversed(earlier))
        for each in sorted(unpriced):
            self.provisional_close(each).market.discard()
        return self._carries[earlier[-1]]


def _voided(instruments: Iterable[str], day: dt.date, book: Container[str]) -> list[Priced]:
    """One that is still in the book has moved to another worker."""
    return [
        Unpriced(each, day, f"{each} has left the book of {day}", 0)
        for each in instruments
        if each not in book
    ]
