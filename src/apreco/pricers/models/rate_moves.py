"""How far rates have moved since a close, at any term, from the few terms that have a quote."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.availability import EARLIER_DAY

REACH = 3
"""A change holds in full for terms up to this many times longer or shorter, and then fades.

It was chosen on the tuning days of `benchmarks.forecast`.
"""


class Change(NamedTuple):
    days: int
    points: float
    fresh_until: float


class RateMoves:
    """Between two quoted terms, the forward rate changes evenly.

    Each layer after the first adds what those before it leave unexplained at its own terms: so
    futures give the shape of the move, and the bonds that have a quote correct it.

    >>> moves = RateMoves([[Change(100, 0.1, 0.0), Change(300, 0.3, 0.0)]])
    >>> moves.moved(np.full(4, 10.0), np.array([100, 200, 900, 1800]))
    array([10.1 , 10.25, 10.3 , 10.15])
    """

    def __init__(self, layers: Iterable[Iterable[Change]]) -> None:
        by_days = ({each.days: each for each in layer} for layer in layers)
        self.layers = [sorted(layer.values()) for layer in by_days if layer]
        self._columns: list[tuple[Floats, Floats, Floats]] = []
        for layer in self.layers:
            days, points, fresh_until = np.array(layer, np.float64).T
            self._columns.append((days, points - self.points(days), fresh_until))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RateMoves) and self.layers == other.layers

    def __bool__(self) -> bool:
        return bool(self.layers)

    def points(self, days: Ints | Floats) -> Floats:
        total, days = np.zeros(len(days)), np.maximum(days, 1)
        for quoted, points, _ in self._columns:
            inside, weight = _nearest(days, quoted)
            total += weight * np.interp(inside, quoted, points * quoted) / inside
        return total

    def moved(self, rate_pct: Floats, days: Ints) -> Floats:
        """A rate whose change rounds to nothing stays the same to the bit."""
        points = self.points(days).round(6)
        return np.where(points == 0, rate_pct, (rate_pct + points).round(6))

    def fresh_until(self, days: Ints) -> Floats:
        """As the fresher quote beside each term. Out of every quote's reach, it is not of today."""
        found = np.full(len(days), EARLIER_DAY)
        for quoted, _, fresh in self._columns:
            inside, weight = _nearest(np.maximum(days, 1), quoted)
            after, before = quoted.searchsorted(inside), quoted.searchsorted(inside, "right") - 1
            beside = np.maximum(fresh[before], fresh[after])
            found = np.maximum(found, np.where(weight == 1, beside, EARLIER_DAY))
        return found


def _nearest(days: Ints | Floats, quoted: Floats) -> tuple[Floats, Floats]:
    """The nearest term within those quoted, and how much of its change carries over."""
    inside = np.minimum(np.maximum(days, quoted[0]), quoted[-1])
    return inside, np.minimum(1, REACH * np.minimum(days, inside) / np.maximum(days, inside))
