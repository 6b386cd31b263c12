"""The result of an accrual, and the lookup of one fixing."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from apreco.pricers.market import Market, Missing

ONE = 10**16
"""Running products are integers of sixteen decimals, so that each cut is exact."""


class Accrual(NamedTuple):
    factor: Decimal
    """With B3's eight decimals."""
    method: str
    estimated: str | None = None
    """The missing input that the policy filled in."""


def fixing(
    series: str, day: date, market: Market, awaited: bool = False
) -> tuple[float, str | None]:
    """A fixing or, if it is `awaited` or the policy allows, the one before it with a note."""
    values = market.fixings(series)
    if day in values:
        return values[day], None
    last = max((known for known in values if known < day), default=None)
    if last is None or not (awaited or market.policy.prices.missing_fixing == "repeat_last"):
        raise Missing(f"no {series} fixing for {day}")
    return values[last], f"{series} of {day} repeats that of {last}"
