"""The fit on synthetic series."""

import math
import random

import pytest

from apreco.pricers.models.traded_smile import Traded, fit, on_spot


def test_a_skewed_smile_is_found_between_its_strikes():
    def vol(moneyness):
        return 0.3 - 0.2 * moneyness + 0.5 * moneyness**2

    series = [Traded(k / 50, vol(k / 50), sign, 30) for k in range(-9, 10, 2) for sign in (1, -1)]
    found = fit(0.25, 30.0, series)
    assert found.forward_gap == pytest.approx(0, abs=1e-4)
    for moneyness in (-0.12, 0.0, 0.08):
        assert math.sqrt(found.variance(moneyness) / 0.25) == pytest.approx(
            vol(moneyness), abs=1e-3
        )


@pytest.mark.parametrize("decades", [1, 4, 12])
def test_any_series_give_a_finite_positive_volatility(decades):
    rng = random.Random(decades)

    def size():
        return 10 ** rng.uniform(-decades, decades)

    for _ in range(400):
        years, strikes = rng.choice([1 / 252, 0.3, 20]), [math.log(size()) for _ in range(4)]
        series = [
            Traded(rng.choice(strikes), size(), rng.choice([1, -1]), rng.choice([1, 100]))
            for _ in range(rng.randint(1, 8))
        ]
        found, moneyness = fit(years, size(), series), math.log(size())
        vol = math.sqrt(found.variance(moneyness) / years)
        assert 0 < on_spot(vol, moneyness, years, 1, found.forward_gap) < math.inf
