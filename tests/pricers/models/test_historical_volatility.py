"""Statistical volatilities, on seeded synthetic returns."""

import math
import random
import statistics

import numpy as np
import pytest

from apreco.pricers.models.historical_volatility import ewma_vol, historical_vol


def annex_one(returns):
    """BNY's equations 192 to 202, one day at a time."""
    results = []
    for decay in (hundredths / 100 for hundredths in range(85, 100)):
        mean, variance, error = statistics.fmean(returns[:26]), statistics.variance(returns[:26]), 0
        for day in range(15, len(returns)):
            if day + 10 < len(returns):
                error += (np.std(returns[day - 15 : day + 11], ddof=1) - variance**0.5) ** 2
            variance = decay * variance + (1 - decay) * (returns[day] - mean) ** 2
            mean = decay * mean + (1 - decay) * returns[day]
        results.append((error, math.sqrt(252 * variance), decay))
    return min(results)[1:]


@pytest.mark.parametrize(("days", "regime"), [(27, 999), (120, 999), (252, 40)])
def test_ewma_follows_the_manual(days, regime):
    rng = random.Random(days)
    returns = [rng.gauss(0.001, 0.04 if day // regime % 2 else 0.01) for day in range(days)]
    assert ewma_vol(np.array(returns)) == pytest.approx(annex_one(returns), rel=1e-12)


def test_a_history_too_short_to_compare_decays_takes_the_usual_one():
    vol, decay = ewma_vol(np.array([0.02, -0.02] * 11))
    assert decay == 0.94
    assert vol == pytest.approx(0.02 * 252**0.5, rel=0.05)


def test_historical_vol_is_the_deviation_of_the_last_year():
    rng = random.Random(2)
    year = [rng.gauss(0, 0.02) for _ in range(252)]
    expected = statistics.stdev(year) * 252**0.5
    assert historical_vol(np.array([0.5, *year])).vol == pytest.approx(expected)
