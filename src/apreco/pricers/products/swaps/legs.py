"""Each kind of leg as flows (BNY 13.1 to 13.13). A new kind needs only a case here.

For one real, with R the growth at the leg's `rate` over its life and D a discount to maturity: a
fixed leg is R × D. An overnight leg is R × accrued × ((1 + percent × d) / (1 + d))^du, where d is
the curve's daily rate. An inflation, TR or currency leg is R × level ÷ initial level × its coupon's
D, and a currency's R is linear. A price leg is R × price ÷ initial price.

Before a later start, the notional is discounted on the DI curve and the indexer counts from there.
The mark, carry and attribution read only the flows, so a leg may return one for each coupon.
"""

from datetime import date
from typing import NamedTuple, assert_never

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar
from apreco.pricers.conventions.expiries import session_before
from apreco.pricers.market import Listed
from apreco.pricers.market.curves.rate_curves import DAP_CURVE, DI_CURVE, RateCurve
from apreco.pricers.market.fx.coupons import CleanCoupon, DirtyCoupon
from apreco.pricers.market.fx.rates import FxSpot, Ptax
from apreco.pricers.market.indexes.monthly import MonthlyFactor
from apreco.pricers.market.indexes.overnight import OvernightFactor
from apreco.pricers.models.linear_curve import linear_growth
from apreco.pricers.products.swaps import indexers
from apreco.pricers.products.swaps.flows import CurveNeed, Flow, Span
from apreco.pricers.products.swaps.inflation import Inflated, PublishedCoupon
from apreco.pricers.products.swaps.notes import NoteOptions
from apreco.pricers.products.swaps.volatility import PeriodVol
from apreco.schemas.policy import SwapPolicy
from apreco.schemas.terms import swaps as terms

_CURVES = {
    "CDI": DI_CURVE,
    "SELIC": RateCurve("SELIC"),
    "IPCA": DAP_CURVE,
    "IGPM": RateCurve("IGPM"),
    "TR": RateCurve("TR"),
}


class Life(NamedTuple):
    """A swap's dates, seen from `today`. Its start and maturity are business days."""

    swap: str
    since: date | None
    """The day of the event that gave its terms."""
    start: date
    maturity: date
    today: date
    calendar: Calendar

    @property
    def has_started(self) -> bool:
        return self.start <= self.today

    @property
    def is_over(self) -> bool:
        return self.maturity <= self.today

    @property
    def days_left(self) -> int:
        return self.calendar.business_days(self.today, self.maturity)

    @property
    def last_session(self) -> date:
        return session_before(self.maturity, self.calendar)

    def compounded(self, rate_pct: float) -> float:
        years = self.calendar.business_days(self.start, self.maturity) / DAYS_PER_YEAR
        return float((1 + rate_pct / 100) ** years)

    def linear(self, rate_pct: float) -> float:
        return linear_growth(rate_pct, (self.maturity - self.start).days)

    def ptax_for(self, day: date, currency: str) -> Ptax:
        return Ptax(currency, self.calendar.before(day))

    def span(self, curve: CurveNeed, since: date | None = None, to: date | None = None) -> Span:
        """By default, from today to maturity."""
        since, to = since or self.today, to or self.maturity
        if since >= to:
            return Span()
        if isinstance(curve, CleanCoupon | DirtyCoupon):
            return Span(curve, (since - self.today).days, (to - self.today).days, True)
        count = self.calendar.business_days
        return Span(curve, count(self.today, since), count(self.today, to))

    def deferred(self, amount: float, curve: CurveNeed | None, share: float = 0.0) -> Flow:
        """A flow whose indexer counts only from a later start."""
        span = self.span(curve, since=self.start) if curve else Span()
        return Flow(amount, None, span, share, self.span(DI_CURVE, to=self.start))


def flows_of(leg: terms.Leg, notional: float, life: Life, policy: SwapPolicy) -> list[Flow]:
    if isinstance(leg, terms.CurrencyLeg):
        return [_currency(leg, notional * life.linear(leg.rate), life, policy)]
    amount = notional * life.compounded(leg.rate)
    match leg:
        case terms.FixedLeg():
            return [Flow(amount, None, life.span(DI_CURVE))]
        case terms.OvernightLeg():
            return [_overnight(leg, amount, life)]
        case terms.InflationLeg():
            return [_inflation(leg, amount, life, policy)]
        case terms.TrLeg():
            return [_tr(amount, life)]
        case terms.PriceLeg():
            return [_price(leg, amount, life)]
        case terms.VolatilityLeg():
            vol, span = PeriodVol(leg.symbol, life.start, life.last_session), life.span(DI_CURVE)
            less_strike = amount - notional * leg.strike / 100
            return [Flow(less_strike, None, span), Flow(notional, vol, span)]
        case terms.NoteLeg():
            protected = Flow(amount * leg.protected / 100, None, life.span(DI_CURVE))
            return [protected, Flow(1.0, NoteOptions(Listed(life.swap, leg.structure, life.since)))]
        case _:
            assert_never(leg)


def bound_flow(leg: terms.CurrencyLeg, bound: float, notional: float, life: Life) -> Flow:
    """What the leg would pay with the final exchange rate at its cap or floor."""
    amount, span = notional * life.linear(leg.rate) * bound, life.span(DI_CURVE)
    if leg.initial:
        return Flow(amount / leg.initial, None, span)
    return Flow(amount, indexers.PerInitialPtax(life.ptax_for(life.start, leg.indexer)), span)


def _overnight(leg: terms.OvernightLeg, amount: float, life: Life) -> Flow:
    # At 100% the projection and the discount cancel, so no curve is needed.
    curve = None if leg.percent == 100 else _CURVES[leg.indexer]
    if not life.has_started:
        return life.deferred(amount, curve, leg.percent / 100)
    accrued = indexers.Compounded(OvernightFactor(leg.indexer, life.start, life.today, leg.percent))
    return Flow(amount, accrued, life.span(curve) if curve else Span(), leg.percent / 100)


def _inflation(leg: terms.InflationLeg, amount: float, life: Life, policy: SwapPolicy) -> Flow:
    series, clean = leg.indexer, _CURVES[leg.indexer]
    if not (life.has_started or leg.initial):
        return life.deferred(amount, clean)
    # What a swap pays does not depend on how a fund chooses to mark it.
    as_published = policy.inflation_leg == "published_index" and not life.is_over
    level = Inflated(series, leg.initial or life.start, life.today, as_published)
    return Flow(amount, level, life.span(PublishedCoupon(series, clean) if as_published else clean))


def _tr(amount: float, life: Life) -> Flow:
    if not life.has_started:
        return life.deferred(amount, _CURVES["TR"])
    accrued = MonthlyFactor("TR", life.start, life.today, anniversary=life.start.day)
    return Flow(amount, indexers.Indexed(accrued), life.span(_CURVES["TR"]))


def _currency(leg: terms.CurrencyLeg, amount: float, life: Life, policy: SwapPolicy) -> Flow:
    currency = leg.indexer
    is_dirty = policy.currency_leg == "dirty_coupon_with_ptax" or life.is_over
    coupon = DirtyCoupon(currency) if is_dirty else CleanCoupon(currency)
    current = life.ptax_for(life.today, currency) if is_dirty else FxSpot(currency)
    if not (leg.initial or life.has_started):
        return life.deferred(amount, coupon)
    initial = None if leg.initial else life.ptax_for(life.start, currency)
    level = indexers.Exchanged(current, initial)
    if (leg.cap or leg.floor) and not life.is_over and life.days_left == 1:
        level = indexers.ExchangedOnFixingDay(
            current, initial, coupon=coupon, maturity=life.maturity
        )
    return Flow(amount / (leg.initial or 1.0), level, life.span(coupon))


def _price(leg: terms.PriceLeg, amount: float, life: Life) -> Flow:
    """A price is its own present value, so there is nothing to discount."""
    total_return = isinstance(leg, terms.EquityLeg) and leg.total_return
    final = life.last_session if life.is_over else None
    held = indexers.Held(leg.symbol, leg.currency, life.start, total_return, final)
    return Flow(amount / leg.initial / (leg.initial_fx or 1.0), held)
