"""How each kind of shared market data moves under a shock. All else is built again from these."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from msgspec import structs

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, PERCENT_DAYS
from apreco.pricers.market import Market, Need, factors, fx
from apreco.pricers.market.curves.rate_curves import DI_CURVE, CurveOfSource, RateCurve
from apreco.pricers.market.factors import CREDIT, PRE, Follows, Powers, vol_factor
from apreco.pricers.market.forwards import ForwardOf
from apreco.pricers.market.futures.prices import FuturePrice
from apreco.pricers.market.fx.coupons import PublishedCoupon
from apreco.pricers.market.options.listed_smiles import SectionAt
from apreco.pricers.market.options.surfaces import Surface
from apreco.pricers.market.options.touches import Watch, Watched
from apreco.pricers.market.options.volatility import StatisticalVol
from apreco.pricers.market.spot import SharePrice, Spot, SpotPrice
from apreco.pricers.models.flat_forward import FlatForward
from apreco.pricers.models.surface import Section
from apreco.pricers.products.offshore.options.inputs import ImpliedSection
from apreco.pricers.products.offshore.quotes import ForeignSpot
from apreco.pricers.products.structured.leg_arrays import CreditFactor
from apreco.schemas.events import Curve
from apreco.schemas.shocks import TENORS

TENOR_YEARS = np.array([int(x[:-1]) / (12 if x.endswith("M") else 1) for x in TENORS])
LOWEST_VOL_PCT = 1e-4
_CALENDAR_DAYS_A_YEAR = 365


class Shocked(Protocol):
    """A market under a scenario."""

    @property
    def base(self) -> Market:
        """As it stands with no shock."""

    def get(self, need: Need[Any]) -> Any: ...

    def rate_shifts(self, factor: str) -> Floats | None:
        """In points, at each of `TENORS`. None if it stays."""

    def price_ratio(self, factor: str) -> float: ...

    def vol_shift(self, factor: str) -> float:
        """In points."""


def at_years(shifts: Floats, years: Floats) -> Floats:
    """Linear between tenors, and flat beyond the first and the last."""
    return np.interp(years, TENOR_YEARS, shifts)


def ratio_of(prices: Powers, market: Shocked) -> float:
    return math.prod(market.price_ratio(name) ** power for name, power in prices)


def price_ratio(follows: Follows, market: Shocked) -> float:
    """A quoted price after the shock, over itself. NaN if a curve that carries it is missing."""
    ratio, base = ratio_of(follows.prices, market), market.base
    if not follows.carried_to:
        return ratio
    if (shifts := market.rate_shifts(PRE)) is not None:
        days = base.calendar.business_days_to(base.date, [follows.carried_to])
        if (curve := sources.if_known(DI_CURVE, base)) is None:
            return math.nan
        ratio *= float(curve.discount(days)[0] / _ShiftedRates(curve, shifts).discount(days)[0])
    if follows.coupon_of and (shifts := _coupon_shifts(follows.coupon_of, market)) is not None:
        days = np.array([(follows.carried_to - base.date).days])
        if (forward := sources.if_known(fx.FxForward(follows.coupon_of), base)) is None:
            return math.nan
        coupon = forward.coupon
        ratio *= float(coupon.growth(days)[0] / _ShiftedCoupon(coupon, shifts).growth(days)[0])
    return ratio


def moved_curve(curve: Curve, market: Shocked) -> Curve:
    """For what reads a published curve point by point, as offshore swaps do."""
    if not curve.points:
        return curve
    days, values = np.array(curve.points).T
    if curve.basis == "forward_price":
        values *= ratio_of(factors.prices_of(curve.name), market)
    elif (shifts := market.rate_shifts(factors.curve_factor(curve.name))) is not None:
        a_year = DAYS_PER_YEAR if curve.basis == "compound_252" else _CALENDAR_DAYS_A_YEAR
        values += at_years(shifts, days / a_year)
    points = zip(days.astype(int).tolist(), values.tolist(), strict=True)
    return structs.replace(curve, points=tuple(points))


class _ShiftedRates(FlatForward):
    """Each day's zero rate is shifted, whatever pillars the curve has."""

    def __init__(self, curve: FlatForward, shifts: Floats) -> None:
        vars(self).update(vars(curve))
        self._shifts = shifts

    def log_growth(self, business_days: Ints) -> Floats:
        days = np.maximum(business_days, 1)
        growth = np.exp(super().log_growth(days) * DAYS_PER_YEAR / days)
        growth += at_years(self._shifts, days / DAYS_PER_YEAR) / 100
        logs: Floats = np.log(growth) * business_days / DAYS_PER_YEAR
        return logs


class _ShiftedCoupon(fx.LinearCurve):
    """A dirty coupon goes with a PTAX that is already fixed, so it also takes the spot's move."""

    def __init__(self, curve: fx.LinearCurve, shifts: Floats | None, spot: float = 1.0) -> None:
        vars(self).update(vars(curve))
        self._shifts, self._spot = shifts, spot

    def growth(self, calendar_days: Ints) -> Floats:
        factors = super().growth(calendar_days)
        if self._shifts is not None:
            points = at_years(self._shifts, calendar_days / _CALENDAR_DAYS_A_YEAR)
            factors += points * calendar_days / PERCENT_DAYS
        return np.where(factors > 0, factors, np.nan) / np.where(calendar_days > 0, self._spot, 1)


class _ShiftedSection(NamedTuple):
    """Each strike keeps its volatility when the spot moves."""

    section: Section
    points: float

    @property
    def fresh_until(self) -> float:
        return self.section.fresh_until

    def vol(self, strike: float) -> float:
        return _shifted_vol(self.section.vol(strike), self.points)


def _shifted_vol(vol: float, points: float) -> float:
    return max(vol + points / 100, LOWEST_VOL_PCT / 100)


def _coupon_shifts(currency: str, market: Shocked) -> Floats | None:
    return market.rate_shifts(f"COUPON_{currency}")


def _rates(need: RateCurve | CurveOfSource, curve: FlatForward, market: Shocked) -> FlatForward:
    shifts = market.rate_shifts(factors.curve_factor(need.name))
    return curve if shifts is None else _ShiftedRates(curve, shifts)


def _coupon(need: PublishedCoupon, curve: fx.LinearCurve, market: Shocked) -> fx.LinearCurve:
    is_dirty = isinstance(need, fx.DirtyCoupon)
    spot = ratio_of(factors.pair(need.currency, "BRL"), market) if is_dirty else 1.0
    return _ShiftedCoupon(curve, _coupon_shifts(need.currency, market), spot)


def _exchange_rate(need: fx.FxSpot, rate: fx.FxRate, market: Shocked) -> fx.FxRate:
    return rate._replace(value=rate.value * ratio_of(factors.pair(need.currency, "BRL"), market))


def _spot(need: Spot, spot: SpotPrice, market: Shocked) -> SpotPrice:
    ratio = price_ratio(factors.of_symbol(need.symbol, market.base), market)
    return spot._replace(price=spot.price * ratio)


def _section(need: SectionAt, section: Section, market: Shocked) -> _ShiftedSection:
    return _ShiftedSection(section, market.vol_shift(vol_factor(need.underlying)))


def _surface(need: Surface, found: tuple[str, Section], market: Shocked) -> Any:
    return found[0], _ShiftedSection(found[1], market.vol_shift(vol_factor(need.asset.surface)))


def _statistical_vol(need: StatisticalVol, estimate: Any, market: Shocked) -> Any:
    points = market.vol_shift(vol_factor(need.symbol))
    return estimate._replace(vol=_shifted_vol(estimate.vol, points))


def _barrier(need: Watch, watched: Watched, market: Shocked) -> Watched:
    """A spot that is shocked past a barrier touches it today."""
    if watched.touched_on:
        return watched
    spot = market.get(ForwardOf(need.asset, need.expiry)).spot
    is_touched = need.barrier.side * (spot - watched.level) <= 0
    return watched._replace(extreme=spot, touched_on=market.base.date) if is_touched else watched


def _credit(need: CreditFactor, found: tuple[float, float], market: Shocked) -> tuple[float, float]:
    factor, fresh_until = found
    years = market.base.calendar.business_days(market.base.date, need.expiry) / DAYS_PER_YEAR
    if (shifts := market.rate_shifts(CREDIT)) is None or not years:
        return found
    shift = float(at_years(shifts, np.array([years]))[0]) / 100
    if need.is_principal:
        return math.pow(math.pow(factor, -1 / years) + shift, -years), fresh_until
    return factor * math.exp(-shift * years), fresh_until


Move = Callable[[Any, Any, Shocked], Any]
"""From a need and its value, to its value under the shocks."""

_MOVES: dict[type, Move] = {
    **dict.fromkeys((RateCurve, CurveOfSource), _rates),
    **dict.fromkeys((fx.DirtyCoupon, fx.CleanCoupon, PublishedCoupon), _coupon),
    **dict.fromkeys((fx.FxSpot, fx.ConversionRate), _exchange_rate),
    **dict.fromkeys((Spot, SharePrice, ForeignSpot, FuturePrice), _spot),
    **dict.fromkeys((Surface, ImpliedSection), _surface),
    SectionAt: _section,
    StatisticalVol: _statistical_vol,
    Watch: _barrier,
    CreditFactor: _credit,
}


@cache
def move_of(kind: type) -> Move | None:
    """None for a need that is only built from others."""
    return next((_MOVES[each] for each in kind.__mro__ if each in _MOVES), None)
