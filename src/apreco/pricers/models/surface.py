"""The volatility of any strike and expiry, from the smiles of the expiries around it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

from apreco.pricers.models import smile
from apreco.pricers.models.smile import Smile


class Term(NamedTuple):
    years: float
    rate: float
    """Continuous."""


class Slice(NamedTuple):
    smile: Smile
    prepaid: float
    """The spot that anchors it; for a future, its discounted price."""
    fresh_until: float


def moneyness(strike: float, prepaid: float, term: Term) -> float:
    return math.log(strike / prepaid) - term.rate * term.years


class Section(NamedTuple):
    """What gives one expiry its volatilities: its own slice, or the nearest on each side."""

    term: Term
    slices: tuple[Slice, ...]

    @property
    def fresh_until(self) -> float:
        return min(each.fresh_until for each in self.slices)

    def vol(self, strike: float) -> float:
        term = self.term
        if len(self.slices) == 1:
            own, prepaid, _ = self.slices[0]
            return own.vol(moneyness(strike, prepaid, term), term.years)
        before, after = [
            (each.years, each.variance(moneyness(strike, prepaid, term)))
            for each, prepaid, _ in self.slices
        ]
        return smile.total_variance_vol(term.years, before, after)


def nearest_slices(
    expiries: Sequence[date], expiry: date, slice_of: Callable[[date], Slice | None]
) -> tuple[Slice, ...]:
    """The expiry's own slice, or else the nearest on each side."""

    def first(days: Iterable[date]) -> tuple[Slice, ...]:
        return tuple(islice(filter(None, map(slice_of, days)), 1))

    split = bisect_left(expiries, expiry)
    own = first(day for day in expiries if day == expiry)
    return own or first(reversed(expiries[:split])) + first(expiries[split:])
