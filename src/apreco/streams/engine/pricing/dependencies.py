"""The dependency index: who read what, and what a change of inputs really changed."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar, cast

from apreco.pricers.market import Market, Missing, Need
from apreco.streams.engine.pricing.readers import Readers

T = TypeVar("T")

Key = Need[Any] | tuple[object, Hashable]
"""A `Need`, or a raw input such as `("symbol", "PETR4")`."""

PRICING_FAULTS = (ArithmeticError, ValueError)
"""What a formula raises on wild inputs. It costs one instrument its price and stops no other."""


def cannot_compute(what: object, fault: Exception) -> str:
    """Python's words for an overflow mean nothing to a user."""
    cause = "an input is out of range" if isinstance(fault, ArithmeticError) else fault
    return f"{what} cannot be computed: {cause}"


class Absent(NamedTuple):
    """The value of a need that could not be built."""

    reason: str


class Graph:
    """Builds each need once, and rebuilds it when something that it read has changed."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._values: dict[Need[Any], Any] = {}
        self._reads: dict[Need[Any], tuple[Key, ...]] = {}
        self._readers: Readers[Key, Need[Any]] = Readers()
        self._recording: dict[Key, None] | None = None
        self._suspects: set[Need[Any]] = set()
        self._changed: dict[Key, Any] = {}

    def note(self, key: Key) -> None:
        if self._recording is not None:
            self._recording[key] = None

    @contextmanager
    def recording(self) -> Iterator[dict[Key, None]]:
        """Collects the keys that are read inside the block, in order."""
        outer, self._recording = self._recording, {}
        try:
            yield self._recording
        finally:
            self._recording = outer

    def get(self, need: Need[T]) -> T:
        self.note(need)
        value = self.peek(need)
        if isinstance(value, Absent):
            raise Missing(value.reason)
        return value

    def peek(self, need: Need[T]) -> T | Absent:
        if need in self._suspects:
            self._refresh(need)
        elif need not in self._values:
            self._build(need)
        return cast("T | Absent", self._values[need])

    def reads_of(self, need: Need[Any]) -> Iterable[Key]:
        return self._reads.get(need, ())

    def propagate(self, inputs: Iterable[Key]) -> dict[Key, Any]:
        """The changed inputs, and the needs that they changed, each with its old value."""
        self._changed = dict.fromkeys(inputs)
        reached = list(self._changed)
        for key in reached:
            for reader in self._readers.of(key):
                if reader not in self._suspects:
                    self._suspects.add(reader)
                    reached.append(reader)
        for need in list(self._suspects):
            self.peek(need)
        self._suspects = set()  # An emptied set keeps its size, and is as slow to walk as ever.
        return self._changed

    def _refresh(self, need: Need[Any]) -> None:
        self._suspects.discard(need)
        for key in self._reads[need]:
            if isinstance(key, Need) and key in self._suspects:
                self._refresh(key)
            if key in self._changed:
                old = self._values[need]
                self._build(need)
                new = self._values[need]
                if isinstance(old, Absent) != isinstance(new, Absent) or old != new:
                    self._changed[need] = old
                return

    def _build(self, need: Need[Any]) -> None:
        with self.recording() as reads:
            try:
                self._values[need] = need.build(self._market)
            except Missing as missing:
                self._values[need] = Absent(str(missing))
            except PRICING_FAULTS as fault:
                self._values[need] = Absent(cannot_compute(need, fault))
        earlier, now = self._reads.get(need, ()), tuple(reads)
        if earlier != now:
            self._readers.move(need, earlier, now)
        self._reads[need] = earlier if earlier == now else now
