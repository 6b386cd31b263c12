"""The formulas of B3's futures. Their PUs are rounded, where a bond's are cut."""

import numpy as np

from apreco.pricers.arrays import Bools, Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, PERCENT_DAYS
from apreco.pricers.conventions.rounding import round_half_up

FACE = 100_000.0
RATE_DECIMALS = 3


def growth(rate_pct: Floats, days: Ints, is_linear: Bools | bool) -> Floats:
    """`days` are calendar days for a linear rate, and business days for a compound one."""
    compound = np.power(1 + np.where(is_linear, 0.0, rate_pct) / 100, days / DAYS_PER_YEAR)
    return np.where(is_linear, 1 + rate_pct * days / PERCENT_DAYS, compound)


def pu_of(rate_pct: Floats, days: Ints, is_linear: Bools | bool) -> Floats:
    """To the cent, as B3 publishes it; NaN if nothing is left of it.

    >>> pu_of(np.array([13.741, 4.809]), np.array([243, 357]), np.array([False, True]))
    array([88324.26, 95448.15])
    """
    pu = round_half_up(FACE / growth(rate_pct, days, is_linear), decimals=2)
    return np.where(pu > 0, pu, np.nan)


def rate_of(pu: Floats, days: Ints, is_linear: Bools | bool) -> Floats:
    """To three decimals, as it trades, where that gives the PU back; otherwise to six."""
    term = np.where(days > 0, days, np.nan)
    compound = 100 * (np.power(FACE / pu, DAYS_PER_YEAR / term) - 1)
    rate = np.where(is_linear, (FACE / pu - 1) * PERCENT_DAYS / term, compound)
    traded = round_half_up(rate, RATE_DECIMALS)
    return np.where(pu_of(traded, days, is_linear) == pu, traded, round_half_up(rate, 6))


def dollar_future(
    ptax: float, di_pct: Floats, business_days: Ints, coupon_pct: Floats, calendar_days: Ints
) -> Floats:
    """Reais for a thousand dollars, from the rates as B3 rounds them.

    >>> dollar_future(5.3707, *(np.array([x]) for x in (13.741, 243, 4.809, 357)))
    array([5803.88])
    """
    reais = growth(round_half_up(di_pct, RATE_DECIMALS), business_days, False)
    dollars = growth(round_half_up(coupon_pct, RATE_DECIMALS), calendar_days, True)
    return round_half_up(1000 * ptax * reais / dollars, 3)


def rounded(value: float, decimals: int) -> float:
    return float(round_half_up(np.array([value]), decimals)[0])
