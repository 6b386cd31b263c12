"""Marks beside what they are held against, in columns."""

import math
from collections.abc import Collection
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools, Floats, Ints
from apreco.schemas.base import at
from apreco.streams.engine.control import quotes, stale
from apreco.streams.engine.control.bands import Bands
from apreco.streams.engine.control.peers import Peers
from apreco.streams.engine.control.slot_table import Figures, SlotTable
from apreco.streams.engine.inputs.quarantine.rules import family_and_terms
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.dependencies import Key


class Compared(NamedTuple):
    """A value for each of some slots. NaN is no figure, and fails every comparison."""

    is_unpriced: Bools
    is_overdue: Bools
    """Stale, and no longer waiting for the day's first quote."""
    is_worthless: Bools
    """At zero or less, which its product should not be."""
    pu: Floats
    vol: Floats
    as_quoted: Floats
    """The PU or, for what trades abroad, the price in its own currency."""
    carried: Floats
    base: Floats
    """What a move is measured against: the carried price, or the larger of two legs."""
    width_pct: Floats
    last_pu: Floats
    last_vol: Floats
    vol_jump: Floats
    quoted: Floats
    official: Floats
    applied: Floats
    tolerated: Floats
    """A difference from `official` or `applied` that is surely within the limits."""
    peer_excess: Floats
    """The gap to its peers, as a share of the limit on that."""
    slots: Ints
    peers: Peers


class Comparer:
    """Keeps what the marks are held against, and reads it again only when its inputs change."""

    def __init__(self, day: Day) -> None:
        self._day, self._market, self._bands = day, day.market, Bands(day)
        self.peers = Peers(day, self._bands)
        self._prices, self._excuses = SlotTable(4, self._quoted), SlotTable(2, self._excused)
        self.opened_at = at(day.date, day.market.policy.day.open_at).timestamp()
        self._next_overdue = math.inf

    def update(self, named: Ints, changed: Collection[Key], now: float) -> list[Ints]:
        """Follow the inputs. Returns further slots that are to be compared again."""
        outdated = self._bands.outdated_by(changed)
        if len(named):
            for table in (self._bands.table, self._prices, self._excuses):
                table.make_room(len(self._day.marks.slots))
            self._prices.forget(named)
            self._excuses.forget(named)
        for slots in outdated:
            self._bands.table.forget(slots)
        if self._next_overdue < now:
            until = self._excuses.column(0)
            outdated.append(np.flatnonzero((self._next_overdue <= until) & (until < now)))
            self._next_overdue = float(until[until >= now].min(initial=math.inf))
        return outdated

    def compare(self, slots: Ints, now: float) -> Compared:
        """For rising slots that have rows."""
        names = "pu", "vol", "foreign_price", "stale"
        pu, vol, foreign, is_stale = (self._day.marks.column(name, slots) for name in names)
        is_priced, is_overdue, is_worthless = pu == pu, is_stale == 1, pu <= 0
        if np.count_nonzero(is_odd := is_overdue | is_worthless):
            grace_until, may_be_worthless = self._excuses.columns(slots, is_odd)
            is_worthless &= may_be_worthless == 0
            if not self._market.is_over:
                waits = is_overdue & (grace_until >= now)
                self._next_overdue = float(grace_until[waits].min(initial=self._next_overdue))
                is_overdue &= ~waits
        columns: list[Any] = [~is_priced, is_overdue, is_worthless]
        columns += pu, vol, np.where(foreign == foreign, foreign, pu)
        for table in (self._bands.table, self._prices):
            columns.extend(table.columns(slots, is_priced))
        return Compared._make([*columns, self.peers.excess(slots), slots, self.peers])

    def _quoted(self, slots: Ints) -> Figures:
        market, marks = self._market, self._day.marks
        prices, applied_prices = market.quoted_in("price"), market.quoted_in("applied")
        for slot in slots.tolist():
            if (name := marks.instruments[slot]) in prices or name in applied_prices:
                price, applied = market.quote(name, "price"), market.quote(name, "applied")
                official = price if price and price.closing else None
                family, _ = family_and_terms(name, market)
                limits, theirs = market.limits(family.asset_class, name), (official, applied)
                least = min((abs(each.value) for each in theirs if each), default=0.0)
                share = limits.official_tolerance * market.policy.alerts.resolve_below / 100
                tolerated = max(limits.min_difference, 0 if family.nets_legs else share * least)
                values = (each.value if each else math.nan for each in (price, *theirs))
                yield slot, (*values, 0.99 * tolerated)  # The rule rounds, and has the last word.

    def _excused(self, slots: Ints) -> Figures:
        """Until when each may be stale, and whether it may be worth nothing.

        A stale mark waits for the day's first quotes, unless its own has come and stopped.
        """
        market = self._market
        for alike in stale.alike(self._day, slots):
            family, _ = family_and_terms(name := self._day.marks.instruments[alike[0]], market)
            limits = market.limits(family.asset_class, name)
            until = self.opened_at + 60 * (limits.late_open_minutes + limits.stale_after_minutes)
            if own := quotes.latest(name, market):
                until = min(until, own.fresh_until)
            is_option = family.asset_class == "option"
            figures = until, is_option or family.nets_legs or family.may_be_worthless
            yield from zip(alike, repeat(figures))
