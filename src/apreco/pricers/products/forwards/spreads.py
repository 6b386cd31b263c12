"""The spread of a sold termo over the DI curve, and the band that limits it (BNY 15.1)."""

import math
from collections import defaultdict
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar, add_months
from apreco.pricers.conventions.expiries import session_from
from apreco.pricers.family import Concern
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.schemas.terms import EquityForwardSale

_TENORS = (30, 60, 90, 180)
_MONTHS_OF_HISTORY = 6
_DECAY = 0.94
_DEVIATIONS = 2


def settlement_day(terms: EquityForwardSale, calendar: Calendar) -> date:
    if terms.settlement:
        return calendar.following(terms.settlement)
    day = terms.start
    for _ in range(2):
        day = session_from(calendar.after(day), calendar)
    return day


def tenor_series(terms: EquityForwardSale) -> str:
    """Names its group of like deals, and the series of their daily mean spreads."""
    days = (terms.maturity - terms.start).days
    return f"TERMO_SPREAD_{next((most for most in _TENORS if days <= most), 'LONG')}"


class AgreedSpread(Need[float], frozen=True):
    """Its rate less the curve's forward rate over the same days, on the day of the deal."""

    instrument: str
    terms: EquityForwardSale

    def build(self, market: Market) -> float:
        terms, calendar = self.terms, market.calendar
        if terms.spread is not None:
            return terms.spread
        if terms.start != market.date:
            if "spread" not in (remembered := market.remembered(self.instrument)):
                raise Missing(f"{self.instrument} states no spread, and {terms.start} left none")
            return remembered["spread"]
        ends = [settlement_day(terms, calendar), terms.maturity]
        days = calendar.business_days_to(market.date, ends)
        if days[1] <= days[0]:
            raise Missing(f"{self.instrument} matures before its shares are paid for")
        near, far = market.get(DI_CURVE).log_growth(days).tolist()
        years = int(days[1] - days[0]) / DAYS_PER_YEAR
        agreed = math.log(terms.price / terms.spot_price)
        return 100 * (math.exp(agreed / years) - math.exp((far - near) / years))

    def describe(self, value: float) -> str:
        return f"{self.instrument} was dealt at a spread of {value:.6f}%"


class Band(NamedTuple):
    low: float
    high: float
    days: int

    def limit(self, spread: float) -> float:
        return min(max(spread, self.low), self.high)


class SpreadBand(Need[Band | None], frozen=True):
    """An EWMA of the daily mean spreads before today, give or take two of its deviations.

    A day's mean is its fixing in `series`, or else that of the book's deals, by volume.
    """

    series: str

    def build(self, market: Market) -> Band | None:
        oldest = add_months(market.date, -_MONTHS_OF_HISTORY)
        means = self._of_the_book(market) | dict(market.fixings(self.series))
        spreads = [means[day] for day in sorted(means) if oldest <= day < market.date]
        if len(spreads) < market.policy.prices.termo_band_min_days:
            return None
        # Weights are scaled to add up to one, so that a short history needs no seed.
        weights = [_DECAY**age for age in reversed(range(len(spreads)))]
        mean = _mean(list(zip(spreads, weights, strict=True)))
        variance = _mean([((x - mean) ** 2, w) for x, w in zip(spreads, weights, strict=True)])
        width = _DEVIATIONS * math.sqrt(variance)
        return Band(mean - width, mean + width, len(spreads))

    def _of_the_book(self, market: Market) -> dict[date, float]:
        deals: defaultdict[date, list[tuple[float, float]]] = defaultdict(list)
        for instrument, terms, _ in market.members(self.series):
            if isinstance(terms, EquityForwardSale) and terms.start < market.date:
                with suppress(Missing):
                    spread = market.get(AgreedSpread(instrument, terms))
                    deals[terms.start].append((spread, terms.shares * terms.spot_price))
        return {day: _mean(each) for day, each in deals.items()}

    def describe(self, value: Band | None) -> str:
        if value is None:
            return f"{self.series}: too few days for a band"
        return f"{self.series}: {value.low:.4f}% to {value.high:.4f}%, from {value.days} days"


def _mean(weighted: list[tuple[float, float]]) -> float:
    return math.fsum(x * w for x, w in weighted) / math.fsum(w for _, w in weighted)


class SpreadCheck(Need[tuple[Concern, ...]], frozen=True):
    instrument: str
    terms: EquityForwardSale

    def build(self, market: Market) -> tuple[Concern, ...]:
        if market.policy.prices.termo_spread == "none":
            return ()
        spread = market.get(AgreedSpread(self.instrument, self.terms))
        band = market.get(SpreadBand(tenor_series(self.terms)))
        if band is None or abs(band.limit(spread) - spread) < 1e-6:
            return ()
        message = (
            f"{self.instrument} was dealt at a spread of {spread:.4f}%, outside the band of"
            f" {band.low:.4f}% to {band.high:.4f}%; it is marked at the nearer limit"
        )
        observed, limit = round(spread, 6), round(band.limit(spread), 6)
        return (Concern("termo_spread", self.instrument, observed, limit, message),)

    def describe(self, value: tuple[Concern, ...]) -> str:
        return f"the spread of {self.instrument} is {'outside' if value else 'inside'} its band"
