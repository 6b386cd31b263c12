"""Official decimals: cutting and rounding without the slips of binary floats."""

from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal

import numpy as np

from apreco.pricers.arrays import Floats, Ints

# 14.3002 * 1e6 is 14300199.999999998. Two ulps lift such a product back to its integer.
_TWO_ULPS_UP = 1 + 2 * np.finfo(np.float64).eps

LARGE = 10**4.5
_DECIMALS_ABOVE = ((10**7.5, 2), (10**6.5, 3), (LARGE, 6))
"""The steps lie clear of round notionals, which a leg at par would straddle."""

EXACT = Context(prec=50)
"""Enough digits for any product of official figures to be exact."""


def cut_units(values: Floats, decimals: int) -> Ints:
    """The values cut toward zero, as integers of 10^-decimals."""
    return (values * 10.0**decimals * _TWO_ULPS_UP).astype(np.int64)


def truncate(values: Floats, decimals: int) -> Floats:
    """Cut toward zero.

    >>> truncate(np.array([14.3002, -0.03069999]), decimals=4).tolist()
    [14.3002, -0.0306]
    """
    scale = 10.0**decimals
    cut: Floats = np.trunc(values * scale * _TWO_ULPS_UP) / scale + 0.0
    return cut


def round_half_up(values: Floats, decimals: int) -> Floats:
    """Round halves away from zero.

    >>> round_half_up(np.array([1.005, -2.5551]), decimals=2).tolist()
    [1.01, -2.56]
    """
    scale = 10.0**decimals
    rounded: Floats = values * scale  # The rest works in place: every figure of a mark comes here.
    rounded *= _TWO_ULPS_UP
    rounded += np.copysign(0.5, values)
    rounded = np.trunc(rounded)
    rounded /= scale
    rounded += 0.0  # It turns -0.0 into 0.0.
    return rounded


def round_to_size(values: Floats, sizes: Floats) -> Floats:
    """Processors differ in the sixteenth digit of the amounts that a value is netted from.

    A size is the PU, the larger leg or, abroad, the notional in reais. Only modelled contracts are
    rounded so: never a quoted price, a PU at par or ANBIMA's decimals.

    >>> round_to_size(np.array([1234.56789012] * 4), np.array([1e3, 1e6, 1e7, 5e7])).tolist()
    [1234.56789012, 1234.56789, 1234.568, 1234.57]
    """
    for size, decimals in _DECIMALS_ABOVE:
        if (is_above := sizes > size).any():
            values = np.where(is_above, round_half_up(values, decimals), values)
            sizes = np.where(is_above, 0.0, sizes)
    return values


def decimal_of(value: float) -> Decimal:
    """The short decimal that a float was parsed from."""
    return Decimal(repr(float(value)))


def cut_decimal(value: Decimal, decimals: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-decimals), ROUND_DOWN, EXACT)


def round_decimal(value: Decimal, decimals: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, EXACT)


def cash(unit_price: float, quantity: float) -> Decimal:
    """Price times quantity, cut at the cent.

    >>> cash(476.413959, 1500)
    Decimal('714620.93')
    """
    return cut_decimal(EXACT.multiply(decimal_of(unit_price), decimal_of(quantity)), 2)
