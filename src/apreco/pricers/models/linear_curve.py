"""Curves of linear rates on calendar days, as currency coupons are quoted."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.availability import ALL_DAY
from apreco.pricers.conventions.calendars import PERCENT_DAYS
from apreco.pricers.models.flat_forward import freshness

_BEYOND_ANY_FLOW = 100_000


def linear_growth(rate_pct: float, calendar_days: int) -> float:
    """What 1 becomes at a linear rate on a year of 360 days."""
    return 1 + rate_pct * calendar_days / PERCENT_DAYS


class Growth(NamedTuple):
    """A pillar: what 1 has become by its day."""

    factor: float
    fresh_until: float = ALL_DAY


class LinearCurve:
    """A constant linear forward rate between pillars, which are keyed by calendar days.

    Before the first pillar its rate holds. Past the last, the last forward rate goes on or, if
    `flat_end`, the last zero rate.

    >>> curve = LinearCurve({90: Growth(1.01), 180: Growth(1.025)})
    >>> curve.rate_pct(np.array([90, 120, 180])).round(6)
    array([4. , 4.5, 5. ])
    """

    def __init__(self, pillars: Mapping[int, Growth], flat_end: bool = False) -> None:
        self.pillars = dict(sorted(pillars.items()))
        self._flat_end = flat_end
        grown, fresh = np.array(list(self.pillars.values())).T
        days, factors = np.array([0.0, *self.pillars]), np.append(1.0, grown)
        start = 0 if flat_end else -2
        slope = (factors[-1] - factors[start]) / (days[-1] - days[start])
        self._days = np.append(days, days[-1] + _BEYOND_ANY_FLOW)
        self._factors = np.append(factors, factors[-1] + slope * _BEYOND_ANY_FLOW)
        self._fresh = np.concatenate([fresh[:1], fresh, fresh[-1:]])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, LinearCurve)
            and self.pillars == other.pillars
            and self._flat_end == other._flat_end
        )

    def growth(self, calendar_days: Ints) -> Floats:
        """NaN where a negative rate, carried on too far, leaves nothing."""
        factors = np.interp(calendar_days, self._days, self._factors)
        return np.where(factors > 0, factors, np.nan)

    def log_growth(self, calendar_days: Ints) -> Floats:
        return np.log(self.growth(calendar_days))

    def discount(self, calendar_days: Ints) -> Floats:
        return 1 / self.growth(calendar_days)

    def rate_pct(self, calendar_days: Ints) -> Floats:
        days = np.maximum(calendar_days, 1)
        rates: Floats = (self.growth(days) - 1) * PERCENT_DAYS / days
        return rates

    def fresh_until(self, calendar_days: Ints) -> Floats:
        return freshness(self._days, self._fresh, calendar_days)

    def at(self, calendar_days: int) -> Growth:
        days = np.array([calendar_days])
        return Growth(float(self.growth(days)[0]), float(self.fresh_until(days)[0]))
