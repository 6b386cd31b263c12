"""A symbol's price through the day: the last quote of each time bucket, in a few bytes each."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from apreco.schemas.base import SAO_PAULO
from apreco.schemas.events import Entry, Quote
from apreco.streams.engine.inputs.ticks import Tick

BUCKET_SECONDS = 10


class Samples:
    __slots__ = ("_labels", "_offsets", "_stamps", "_values")

    def __init__(self) -> None:
        self._stamps = array("d")
        self._values = array("d")
        self._offsets = array("q")
        self._labels: list[tuple[str, bool, str]] = []
        """The source, whether it is a closing value, and where it was read."""

    def add(self, tick: Tick, quote: Quote) -> bool:
        stamps, stamp = self._stamps, tick.stamp
        start, index = stamp - stamp % BUCKET_SECONDS, len(stamps)
        if index and stamps[-1] >= start:
            index = index - 1 if stamps[-1] <= stamp else bisect_left(stamps, start)
        label = _shared(quote.source, quote.closing, tick.where)
        if index == len(stamps) or stamps[index] >= start + BUCKET_SECONDS:
            stamps.insert(index, stamp)
            self._values.insert(index, tick.value)
            self._offsets.insert(index, tick.offset)
            self._labels.insert(index, label)
        elif stamp > stamps[index] or (stamp == stamps[index] and tick.value > self._values[index]):
            stamps[index], self._values[index] = stamp, tick.value
            self._offsets[index], self._labels[index] = tick.offset, label
        else:
            return False
        return True

    def around(self, stamp: float) -> list[Iterator[tuple[float, float]]]:
        """The times and prices before a moment and those from it on, each nearest first."""
        stamps, values, split = self._stamps, self._values, bisect_left(self._stamps, stamp)
        sides = range(split - 1, -1, -1), range(split, len(stamps))
        return [((stamps[index], values[index]) for index in side) for side in sides]

    def entries(self, symbol: str) -> Iterator[Entry]:
        kept = zip(self._stamps, self._values, self._offsets, self._labels, strict=True)
        for stamp, value, offset, (source, closing, where) in kept:
            time = datetime.fromtimestamp(stamp, SAO_PAULO)
            yield Entry(Quote(time, symbol, "price", value, source, closing), (where, offset))


@lru_cache(maxsize=1024)
def _shared(source: str, closing: bool, where: str) -> tuple[str, bool, str]:
    return source, closing, where
