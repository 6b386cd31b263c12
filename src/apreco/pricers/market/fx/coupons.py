"""Currency coupons. A dirty one goes with the previous day's PTAX, a clean one with the spot.

The dirty dollar coupon comes from a closing `DOL` curve, B3's settlements, an intraday `DOL` curve,
B3's ticks, today's `DOC` curve or the last close, in that order. The clean growth is the dirty one
× spot ÷ PTAX. An earlier day's coupon is rebased so that forward prices stay unchanged.
"""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.pricers.market.fx.contracts import (
    FarPillar,
    Months,
    NearPillar,
    dco_pillars,
    has_coupon_contract,
    rebasing,
    short_leg_expiry,
    with_forwards_moved,
)
from apreco.pricers.market.fx.rates import FxSpot, Ptax, previous_ptax
from apreco.pricers.models.linear_curve import Growth, LinearCurve, linear_growth
from apreco.schemas.base import day_of
from apreco.schemas.events import Curve

_DIRTY_DOLLAR = "DOL"
_CLEAN_NAMES = {"USD": "DOC", "EUR": "EUC"}
_CONTRACTS_FOR_A_CURVE = 5

_Pillars = dict[int, Growth]


class _Coupon(Need[LinearCurve], frozen=True):
    currency: str = "USD"

    def _curve(self, pillars: Mapping[int, Growth], market: Market) -> LinearCurve:
        return LinearCurve(pillars, market.policy.prices.extrapolates_flat)

    def describe(self, value: LinearCurve) -> str:
        kind = type(self).__name__.removesuffix("Coupon").lower()
        reach = f"{len(value.pillars)} pillars, to {max(value.pillars)} calendar days"
        return f"{kind} {self.currency} coupon: {reach}"


class DirtyCoupon(_Coupon, frozen=True):
    """The dollar's is built from B3's contracts or published. Others follow from the clean one."""

    def build(self, market: Market) -> LinearCurve:
        pillars = market.get(_DirtyDollar()) if self.currency == "USD" else {}
        clean = _published(_clean_name(self.currency), market) if not _is_fresh(pillars) else {}
        if _is_fresh(clean) or (clean and not pillars):
            spot = market.get(FxSpot(self.currency))
            ratio = previous_ptax(self.currency, market) / spot.value
            pillars = _scaled(_with_next_day(clean, market), ratio, spot.fresh_until)
        if not pillars:
            raise Missing(_no_coupon(self.currency))
        return self._curve(pillars, market)


class SelicCoupon(DirtyCoupon, frozen=True):
    """The dirty dollar coupon against Selic, as DCO futures trade it.

    It has the forward dollars of the DI's coupon, so the two differ as Selic and DI do: by what
    today's DCOs show, or else by their curves. Its `source` says if neither is known.

    On 2014-12-12 the curves' gap gives B3's own within 1.5 bp from three months to five years,
    where the dirty coupon is 4 bp off or more.
    """

    def build(self, market: Market) -> LinearCurve:
        quoted = dco_pillars(market)
        try:
            on_di = market.get(DirtyCoupon())
        except Missing:
            if not quoted:
                raise
            return self._curve(_anchored(quoted, market), market)
        days = np.array(list(on_di.pillars))
        if quoted:
            gaps = {x: Growth(own.factor / on_di.at(x).factor) for x, own in quoted.items()}
            ratios = LinearCurve(gaps, flat_end=True).growth(days)
        else:
            ends = [market.date + timedelta(x) for x in on_di.pillars]
            terms = market.calendar.business_days_to(market.date, ends)
            try:
                di, selic = market.get(DI_CURVE), market.get(RateCurve("SELIC"))
            except Missing:
                on_di = self._curve(on_di.pillars, market)
                on_di.source = "with no DCO and no Selic curve, the DI's coupon stands for Selic's"
                return on_di
            ratios = di.discount(terms) / selic.discount(terms)
        pillars = {
            x: growth._replace(factor=growth.factor * ratio)
            for (x, growth), ratio in zip(on_di.pillars.items(), ratios.tolist(), strict=True)
            if ratio > 0
        }
        return self._curve(pillars | quoted, market)


class PublishedCoupon(_Coupon, frozen=True):
    """A clean coupon as published: `DOC`, `EUC`, or `COUPON_` and the currency's code."""

    def build(self, market: Market) -> LinearCurve:
        if pillars := _published(_clean_name(self.currency), market):
            return self._curve(pillars, market)
        raise Missing(f"no {_clean_name(self.currency)} curve")


class CleanCoupon(_Coupon, frozen=True):
    """The published one. With none of today, the dollar's follows from its dirty coupon."""

    def build(self, market: Market) -> LinearCurve:
        pillars = _published(_clean_name(self.currency), market)
        if self.currency == "USD" and not _is_fresh(pillars):
            try:
                dirty = market.get(_DirtyDollar())
                if _is_fresh(dirty) or (dirty and not pillars):
                    spot = market.get(FxSpot("USD"))
                    pillars = _scaled(
                        dirty, spot.value / previous_ptax("USD", market), spot.fresh_until
                    )
            except Missing:
                if not pillars:
                    raise
        if not pillars:
            raise Missing(_no_coupon(self.currency))
        return self._curve(pillars, market)


class _ShortLeg(Need[Growth | None], frozen=True):
    """The dirty coupon to where an FRC starts."""

    def build(self, market: Market) -> Growth | None:
        expiry = short_leg_expiry(market.date, market.calendar)
        growth = market.get(NearPillar(expiry))
        if growth is None and (published := _published_dirty(market)):
            return LinearCurve(published).at((expiry - market.date).days)
        return growth

    def describe(self, value: Growth | None) -> str:
        return f"short leg of the FRC: {f'a growth of {value.factor:.10g}' if value else 'none'}"


class _DirtyDollar(Need[_Pillars], frozen=True):
    """From the dirty sources alone: a `DOL` curve of today, else the contracts, else an old one."""

    def build(self, market: Market) -> _Pillars:
        curve = market.curve(_DIRTY_DOLLAR)
        is_todays = curve is not None and day_of(curve.time) == market.date
        if curve and is_todays and curve.closing:
            return _pillars(curve, market)
        pillars = _from_contracts(market)
        is_settled = any(growth.fresh_until == ALL_DAY for growth in pillars.values())
        if curve and is_todays and not is_settled:
            return _pillars(curve, market)
        if len(pillars) < _CONTRACTS_FOR_A_CURVE and curve:
            # Too few contracts to give the curve a shape: it goes on as the published one does.
            return _extended(_anchored(pillars, market), _published_dirty(market))
        if not has_coupon_contract(market):
            return {}  # A dollar future alone says nothing of the months after it.
        return _anchored(pillars, market)

    def describe(self, value: _Pillars) -> str:
        return f"{len(value)} pillars from DDI, FRC, the dollar future or a DOL curve"


def _from_contracts(market: Market) -> _Pillars:
    start = short_leg_expiry(market.date, market.calendar)
    found = {
        (expiry - market.date).days: market.get(
            FarPillar(expiry, _ShortLeg()) if expiry > start else NearPillar(expiry)
        )
        for expiry in market.get(Months())
    }
    pillars = {days: growth for days, growth in found.items() if growth}
    settled = sum(growth.fresh_until == ALL_DAY for growth in pillars.values())
    if pillars and (short_leg := market.get(_ShortLeg())) and short_leg.factor > 0:
        pillars = with_forwards_moved(pillars, short_leg, market)
    if settled >= _CONTRACTS_FOR_A_CURVE:
        # Among settlements, an old month that cannot be moved gives way to interpolation.
        pillars = {days: each for days, each in pillars.items() if each.fresh_until != EARLIER_DAY}
    # One wild override must not take the whole curve with it.
    return {days: growth for days, growth in pillars.items() if growth.factor > 0}


def _extended(pillars: _Pillars, published: _Pillars) -> _Pillars:
    if not (pillars and published):
        return pillars or published
    last = max(pillars)
    ratio = pillars[last].factor / LinearCurve(published).at(last).factor
    beyond = {days: growth for days, growth in published.items() if days > last}
    return pillars | _scaled(beyond, ratio, ALL_DAY)


def _anchored(pillars: _Pillars, market: Market) -> _Pillars:
    """The next business day settles at today's PTAX, as in B3's curve; until that is out, the spot.

    Without this pillar, the dollar's move since yesterday would be spread over the first month.
    """
    gap = _days_to_next(market)
    if not pillars or gap in pillars:
        return pillars
    try:
        if market.date in market.fixings("PTAX_USD"):
            today, fresh_until = market.get(Ptax("USD", market.date)), ALL_DAY
        else:
            today, fresh_until, _, _ = market.get(FxSpot("USD"))
        factor = previous_ptax("USD", market) * _overnight(market) / today
    except Missing:
        return pillars
    if fresh_until == EARLIER_DAY:
        return pillars
    return {gap: Growth(factor, min(fresh_until, pillars[min(pillars)].fresh_until))} | pillars


def _published_dirty(market: Market) -> _Pillars:
    curve = market.curve(_DIRTY_DOLLAR)
    if curve is None:
        return {}
    pillars, day = _pillars(curve, market), day_of(curve.time)
    if day == market.date:
        return pillars
    as_published = {days: Growth(linear_growth(rate, days)) for days, rate in curve.points}
    rolled = _rolled(as_published, (market.date - day).days)
    return _scaled(rolled, rebasing(day, market), EARLIER_DAY)


def _rolled(pillars: _Pillars, elapsed: int) -> _Pillars:
    """The same growth to each date, with days counted from later. It is still to be rebased."""
    left = {days - elapsed: growth for days, growth in pillars.items() if days > elapsed}
    return {1: LinearCurve(pillars).at(elapsed + 1)} | left if left else {}


def _published(name: str, market: Market) -> _Pillars:
    curve = market.curve(name)
    return _pillars(curve, market) if curve else {}


def _pillars(curve: Curve, market: Market) -> _Pillars:
    """An earlier day's points keep their maturity dates and their rates."""
    if curve.basis != "linear_360":
        raise Missing(f'curve {curve.name} is a currency coupon: its basis must be "linear_360"')
    elapsed = (market.date - day_of(curve.time)).days
    fresh = EARLIER_DAY if elapsed else market.fresh_until(curve.time.timestamp(), curve.closing)
    return {
        days - elapsed: Growth(linear_growth(rate, days - elapsed), fresh)
        for days, rate in curve.points
        if days > elapsed
    }


def _with_next_day(pillars: _Pillars, market: Market) -> _Pillars:
    """So that scaling moves the first days by as much as the rest."""
    gap = _days_to_next(market)
    return {gap: LinearCurve(pillars).at(gap)} | pillars


def _scaled(pillars: _Pillars, ratio: float, fresh_until: float) -> _Pillars:
    return {
        days: Growth(growth.factor * ratio, min(growth.fresh_until, fresh_until))
        for days, growth in pillars.items()
    }


def _is_fresh(pillars: _Pillars) -> bool:
    """Whether any of them is of today."""
    return any(growth.fresh_until != EARLIER_DAY for growth in pillars.values())


def _days_to_next(market: Market) -> int:
    return (market.calendar.after(market.date) - market.date).days


def _overnight(market: Market) -> float:
    """Today's DI factor: from its fixing or, until that is out, from the curve."""
    rate = market.fixings("CDI").get(market.date)
    if rate is None or rate <= -100:
        return float(1 / market.get(DI_CURVE).discount(np.array([1]))[0])
    return float(np.power(1 + rate / 100, 1 / DAYS_PER_YEAR))


def _clean_name(currency: str) -> str:
    return _CLEAN_NAMES.get(currency, f"COUPON_{currency}")


def _no_coupon(currency: str) -> str:
    if currency == "USD":
        return "no dollar coupon: no DOL or DOC curve, and no DDI or FRC rate with its short leg"
    return f"no {currency} coupon: no {_clean_name(currency)} curve"
