"""Amounts as whole cents, so that a total is the same in whatever order it was added up."""

from apreco.pricers.conventions.rounding import cash

_LARGEST_AMOUNT = 1e15
"""Beyond any real holding, and small enough for its cents to fit 64 bits."""


def cents(unit_value: float | None, quantity: float) -> int | None:
    """The product, cut toward zero. None if it is unknown or impossibly large.

    >>> cents(476.413959, -1500)
    -71462093
    """
    if unit_value is None or not abs(unit_value * quantity) < _LARGEST_AMOUNT:
        return None
    return int(cash(unit_value, quantity).scaleb(2))


def reais(amount: int | None) -> float | None:
    return None if amount is None else amount / 100
