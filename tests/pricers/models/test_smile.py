"""Smiles and their arbitrage checks, on synthetic points."""

import math
import random
from itertools import combinations

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.models import arbitrage, smile
from apreco.pricers.models.smile import Point


def call(moneyness, variance):
    return ql.blackFormula(ql.Option.Call, math.exp(moneyness), 1.0, math.sqrt(variance))


def flat(years, vol, moneyness=(-0.1, 0.0, 0.1)):
    return smile.joined(years, [Point(k, vol) for k in moneyness])


@pytest.mark.parametrize(
    ("theta", "rho", "phi"), [(0.02, -0.4, 5), (0.1, 0.3, 1), (0.005, -0.7, 15)]
)
def test_the_fit_recovers_a_quantlib_svi_smile(theta, rho, phi):
    # Gatheral and Jacquier's map from an SSVI slice to raw SVI's a, b, sigma, rho and m.
    raw = [theta * (1 - rho**2) / 2, theta * phi / 2, (1 - rho**2) ** 0.5 / phi, rho, -rho / phi]
    section = ql.SviSmileSection(0.25, 1.0, raw)
    strikes = np.linspace(-2, 2, 9) * theta**0.5
    fit = smile.fitted(0.25, [Point(k, section.volatility(math.exp(k))) for k in strikes])
    for k in np.linspace(-2.5, 2.5, 21) * theta**0.5:
        assert fit.vol(k, 0.25) == pytest.approx(section.volatility(math.exp(k)), abs=2e-4)


def test_a_fit_to_any_noise_has_convex_falling_calls():
    rng = random.Random(1)
    grid = np.linspace(-1.5, 1.5, 151)
    for _ in range(60):
        points = [Point(rng.uniform(-0.4, 0.4), rng.uniform(0.05, 2)) for _ in range(6)]
        fit = smile.fitted(rng.choice([1, 10, 63, 504]) / 252, points)
        slopes = np.diff([call(k, fit.variance(k)) for k in grid]) / np.diff(np.exp(grid))
        assert slopes.max() < 1e-12
        assert np.diff(slopes).min() > -1e-10


def test_the_fit_ignores_the_order_of_points():
    points = [Point(k / 20, 0.3 + (k % 3) / 50) for k in range(-4, 5)]
    assert smile.fitted(0.1, points) == smile.fitted(0.1, points[::-1])


def test_few_strikes_are_joined_in_variance_and_flat_beyond():
    few = smile.fitted(0.25, [Point(-0.1, 0.4), Point(0.1, 0.28), Point(0.1, 0.32)])
    assert [few.vol(k, 0.25) for k in (-1, -0.1, 0, 0.1, 1)] == pytest.approx(
        [0.4, 0.4, 0.125**0.5, 0.3, 0.3]
    )


def test_a_smile_widens_with_the_root_of_time():
    few = smile.joined(0.25, [Point(-0.1, 0.4), Point(0.1, 0.3)])
    assert few.vol(-0.1, 1.0) == pytest.approx(few.vol(-0.05, 0.25))


def test_a_flat_surface_has_no_arbitrage():
    assert arbitrage.butterfly(flat(0.25, 0.3)).gain == 0
    assert arbitrage.calendar(flat(0.25, 0.3), flat(0.5, 0.3)).gain == 0


def test_a_spike_is_worth_its_butterfly():
    spiked = smile.joined(
        1.0, [Point(math.log(0.9), 0.3), Point(0, 0.4), Point(math.log(1.1), 0.3)]
    )
    wings = (call(math.log(0.9), 0.09) + call(math.log(1.1), 0.09)) / 2
    assert arbitrage.butterfly(spiked) == pytest.approx((call(0, 0.16) - wings, 0))


def test_a_call_dearer_than_one_of_a_lower_strike_is_an_arbitrage():
    found = arbitrage.butterfly(smile.joined(1.0, [Point(0, 0.2), Point(0.05, 0.5)]))
    assert found == pytest.approx((call(0.05, 0.25) - call(0, 0.04), 0.05))


def test_falling_total_variance_is_worth_its_calendar_spread():
    found = arbitrage.calendar(flat(0.25, 0.6, [0.0]), flat(0.5, 0.3))
    assert found == pytest.approx((call(0, 0.09) - call(0, 0.045), 0))


def test_expiries_with_no_strikes_in_common_are_not_compared():
    assert arbitrage.calendar(flat(0.25, 0.6, [0.2, 0.3]), flat(0.5, 0.3)).gain == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_best_butterfly_is_that_of_trying_every_one(seed):
    rng = np.random.default_rng(seed)
    points = sorted(Point(*each) for each in rng.uniform((-0.4, 0.2), (0.4, 0.3), (9, 2)).tolist())
    calls = [(0.0, 1.0), *((math.exp(k), call(k, vol**2)) for k, vol in points)]
    gains = [high - low for (_, low), (_, high) in combinations(calls, 2)]
    for (k1, c1), (k2, c2), (k3, c3) in combinations(calls, 3):
        gains.append(c2 - (c1 * (k3 - k2) + c3 * (k2 - k1)) / (k3 - k1))
    assert arbitrage.butterfly(smile.joined(1.0, points)).gain == pytest.approx(max(0, *gains))
