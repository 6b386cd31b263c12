"""Volatility from an underlying's daily log returns, oldest first. Results are annual fractions."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from apreco.pricers.arrays import Floats
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR

_DECAYS = np.arange(85, 100) / 100
_USUAL_DECAY = 0.94
_DAYS_BEFORE, _DAYS_AFTER = 15, 10


class Estimate(NamedTuple):
    vol: float
    decay: float | None = None


def historical_vol(returns: Floats) -> Estimate:
    """The sample deviation of the last 252 returns."""
    return Estimate(_annual(returns[-DAYS_PER_YEAR:].var(ddof=1)))


def ewma_vol(returns: Floats) -> Estimate:
    """EWMA around an EWMA mean, with the decay that best foretold the realised volatility.

    A day's realised volatility spans the 15 returns before it and the 10 after. With too few
    returns to compare decays, the decay is 0.94 and the whole sample seeds the average.
    """
    window = _DAYS_BEFORE + 1 + _DAYS_AFTER
    if len(returns) <= window:
        variances = _forecasts(returns, returns, np.array([_USUAL_DECAY]))
        return Estimate(_annual(variances[-1, 0]), _USUAL_DECAY)
    realised = sliding_window_view(returns, window).std(axis=-1, ddof=1)
    variances = _forecasts(returns[_DAYS_BEFORE:], returns[:window], _DECAYS)
    errors = np.sqrt(variances[: len(realised)]) - realised[:, None]
    best = np.argmin((errors * errors).sum(axis=0))
    return Estimate(_annual(variances[-1, best]), float(_DECAYS[best]))


def _forecasts(returns: Floats, seed: Floats, decays: Floats) -> Floats:
    """By decay, the variance foretold before each return, and after the last."""
    mean = np.full(len(decays), seed.mean())
    variances = [np.full(len(decays), seed.var(ddof=1))]
    for value in returns.tolist():
        variances.append(decays * variances[-1] + (1 - decays) * (value - mean) ** 2)
        mean = decays * mean + (1 - decays) * value
    return np.array(variances)


def _annual(daily_variance: float) -> float:
    return float(np.sqrt(daily_variance * DAYS_PER_YEAR))
