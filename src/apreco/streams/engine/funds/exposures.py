"""Which of a fund's risk totals a bond, a future or a swap belongs in."""

from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.market import Listed, Market, Need, factors, fx
from apreco.pricers.sources import if_known
from apreco.schemas.terms import (
    CurrencyForward,
    Future,
    MarginedOption,
    OffshoreFuture,
    OffshoreNdf,
    Swap,
)
from apreco.schemas.terms.offshore import Offshore
from apreco.schemas.terms.structured import FxOption
from apreco.schemas.terms.swaps import CurrencyLeg, NoteLeg, PriceLeg


class Exposures(NamedTuple):
    has_curve: bool
    """Its own rate follows one."""
    has_spread: bool
    is_in_currency: bool
    """Its delta is its worth in that currency."""
    has_underlying: bool
    """If its mark shows no delta, that is unknown and not zero."""


def exposures_of(listed: Listed[Any], market: Market) -> Exposures:
    terms, follows = listed.terms, factors.follows(listed, market) or factors.Follows()
    has_underlying = bool(follows.vol) or type(terms) in (OffshoreNdf, MarginedOption)
    if type(terms) is Swap:
        has_underlying = any(isinstance(x, CurrencyLeg | PriceLeg | NoteLeg) for x in terms.legs)
    is_abroad = isinstance(terms, Offshore) and not isinstance(terms, OffshoreFuture)
    is_in_currency = is_abroad or bool(follows.curve and follows.prices)
    return Exposures(bool(follows.curve), bool(follows.spread), is_in_currency, has_underlying)


class _CouponYears(Need[float], frozen=True):
    currency: str
    days: int

    def build(self, market: Market) -> float:
        """Rounded, so that few ticks of the coupon load a holding again."""
        forward = if_known(fx.FxForward(self.currency), market)
        discount = float(forward.coupon.discount(np.array([self.days]))[0]) if forward else 1.0
        return round(self.days / 360 * discount, 4)


def coupon_years(listed: Listed[Any], market: Market) -> float:
    """The modified duration of a forward rate of exchange in its currency's coupon, or zero."""
    terms, currency, end = listed.terms, None, None
    if type(terms) is FxOption and terms.currency == "BRL":
        currency, end = terms.base, terms.expiry
    elif type(terms) in (Future, CurrencyForward) and (own := factors.follows(listed, market)):
        currency, end = own.coupon_of, own.carried_to
    if not (currency and end and end > market.date):
        return 0.0
    return market.get(_CouponYears(currency, (end - market.date).days))
