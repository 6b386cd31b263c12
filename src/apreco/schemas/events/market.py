"""The events of one trading day's market."""

import datetime as dt
import re
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import (
    FIRST_DATE,
    LAST_DATE,
    Name,
    Number,
    Positive,
    Time,
    check_dates,
)
from apreco.schemas.events.base import RatePct, Tagged

QuoteField = Literal[
    "price",
    "previous",
    "previous_rate",
    "adjustment",
    "rate",
    "percent",
    "vol",
    "bid",
    "ask",
    "trades",
    "average",
    "reference",
    "applied",
    "low",
    "high",
    "discount_rate",
    "duration_days",
    "percent_of_par",
]

_FIRST_YEAR, _LAST_YEAR = FIRST_DATE.year, LAST_DATE.year
_Days = Annotated[int, Meta(ge=1, le=25_200)]
_Beta = Annotated[float, Meta(ge=-10_000, le=10_000)]
_Lambda = Annotated[float, Meta(ge=1e-9, le=10_000)]


class Quote(Tagged, frozen=True, tag="quote"):
    """One value of one symbol. A `closing` one is official, and outranks the day's ticks."""

    time: Time
    symbol: Name
    field: QuoteField
    """`price` is a price or a PU, `rate` a rate or a spread, `percent` a percentage of the index
    and `vol` a volatility. `bid`, `ask`, `low`, `high` and `average` are of the day, and `trades`
    is its count so far. `reference` is the exchange's reference premium, or price of a BDR.
    `applied` is the price that a fund's accounting used, to be checked against ours. `previous`,
    `previous_rate` and `adjustment` are B3's figures for a future. `discount_rate` is a Treasury
    bill's. `duration_days`, in business days, and `percent_of_par` are ANBIMA's for credit."""
    value: Number
    source: str = ""
    closing: bool = False

    def __post_init__(self) -> None:
        if not _FIRST_YEAR <= self.time.year <= _LAST_YEAR:  # The call would slow every tick.
            check_dates(self.time)
        if self.field == "trades" and (self.value < 0 or self.value % 1):
            raise ValueError(f"a count of trades must be a whole number, not {self.value}")


class Trade(Tagged, frozen=True, tag="trade"):
    """A deal, unique by `id` within its symbol and day. DI1 deals are priced in rate.

    Deals of the same time go by `id`.
    """

    time: Time
    symbol: Name
    id: Name
    price: Number | None = None
    quantity: Positive | None = None
    cancelled: bool = False
    source: str = ""
    otc: bool = False
    """Dealt over the counter: it is no share, and no sign that the exchange's feed is alive."""

    def __post_init__(self) -> None:
        check_dates(self.time)
        if not self.cancelled and (self.price is None or self.quantity is None):
            raise ValueError("a trade needs a price and a quantity, unless it is cancelled")


class Curve(Tagged, frozen=True, tag="curve"):
    """A published curve: `[days, rate]` points, or Svensson's parameters, which come first."""

    time: Time
    name: Name
    points: tuple[tuple[_Days, RatePct], ...] = ()
    source: str = ""
    closing: bool = False
    basis: Literal["compound_252", "linear_360", "forward_price"] = "compound_252"
    """Compound rates on business days, or linear ones on calendar days, as currency coupons are.

    A curve named after a currency pair may hold its forward prices, on calendar days.
    """
    dirty: bool = False
    """An inflation coupon that goes with the last published index, with no pro rata."""
    svensson: tuple[_Beta, _Beta, _Beta, _Beta, _Lambda, _Lambda] | None = None
    """As ANBIMA publishes them: the betas are fractions, and the lambdas multiply the time."""

    def __post_init__(self) -> None:
        check_dates(self.time)
        is_linear = self.basis != "compound_252"
        if self.basis == "forward_price":
            if not re.fullmatch("[A-Z]{6}", self.name):
                raise ValueError(f"forward prices are of a pair, such as EURUSD, not {self.name}")
            if any(price <= 0 for _, price in self.points):
                raise ValueError(f"curve {self.name} has a forward price of zero or less")
        if not self.points and (is_linear or not self.svensson):
            raise ValueError(f"curve {self.name} has no points")
        if self.svensson and is_linear:
            raise ValueError("Svensson's parameters give compound rates, not linear ones")
        if self.dirty and self.name not in ("IPCA", "IGPM"):
            raise ValueError(f"only an IPCA or IGPM curve is marked as dirty, not {self.name}")
        if len(dict(self.points)) < len(self.points):
            kind = "calendar" if is_linear else "business"
            raise ValueError(f"curve {self.name} has two points at the same {kind} day")
        for days, rate in self.points:
            # A dirty coupon of a few days is often below -100% a year.
            if rate * (days / 360 if is_linear else 1) <= -100:
                raise ValueError(f"curve {self.name} loses everything at {rate}% for {days} days")


class VolGrid(Tagged, frozen=True, tag="vol_grid"):
    """Published volatilities of one underlying and expiry: `[strike or delta, volatility]`."""

    time: Time
    underlying: Name
    expiry: dt.date
    points: Annotated[tuple[tuple[Positive, Positive], ...], Meta(min_length=1, max_length=5000)]
    source: str = ""
    closing: bool = False
    axis: Literal["strike", "delta"] = "strike"
    """A delta is a call's, on the forward and in %, as B3 quotes it."""

    def __post_init__(self) -> None:
        check_dates(self.time, self.expiry)
        grid = f"the grid of {self.underlying}"
        if len(dict(self.points)) < len(self.points):
            raise ValueError(f"{grid} has two points at the same {self.axis}")
        if self.axis == "delta" and not 1 <= (most := max(self.points)[0]) < 100:
            raise ValueError(f"{grid} has a delta of {most:g}; deltas are in %, and under 100")


class Clock(Tagged, frozen=True, tag="clock"):
    """Time passing with no tick. It opens its day and lets quotes go stale."""

    time: Time

    def __post_init__(self) -> None:
        check_dates(self.time)


MarketEvent = Quote | Trade | Curve | VolGrid | Clock
"""What belongs to one trading day."""
