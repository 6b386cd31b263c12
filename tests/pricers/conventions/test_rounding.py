"""Expected values are worked in integers."""

from decimal import Decimal

import numpy as np

from apreco.pricers.conventions.rounding import cash, cut_units, round_half_up, truncate


def test_cutting_leaves_every_four_decimal_rate_as_it_is():
    units = np.arange(-200_000, 200_000)
    assert np.array_equal(truncate(units / 1e4, 6), units / 1e4)
    assert np.array_equal(cut_units(units / 1e4, 6), units * 100)


def test_cutting_goes_toward_zero_and_rounding_takes_halves_away_from_it():
    thousandths = np.random.default_rng(1).integers(0, 10**9, 50_000)
    for sign in (1, -1):
        values = sign * thousandths / 1000
        assert np.array_equal(truncate(values, 2), sign * (thousandths // 10) / 100)
        assert np.array_equal(round_half_up(values, 2), sign * ((thousandths + 5) // 10) / 100)


def test_no_negative_zero_is_published():
    tiny = np.array([-1e-9])
    assert not np.signbit([truncate(tiny, 6), round_half_up(tiny, 6)]).any()


def test_cash_is_cut_at_the_cent_where_floats_slip():
    assert int(0.29 * 100) == 28
    assert cash(0.29, 1) == Decimal("0.29")
    assert cash(476.413959, -1500) == Decimal("-714620.93")
