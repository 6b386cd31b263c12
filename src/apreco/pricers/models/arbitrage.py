"""Static arbitrage among quoted volatilities. A gain is a fraction of the forward.

The checks read the points, not the fit, which has no butterfly arbitrage by construction.
"""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.models.black import Contracts, european
from apreco.pricers.models.smile import Smile


class Arbitrage(NamedTuple):
    gain: float
    moneyness: float


_NONE = Arbitrage(0.0, 0.0)


def butterfly(smile: Smile) -> Arbitrage:
    """The most by which a call is dearer than a mix of others that always pays as much.

    The underlying counts as a call struck at zero, so vertical spreads are checked too.
    """
    moneyness = np.array([point.moneyness for point in smile.points])
    strikes = np.append(0.0, np.exp(moneyness))
    calls = np.append(1.0, _calls(smile._replace(fit=None), moneyness))
    # The cheapest mix of two calls lies on the lower convex hull of all.
    hull = _lower_hull(strikes.tolist(), calls.tolist())
    place = np.searchsorted(hull, np.arange(1, len(calls)))
    below, above = hull[place - 1], hull[place]
    with np.errstate(invalid="ignore"):  # Two strikes may be one in floats.
        share = (strikes[1:] - strikes[below]) / (strikes[above] - strikes[below])
    mixes = calls[below] * (1 - share) + calls[above] * share
    gains = calls[1:] - np.fmin(mixes, np.minimum.accumulate(calls)[:-1])
    return _worst(gains, moneyness)


def _lower_hull(x: list[float], y: list[float]) -> Ints:
    """The places of its corners, for `x` in rising order."""
    corners: list[int] = []
    for new in range(len(x)):
        while len(corners) > 1:
            first, last = corners[-2:]
            rise, run = y[new] - y[first], x[new] - x[first]
            if (y[last] - y[first]) * run < rise * (x[last] - x[first]):
                break
            corners.pop()
        corners.append(new)
    return np.array(corners)


def calendar(earlier: Smile, later: Smile) -> Arbitrage:
    """The most by which a call is dearer than a later one, where both expiries have points."""
    low = max(earlier.points[0].moneyness, later.points[0].moneyness)
    high = min(earlier.points[-1].moneyness, later.points[-1].moneyness)
    moneyness = np.array([k for k, _ in earlier.points + later.points if low <= k <= high])
    near, far = (_calls(each._replace(fit=None), moneyness) for each in (earlier, later))
    return _worst(near - far, moneyness)


def _worst(gains: Floats, moneyness: Floats) -> Arbitrage:
    if not gains.max(initial=0.0) > 0:
        return _NONE
    return Arbitrage(float(gains.max()), float(moneyness[gains.argmax()]))


def _calls(smile: Smile, moneyness: Floats) -> Floats:
    """Undiscounted calls on a forward of 1."""
    ones, no = np.ones(len(moneyness)), np.zeros(len(moneyness), dtype=bool)
    contracts = Contracts(ones, ones, np.exp(moneyness), ones, 0 * ones, no, no)
    return european(contracts, np.sqrt([smile.variance(k) for k in moneyness.tolist()])).price
