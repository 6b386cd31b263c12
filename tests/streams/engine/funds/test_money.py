"""Columns of cents, against exact fractions of the decimals as they are written."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

from apreco.streams.engine.funds.money import products


def in_columns(pairs):
    prices, quantities = np.array(pairs).T[:, np.newaxis]
    with np.errstate(all="ignore"):
        return products(prices, quantities)[0].or_none()


def by_fractions(price, quantity):
    if not abs(price * quantity) < 1e15:
        return None
    return math.trunc(100 * Fraction(repr(price)) * Fraction(repr(quantity)))


@pytest.mark.parametrize("seed", range(4))
def test_a_product_is_cut_at_the_cent_as_its_decimals_are(seed):
    rng = random.Random(seed)

    def number(digits):
        size = rng.randrange(1, 10 ** rng.randint(1, digits))
        written = rng.choice([1, -1]) * size / 10 ** rng.randint(0, 9)
        return rng.choice([written] * 4 + [math.nextafter(written, x) for x in (0, math.inf)])

    pairs = [(number(12), number(10) * rng.choice([1, 100, 10**6])) for _ in range(5000)]

    assert in_columns(pairs) == [by_fractions(*pair) for pair in pairs]


def test_a_product_just_under_a_cent_is_not_lifted_to_it():
    # 100.00000001 × 99,999,999.99 is 10,000,000,000 less 1e-10.
    assert in_columns([(100.00000001, 99_999_999.99)]) == [999_999_999_999]


def test_what_is_unknown_or_impossibly_large_has_no_amount():
    pairs = [(math.nan, 1.0), (0.0, math.inf), (1e300, 1e300), (1e8, 1e7), (0.0, 5.0)]

    assert in_columns(pairs) == [None, None, None, None, 0]


def test_a_product_rounded_to_the_nearest_cent_takes_halves_away_from_zero():
    rng = random.Random(0)
    pairs = [(rng.randint(1, 10**6) / 1000, rng.randint(-300, 300) / 2) for _ in range(2000)]
    exact = [100 * Fraction(repr(price)) * Fraction(repr(size)) for price, size in pairs]
    nearest = [math.trunc(x + Fraction(1 if x > 0 else -1, 2)) for x in exact]

    assert sum(x.denominator == 2 for x in exact) > 50
    assert products(*np.array(pairs).T[:, np.newaxis], "nearest")[0].or_none() == nearest
