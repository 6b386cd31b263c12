"""Where each price should be had the market not moved, and how far from there it may go."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from apreco.pricers.family import Family
from apreco.pricers.market import LastClose
from apreco.schemas.policy import Limits
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.dependencies import Key


class Band(NamedTuple):
    carried: float
    width_pct: float
    origin: str
    """What set the width, for the message."""
    base: float
    """What a move is measured against: the carried price, or the larger of two legs."""

    def move_pct(self, pu: float) -> float:
        return 100 * (pu - self.carried) / self.base


class Bands:
    """Computed in arrays, and kept until something that a family's carry read has changed."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._known: defaultdict[Family[Any], dict[str, Band | None]] = defaultdict(dict)
        self._readers: defaultdict[Key, set[Family[Any]]] = defaultdict(set)

    def of(self, family: Family[Any], instruments: Sequence[str]) -> dict[str, Band | None]:
        """The family's bands, which cover at least these priced instruments."""
        known, market = self._known[family], self._day.market
        if new := [each for each in instruments if each not in known]:
            with market.graph.recording() as reads:
                carried = self._day.carried(each for each in new if market.last_close(each))
            for key in reads:
                self._readers[key].add(family)
            for each in new:
                known[each] = self._band(family, each, carried.get(each))
        return known

    def forget(self, changed: Iterable[Key]) -> set[str]:
        """Drop the bands that these keys outdate, and say whose they were."""
        outdated: set[str] = set()
        for key in changed:
            for family in self._readers.pop(key, ()):
                outdated.update(self._known.pop(family, ()))
            if isinstance(key, tuple) and key[0] == "listed":
                for known in self._known.values():
                    known.pop(str(key[1]), None)
        return outdated

    def _band(self, family: Family[Any], instrument: str, carried: float | None) -> Band | None:
        market = self._day.market
        last = market.last_close(instrument)
        if last is None or carried is None:
            return None
        base = last.larger_leg if family.nets_legs else carried
        if base <= 0:
            return None
        limits = market.limits(family.asset_class, instrument)
        daily_pct, origin = _daily_width(last, limits)
        days = max(market.calendar.business_days(last.quoted_on, market.date), 1)
        if days > 1:
            origin += f", over {days} business days"
        if family.nets_legs:
            origin += "; in % of the larger leg"
        return Band(carried, round(daily_pct * math.sqrt(days), 6), origin, base)


def _daily_width(last: LastClose, limits: Limits) -> tuple[float, str]:
    if len(last.returns) < limits.min_history_days:
        return limits.default_band, "the default, for lack of history"
    # The returns are already net of carry, so they are measured from zero and not their mean.
    sigma_pct = 100 * math.hypot(*last.returns) / math.sqrt(len(last.returns))
    if limits.band_sigmas * sigma_pct < limits.min_band:
        return limits.min_band, "the narrowest allowed"
    return limits.band_sigmas * sigma_pct, f"{limits.band_sigmas:g}σ"
