"""Array types, and rows of unequal length stored end to end."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import count, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
ScalarT = TypeVar("ScalarT", bound=np.generic)
Column = TypeVar("Column", bound=NDArray[Any])

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def starts_of(counts: Ints) -> Ints:
    """Where each row begins when rows of these lengths are laid end to end."""
    ends: Ints = counts.cumsum()
    return ends - counts


def spans(starts: Ints, counts: Ints) -> Ints:
    """The concatenation of `range(start, start + count)` for each pair.

    >>> spans(np.array([5, 0]), np.array([2, 3]))
    array([5, 6, 0, 1, 2])
    """
    return (offsets := (starts - starts_of(counts)).repeat(counts)) + np.arange(len(offsets))


def numbered(values: Sequence[T]) -> tuple[list[T], Ints]:
    """The distinct values, and the number of each row's among them."""
    return numbered_by(values, values)


def numbered_by(values: Sequence[T], keys: Iterable[Hashable]) -> tuple[list[T], Ints]:
    """The same, where values count as one if their keys are equal. The first stands for them."""
    rows: dict[Hashable, int] = {}
    first = np.fromiter(map(rows.setdefault, keys, count()), np.int64, len(values))
    firsts = list(rows.values())
    return [values[row] for row in firsts], np.array(firsts, np.int64).searchsorted(first)


def in_use(numbers: Ints) -> list[int]:
    """Which of the numbers that `numbered` gave are among these, in rising order."""
    used: list[int] = np.flatnonzero(np.bincount(numbers)).tolist()
    return used


class Ragged(NamedTuple):
    """Rows of unequal length, such as bonds' payments, laid end to end.

    >>> Ragged.of([2, 1]).total(np.array([1.0, 2.0, 5.0])), Ragged.of([2, 0, 1]).owners()
    (array([3., 5.]), array([0, 0, 2]))
    """

    counts: Ints
    starts: Ints

    @classmethod
    def of(cls, counts: Sequence[int] | Ints) -> "Ragged":
        lengths = np.asarray(counts, dtype=np.int64)
        return cls(lengths, starts_of(lengths))

    def items(self, rows: Ints) -> Ints:
        """Where the items of these rows are."""
        return spans(self.starts[rows], self.counts[rows])

    def take(self, rows: Ints) -> tuple["Ragged", Ints | slice]:
        """Some rows, in rising order, and an index of their items."""
        if len(rows) == len(self.counts):
            return self, slice(None)
        return Ragged.of(self.counts[rows]), self.items(rows)

    def owners(self) -> Ints:
        """The row of each item."""
        return self.each(np.arange(len(self.counts)))

    def lasts(self) -> Ints:
        return self.starts + self.counts - 1

    def each(self, per_row: NDArray[ScalarT]) -> NDArray[ScalarT]:
        return per_row.repeat(self.counts)

    def total(self, per_item: Floats) -> Floats:
        return np.add.reduceat(per_item, self.starts)


def records(**columns: Sequence[Any] | NDArray[Any]) -> list[dict[str, Any]]:
    """Columns as one dictionary of plain values for each row."""
    plain = (each.tolist() if isinstance(each, np.ndarray) else each for each in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)]


def grown(column: Column, size: int, fill: float | None = None) -> Column:
    """With room for at least `size` rows. Doubling keeps the cost of each new row constant."""
    if size <= len(column):
        return column
    larger: Column = np.empty_like(column, shape=(max(size, 2 * len(column)), *column.shape[1:]))
    larger[: len(column)] = column
    if fill is not None:
        larger[len(column) :] = fill
    return larger


def runs(keys: Ints, items: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct key with its items, in their order.

    >>> [(key, own.tolist()) for key, own in runs(np.array([7, 2, 7]), np.array([1, 3, 5]))]
    [(2, [3]), (7, [1, 5])]
    """
    if len(keys) == 1 or (len(keys) and not np.count_nonzero(keys != keys[0])):
        yield int(keys[0]), items
    elif len(keys):
        order = keys.argsort(kind="stable")
        keys, items = keys[order], items[order]
        edges = [0, *((keys[1:] != keys[:-1]).nonzero()[0] + 1).tolist(), len(keys)]
        for start, end in pairwise(edges):
            yield int(keys[start]), items[start:end]


def union(sets: Sequence[Ints]) -> Ints:
    """Of one or more rising sets."""
    filled = [each for each in sets if len(each)]
    if len(filled) < 2:
        return filled[0] if filled else sets[0]
    merged = np.concatenate(filled)
    merged.sort(kind="stable")
    distinct: Ints = merged[np.append(True, merged[1:] != merged[:-1])]
    return distinct
