"""One expiry's smile, and the volatility between and beyond expiries.

Moneyness is ln(strike / forward), and total variance is volatility² × years.
"""

import math
import statistics
from bisect import bisect_left
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats
from apreco.pricers.models.special_functions import ndtri
from apreco.pricers.models.traded_smile import Parabola

STRIKES_FOR_A_FIT = 5

_SKEWS, _BENDS = np.linspace(-1.0, 1.0, 17)[np.indices((17, 17)).reshape(2, -1)]
"""The nodes of a square grid, end to end."""
_ZOOMS = 8
_MAX_SKEW = 0.95
_LEAST_WEIGHT = 0.05


class Point(NamedTuple):
    moneyness: float
    vol: float


class Ssvi(NamedTuple):
    """A slice of Gatheral and Jacquier's surface SVI: their theta, rho and phi."""

    at_the_money: float
    skew: float
    curvature: float

    def variance(self, moneyness: float) -> float:
        bent = self.curvature * moneyness
        root = math.sqrt((bent + self.skew) ** 2 + 1 - self.skew**2)
        return self.at_the_money / 2 * (1 + self.skew * bent + root)


class LogVolInStrike(NamedTuple):
    """B3's rule: the logarithm of the volatility is linear in the strike, and flat outside."""

    years: float
    nodes: tuple[Point, ...]
    accrued: float = 0.0
    """For an option on a rate, whose strike is a rate a year: the forward's interest on 1,"""
    period: float = 0.0
    """and the years over which that runs."""

    def _strike(self, moneyness: float) -> float:
        """Up to a linear change, which the interpolation does not see."""
        if self.period:
            return math.pow(1 + self.accrued * math.exp(moneyness), 1 / self.period)
        return math.exp(moneyness)

    def variance(self, moneyness: float) -> float:
        (start, vol), (end, next_vol) = _around(self.nodes, moneyness)
        if end != start:
            low, strike, high = map(self._strike, (start, moneyness, end))
            vol *= math.pow(next_vol / vol, (strike - low) / (high - low))
        return vol**2 * self.years


def _around(points: tuple[Point, ...], moneyness: float) -> tuple[Point, Point]:
    """Outside the points, the nearest twice."""
    after = bisect_left(points, (moneyness,))
    return points[after - 1 if after else 0], points[after if after < len(points) else -1]


class Smile(NamedTuple):
    years: float
    points: tuple[Point, ...]
    """One for each strike, in rising order."""
    fit: Ssvi | Parabola | LogVolInStrike | None = None
    """Without one, the variance is linear between the points and flat beyond them."""

    def variance(self, moneyness: float) -> float:
        if self.fit:
            return self.fit.variance(moneyness)
        (start, low), (end, high) = _around(self.points, moneyness)
        share = (moneyness - start) / (end - start) if end != start else 0.0
        return (low**2 + share * (high**2 - low**2)) * self.years

    @property
    def forward_gap(self) -> float:
        return self.fit.forward_gap if isinstance(self.fit, Parabola) else 0.0

    def vol(self, moneyness: float, years: float) -> float:
        """At another term, the volatility that is as many deviations from the money."""
        return math.sqrt(self.variance(moneyness * math.sqrt(self.years / years)) / self.years)


def total_variance_vol(
    years: float, before: tuple[float, float], after: tuple[float, float]
) -> float:
    """The volatility at `years`, given the (years, total variance) on each side.

    >>> round(total_variance_vol(0.5, (0.25, 0.01), (1.0, 0.085)) ** 2, 12)
    0.07
    """
    span = after[0] - before[0]
    share = (years - before[0]) / span if span else 0.0
    return math.sqrt((before[1] + share * (after[1] - before[1])) / years)


def joined(years: float, points: Iterable[Point]) -> Smile:
    """A smile through the points. A call and a put at one strike count as their mean."""
    merged = []
    for moneyness, group in groupby(sorted(points), key=lambda point: point.moneyness):
        vols = [point.vol for point in group]
        merged.append(Point(moneyness, math.fsum(vols) / len(vols)))
    return Smile(years, tuple(merged))


def by_delta(years: float, points: Iterable[tuple[float, float]]) -> Smile:
    """A smile through (call delta, volatility) points in %. The delta is N(d1), on the forward.

    >>> round(by_delta(1.0, [(50.0, 20.0)]).points[0].moneyness, 12)
    0.02
    """

    def point(delta_pct: float, vol_pct: float) -> Point:
        deviation = vol_pct / 100 * math.sqrt(years)
        return Point(deviation * (deviation / 2 - float(ndtri(delta_pct / 100))), vol_pct / 100)

    return joined(years, (point(*each) for each in points))


def as_b3_joins(smile: Smile, accrued: float = 0.0, period: float = 0.0) -> Smile:
    """
    >>> wings = Point(math.log(0.9), 0.16), Point(math.log(1.1), 0.25)
    >>> round(as_b3_joins(Smile(1.0, wings)).vol(0.0, 1.0), 12)
    0.2
    """
    return smile._replace(fit=LogVolInStrike(smile.years, smile.points, accrued, period))


def fitted(years: float, points: Iterable[Point]) -> Smile:
    """An SSVI slice with no butterfly arbitrage or, with few strikes, the points joined."""
    smile = joined(years, points)
    if len(smile.points) < STRIKES_FOR_A_FIT:
        return smile
    moneyness, vols = (np.array(column) for column in zip(*smile.points, strict=True))
    return smile._replace(fit=_fit(moneyness, vols * math.sqrt(years)))


def _fit(moneyness: Floats, deviations: Floats) -> Ssvi:
    """Least squares in volatility, on grids of skew and bend that close in on the best.

    The level has a closed form, so only two parameters are searched. Points weigh as their vega,
    since a cent of premium moves a far strike's volatility by many points.
    """
    typical = statistics.median(deviations.tolist())
    moneyness, deviations = moneyness[:, None], deviations[:, None]  # A row for each point.
    weights = np.maximum(np.exp(-((moneyness / deviations) ** 2) / 2), _LEAST_WEIGHT)
    skew, bend, reach = 0.0, 1.25, 1.0
    for _ in range(_ZOOMS):
        skews = np.minimum(np.maximum(skew + reach * _MAX_SKEW * _SKEWS, -_MAX_SKEW), _MAX_SKEW)
        bends = np.maximum(bend + reach * 1.25 * _BENDS, 1e-9)
        phi = bends / typical
        bent = phi * moneyness
        shapes = np.sqrt((1 + skews * bent + np.sqrt((bent + skews) ** 2 + 1 - skews**2)) * 0.5)
        levels = _total(weights * shapes * deviations) / _total(weights * shapes**2)
        # A level is the root of theta. Under this bound there is no butterfly arbitrage.
        levels = np.minimum(levels, np.sqrt(3.999 / (1 + np.abs(skews)) / np.maximum(phi, phi**2)))
        best = _total(weights * (levels * shapes - deviations) ** 2).argmin()
        skew, bend, reach = float(skews[best]), float(bends[best]), reach / 3
    return Ssvi(float(levels[best]) ** 2, skew, bend / typical)


def _total(terms: Floats) -> Floats:
    """Over the points. NumPy adds along another axis in another order, which would move marks."""
    total: Floats = np.add.reduce(terms.T.copy(), axis=1)
    return total
