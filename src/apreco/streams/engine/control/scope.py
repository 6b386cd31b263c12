"""Which instruments' marks the desk is alerted about."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from apreco.pricers.arrays import Bools, Ints, grown
from apreco.streams.engine.pricing.day import Day


class Scope:
    """What funds hold, and its underlyings. While no fund holds anything, the whole book."""

    def __init__(self, day: Day) -> None:
        self._market, self._marks = day.market, day.marks
        self._held: dict[str, str | None] = {}
        """Each with its underlying."""
        self._derivatives: Counter[str | None] = Counter()
        """How many are held, by underlying."""
        self._covers: Bools = np.empty(0, np.bool_)

    def covers(self, slots: Ints) -> Bools:
        return self._covers[slots] if self._held else np.ones(len(slots), np.bool_)

    def update(self, instruments: Collection[str]) -> Collection[str]:
        """Read these holdings again. Returns the instruments that may have come or gone."""
        market, slots, held = self._market, self._marks.slots, self._held
        self._covers = grown(self._covers, len(slots), False)
        if not instruments:
            return ()
        was_empty = not held
        dropped = [held.pop(each) for each in instruments if each in held]
        added = market.held(instruments)
        held |= added
        self._derivatives.subtract(dropped)
        self._derivatives.update(added.values())
        affected = [*instruments, *filter(None, {*dropped, *added.values()})]
        for each, slot in zip(affected, map(slots.get, affected), strict=True):
            if slot is not None:
                self._covers[slot] = each in held or self._derivatives[each] > 0
        return affected if was_empty == (not held) else market.listing.book
