"""Amounts as whole cents, so that a total is the same in whatever order it was added up."""

from decimal import Decimal
from typing import Any

import numpy as np
from msgspec import Struct

from apreco.pricers.arrays import Bools, Floats, Ints
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of, round_decimal
from apreco.schemas.policy import Rounding

_LARGEST_AMOUNT = 1e15
"""Beyond any real holding, and small enough for its cents to fit 64 bits."""
_FLOAT_ERROR = 1e-15
"""Of a product in cents, relative to it: four roundings, with room to spare."""
_SCALES = np.array([[1e8], [1e4]])
"""The decimals that most prices, and most quantities, fit in."""
_SCALED_CENT = 10**10


class Amounts(Struct):
    """A column of cents, some of which may be unknown."""

    cents: Ints
    is_known: Bools

    def __add__(self, other: "Amounts") -> "Amounts":
        return Amounts(self.cents + other.cents, self.is_known & other.is_known)

    def __sub__(self, other: "Amounts") -> "Amounts":
        return Amounts(self.cents - other.cents, self.is_known & other.is_known)

    def or_zero(self) -> Ints:
        return self.cents * self.is_known

    def or_none(self, places: Any = slice(None)) -> list[int | None]:
        pairs = zip(self.cents[places].tolist(), self.is_known[places].tolist(), strict=True)
        return [amount if is_known else None for amount, is_known in pairs]


def rounded(value: Decimal, decimals: int, rounding: Rounding) -> Decimal:
    return (cut_decimal if rounding == "cut" else round_decimal)(value, decimals)


def cents(unit_value: float | None, quantity: float, rounding: Rounding = "cut") -> int | None:
    """The product in cents. None if it is unknown or impossibly large.

    >>> cents(476.413959, -1500), cents(476.413959, -1500, "nearest")
    (-71462093, -71462094)
    """
    if unit_value is None or not abs(unit_value * quantity) < _LARGEST_AMOUNT:
        return None
    product = EXACT.multiply(decimal_of(unit_value), decimal_of(quantity))
    return int(rounded(product, 2, rounding).scaleb(2))


def products(unit_values: Floats, quantities: Floats, rounding: Rounding = "cut") -> list[Amounts]:
    """`cents` of each cell of two tables, row by row. NaN is unknown.

    >>> products(np.array([[0.29, np.nan]]), np.array([[-100.0, 1.0]]))[0].or_none()
    [-2900, None]
    """
    if rounding == "nearest":  # Twice the amount, cut, is odd from the half cent on.
        doubled = products(unit_values, 2 * quantities)
        return [Amounts((x.cents + (x.cents > 0)) // 2, x.is_known) for x in doubled]
    amounts = unit_values * quantities
    is_known = np.abs(amounts) < _LARGEST_AMOUNT
    amounts = np.where(is_known, amounts * 100, 0.0)
    whole = amounts.astype(np.int64)
    at_edge = np.abs(amounts - np.rint(amounts)) < np.abs(amounts) * _FLOAT_ERROR
    if np.count_nonzero(at_edge):
        factors = np.array([unit_values[at_edge], quantities[at_edge]])
        whole[at_edge] = _exact(factors, whole[at_edge])
    return list(map(Amounts, whole, is_known))


def _exact(factors: Floats, estimates: Ints) -> Ints:
    """Corrects the estimates. The integers may wrap, since their difference is small."""
    sizes = np.abs(factors)
    scaled = np.rint(sizes * _SCALES)
    price, quantity = scaled.astype(np.int64)
    exact: Ints = np.abs(estimates)
    exact += (price * quantity - exact * _SCALED_CENT) // _SCALED_CENT
    exact[factors[0] * factors[1] < 0] *= -1
    has_more_digits = (scaled / _SCALES != sizes) | (scaled >= 1e15)
    for place in (has_more_digits[0] | has_more_digits[1]).nonzero()[0].tolist():
        exact[place] = cents(*factors[:, place].tolist()) or 0
    return exact


def reais(amount: int | None) -> float | None:
    return None if amount is None else amount / 100
