"""A smile bent, by least squares, to the prices that brokers give for structures."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats
from apreco.pricers.models.arbitrage import butterfly
from apreco.pricers.models.black import SQRT_TWO_PI, european
from apreco.pricers.models.option_legs import LegArrays
from apreco.pricers.models.smile import Point, Smile, joined
from apreco.pricers.models.special_functions import erf

_FLAT_VOLS = np.geomspace(1e-5, 3.0, 120)
_DEVIATIONS = np.linspace(-4.0, 4.0, 33)
_PULL_TO_PRIOR = 1e-4
_MOST_BEND = 1.5


class Fit(NamedTuple):
    smile: Smile
    errors: tuple[float, ...]
    """Each structure's model price less its quoted one, in at-the-money premiums of its size."""
    arbitrage: float
    """What a spread or a butterfly gains on the smile, in the same unit."""

    @property
    def misfit(self) -> float:
        return max(self.arbitrage, *map(abs, self.errors))


def fit(legs: LegArrays, prices: Floats, prior: Callable[[float], float] | None) -> Fit:
    """`prior` gives a volatility by strike; without one, the best flat volatility stands in.

    It is multiplied by exp(a + b x + c x²), where x runs from -1 to 1 with the delta. A slight
    pull toward zero leaves alone what too few structures cannot determine.
    """
    from scipy.optimize import least_squares  # It is slow to import.

    contracts, size = legs.on_forward(), len(prices)
    forward, years = float(legs.forward[0]), float(legs.years[0])
    largest = np.zeros(size)
    np.maximum.at(largest, legs.row.astype(np.int64), np.abs(legs.weight))

    def misses(vols: Floats) -> Floats:
        return (legs.total(european(contracts, vols).price, size) - prices) / largest

    if prior is None:
        squares = [np.square(misses(np.full(len(legs.row), vol))).sum() for vol in _FLAT_VOLS]
        flat = float(_FLAT_VOLS[np.argmin(squares)])
    deviation = (prior(forward) if prior else flat) * math.sqrt(years)
    moneyness = np.append(np.log(legs.strike / forward), _DEVIATIONS * deviation)
    base = np.array([prior(forward * math.exp(k)) if prior else flat for k in moneyness.tolist()])
    x, count = erf(moneyness / deviation / math.sqrt(2)), len(legs.row)
    at_the_money = float(legs.discount[0]) * forward * deviation / SQRT_TWO_PI

    def bent(shape: Floats) -> Floats:
        vols: Floats = base * np.exp(shape[0] + shape[1] * x + shape[2] * x * x)
        return vols

    def residuals(shape: Floats) -> Floats:
        return np.append(misses(bent(shape)[:count]) / at_the_money, _PULL_TO_PRIOR * shape)

    best = least_squares(residuals, np.zeros(3), bounds=(-_MOST_BEND, _MOST_BEND), gtol=1e-14)
    points = map(Point, moneyness.tolist(), bent(best.x).tolist())
    smile = joined(years, points)
    gain = butterfly(smile).gain * SQRT_TWO_PI / deviation
    return Fit(smile, tuple(best.fun[:size].tolist()), gain)
