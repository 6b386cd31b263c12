"""The volatility of a swap's options, and that which a volatility leg pays."""

import math
from datetime import date
from itertools import pairwise
from typing import ClassVar, NamedTuple

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.market import ALL_DAY, Market, Missing
from apreco.pricers.market.assets import FuturePrice, Idi, Pair, Share, is_fixed
from apreco.pricers.market.forwards import Asset, ForwardOf
from apreco.pricers.market.options.surfaces import Surface
from apreco.pricers.products.swaps.indexers import Driver, Level, LevelNeed
from apreco.schemas.terms import swaps as terms

_CURRENCIES = {"USDBRL": "USD", "EURBRL": "EUR"}


class Exposure(NamedTuple):
    """What the ratio between an option's two values follows."""

    surface: Surface | None
    power: float = 1.0
    """The value got over the value given goes as the asset's price to this power."""

    def is_fixed(self, market: Market) -> bool:
        """Whether the ratio at maturity is already known."""
        surface = self.surface
        return surface is not None and is_fixed(surface.asset, surface.expiry, market)

    def vol_pct(self, given_per_got: float, market: Market) -> tuple[float, float]:
        """At the price that makes the two equal, and when that goes stale."""
        assert self.surface is not None
        _, section = market.get(self.surface)
        forward = market.get(ForwardOf(self.surface.asset, self.surface.expiry))
        strike = forward.price * math.pow(given_per_got, 1 / self.power)
        return 100 * section.vol(strike) * abs(self.power), section.fresh_until


def net_exposure(swap: terms.Swap, maturity: date) -> Exposure:
    """There is a surface for an asset in reais against a rate, and for CDI against a fixed rate."""
    for sign, (leg, other) in ((1.0, swap.legs), (-1.0, swap.legs[::-1])):
        asset = _asset_of(leg)
        if asset and isinstance(other, terms.FixedLeg | terms.OvernightLeg):
            return Exposure(Surface(asset, maturity), sign)
        if isinstance(leg, terms.CdiLeg) and isinstance(other, terms.FixedLeg) and swap.idi_series:
            return Exposure(Surface(Idi(swap.idi_series), maturity), sign * leg.percent / 100)
    return Exposure(None)


def _asset_of(leg: terms.Leg) -> Asset | None:
    if isinstance(leg, terms.CurrencyLeg):
        return Pair(leg.indexer)
    if isinstance(leg, terms.PriceLeg) and leg.currency == "BRL":
        return FuturePrice(leg.symbol) if isinstance(leg, terms.FutureLeg) else Share(leg.symbol)
    return None


class PeriodVol(LevelNeed, frozen=True):
    """From the close of `start` to that of `final`, as a fraction.

    The variance of the days gone is realised, and that of the days to come is at the money.
    """

    driver: ClassVar[Driver] = "volatility"
    symbol: str
    start: date
    final: date

    def build(self, market: Market) -> Level:
        realised, gone, to_come = self._realised(market)
        variance, fresh_until = DAYS_PER_YEAR * realised, ALL_DAY
        if to_come:
            vol_pct, fresh_until = Exposure(self._surface(market)).vol_pct(1.0, market)
            variance += to_come * (vol_pct / 100) ** 2
        return Level(math.sqrt(variance / (gone + to_come)), fresh_until)

    def surfaces(self, market: Market) -> list[Surface]:
        _, _, to_come = self._realised(market)
        return [self._surface(market)] if to_come else []

    def describe(self, value: Level) -> str:
        return f"volatility of {self.symbol} since {self.start}: {100 * value.factor:.6g}%"

    def _realised(self, market: Market) -> tuple[float, int, int]:
        """The sum of the squared daily returns, how many they are, and how many are to come."""
        calendar = market.calendar
        days = calendar.days_between(self.start, calendar.after(self.final))
        sessions = [day for day in days if calendar.has_session(day)]
        if len(sessions) < 2:
            raise Missing(f"{self.symbol} has no daily return from {self.start} to {self.final}")
        series = f"PTAX_{_CURRENCIES[self.symbol]}" if self.symbol in _CURRENCIES else self.symbol
        closes, gone = market.fixings(series), [day for day in sessions if day < market.date]
        if gap := next((day for day in gone if closes.get(day, 0) <= 0), None):
            raise Missing(f"no {series} fixing for {gap}")
        if market.date in sessions and closes.get(market.date, 0) > 0:
            gone.append(market.date)
        squares = [math.log(closes[new] / closes[old]) ** 2 for old, new in pairwise(gone)]
        return math.fsum(squares), len(squares), len(sessions) - 1 - len(squares)

    def _surface(self, market: Market) -> Surface:
        currency = _CURRENCIES.get(self.symbol)
        asset = Pair(currency) if currency else Share(self.symbol)
        return Surface(asset, market.calendar.after(self.final))
