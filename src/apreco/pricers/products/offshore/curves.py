"""Foreign interest rates and forward exchange rates. All days are calendar days from today."""

import math
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.conventions.calendars import Calendar
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.fx import FxSpot, LinearCurve, linear_growth
from apreco.pricers.market.spot import Spot, SpotPrice
from apreco.pricers.models.flat_forward import FlatForward
from apreco.pricers.models.linear_curve import Growth
from apreco.schemas.base import day_of


def published(
    name: str, basis: str, centres: str, market: Market
) -> tuple[dict[int, float], float]:
    """A curve's points and until when they are fresh. Earlier points keep their dates."""
    curve = market.curve(name)
    if curve is None:
        raise Missing(f"no {name} curve on {market.date} or lately")
    if curve.basis != basis:
        raise Missing(f'the basis of curve {name} must be "{basis}"')
    day = day_of(curve.time)
    elapsed = (market.date - day).days
    points = {days - elapsed: value for days, value in sorted(curve.points) if days > elapsed}
    if not points:
        raise Missing(f"the points of curve {name} of {day} have all matured")
    if not elapsed:
        return points, market.fresh_until(curve.time.timestamp(), curve.closing)
    is_latest = foreign_calendars.no_session_since(day, market.date, centres)
    return points, ALL_DAY if is_latest else EARLIER_DAY


class _OnCalendarDays(NamedTuple):
    curve: FlatForward
    calendar: Calendar
    today: date

    def log_growth(self, days: Ints) -> Floats:
        return self.curve.log_growth(self._business(days))

    def fresh_until(self, days: Ints) -> Floats:
        return self.curve.fresh_until(self._business(days))

    def _business(self, days: Ints) -> Ints:
        ends = [self.today + timedelta(each) for each in days.tolist()]
        return self.calendar.business_days_to(self.today, ends)


Rates = LinearCurve | _OnCalendarDays


class ZeroCurve(Need[Rates], frozen=True):
    """The curve that the terms name, or else `RATES_` and the currency; in reais, the DI curve."""

    currency: str
    name: str | None
    centres: str

    def build(self, market: Market) -> Rates:
        if self._label == "PRE":
            return _OnCalendarDays(market.get(DI_CURVE), market.calendar, market.date)
        rates, fresh = published(self._label, "linear_360", self.centres, market)
        pillars = {days: Growth(linear_growth(rate, days), fresh) for days, rate in rates.items()}
        return LinearCurve(pillars, market.policy.prices.extrapolates_flat)

    def describe(self, value: Rates) -> str:
        if isinstance(value, LinearCurve):
            reach = f"{len(value.pillars)} pillars, to {max(value.pillars)} calendar days"
            return f"curve {self._label}: {reach}"
        return "curve PRE: discounts what is owed in reais"

    def discount(self, day: date, market: Market) -> tuple[float, float]:
        """The factor of one day, and until when it is fresh."""
        curve, days = market.get(self), np.array([(day - market.date).days])
        return float(np.exp(-curve.log_growth(days))[0]), float(curve.fresh_until(days)[0])

    @property
    def _label(self) -> str:
        return self.name or ("PRE" if self.currency == "BRL" else f"RATES_{self.currency}")


class PairSpot(Need[SpotPrice], frozen=True):
    """The pair's own quote, either way round, or else the two currencies' rates in reais."""

    base: str
    currency: str

    def build(self, market: Market) -> SpotPrice:
        found = []
        if "BRL" not in (self.base, self.currency):
            for pair, power in _either_way(self.base, self.currency):
                if spot := sources.if_known(Spot(pair, pair[3:]), market):
                    found.append(spot._replace(price=spot.price**power))
        if all(each.fresh_until == EARLIER_DAY for each in found):
            try:
                base, other = market.get(FxSpot(self.base)), market.get(FxSpot(self.currency))
                fresh_until = min(base.fresh_until, other.fresh_until)
                found.append(SpotPrice(base.value / other.value, fresh_until))
            except Missing as missing:
                if not found:
                    raise Missing(f"no {self.base}{self.currency} rate: {missing}") from None
        return max(found, key=lambda each: each.fresh_until > EARLIER_DAY)

    def describe(self, value: SpotPrice) -> str:
        return f"spot {self.base}{self.currency}: {value.price:.10g}"


def _either_way(base: str, currency: str) -> list[tuple[str, int]]:
    return [(base + currency, 1), (currency + base, -1)]


class Outright(NamedTuple):
    price: float
    fresh_until: float
    source: str


class PairForward(Need[Outright], frozen=True):
    """From today's published forwards; or else by interest parity; or else from earlier ones."""

    base: str
    rates: ZeroCurve
    day: date

    def build(self, market: Market) -> Outright:
        found, reasons = [], []
        for pair, power in _either_way(self.base, self.rates.currency):
            try:
                found.append(self._published(pair, power, market))
            except Missing as missing:
                reasons += [str(missing)] if power == 1 or market.curve(pair) else []
        if all(each.fresh_until == EARLIER_DAY for each in found):
            try:
                found.insert(0, self._by_parity(market))
            except Missing as missing:
                if not found:
                    raise Missing(", and ".join([*reasons, str(missing)])) from None
        return max(found, key=lambda each: each.fresh_until > EARLIER_DAY)

    def describe(self, value: Outright) -> str:
        pair = self.base + self.rates.currency
        return f"forward {pair} to {self.day}: {value.price:.10g} ({value.source})"

    def _published(self, pair: str, power: int, market: Market) -> Outright:
        prices, fresh_until = published(pair, "forward_price", self.rates.centres, market)
        days = (self.day - market.date).days
        if days > max(prices):
            raise Missing(f"curve {pair} ends before {self.day}")
        logs = {each: power * math.log(price) for each, price in prices.items()}
        if days < min(prices):
            spot = market.get(PairSpot(self.base, self.rates.currency))
            logs, fresh_until = {0: math.log(spot.price)} | logs, min(fresh_until, spot.fresh_until)
        price = math.exp(np.interp(days, list(logs), list(logs.values())))
        return Outright(price, fresh_until, f"curve {pair}")

    def _by_parity(self, market: Market) -> Outright:
        spot = market.get(PairSpot(self.base, self.rates.currency))
        base, base_fresh = ZeroCurve(self.base, None, self.rates.centres).discount(self.day, market)
        other, other_fresh = self.rates.discount(self.day, market)
        fresh_until = min(spot.fresh_until, base_fresh, other_fresh)
        return Outright(spot.price * base / other, fresh_until, "interest parity")
