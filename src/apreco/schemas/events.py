"""Events in. The JSON field `type` selects the class. Rates and volatilities are in %."""

import datetime as dt
import math
import re
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from apreco.schemas.base import (
    Name,
    NonNegative,
    Number,
    Positive,
    Schema,
    Text,
    Time,
    check_dates,
    day_of,
)
from apreco.schemas.policy import Policy
from apreco.schemas.terms import Terms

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
]

_MONTHLY_SERIES = ("IPCA", "IGPM", "IGPDI")
_Days = Annotated[int, Meta(ge=1, le=25_200)]
_RatePct = Annotated[float, Meta(ge=-10_000, le=10_000)]
_Beta = Annotated[float, Meta(ge=-10_000, le=10_000)]
_Lambda = Annotated[float, Meta(ge=1e-9, le=10_000)]


class _Event(Schema, frozen=True, tag_field="type", omit_defaults=True):
    pass


class Quote(_Event, frozen=True, tag="quote"):
    """One value of one symbol. A `closing` one is official, and outranks the day's ticks."""

    time: Time
    symbol: Name
    field: QuoteField
    value: Number
    source: str = ""
    closing: bool = False

    def __post_init__(self) -> None:
        check_dates(self.time)
        if self.field == "trades" and (self.value < 0 or self.value % 1):
            raise ValueError(f"a count of trades must be a whole number, not {self.value}")


class Trade(_Event, frozen=True, tag="trade"):
    """A deal, unique by `id` within its symbol and day. DI1 deals are priced in rate."""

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


class Curve(_Event, frozen=True, tag="curve"):
    """A published curve: `[days, rate]` points, or Svensson's parameters, which come first."""

    time: Time
    name: Name
    points: tuple[tuple[_Days, _RatePct], ...] = ()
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


class VolGrid(_Event, frozen=True, tag="vol_grid"):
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


class Clock(_Event, frozen=True, tag="clock"):
    """Time passing with no tick. It opens its day and lets quotes go stale."""

    time: Time

    def __post_init__(self) -> None:
        check_dates(self.time)


class Fixing(_Event, frozen=True, tag="fixing"):
    """One value of a series, which counts from the day it is `published`."""

    series: Name
    date: dt.date
    value: Number
    published: dt.date | None = None
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.date, self.published, self.time)
        if self.series.removesuffix("_PROJECTION") in _MONTHLY_SERIES and self.date.day != 1:
            raise ValueError(f"{self.series} is dated the 1st of its month, not {self.date}")


class Lot(Schema, frozen=True, omit_defaults=True):
    """A purchase that is held to maturity, at a `rate`, a `percent` of its index or a `price`."""

    id: Name
    bought: dt.date
    rate: _RatePct | None = None
    percent: Positive | None = None
    price: Positive | None = None

    def __post_init__(self) -> None:
        check_dates(self.bought)
        if (self.rate, self.percent, self.price).count(None) != 2:
            raise ValueError(f"lot {self.id} needs exactly one of rate, percent and price")


class Position(_Event, frozen=True, tag="position"):
    """A fund's absolute `quantity` of an instrument, or a `change` with its own `id`.

    With a `lot`, it is held to maturity, apart from what the fund holds for trading.
    """

    fund: Name
    instrument: Name
    quantity: Number | None = None
    change: Number | None = None
    id: Name | None = None
    time: Time | None = None
    source: str = ""
    lot: Lot | None = None

    def __post_init__(self) -> None:
        check_dates(self.time)
        if (self.quantity is None) == (self.change is None):
            raise ValueError("a position has either a quantity or a change")
        if self.change is not None and (self.id is None or self.time is None):
            raise ValueError("a change needs a time and an id, so that it counts only once")
        if self.lot and (self.quantity is None or self.quantity < 0):
            raise ValueError(f"lot {self.lot.id} needs its whole quantity, of zero or more")
        if self.lot and self.time and self.lot.bought > day_of(self.time):
            raise ValueError(f"lot {self.lot.id} is held before it is bought, on {self.lot.bought}")


class Fund(_Event, frozen=True, tag="fund"):
    """A fund of the book, and how many quotas it has issued. Other funds hold it by this `id`."""

    id: Name
    quotas: Positive | None = None
    complete: bool = False
    """Its whole portfolio is stated anew at `time`: its earlier positions no longer count."""
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time)
        if self.complete and self.time is None:
            raise ValueError(f"a complete statement of fund {self.id} needs a time")


class Provision(_Event, frozen=True, tag="provision"):
    """A committee's expected loss on an `instrument`, or on all the debt of an `issuer`."""

    time: Time
    percent: Annotated[float, Meta(ge=0, le=100)]
    author: Name
    reason: Text
    instrument: Name | None = None
    issuer: Name | None = None
    unpaid_since: dt.date | None = None
    """In a default: what falls due from this day on is owed, and has not been received."""
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time, self.unpaid_since)
        if (self.instrument is None) == (self.issuer is None):
            raise ValueError("a provision names either an instrument or an issuer")


class Instrument(_Event, frozen=True, tag="instrument"):
    id: Name
    terms: Terms
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time)


class Holiday(_Event, frozen=True, tag="holiday"):
    """An extra holiday. With a `time`, days before it are still priced without the holiday."""

    date: dt.date
    calendar: Literal["national", "b3"] = "national"
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.date, self.time)


class CorporateAction(_Event, frozen=True, tag="corporate_action"):
    """What one share gives on its ex-date. A two-for-one split is a `bonus` of 100%."""

    id: Name
    symbol: Name
    ex_date: dt.date
    dividend: NonNegative = 0.0
    bonus: Annotated[float, Meta(gt=-100, le=1e9)] = 0.0
    subscription: NonNegative = 0.0
    subscription_price: Positive | None = None
    cum_price: Positive | None = None
    """The last price with the rights, which values a subscription."""
    time: Time | None = None
    source: str = ""
    becomes: Name | None = None
    """The new ticker, in a change of name or a merger. The `bonus` gives the terms of exchange."""

    def __post_init__(self) -> None:
        check_dates(self.ex_date, self.time)
        if self.subscription and (self.subscription_price is None or self.cum_price is None):
            raise ValueError("a subscription needs its subscription_price and the cum_price")
        if self.becomes == self.symbol:
            raise ValueError(f"{self.symbol} cannot become itself")


class Override(_Event, frozen=True, tag="override"):
    """A pricing committee's value, in force from `time` to the close of `expiry`."""

    time: Time
    instrument: Name
    field: Literal["price", "rate", "percent", "vol", "net_value"]
    """A `net_value` is the PU of a contract of two legs, which alone may be negative."""
    value: Number
    author: Name
    reason: Text
    expiry: dt.date
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time, self.expiry)
        lowest = {"rate": -100, "net_value": -math.inf}.get(self.field, 0)
        if self.value < lowest or (self.value == lowest and self.field != "price"):
            raise ValueError(f"{self.value} cannot be a {self.field}")


class PolicyChange(_Event, frozen=True, tag="policy"):
    """The whole policy, from `time` on."""

    policy: Policy
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time)


class Acknowledgement(_Event, frozen=True, tag="acknowledgement"):
    """Somebody has seen an alert. It changes no price, and the alert stays open."""

    time: Time
    alert: Text
    """The alert's `id`."""
    alert_version: Annotated[int, Meta(ge=0)]
    """Of the row that was seen. An alert that opens again has a higher one, and is new again."""
    author: Name
    note: Text | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time)


class CloseCommand(_Event, frozen=True, tag="close"):
    """Close `date` on exactly the records before `offsets`, which is keyed `topic/partition`."""

    date: dt.date
    offsets: dict[str, Annotated[int, Meta(ge=0)]]
    time: Time | None = None
    """When staleness is judged. By default, the day's last event in the cut."""
    scheduled: bool = False
    """A scheduled close never revises a day that is already closed."""
    id: str = ""
    """A command that repeats the id of the last close is a redelivery, and makes no revision."""

    def __post_init__(self) -> None:
        check_dates(self.date, self.time)


MarketEvent = Quote | Trade | Curve | VolGrid | Clock
"""What belongs to one trading day."""

ReferenceEvent = (
    Fixing
    | Position
    | Instrument
    | Holiday
    | CorporateAction
    | Override
    | PolicyChange
    | Fund
    | Provision
)
"""What stays in force until it is replaced."""

Event = MarketEvent | ReferenceEvent | Acknowledgement

Origin = tuple[str, int]
"""Where an event was read: a file and line, or `topic/partition` and offset."""


class Entry(NamedTuple):
    event: Event
    origin: Origin
