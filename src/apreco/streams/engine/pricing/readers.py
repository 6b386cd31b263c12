"""Which instruments read each input or need, in four bytes for each read."""

from array import array
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from apreco.pricers.arrays import Ints

_FEW = 16


class _Slots:
    __slots__ = ("limit", "numbers")

    def __init__(self, first: int) -> None:
        self.numbers, self.limit = array("i", (first,)), _FEW


class Readers:
    """Reads are only ever added. An old one costs its reader one more look, and nothing else."""

    def __init__(self) -> None:
        self._of: dict[Hashable, int | _Slots] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._of

    def add(self, keys: Iterable[Hashable], slots: Sequence[int]) -> None:
        for key in keys:
            known = self._of.setdefault(key, slots[0])
            if isinstance(known, int):
                if len(slots) == 1 and known == slots[0]:
                    continue
                known = self._of[key] = _Slots(known)
            known.numbers.extend(slots)
            if len(known.numbers) > known.limit:
                known.numbers = array("i", set(known.numbers))
                known.limit = 2 * len(known.numbers) + _FEW

    def of(self, key: Hashable) -> Ints:
        """In rising order."""
        known = self._of[key]
        slots = (known,) if isinstance(known, int) else sorted(set(known.numbers))
        return np.array(slots, np.int64)

    def pop(self, key: Hashable) -> Ints:
        slots = self.of(key)
        del self._of[key]
        return slots
