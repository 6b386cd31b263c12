"""Needs: built once, and again when something that they read has changed."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar, cast

from msgspec import Struct

from apreco.pricers.market import JointNeed, Kernel, Market, Missing, Need, Steps
from apreco.streams.engine.inputs.keys import InputKey

T = TypeVar("T")

Key = Need[Any] | InputKey

PRICING_FAULTS = (ArithmeticError, ValueError)
"""What a formula raises on wild inputs. It costs one instrument its price and stops no other."""

_IGNORE: Callable[[Key], None] = deque[Key](maxlen=0).append
_UNBUILT: Any = object()
_JOINED = 2048
"""How many joint needs are built at a time. More would only take memory."""
_ANSWERS_KEPT = 16384


def cannot_compute(what: object, fault: Exception) -> str:
    """Python's words for an overflow mean nothing to a user."""
    cause = "an input is out of range" if isinstance(fault, ArithmeticError) else fault
    return f"{what} cannot be computed: {cause}"


class Absent(NamedTuple):
    """The value of a need that could not be built."""

    reason: str


class _Run(Struct):
    """A joint need that is being built."""

    need: JointNeed[Any]
    reads: list[Key]
    steps: Steps[Any]
    rows: Sequence[Any] = ()
    answers: Sequence[Any] | None = None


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
        self._answers: defaultdict[Kernel, dict[Any, Any]] = defaultdict(dict)
        """Recent ones, by row: a joint need that is rebuilt asks mostly what it asked before."""

    @contextmanager
    def recording(self) -> Iterator[list[Key]]:
        """Collects the keys that are read inside the block, in order."""
        reads: list[Key] = []
        outer, self.note = self.note, reads.append if self.records else _IGNORE
        try:
            yield reads
        finally:
            self.note = outer

    def get(self, need: Need[T]) -> T:
        self.note(need)
        value = self.peek(need)
        if type(value) is Absent:
            raise Missing(value.reason)
        return value  # type: ignore[return-value]

    def peek(self, need: Need[T]) -> T | Absent:
        value: T | Absent = self._values.get(need, _UNBUILT)
        if value is _UNBUILT or (self._suspects and self._is_stale(need)):
            return self._build(need)
        return value

    def build_together(self, needs: Iterable[JointNeed[Any]]) -> None:
        due = [need for need in needs if need not in self._values or self._is_stale(need)]
        for start in range(0, len(due), _JOINED):
            self._run_steps(due[start : start + _JOINED])

    def clear(self) -> None:
        self._values, self._reads, self._readers = {}, {}, {}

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
        needs = cast(list[Need[Any]], reached[len(self._changed) :])
        self.build_together([need for need in needs if isinstance(need, JointNeed)])
        for need in needs:
            self.peek(need)
        self._suspects = set()  # An emptied set keeps its size.
        changed, self._changed = self._changed, {}
        return changed

    def _is_stale(self, need: Need[Any]) -> bool:
        """Whether something that a suspect read has changed. The caller must then build it."""
        if need not in self._suspects:
            return False
        self._suspects.remove(need)
        for key in self._reads[need]:
            if key in self._suspects:
                self.peek(key)
            if key in self._changed:
                return True
        return False

    def _build(self, need: Need[T]) -> T | Absent:
        if isinstance(need, JointNeed):
            self._run_steps([need])
            return self._values[need]  # type: ignore[no-any-return]
        reads: list[Key] = []
        value: T | Absent = self._attempt(need, reads, need.build, self._market)
        self._keep(need, value, reads)
        return value

    def _run_steps(self, needs: Sequence[JointNeed[Any]]) -> None:
        """In rounds: each need runs as far as its next kernel, and each kernel is called once."""
        running = [_Run(need, [], need.steps(self._market)) for need in needs]
        while running:
            asked: defaultdict[Kernel, list[_Run]] = defaultdict(list)
            for run in running:
                try:
                    question = self._attempt(run.need, run.reads, run.steps.send, run.answers)
                except StopIteration as end:
                    self._keep(run.need, end.value, run.reads)
                    continue
                if type(question) is Absent:
                    self._keep(run.need, question, run.reads)
                else:
                    kernel, run.rows = question
                    asked[kernel].append(run)
            running = []
            for kernel, runs in asked.items():
                known = self._answers[kernel]
                if new := [*{row: None for run in runs for row in run.rows if row not in known}]:
                    known.update(zip(new, kernel(new), strict=True))
                for run in runs:
                    run.answers = [known[row] for row in run.rows]
                if len(known) > _ANSWERS_KEPT or not self.records:
                    known.clear()
                running += runs

    def _attempt(
        self, need: Need[Any], reads: list[Key], step: Callable[[Any], Any], given: Any
    ) -> Any:
        """What a build gives or a joint need's step asks, or else an `Absent`."""
        outer, self.note = self.note, reads.append if self.records else _IGNORE
        try:
            return step(given)
        except Missing as missing:
            return Absent(str(missing))
        except PRICING_FAULTS as fault:
            return Absent(cannot_compute(need, fault))
        finally:
            self.note = outer

    def _keep(self, need: Need[Any], value: object, reads: list[Key]) -> None:
        old, self._values[need] = self._values.get(need, _UNBUILT), value
        if old is not _UNBUILT and (type(old) is Absent, old) != (type(value) is Absent, value):
            self._changed[need] = old
        if self.records and (now := tuple(dict.fromkeys(reads))) != self._reads.get(need):
            self._index(need, now)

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
