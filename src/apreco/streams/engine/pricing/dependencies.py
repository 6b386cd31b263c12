"""Needs: built once, and again when something that they read has changed."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar, cast

from apreco.pricers.market import Market, Missing, Need
from apreco.streams.engine.inputs.keys import InputKey

T = TypeVar("T")

Key = Need[Any] | InputKey

PRICING_FAULTS = (ArithmeticError, ValueError)
"""What a formula raises on wild inputs. It costs one instrument its price and stops no other."""

_IGNORE: Callable[[Key], None] = deque[Key](maxlen=0).append
_UNBUILT: Any = object()


def cannot_compute(what: object, fault: Exception) -> str:
    """Python's words for an overflow mean nothing to a user."""
    cause = "an input is out of range" if isinstance(fault, ArithmeticError) else fault
    return f"{what} cannot be computed: {cause}"


class Absent(NamedTuple):
    """The value of a need that could not be built."""

    reason: str


class _Recording:
    __slots__ = ("_graph", "_outer")

    def __init__(self, graph: "Graph") -> None:
        self._graph, self._outer = graph, graph.note

    def __enter__(self) -> list[Key]:
        reads: list[Key] = []
        if self._graph.records:
            self._graph.note = reads.append
        return reads

    def __exit__(self, *exception: object) -> None:
        self._graph.note = self._outer


class Graph:
    """A market whose inputs will not change, as at a close, need not have its reads `records`."""

    def __init__(self, market: Market, records: bool = True) -> None:
        self.records = records
        self.note = _IGNORE
        """Call it with each key that is read."""
        self._market = market
        self._values: dict[Need[Any], Any] = {}
        self._reads: dict[Need[Any], tuple[Key, ...]] = {}
        self._readers: dict[Key, Need[Any] | set[Need[Any]]] = {}
        """Most keys have one reader, and a set for each would double the memory."""
        self._suspects: set[Need[Any]] = set()
        self._changed: dict[Key, Any] = {}

    def recording(self) -> _Recording:
        """Collects the keys that are read inside the block, in order."""
        return _Recording(self)

    def get(self, need: Need[T]) -> T:
        self.note(need)
        value = self.peek(need)
        if type(value) is Absent:
            raise Missing(value.reason)
        return value  # type: ignore[return-value]

    def peek(self, need: Need[T]) -> T | Absent:
        if self._suspects and need in self._suspects:
            self._refresh(need)
        value: T | Absent = self._values.get(need, _UNBUILT)
        return self._build(need) if value is _UNBUILT else value

    def reads_of(self, need: Need[Any]) -> Iterable[Key]:
        return self._reads.get(need, ())

    def propagate(self, inputs: Iterable[Key]) -> dict[Key, Any]:
        """The changed inputs, and the needs that they changed, each with its old value."""
        self._changed = dict.fromkeys(inputs)
        reached = list(self._changed)
        for key in reached:
            found = self._readers.get(key)
            for reader in found if isinstance(found, set) else () if found is None else (found,):
                if reader not in self._suspects:
                    self._suspects.add(reader)
                    reached.append(reader)
        for need in reached[len(self._changed) :]:
            self.peek(cast(Need[Any], need))
        self._suspects = set()  # An emptied set keeps its size.
        changed, self._changed = self._changed, {}
        return changed

    def _refresh(self, need: Need[Any]) -> None:
        self._suspects.discard(need)
        for key in self._reads[need]:
            if key in self._suspects:
                self._refresh(key)
            if key in self._changed:
                old, new = self._values[need], self._build(need)
                if isinstance(old, Absent) != isinstance(new, Absent) or old != new:
                    self._changed[need] = old
                return

    def _build(self, need: Need[T]) -> T | Absent:
        value: T | Absent
        with _Recording(self) as reads:
            try:
                value = need.build(self._market)
            except Missing as missing:
                value = Absent(str(missing))
            except PRICING_FAULTS as fault:
                value = Absent(cannot_compute(need, fault))
        self._values[need] = value
        if self.records and (now := tuple(dict.fromkeys(reads))) != self._reads.get(need):
            self._index(need, now)
        return value

    def _index(self, need: Need[Any], reads: tuple[Key, ...]) -> None:
        for key in self._reads.get(need, ()):
            if isinstance(found := self._readers[key], set):
                found.discard(need)
            else:
                del self._readers[key]
        self._reads[need] = reads
        for key in reads:
            if isinstance(found := self._readers.setdefault(key, need), set):
                found.add(need)
            elif found is not need:
                self._readers[key] = {found, need}
