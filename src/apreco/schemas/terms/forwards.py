"""Terms of forwards, and of the trades that make a fixed rate out of shares or options.

A unit is one share, or one unit of the currency or the commodity. A short is a negative quantity.
"""

from datetime import date
from itertools import pairwise
from typing import Annotated

from msgspec import Meta

from apreco.schemas.base import Name, Positive, check_dates
from apreco.schemas.terms.base import BaseTerms

_Currency = Annotated[str, Meta(pattern="^[A-Z]{3}$")]


def _check_order(**days: date | None) -> None:
    """The days that are given must come in this order, and all before the last."""
    check_dates(*days.values())
    *earlier, (last_name, last) = [(name, day) for name, day in days.items() if day]
    for (name, day), (next_name, next_day) in pairwise(earlier):
        if day > next_day:
            raise ValueError(f"the {name}, {day}, is after the {next_name}, {next_day}")
    if earlier and earlier[-1][1] >= last:
        name, day = earlier[-1]
        raise ValueError(f"the {name}, {day}, must be before the {last_name}, {last}")


class EquityForward(BaseTerms, frozen=True, tag="equity_forward"):
    """A termo that was bought: the share, against `price` in reais at maturity."""

    underlying: Name
    price: Positive
    start: date
    maturity: date
    indexed_to: _Currency | None = None
    """`USD` for a termo whose price follows PTAX from the day before `start`."""

    def __post_init__(self) -> None:
        _check_order(start=self.start, maturity=self.maturity)
        if self.indexed_to == "BRL":
            raise ValueError("a termo in reais leaves indexed_to out")


class EquityForwardSale(BaseTerms, frozen=True, tag="equity_forward_sale"):
    """A share bought at `spot_price` and sold forward at `price`: a loan at a fixed rate."""

    underlying: Name
    spot_price: Positive
    price: Positive
    start: date
    maturity: date
    settlement: date | None = None
    """When `spot_price` is paid. By default, two sessions after `start`."""
    spread: Annotated[float, Meta(gt=-100, le=1000)] | None = None
    """Its rate less the DI curve's on `start`. By default, worked out at that day's close."""
    shares: Positive = 1.0
    """The size of the deal, which weighs it in the band of spreads."""

    def __post_init__(self) -> None:
        _check_order(start=self.start, settlement=self.settlement, maturity=self.maturity)


class CurrencyForward(BaseTerms, frozen=True, tag="currency_forward"):
    """An NDF that buys `currency` at `price`, and settles the difference from PTAX in reais."""

    currency: _Currency
    price: Positive
    maturity: date
    quoted_in: _Currency = "BRL"
    """The currency of `price`, in which both legs are discounted."""
    fixing: date | None = None
    """By default, the business day before `maturity`."""
    forward: Name | None = None
    """The symbol under which a vendor quotes this forward rate."""

    def __post_init__(self) -> None:
        _check_order(fixing=self.fixing, maturity=self.maturity)
        if self.currency == self.quoted_in:
            raise ValueError(f"a forward needs two currencies, and both are {self.currency}")


class CommodityForward(BaseTerms, frozen=True, tag="commodity_forward"):
    """An NDF that buys at `price`, and settles the difference from the price of `forward`."""

    forward: Name
    """A B3 future, or any symbol under which the forward price is quoted."""
    price: Positive
    maturity: date
    quoted_in: _Currency = "BRL"
    """The currency of `price`, in which both legs are discounted."""
    fixing: date | None = None
    """By default, the business day before `maturity`."""

    def __post_init__(self) -> None:
        _check_order(fixing=self.fixing, maturity=self.maturity)


class Box(BaseTerms, frozen=True, tag="box"):
    """Four options registered as one trade, which pays the difference of its strikes."""

    low_strike: Positive
    high_strike: Positive
    maturity: date
    percent: Annotated[float, Meta(gt=0, le=1000)] = 100.0
    """Of CDI, at which it is discounted, to allow for the counterparty. A quote replaces it."""

    def __post_init__(self) -> None:
        check_dates(self.maturity)
        if self.low_strike >= self.high_strike:
            raise ValueError(f"the low_strike, {self.low_strike}, must be below {self.high_strike}")
