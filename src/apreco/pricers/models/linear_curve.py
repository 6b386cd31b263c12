"""Curves of linear rates on calendar days, as currency coupons are quoted."""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.availability import ALL_DAY
from apreco.pricers.conventions.calendars import PERCENT_DAYS
from apreco.pricers.models.flat_forward import PillarCurve


def linear_growth(rate_pct: float, calendar_days: int) -> float:
    """What 1 becomes at a linear rate on a year of 360 days."""
    return 1 + rate_pct * calendar_days / PERCENT_DAYS


class Growth(NamedTuple):
    """A pillar: what 1 has become by its day."""

    factor: float
    fresh_until: float = ALL_DAY


class LinearCurve(PillarCurve[Growth]):
    """A constant linear forward rate between pillars, which are keyed by calendar days.

    Before the first pillar its rate holds. Past the last, the last forward rate goes on or, if
    `flat_end`, the last zero rate.

    >>> curve = LinearCurve({90: Growth(1.01), 180: Growth(1.025)})
    >>> curve.rate_pct(np.array([90, 120, 180])).round(6)
    array([4. , 4.5, 5. ])
    """

    _BEYOND_ANY_FLOW, _AT_ZERO = 100_000, 1.0

    def growth(self, calendar_days: Ints) -> Floats:
        """NaN where a negative rate, carried on too far, leaves nothing."""
        factors = np.interp(calendar_days, self._days, self._growths)
        return np.where(factors > 0, factors, np.nan)

    def log_growth(self, calendar_days: Ints) -> Floats:
        return np.log(self.growth(calendar_days))

    def discount(self, calendar_days: Ints) -> Floats:
        return 1 / self.growth(calendar_days)

    def rate_pct(self, calendar_days: Ints) -> Floats:
        days = np.maximum(calendar_days, 1)
        rates: Floats = (self.growth(days) - 1) * PERCENT_DAYS / days
        return rates

    def at(self, calendar_days: int) -> Growth:
        days = np.array([calendar_days])
        return Growth(float(self.growth(days)[0]), float(self.fresh_until(days)[0]))
