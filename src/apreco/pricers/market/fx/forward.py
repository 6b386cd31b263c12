"""Forward exchange rates, by interest parity."""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.market import ALL_DAY, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.fx.coupons import DirtyCoupon, PublishedCoupon
from apreco.pricers.market.fx.rates import FxSpot, previous_ptax
from apreco.pricers.models.flat_forward import DayIndex, FlatForward
from apreco.pricers.models.linear_curve import LinearCurve


class ForwardCurve(NamedTuple):
    """Reais per unit on a later day, which is given by both of its counts of days."""

    base: float
    """The rate that `coupon` goes with."""
    base_fresh_until: float
    reais: FlatForward
    coupon: LinearCurve

    def price(self, business_days: Ints, calendar_days: Ints) -> Floats:
        return self.present_value(calendar_days) / self.reais.discount(business_days)

    def present_value(self, calendar_days: Ints) -> Floats:
        """In reais today, of one unit that is paid then."""
        return self.base * self.coupon.discount(calendar_days)

    def fresh_until(self, business_days: Ints, calendar_days: Ints) -> Floats:
        curves = self.reais.fresh_until(business_days), self.coupon.fresh_until(calendar_days)
        return np.minimum(np.minimum(*curves), self.base_fresh_until)


class SpotForward(Need[ForwardCurve], frozen=True):
    """The spot on the published clean coupon. It reads no future of the currency."""

    currency: str = "USD"

    def build(self, market: Market) -> ForwardCurve:
        spot, coupon = market.get(FxSpot(self.currency)), market.get(PublishedCoupon(self.currency))
        return ForwardCurve(spot.value, spot.fresh_until, market.get(DI_CURVE), coupon)

    def describe(self, value: ForwardCurve) -> str:
        return f"forward {self.currency}BRL: {value.base:.10g} on the DI curve and the coupon"


class FxForward(SpotForward, frozen=True):
    """The dollar's is PTAX on the dirty coupon, which gives back B3's futures.

    Other currencies, and the dollar when that cannot be had, are the spot on the clean coupon.
    """

    def build(self, market: Market) -> ForwardCurve:
        if self.currency == "USD":
            try:
                coupon, ptax = market.get(DirtyCoupon()), previous_ptax("USD", market)
                return ForwardCurve(ptax, ALL_DAY, market.get(DI_CURVE), coupon)
            except Missing:
                if market.curve("DOC") is None:
                    raise
        return SpotForward.build(self, market)


class ForwardIndex:
    """The rows of a block whose flows a change of forward curve moves."""

    def __init__(self, business_days: Ints, calendar_days: Ints, flow_rows: Ints) -> None:
        self._rows = flow_rows
        self._reais = DayIndex(business_days, flow_rows)
        self._coupon = DayIndex(calendar_days, flow_rows)

    def touched(self, old: ForwardCurve, new: ForwardCurve) -> Ints:
        """A row may come more than once."""
        if (old.base, old.base_fresh_until) != (new.base, new.base_fresh_until):
            return self._rows
        return np.concatenate(
            [
                self._reais.touched(old.reais, new.reais),
                self._coupon.touched(old.coupon, new.coupon),
            ]
        )
