"""Figures by slot that are read only when a rule first needs them."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from apreco.pricers.arrays import Bools, Floats, Ints, grown

Figures = Iterable[tuple[int, Sequence[float]]]
"""Slots, each with a figure for every column. A slot that is left out has NaN in all."""

_NO_FIGURES = 0


class SlotTable:
    """Most slots have no figures in most tables, and share one row of NaN."""

    def __init__(self, columns: int, read: Callable[[Ints], Figures]) -> None:
        self._read = read
        self._values: Floats = np.full((1, columns), math.nan)
        self._rows_used = 1
        self._row_of: NDArray[np.int32] = np.empty(0, np.int32)
        self._is_known: Bools = np.empty(0, np.bool_)

    def make_room(self, size: int) -> None:
        self._row_of = grown(self._row_of, size, _NO_FIGURES)
        self._is_known = grown(self._is_known, size, False)

    def forget(self, slots: Ints) -> None:
        self._values[self._row_of[slots]], self._is_known[slots] = math.nan, False

    def column(self, number: int) -> Floats:
        """For every slot, as far as it has been read."""
        values: Floats = self._values[self._row_of, number]
        return values

    def columns(self, slots: Ints, wanted: Bools) -> Floats:
        """For rising slots. Only the `wanted` ones are sure to have been read."""
        if len(new := slots[wanted & ~self._is_known[slots]]):
            self._is_known[new] = True
            if found := dict(self._read(new)):
                rows = self._own_rows(np.array([*found]))
                self._values[rows] = [*found.values()]
        return self._values.take(self._row_of[slots], axis=0).T

    def _own_rows(self, slots: Ints) -> NDArray[np.int32]:
        if len(new := slots[self._row_of[slots] == _NO_FIGURES]):
            self._row_of[new] = self._rows_used + np.arange(len(new))
            self._rows_used += len(new)
            self._values = grown(self._values, self._rows_used)
        return self._row_of[slots]
