"""Which instruments a day's book holds, and on what terms."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

from apreco.pricers import registry, symbols
from apreco.pricers.market import Listed, Market
from apreco.schemas.base import day_of
from apreco.schemas.events import CorporateAction, Fund, Instrument, Override, Position, Registered
from apreco.schemas.terms import Terms
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.dependencies import Key

if TYPE_CHECKING:
    from apreco.streams.engine.pricing.day_market import DayMarket


class Unlisted(NamedTuple):
    """An instrument that someone holds or quotes, and that no family can price."""

    reason: str


_InBook = Listed[Terms] | Unlisted
MayCount = Callable[[str, Market], bool]

_KEYS_THAT_LIST = frozenset({Instrument, Position, Override, CorporateAction, Fund, Registered})
_new_listed = partial(tuple.__new__, Listed)
"""Twice as fast as the named tuple's constructor."""
_day_of = lru_cache(maxsize=1024)(day_of)


class _Group:
    __slots__ = ("chosen", "members")

    def __init__(self) -> None:
        self.members: dict[str, Listed[Terms]] = {}
        self.chosen: dict[MayCount | None, dict[str, Listed[Terms]]] = {}
        """What `Listing.members` has answered, sorted."""


class Listing:
    """The book is what is defined, quoted, held or overridden, and what closed lately."""

    def __init__(self, market: "DayMarket") -> None:
        self._market, self._tape = market, market.tape
        self._reference, self._carry = market.reference, market.carry
        self._with_actions = market.reference.subjects(CorporateAction)
        self._groups: defaultdict[Hashable, _Group] = defaultdict(_Group)
        self._defects, self._is_new = market.defects, True

    def candidates(self) -> list[str]:
        named = (self._reference.subjects(kind) for kind in (Instrument, Position, Override))
        return sorted(set().union(self._tape.symbols, self._carry.closes, *named))

    @cached_property
    def book(self) -> dict[str, Listed[Terms] | Unlisted]:
        candidates = self.candidates()
        with self._market.graph.recording():  # Whoever asks first has not read all this.
            stated = self._reference.each_on(Instrument, candidates, self._market.date)
            found = zip(candidates, map(self._look_up, candidates, stated), strict=True)
            book = {instrument: listed for instrument, listed in found if listed is not None}
        groups, family_of = self._groups, registry.family_of
        for instrument, listed in book.items():
            if isinstance(listed, Listed):
                for group in family_of(listed.terms).groups(listed):
                    groups[group].members[instrument] = listed
        return book

    def members(self, name: Hashable, may_count: MayCount | None) -> list[Listed[Terms]]:
        _ = self.book  # It fills the groups.
        group = self._groups[name]
        if may_count not in group.chosen:
            ids: Iterable[str] = group.members
            if may_count:
                closed, overridden = self._carry.closes, self._reference.subjects(Override)
                known = self._tape.symbols.keys(), closed.keys(), self._carry.liquidity.keys()
                with self._market.graph.recording():
                    # Of two views of keys, `&` goes through the smaller. Of a dict, through all.
                    ids = set().union(*(group.members.keys() & x for x in (*known, overridden)))
                    ids = [each for each in ids if may_count(each, self._market)]
            group.chosen[may_count] = {each: group.members[each] for each in sorted(ids)}
        return list(group.chosen[may_count].values())

    def update(self, inputs: set[Key]) -> list[str]:
        """Follow the inputs, and add to them what that changes. Returns who was relisted."""
        ticked, named = set(), set()
        for key in inputs:
            if type(key) is tuple and key[0] == "symbol":
                ticked.add(str(key[1]))
            elif type(key) is tuple and key[0] in _KEYS_THAT_LIST:
                named.add(str(key[1]))
        book, relisted = self.book, []
        for instrument in sorted(ticked | named):
            old = new = book.get(instrument)
            if instrument in named or not self._is_settled(instrument):
                new = self._look_up(instrument, self._stated(instrument))
            if old == new:
                inputs.update(self._recount(instrument))
                continue
            relisted.append(instrument)
            inputs.add(("listed", instrument))
            inputs.update(self._regroup(instrument, old, new))
            if new is None:
                del book[instrument]
            else:
                book[instrument] = new
        if self._is_new:
            self._is_new = False
            return list(book)
        return relisted

    def _regroup(self, instrument: str, old: _InBook | None, new: _InBook | None) -> Iterator[Key]:
        for listed in (old, new):
            for name in _groups_of(listed):
                group = self._groups[name]
                group.members.pop(instrument, None)
                if listed is new and isinstance(listed, Listed):
                    group.members[instrument] = listed
                yield from (("group", (name, may_count)) for may_count in group.chosen)
                group.chosen = {}

    def _recount(self, instrument: str) -> Iterator[Key]:
        """Whether its own events have changed what `may_count` says of it."""
        for name in _groups_of(self.book.get(instrument)):
            chosen = self._groups[name].chosen
            for may_count, members in list(chosen.items()):
                if may_count and may_count(instrument, self._market) != (instrument in members):
                    del chosen[may_count]
                    yield "group", (name, may_count)

    def identity(self, instrument: str) -> symbols.Identity:
        today = self._market.date
        if instrument in self._defects:
            return symbols.Identity(None, self._defects[instrument])
        if event := self._stated(instrument):
            return symbols.by_terms(instrument, event.terms, today, event.source)
        found = symbols.by_ticker(instrument, today)
        # A CNPJ names an outside fund only if it names none of the book.
        if found and not self._is_valued_with_funds(instrument):
            return found
        override = self._market.override(instrument)
        last = self._market.last_close(instrument)
        was_quoted = last or self._market.remembered(instrument)  # A memory outlasts the close.
        has_price = bool(self._tape.has_price(instrument) or override or was_quoted)
        has_price |= instrument in self._with_actions and bool(self._bought_out(instrument))
        quoting = self._tape.quoting(instrument)
        found = symbols.by_quotes(instrument, today, quoting, last, has_price)
        if known := self._reference.on(Registered, instrument, today):
            return symbols.by_register(instrument, known, today, quoting, found)
        return found

    def terms(self, instrument: str) -> Listed[Terms] | None:
        """The terms, whether or not the instrument is still in the book."""
        return self._listed(instrument, self._stated(instrument))

    def _stated(self, instrument: str) -> Instrument | None:
        return self._reference.each_on(Instrument, (instrument,), self._market.date)[0]

    def _listed(self, instrument: str, stated: Instrument | None) -> Listed[Terms] | None:
        if stated is None or instrument in self._defects:
            terms = self.identity(instrument).terms
            return None if terms is None else Listed(instrument, terms)
        sized = symbols.with_listed_size(instrument, stated.terms, self._market.date)
        return _new_listed((instrument, sized, stated.time and _day_of(stated.time)))

    def _is_settled(self, instrument: str) -> bool:
        """Whether the instrument's ticks cannot have changed its place in the book."""
        listed = self.book.get(instrument)
        if not isinstance(listed, Listed):
            return False
        if not isinstance(listed.terms, symbols.SHOWN_BY_QUOTES):
            return True
        return listed.terms == self.identity(instrument).terms

    def last_day(self, terms: Terms) -> date:
        return registry.family_of(terms).last_day(terms, self._market.calendar) or date.max

    def last_day_of(self, listed: Listed[Terms]) -> date:
        """A share that is bought out has one too."""
        if listed.id in self._with_actions and (ex_date := self._bought_out(listed.id)):
            return self._market.calendar.before(ex_date)
        return self.last_day(listed.terms)

    def _bought_out(self, symbol: str) -> date | None:
        return next((each.ex_date for each in self._market.actions(symbol) if each.buyout), None)

    def _is_valued_with_funds(self, instrument: str) -> bool:
        is_fund = bool(self._reference.on(Fund, instrument, self._market.date))
        return is_fund or positions.is_cash(instrument)

    def _look_up(self, instrument: str, stated: Instrument | None) -> _InBook | None:
        market, listed = self._market, self._listed(instrument, stated)
        today, is_quoted = market.date, instrument in self._tape.symbols
        if listed is None and not is_quoted and self._is_valued_with_funds(instrument):
            return None
        if listed and (last_day := self.last_day_of(listed)) < today:
            # A holding from its lifetime was settled. One stated afterwards is a mistake.
            unknown = today if self._carry.date is None else date.min
            if is_quoted or any(
                (x.stated_on or unknown) > last_day for x in self._held(instrument)
            ):
                return Unlisted(f"{instrument} has matured or expired: its last day was {last_day}")
            return None
        is_wanted = (
            is_quoted
            or stated
            or instrument in self._defects
            or market.last_close(instrument)
            or market.override(instrument)
            or self._held(instrument)
            or any(
                event.time and day_of(event.time) == today
                for event in self._reference.on(Position, instrument, today)
            )
        )
        if not is_wanted:
            return None
        return listed or Unlisted(self.identity(instrument).ground)

    def _held(self, instrument: str) -> list[positions.Holding]:
        events = self._reference.on(Position, instrument, self._market.date)
        return list(positions.holdings(events, self._market.actions(instrument)).values())


def _groups_of(listed: _InBook | None) -> Sequence[Hashable]:
    return registry.family_of(listed.terms).groups(listed) if isinstance(listed, Listed) else ()
