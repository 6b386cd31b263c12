"""Which instruments a day's book holds, and on what terms."""

from collections import defaultdict
from collections.abc import Hashable
from datetime import date
from typing import NamedTuple

from apreco.pricers import registry, symbols
from apreco.pricers.market import Listed, Market, Quoting
from apreco.schemas.base import day_of
from apreco.schemas.events import Fund, Instrument, Override, Position
from apreco.schemas.terms import Terms
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.inputs.reference import Reference
from apreco.streams.engine.inputs.tape import Tape
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.dependencies import Key


class Unlisted(NamedTuple):
    """An instrument that someone holds or quotes, and that no family can price."""

    reason: str


class Listing:
    """The book is what is defined, quoted, held or overridden, and what closed lately."""

    def __init__(self, market: Market, tape: Tape, reference: Reference, carry: Carry) -> None:
        self._market, self._tape, self._reference, self._carry = market, tape, reference, carry
        self.book: dict[str, Listed[Terms] | Unlisted] = {}
        self._groups: defaultdict[Hashable, dict[str, Listed[Terms]]] = defaultdict(dict)
        self._sorted: dict[Hashable, list[Listed[Terms]]] = {}

    def candidates(self) -> set[str]:
        named = (self._reference.subjects(kind) for kind in (Instrument, Position, Override))
        return set().union(self._tape.symbols, self._carry.closes, *named)

    def members(self, group: Hashable) -> list[Listed[Terms]]:
        if group not in self._sorted:
            found = self._groups.get(group, {})
            self._sorted[group] = [found[instrument] for instrument in sorted(found)]
        return self._sorted[group]

    def update(self, instrument: str) -> list[Key]:
        """Look at an instrument again. Returns the keys that changed."""
        old, new = self.book.get(instrument), self._look_up(instrument)
        if old == new:
            return []
        changed: list[Key] = [("listed", instrument)]
        for listed in (old, new):
            if listed is not None and not isinstance(listed, Unlisted):
                for group in registry.family_of(listed.terms).groups(listed):
                    self._groups[group].pop(instrument, None)
                    if listed is new:
                        self._groups[group][instrument] = listed
                    self._sorted.pop(group, None)
                    changed.append(("group", group))
        if new is None:
            del self.book[instrument]
        else:
            self.book[instrument] = new
        return changed

    def identity(self, instrument: str) -> symbols.Identity:
        today = self._market.date
        for event in self._reference.on(Instrument, instrument, today):
            return symbols.by_terms(instrument, event.terms, today, event.source)
        found = symbols.by_ticker(instrument, today)
        # A CNPJ names an outside fund only if it names none of the book.
        if found and not self._is_valued_with_funds(instrument):
            return found
        ticks, override = self._tape.symbols.get(instrument), self._market.override(instrument)
        last = self._market.last_close(instrument)
        was_quoted = last or self._market.remembered(instrument)  # A memory outlasts the close.
        has_price = bool((ticks and ticks.has_price) or override or was_quoted)
        quoting = ticks.quoting if ticks else Quoting()
        return symbols.by_quotes(instrument, today, quoting, last, has_price)

    def terms(self, instrument: str) -> Listed[Terms] | None:
        """The terms, whether or not the instrument is still in the book."""
        if (terms := self.identity(instrument).terms) is None:
            return None
        for event in self._reference.on(Instrument, instrument, self._market.date):
            return Listed(instrument, terms, day_of(event.time) if event.time else None)
        return Listed(instrument, terms)

    def is_settled(self, instrument: str) -> bool:
        """Whether the instrument's ticks cannot have changed its place in the book."""
        listed = self.book.get(instrument)
        if not isinstance(listed, Listed):
            return False
        if not isinstance(listed.terms, symbols.SHOWN_BY_QUOTES):
            return True
        return listed.terms == self.identity(instrument).terms

    def last_day(self, terms: Terms) -> date:
        return registry.family_of(terms).last_day(terms, self._market.calendar) or date.max

    def _is_valued_with_funds(self, instrument: str) -> bool:
        is_fund = bool(self._reference.on(Fund, instrument, self._market.date))
        return is_fund or positions.is_cash(instrument)

    def _look_up(self, instrument: str) -> Listed[Terms] | Unlisted | None:
        today = self._market.date
        listed = self.terms(instrument)
        is_quoted = instrument in self._tape.symbols
        if listed is None and not is_quoted and self._is_valued_with_funds(instrument):
            return None
        events = self._reference.on(Position, instrument, today)
        held = positions.holdings(events, self._market.actions(instrument)).values()
        if listed and (last_day := self.last_day(listed.terms)) < today:
            # A holding from its lifetime was settled. One stated afterwards is a mistake.
            known_alive = self._carry.date is not None
            stated = (each.stated_on or (date.min if known_alive else today) for each in held)
            if is_quoted or any(day > last_day for day in stated):
                return Unlisted(f"{instrument} has matured or expired: its last day was {last_day}")
            return None
        is_wanted = (
            is_quoted
            or held
            or any(event.time and day_of(event.time) == today for event in events)
            or self._market.last_close(instrument)
            or self._market.override(instrument)
            or self._reference.on(Instrument, instrument, today)
        )
        if not is_wanted:
            return None
        return listed or Unlisted(self.identity(instrument).ground)
