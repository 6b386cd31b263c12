"""Figures by slot that are read only when a rule first needs them."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from apreco.pricers.arrays import Bools, Floats, Ints, grown

Figures = Iterable[tuple[int, Sequence[float]]]
"""Slots, each with a figure for every column. A slot that is left out has NaN in all."""


class SlotTable:
    def __init__(self, columns: int, read: Callable[[Ints], Figures]) -> None:
        self._read = read
        self.values: Floats = np.empty((0, columns))
        self._is_known: Bools = np.empty(0, np.bool_)

    def make_room(self, size: int) -> None:
        self.values = grown(self.values, size, math.nan)
        self._is_known = grown(self._is_known, size, False)

    def forget(self, slots: Ints) -> None:
        self.values[slots], self._is_known[slots] = math.nan, False

    def columns(self, slots: Ints, wanted: Bools) -> Floats:
        """For rising slots. Only the `wanted` ones are sure to have been read."""
        if len(new := slots[wanted & ~self._is_known[slots]]):
            self._is_known[new] = True
            if found := dict(self._read(new)):
                self.values[[*found]] = [*found.values()]
        return self.values.take(slots, axis=0).T
