"""Array types, and rows of unequal length stored end to end."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def starts_of(counts: Ints) -> Ints:
    """Where each row begins when rows of these lengths are laid end to end."""
    return np.cumsum(counts) - counts


def owners_of(counts: Ints) -> Ints:
    """The row of each item, when rows of these lengths are laid end to end.

    >>> owners_of(np.array([2, 0, 1]))
    array([0, 0, 2])
    """
    return np.repeat(np.arange(len(counts)), counts)


def spans(starts: Ints, counts: Ints) -> Ints:
    """The concatenation of `range(start, start + count)` for each pair.

    >>> spans(np.array([5, 0]), np.array([2, 3]))
    array([5, 6, 0, 1, 2])
    """
    return np.repeat(starts - starts_of(counts), counts) + np.arange(counts.sum())


def numbered(values: Sequence[T]) -> tuple[list[T], Ints]:
    """The distinct values, and the number of each row's among them."""
    numbers: dict[T, int] = {}
    of_row = np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int64)
    return list(numbers), of_row


def in_use(numbers: Ints) -> list[int]:
    """Which of the numbers that `numbered` gave are among these, in rising order."""
    used: list[int] = np.flatnonzero(np.bincount(numbers)).tolist()
    return used
