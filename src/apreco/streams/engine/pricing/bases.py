"""What each instrument is priced from: its source and its number, in columns by slot."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from apreco.pricers.arrays import Floats, Ints, grown, runs
from apreco.pricers.market import Need
from apreco.streams.engine.pricing.marks import NO_LABEL, Label
from apreco.streams.engine.pricing.readers import Readers
from apreco.streams.engine.pricing.waterfall import Found, Source

NO_SOURCE = 0


class Bases:
    def __init__(self, label_number: Callable[[Label], int]) -> None:
        self.sources = [Source(NO_LABEL, "", ())]
        self.label_of: Floats = np.zeros(1)
        """By source."""
        self._label_number = label_number
        self.source_of: Ints = np.empty(0, np.int64)
        """A place in `sources`."""
        self.value: Floats = np.empty(0)
        self.fresh_until: Floats = np.empty(0)
        self._numbers: dict[Source, int] = {}
        self._givens: dict[str, int] = {"": NO_SOURCE}
        self._given_of: Ints = np.zeros(1, np.int64)
        """By source."""
        self._have_watched = Readers()
        self._watchers: dict[Need[Any], Ints] = {}
        self._stale_at: Floats = np.empty(0)
        self._next_stale = math.inf

    def make_room(self, size: int) -> None:
        self.source_of = grown(self.source_of, size, NO_SOURCE)
        self.value = grown(self.value, size, math.nan)
        self.fresh_until = grown(self.fresh_until, size, math.nan)
        self._stale_at = grown(self._stale_at, size, math.inf)

    def assign(self, slots: Sequence[int], found: Found) -> list[int]:
        """Give the slots what was found. Returns those that are left with no source."""
        at = np.array(slots)
        before = self.source_of[at]
        self.source_of[at] = NO_SOURCE
        for source, (own, bases) in found.items():
            places = np.array(own)
            self.source_of[places] = self._number(source)
            self.value[places] = [basis.value for basis in bases]
            self.fresh_until[places] = [basis.fresh_until for basis in bases]
        after = self.source_of[at]
        if np.count_nonzero(is_other := before != after):
            for number in {*before[is_other].tolist(), *after[is_other].tolist()}:
                for need in self.sources[number].watched:
                    self._watchers.pop(need, None)
            for number, moved in runs(after[is_other], at[is_other]):
                self._have_watched.add(self.sources[number].watched, moved.tolist())
        return [] if np.count_nonzero(after) == len(at) else at[after == NO_SOURCE].tolist()

    def watchers(self, need: Need[Any]) -> Ints | None:
        """The slots whose kernels read the need, in rising order."""
        if need not in self._have_watched:
            return None
        if need not in self._watchers:
            slots = self._have_watched.of(need)
            numbers = self.source_of[slots]
            others = [n for n in set(numbers.tolist()) if need not in self.sources[n].watched]
            self._watchers[need] = slots[~np.isin(numbers, others)] if others else slots
        return self._watchers[need]

    def by_given(self, slots: Ints) -> Iterator[tuple[str, Ints]]:
        """Those of the slots that have a source, by the kind of their number."""
        for number, own in runs(self._given_of[self.source_of[slots]], slots):
            if number != NO_SOURCE:
                yield self.sources[self.source_of[own[0]]].given, own

    def expire(self, slots: Ints, fresh_until: Floats, now: float) -> None:
        """Note when these marks go stale, if they are not stale already."""
        self._stale_at[slots] = stale_at = np.where(fresh_until < now, math.inf, fresh_until)
        self._next_stale = min(self._next_stale, stale_at.item(stale_at.argmin()))

    def gone_stale(self, now: float) -> Ints | None:
        """Since the last call."""
        if now <= self._next_stale:
            return None
        slots = np.flatnonzero(self._stale_at < now)
        self._stale_at[slots] = math.inf
        self._next_stale = float(self._stale_at.min())
        return slots

    def _number(self, source: Source) -> int:
        if (number := self._numbers.get(source)) is None:
            number = self._numbers[source] = len(self.sources)
            self.sources.append(source)
            self.label_of = grown(self.label_of, number + 1)
            self.label_of[number] = self._label_number(source.label)
            self._given_of = grown(self._given_of, number + 1, NO_SOURCE)
            self._given_of[number] = self._givens.setdefault(source.given, len(self._givens))
        return number
