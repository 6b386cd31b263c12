"""Which instruments' marks the desk is alerted about."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from apreco.pricers.arrays import Bools, Ints, grown
from apreco.pricers.market.vna import VnaOn
from apreco.streams.engine.pricing.day import Day


class Scope:
    """What funds hold, and its underlyings. While no fund holds anything, the whole book."""

    def __init__(self, day: Day) -> None:
        self._day, self._market, self._marks = day, day.market, day.marks
        self._shows_all = day.market.policy.alerts.scope == "all"
        self._held: dict[str, str | None] = {}
        """Each with its underlying."""
        self._derivatives: defaultdict[str | None, set[str]] = defaultdict(set)
        """Those that are held, by underlying."""
        self._covers: Bools = np.empty(0, np.bool_)
        self._is_held: Bools = np.empty(0, np.bool_)

    @property
    def has_no_holding(self) -> bool:
        return not self._held

    def covers(self, slots: Ints) -> Bools:
        is_narrow = self._held and not self._shows_all
        return self._covers[slots] if is_narrow else np.ones(len(slots), np.bool_)

    def underlyings_among(self, instruments: Collection[str]) -> Iterable[str]:
        return [x for x, held in self._derivatives.items() if x and held and x in instruments]

    def derivatives_of(self, underlying: str) -> set[str]:
        return self._derivatives[underlying]

    def modelled(self) -> Ints:
        """The holdings that other symbols' quotes may price: all but those on their own alone."""
        bases, slots = self._day.bases, np.flatnonzero(self._is_held)
        rests_on_others = [
            any(not isinstance(need, VnaOn) for need in source.watched) or source.label.level != 1
            for source in bases.sources
        ]
        found: Ints = slots[np.array(rests_on_others)[bases.source_of[slots]]]
        return found

    def update(self, instruments: Collection[str]) -> Collection[str]:
        """Read these holdings again. Returns the instruments that may have come or gone."""
        market, slots, held = self._market, self._marks.slots, self._held
        self._covers = grown(self._covers, len(slots), False)
        self._is_held = grown(self._is_held, len(slots), False)
        if not instruments:
            return ()
        was_empty = not held
        dropped = {each: held.pop(each) for each in instruments if each in held}
        added = market.held(instruments)
        held |= added
        for each, underlying in dropped.items():
            self._derivatives[underlying].discard(each)
        for each, underlying in added.items():
            self._derivatives[underlying].add(each)
        affected = [*instruments, *filter(None, {*dropped.values(), *added.values()})]
        for each, slot in zip(affected, map(slots.get, affected), strict=True):
            if slot is not None:
                self._is_held[slot] = is_held = each in held
                self._covers[slot] = is_held or bool(self._derivatives.get(each))
        return affected if was_empty == (not held) else market.listing.book
