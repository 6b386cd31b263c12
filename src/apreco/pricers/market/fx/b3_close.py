"""The dollar's forward as B3 takes it for its reference premiums, on its rounded closing curves."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, PERCENT_DAYS
from apreco.pricers.market import ALL_DAY, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.fx.coupons import DirtyCoupon, PublishedCoupon
from apreco.pricers.market.fx.rates import previous_ptax
from apreco.pricers.models.flat_forward import FlatForward, Pillar
from apreco.pricers.models.linear_curve import LinearCurve, linear_growth
from apreco.schemas.base import day_of

_CLEAN_SPOT = "USD_CLEAN"
_PRE_DECIMALS, _COUPON_DECIMALS = 3, 2


class ClosingDollar(NamedTuple):
    price: float
    discount: float


class _ClosingCoupon(Need[FlatForward], frozen=True):
    """B3's DOC curve of today, or else the pillars that it would publish from the dirty coupon.

    It is quoted linear on calendar days, but has a flat forward rate on business days.
    """

    def build(self, market: Market) -> FlatForward:
        source: Need[LinearCurve] = PublishedCoupon()
        ratio = 1.0
        if not ((curve := market.curve("DOC")) and day_of(curve.time) == market.date):
            source = DirtyCoupon()
            ratio = market.fixings(_CLEAN_SPOT)[market.date] / previous_ptax("USD", market)
        pillars = {}
        for dc, growth in market.get(source).pillars.items():
            du = max(market.calendar.business_days(market.date, market.date + timedelta(dc)), 1)
            factor = _as_published(growth.factor * ratio, dc)
            pillars[du] = Pillar(100 * (factor ** (DAYS_PER_YEAR / du) - 1), growth.fresh_until)
        return FlatForward(pillars, market.policy.prices.extrapolates_flat)

    def describe(self, value: FlatForward) -> str:
        return f"clean dollar coupon at B3's close: {len(value.pillars)} pillars"


def _as_published(factor: float, calendar_days: int) -> float:
    rate_pct = round((factor - 1) * PERCENT_DAYS / calendar_days, _COUPON_DECIMALS)
    if (rounded := linear_growth(rate_pct, calendar_days)) <= 0:
        raise Missing(f"the clean dollar coupon of {rate_pct:g}% leaves nothing of a dollar")
    return rounded


def closing_dollar(expiry: date, market: Market) -> ClosingDollar | None:
    """None until B3 has published the day's clean spot and both curves are final."""
    if market.policy.options.dollar_forward != "b3_close":
        return None
    if not (spot := market.fixings(_CLEAN_SPOT).get(market.date, 0.0)) > 0:
        return None
    reais, dollars = market.get(DI_CURVE), market.get(_ClosingCoupon())
    du = np.array([market.calendar.business_days(market.date, expiry)])
    if min(reais.fresh_until(du)[0], dollars.fresh_until(du)[0]) != ALL_DAY:
        return None
    pre = round(float(reais.rate_pct(du)[0]), _PRE_DECIMALS)
    discount = float(np.power(1 + pre / 100, -du[0] / DAYS_PER_YEAR))
    growth = _as_published(1 / float(dollars.discount(du)[0]), (expiry - market.date).days)
    return ClosingDollar(spot / discount / growth, discount)
