"""A smile, and the forward that put-call parity implies, from every series that traded.

The log of the volatility is a parabola in the distance from the money, which levels off in the
wings. Volatilities are implied on the spot at the DI rate. If the market's forward is another,
as with a stock loan's fee, those of calls and of puts part by a known multiple of the gap. So the
gap is a fourth coefficient of the same linear regression.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats

_WING = 6.0
"""The standard deviations from the money at which the smile levels off."""
_DEEPEST = 2.0
"""The d1 past which a premium is taken to rest no further on the forward."""
_LARGEST_RISE, _LARGEST_SHIFT = 3.0, 1.0
"""Of the log volatility: across the smile, and for the forward."""
_LARGEST_GAP = 0.25
_RUNGE_KUTTA = ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))
_SQRT_TWO, _SQRT_HALF_PI = math.sqrt(2), math.sqrt(math.pi / 2)
_PASSES = 2
_REACH = 1.0
"""The standard deviations past the outer strikes from which the smile is flat."""

_VOL_NOISE = 0.03
"""Of one trade's volatility, as a share of it."""
_SPOT_NOISE = 0.002
"""How far the spot at a trade may be from the one that it is matched with."""
_PREMIUM_NOISE = 0.002
"""In reais: what rounding to the cent leaves."""
_LEAST_VEGA = 1e-12
_OUTLIER = 2.0
"""The residual, in its own noises, at which a series has half of its weight."""
_LEAST_NOISE_SHARE = 0.01
_USUAL_SKEW, _USUAL_BEND, _USUAL_GAP = 0.1, 0.04, 0.015
"""How far from zero each is expected to be. With little evidence the smile is flat."""
_PRIORS = np.diag([0.0, _USUAL_SKEW**-2, _USUAL_BEND**-2, _USUAL_GAP**-2])
_REGULAR = 1 + np.diag([0.0, 1e-12, 1e-12, 1e-12])
"""So that absurd figures, beside which the priors are lost, still have a solution."""


class Traded(NamedTuple):
    moneyness: float
    vol: float
    sign: float
    """1 for a call, -1 for a put."""
    trades: float


class Parabola(NamedTuple):
    years: float
    at_the_money: float
    skew: float
    bend: float
    forward_gap: float
    """ln(the market's forward / that of the spot at the DI rate)."""
    lowest: float
    highest: float
    """The moneyness beyond which it is flat."""

    def variance(self, moneyness: float) -> float:
        moneyness = _within(moneyness, self.lowest, self.highest)
        distance = _distance(moneyness / (self.at_the_money * math.sqrt(self.years)))
        rise = distance * (self.skew + distance * self.bend)
        shape = math.exp(_within(rise, -_LARGEST_RISE, _LARGEST_RISE))
        return (self.at_the_money * shape) ** 2 * self.years


def _within(value: float, low: float, high: float) -> float:
    """Several times as fast as `min` of `max`."""
    return low if value < low else high if value > high else value


def _distance(deviations: float) -> float:
    return deviations / math.hypot(1, deviations / _WING)


def _leverage(moneyness: float, deviation: float, sign: float) -> float:
    """The share by which the implied volatility rises for each share that the forward does."""
    depth = _within(sign * (deviation / 2 - moneyness / deviation), -2 * _DEEPEST, _DEEPEST)
    delta_per_density = math.erfc(-depth / _SQRT_TWO) * math.exp(depth * depth / 2)
    return sign * delta_per_density * _SQRT_HALF_PI / deviation


def on_spot(vol: float, moneyness: float, years: float, sign: float, forward_gap: float) -> float:
    """The volatility that gives, on the spot's forward, the premium of `vol` on the market's."""
    deviation = vol * math.sqrt(years)
    return vol * math.exp(_shift(moneyness - forward_gap, deviation, sign, -forward_gap))


def _shift(moneyness: float, deviation: float, sign: float, move: float) -> float:
    """The change in log volatility that keeps a premium when the log forward moves.

    One Runge-Kutta step, in place of an inversion that would fail under the floor.
    """
    step = total = 0.0
    for share, weight in _RUNGE_KUTTA if move else ():
        leverage = _leverage(moneyness - share * move, deviation * math.exp(share * step), sign)
        step = _within(-move * leverage, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        total += weight * step
    return total


def fit(years: float, forward: float, series: Sequence[Traded]) -> Parabola:
    """Weighted least squares, and again on the forward found, trusting outliers less."""
    root, strikes = math.sqrt(years), [each.moneyness for each in series]
    level = sorted(each.vol for each in series)[len(series) // 2]
    if len(series) == 1:
        return Parabola(years, level, 0.0, 0.0, 0.0, strikes[0], strikes[0])
    logs = [math.log(each.vol) for each in series]
    trust = weights = np.array([1 / _noise(each, level, root, forward) for each in series])
    has_both = len({each.sign for each in series}) > 1  # Parity takes a call and a put.
    noise_share, gap = 1.0, 0.0
    for _ in range(_PASSES):
        rows, scale = [], level
        for (moneyness, vol, sign, _trades), log_vol in zip(series, logs, strict=True):
            distance = _distance(moneyness / (level * root))
            shift = _shift(moneyness, vol * root, sign, gap)
            leverage = has_both and _leverage(moneyness - gap, vol * root * math.exp(shift), sign)
            rows.append((1.0, distance, distance**2, leverage, log_vol + shift + gap * leverage))
        table = np.array(rows)
        found = _solve(table, trust, noise_share * _PRIORS)
        squares = weights * (table[:, -1] - np.add.reduce(table[:, :-1] * found, axis=1)) ** 2
        kept = 1 / (1 + squares / _OUTLIER**2)
        # Series that agree better than expected need less help from the priors.
        noise_share = max(
            (math.fsum((kept * squares).tolist()) + 1) / len(series), _LEAST_NOISE_SHARE
        )
        trust, (log_level, skew, bend, gap) = weights * kept, found.tolist()
        gap = _within(gap, -_LARGEST_GAP, _LARGEST_GAP)
        level = math.exp(_within(log_level, min(logs) - 1, max(logs) + 1))
    stretch, reach = level / scale, _REACH * level * root
    shape = skew * stretch, bend * stretch**2
    return Parabola(years, level, *shape, gap, min(strikes) - reach, max(strikes) + reach)


def _noise(series: Traded, usual_vol: float, root: float, forward: float) -> float:
    """The variance of its log volatility. It is large deep in the money, and for a few cents."""
    deviation = math.sqrt(series.vol * usual_vol) * root
    d1 = min(abs(deviation / 2 - series.moneyness / deviation), 2 * _DEEPEST)
    vega = forward * deviation * math.exp(-d1 * d1 / 2) / math.sqrt(2 * math.pi)
    timing = _SPOT_NOISE * _leverage(series.moneyness, deviation, series.sign)
    rounding = _PREMIUM_NOISE / max(vega, _LEAST_VEGA)
    return (_VOL_NOISE**2 + timing**2) / math.sqrt(series.trades) + rounding**2


def _solve(table: Floats, weights: Floats, priors: Floats) -> Floats:
    """The last column on the others. The sums are not left to BLAS, whose order may vary."""
    sums = np.add.reduce((table[:, :-1] * weights[:, None])[:, :, None] * table[:, None, :])
    normal = sums[:, :-1] * _REGULAR + priors
    return np.linalg.solve(normal, sums[:, -1]).astype(np.float64)
