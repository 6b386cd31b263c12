"""The volatility of any strike and expiry, from the smiles of the expiries around it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from msgspec import Struct

from apreco.pricers.models import smile, traded_smile
from apreco.pricers.models.smile import Smile

_REVERSION_YEARS = 0.25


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


class Section(Struct, frozen=True, dict=True):
    """What gives one expiry its volatilities: its own slice, or the nearest on each side."""

    term: Term
    slices: tuple[Slice, ...]
    scale: float = 1.0
    """Of the volatilities of a single slice. See `reversion`."""

    @property
    def fresh_until(self) -> float:
        return min(each.fresh_until for each in self.slices)

    def vol(self, strike: float) -> float:
        term = self.term
        if len(self.slices) == 1:
            own, prepaid, _ = self.slices[0]
            return self.scale * own.vol(moneyness(strike, prepaid, term), term.years)
        before, after = [
            (each.years, each.variance(moneyness(strike, prepaid, term)))
            for each, prepaid, _ in self.slices
        ]
        return smile.total_variance_vol(term.years, before, after)

    def vol_on_spot(self, strike: float, sign: float) -> float:
        """For a call (1) or a put (-1) that is priced on the spot, not on the market's forward."""
        vol, gap = self.vol(strike), self._forward_gap
        if not gap:
            return vol
        distance = moneyness(strike, self.slices[0].prepaid, self.term)
        return traded_smile.on_spot(vol, distance, self.term.years, sign, gap)

    @cached_property
    def _forward_gap(self) -> float:
        years, first, last = self.term.years, self.slices[0].smile, self.slices[-1].smile
        if not (first.forward_gap or last.forward_gap):
            return 0.0
        if span := last.years - first.years:
            share = (years - first.years) / span
            return first.forward_gap + share * (last.forward_gap - first.forward_gap)
        return first.forward_gap * min(years / first.years, 1.0)


def reversion(last: Smile, years: float, long_run_vol: float) -> float:
    """The volatility at the money to `years`, over that of the last expiry that traded.

    Past that expiry, the forward variance decays from its own to the long run's.
    """
    beyond = years - last.years
    lasting = last.years - _REVERSION_YEARS * math.expm1(-beyond / _REVERSION_YEARS)
    ratio = long_run_vol / last.vol(0.0, last.years)
    return math.sqrt((lasting + (years - lasting) * ratio**2) / years)


def nearest_slices(
    expiries: Sequence[date], expiry: date, slice_of: Callable[[date], Slice | None]
) -> tuple[Slice, ...]:
    """The expiry's own slice, or else the nearest on each side."""

    def first(days: Iterable[date]) -> tuple[Slice, ...]:
        return tuple(islice(filter(None, map(slice_of, days)), 1))

    split = bisect_left(expiries, expiry)
    own = first(day for day in expiries if day == expiry)
    return own or first(reversed(expiries[:split])) + first(expiries[split:])
