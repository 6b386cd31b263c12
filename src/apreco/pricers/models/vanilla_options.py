"""Each contract priced by its own model, and the volatility that a premium implies in it."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.models import american
from apreco.pricers.models.black import SQRT_TWO_PI, Contracts, Greeks, european
from apreco.pricers.models.special_functions import erfcx, erfinv

_SQRT_TWO = 1.4142135623730951
_MAX_STEPS = 80
_LAST_STEP = 1e-5
"""Relative. The error left after a step of Halley's is about its cube."""
_FLOAT_NOISE = 1e-14
_AMERICAN_VOLS = (1e-3, 20.0)


class Refusal(IntEnum):
    """Why a premium has no implied volatility."""

    NONE = 0
    UNDER_FLOOR = 1
    OVER_CAP = 2
    EXPIRED = 3


class Implied(NamedTuple):
    vol: Floats
    """NaN where there is a refusal."""
    refusal: Ints
    floor: Floats
    cap: Floats
    """With `floor`, the premiums at no volatility and at an infinite one."""


def price(contracts: Contracts, vol: Floats) -> Floats:
    """The premium. With no time left it is the payoff."""
    has_time = contracts.years > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        premium = np.where(has_time, european(contracts, vol).price, contracts.payoff())
    if np.count_nonzero(early := has_time & contracts.may_exercise_early()):
        premium[early] = american.put_price(contracts.take(early), vol[early])
    return premium


def greeks(
    contracts: Contracts,
    vol: Floats,
    boundaries: Callable[[Contracts, Floats], Floats] = american.put_boundaries,
) -> Greeks:
    """Before expiry, and NaN where `vol` is. `boundaries` lets a caller keep that costly step."""
    figures = european(contracts, vol)
    if np.count_nonzero(early := contracts.may_exercise_early() & (vol == vol)):
        puts, put_vol = contracts.take(early), vol[early]
        put_figures = american.put_greeks(puts, put_vol, boundaries(puts, put_vol))
        for column, values in zip(figures, put_figures, strict=True):
            column[early] = values
    return figures


def implied_vol(contracts: Contracts, premium: Floats) -> Implied:
    """The volatility at which `price` gives each premium, or why there is none."""
    prepaid, cash = contracts.prepaid(), contracts.strike * contracts.discount()
    early = contracts.may_exercise_early()
    european_floor = np.maximum(contracts.sign * (prepaid - cash), 0.0)
    european_cap = np.where(contracts.sign > 0, prepaid, cash)
    floor = np.where(early, contracts.payoff(), european_floor)
    cap = np.where(early, contracts.strike, european_cap)
    noise = _FLOAT_NOISE * contracts.strike * (floor > 0)
    refusal = np.zeros(len(premium), dtype=np.int64)
    refusal[premium >= cap * (1 - _FLOAT_NOISE)] = Refusal.OVER_CAP
    refusal[~(premium > floor + noise)] = Refusal.UNDER_FLOOR
    refusal[contracts.years <= 0] = Refusal.EXPIRED

    vol = np.full(len(premium), np.nan)
    rows = (refusal == 0) & (premium < european_cap * (1 - _FLOAT_NOISE))
    time_value = (premium - european_floor) / np.sqrt(prepaid * cash)
    deviation = _deviation(np.abs(np.log(prepaid / cash))[rows], time_value[rows])
    vol[rows] = deviation / np.sqrt(contracts.years[rows])
    rows = (refusal == 0) & early
    if np.count_nonzero(rows):
        vol[rows] = _american_vol(contracts.take(rows), premium[rows], vol[rows])
        refusal[rows & (vol <= _AMERICAN_VOLS[0] * 1.001)] = Refusal.UNDER_FLOOR
        refusal[rows & (vol >= _AMERICAN_VOLS[1] * 0.999)] = Refusal.OVER_CAP
        vol[refusal != 0] = np.nan
    return Implied(vol, refusal, floor, cap)


def _deviation(distance: Floats, time_value: Floats) -> Floats:
    """σ√T, from |ln(forward / strike)| and the time value over √(forward × strike).

    Halley's method on the log of the time value, from a lower bound. Scaled error functions keep
    that log accurate however far out the strike is. Each row stops on its own step.
    """
    target = np.log(time_value)
    at_the_money = 2 * _SQRT_TWO * erfinv(time_value * np.exp(distance / 2))
    deviation: Floats = np.maximum(at_the_money, distance / np.sqrt(-2 * target))
    rows, now = np.arange(len(target)), deviation
    for _ in range(_MAX_STEPS):
        far, half = distance / now, now / 2
        scaled = (erfcx((far - half) / _SQRT_TWO) - erfcx((far + half) / _SQRT_TWO)) / 2
        far_squared, half_squared, run = far * far, half * half, scaled * SQRT_TWO_PI
        newton = (target + (far_squared + half_squared) / 2 - np.log(scaled)) * run
        bend = (far_squared - half_squared) / now - 1 / run  # Second derivative over the first.
        step = newton / np.maximum(1 + newton * bend / 2, 0.5)
        deviation[rows] = now = now + step
        [left] = (np.abs(step) > _LAST_STEP * now).nonzero()
        if not len(left):
            break
        if len(left) < len(rows):
            rows, now, distance, target = rows[left], now[left], distance[left], target[left]
    return deviation


def _american_vol(puts: Contracts, premium: Floats, european_vol: Floats) -> Floats:
    """Newton's method inside a shrinking bracket, down from the European volatility."""
    low, high = (np.full(len(premium), bound) for bound in _AMERICAN_VOLS)
    vol: Floats = np.maximum(np.fmin(european_vol, high), low)
    rows = np.arange(len(premium))
    for _ in range(_MAX_STEPS):
        now, bump = vol[rows], vol[rows] * 1e-6
        both = american.put_price(puts.take(np.tile(rows, 2)), np.append(now, now + bump))
        at, bumped = both.reshape(2, -1)
        excess = at - premium[rows]
        high[rows] = np.where(excess > 0, now, high[rows])
        low[rows] = np.where(excess > 0, low[rows], now)
        newton = now - excess * bump / np.where(bumped > at, bumped - at, np.nan)
        inside = (low[rows] <= newton) & (newton <= high[rows])
        vol[rows] = np.where(inside, newton, np.sqrt(low[rows] * high[rows]))
        rows = rows[np.abs(vol[rows] - now) > np.where(inside, 1e-8, 1e-12) * now]
        if not len(rows):
            break
    return vol
