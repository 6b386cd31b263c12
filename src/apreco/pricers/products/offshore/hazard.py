"""The chance of default that a name's CDS spreads imply."""

import math
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.products.offshore.curves import Rates, ZeroCurve, published

_HIGHEST_DAILY_HAZARD = 0.2
_BEYOND_ANY_FLOW = 100_000


def quarters(start: date, maturity: date, centres: str) -> list[tuple[date, date, date]]:
    """A CDS's periods: the start, the end and the day of payment of each."""
    ends = [
        foreign_calendars.following(day, centres)
        for day in foreign_calendars.grid(start, maturity, 3)[1:-1]
    ]
    ends.append(maturity)
    periods = zip([start, *ends], ends, strict=False)
    return [(first, last, foreign_calendars.following(last, centres)) for first, last in periods]


class Hazard(NamedTuple):
    """The hazard rate is constant between pillars, and the last one goes on."""

    days: tuple[int, ...]
    totals: tuple[float, ...]
    """The hazard up to each day: minus the logarithm of the chance of no default."""
    fresh: float

    def log_growth(self, days: Ints) -> Floats:
        totals: Floats = np.interp(days, self.days, self.totals)
        return totals

    def fresh_until(self, days: Ints) -> Floats:
        return np.full(len(days), self.fresh)

    def extended(self, day: int, daily_hazard: float) -> "Hazard":
        total = self.totals[-1] + daily_hazard * (day - self.days[-1])
        return Hazard((*self.days, day), (*self.totals, total), self.fresh)


class HazardCurve(Need[Hazard], frozen=True):
    """Bootstrapped so that a CDS from today to each pillar, at its spread, is worth nothing."""

    reference: str
    recovery_pct: float
    rates: ZeroCurve

    def build(self, market: Market) -> Hazard:
        name = f"CDS_{self.reference}"
        spreads, fresh = published(name, "linear_360", self.rates.centres, market)
        curve, rates, daily = Hazard((0,), (0.0,), fresh), market.get(self.rates), 0.0
        for days, spread_pct in spreads.items():
            daily = self._solve(curve, days, spread_pct, rates, market.date)
            if math.isnan(daily):
                raise Missing(
                    f"no hazard rate gives the spread of {spread_pct:g}% at {days} days in curve"
                    f" {name}, after its earlier ones and at a recovery of {self.recovery_pct:g}%"
                )
            curve = curve.extended(days, daily)
        return curve.extended(_BEYOND_ANY_FLOW, daily)

    def describe(self, value: Hazard) -> str:
        survival = f"{100 * math.exp(-value.totals[-2]):.6g}% survive {value.days[-2]} days"
        return f"hazard of {self.reference}: {len(value.days) - 2} pillars; {survival}"

    def _solve(
        self, known: Hazard, days: int, spread_pct: float, rates: Rates, today: date
    ) -> float:
        from scipy.optimize import brentq  # It is slow to import.

        periods = quarters(today, today + timedelta(days), self.rates.centres)
        start, end, paid = np.array([[(day - today).days for day in each] for each in periods]).T
        discount, premium = np.exp(-rates.log_growth(paid)), spread_pct / 100 * (end - start) / 360

        def buyers_gain(daily_hazard: float) -> float:
            curve = known.extended(days, daily_hazard)
            before, after = np.exp(-curve.log_growth(start)), np.exp(-curve.log_growth(end))
            protection = (1 - self.recovery_pct / 100) * (before - after)
            return float(np.sum(discount * (protection - premium * (before + after) / 2)))

        if not buyers_gain(0.0) <= 0 <= buyers_gain(_HIGHEST_DAILY_HAZARD):
            return math.nan
        root, search = brentq(
            buyers_gain, 0.0, _HIGHEST_DAILY_HAZARD, xtol=1e-19, full_output=True, disp=False
        )
        return float(root) if search.converged else math.nan
