"""The slots that wait to be repriced, so that a curve's move does not hold up other ticks."""

import numpy as np

from apreco.pricers.arrays import Bools, Ints, grown


class Backlog:
    """First in, first out, so that a curve that never rests starves no instrument."""

    def __init__(self) -> None:
        self._slots: Ints = np.empty(0, np.int64)
        self._is_waiting: Bools = np.empty(0, np.bool_)

    def __len__(self) -> int:
        return len(self._slots)

    def due(self, moved: list[Ints], size: int | None) -> list[Ints]:
        """The sets of up to `size` slots, and a slice of the larger ones. Each is rising."""
        now = [slots for slots in moved if size is None or len(slots) <= size]
        for slots in moved if size else ():
            if size and len(slots) > size:
                self._is_waiting = grown(self._is_waiting, int(slots[-1]) + 1, False)
                self._slots = np.concatenate([self._slots, slots[~self._is_waiting[slots]]])
                self._is_waiting[slots] = True
        if len(self._slots):
            end = size or len(self._slots)
            first, self._slots = self._slots[:end], self._slots[end:]
            self._is_waiting[first] = False
            now.append(np.sort(first))
        return now
