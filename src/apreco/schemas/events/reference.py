"""The events that stay in force until they are replaced."""

import datetime as dt
import math
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import (
    DecisionId,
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
from apreco.schemas.events.base import RatePct, Tagged
from apreco.schemas.events.registers import Registered
from apreco.schemas.policy import Policy
from apreco.schemas.terms import Terms

_MONTHLY_SERIES = ("IPCA", "IGPM", "IGPDI")


class Fixing(Tagged, frozen=True, tag="fixing"):
    """One value of a series, which counts from the day it is `published`."""

    series: Name
    date: dt.date
    value: Number
    published: dt.date | None = None
    """By default the 15th of the next month for IPCA, its 1st for IGP-M, and otherwise `date`."""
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
    rate: RatePct | None = None
    percent: Positive | None = None
    price: Positive | None = None

    def __post_init__(self) -> None:
        check_dates(self.bought)
        if (self.rate, self.percent, self.price).count(None) != 2:
            raise ValueError(f"lot {self.id} needs exactly one of rate, percent and price")


class Position(Tagged, frozen=True, tag="position"):
    """A fund's absolute `quantity` of an instrument, or a `change` with its own `id`.

    With a `lot`, it is held to maturity, apart from what the fund holds for trading.
    """

    fund: Name
    instrument: Name
    quantity: Number | None = None
    change: Number | None = None
    id: Name | None = None
    """Of a `change`. It is unique within its fund, instrument and day."""
    time: Time | None = None
    source: str = ""
    lot: Lot | None = None
    price: Number | None = None
    """At which a `change` was traded, as the instrument is quoted. Its P&L runs from there."""
    rate: RatePct | None = None
    """In place of the `price`, for what is traded in rate."""

    def __post_init__(self) -> None:
        check_dates(self.time)
        if self.price is not None or self.rate is not None:
            if self.change is None:
                raise ValueError("only a change has a price or a rate: a quantity is no trade")
            if self.price is not None and self.rate is not None:
                raise ValueError("a change has either a price or a rate")
        if (self.quantity is None) == (self.change is None):
            raise ValueError("a position has either a quantity or a change")
        if self.change is not None and (self.id is None or self.time is None):
            raise ValueError("a change needs a time and an id, so that it counts only once")
        if self.lot and (self.quantity is None or self.quantity < 0):
            raise ValueError(f"lot {self.lot.id} needs its whole quantity, of zero or more")
        if self.lot and self.time and self.lot.bought > day_of(self.time):
            raise ValueError(f"lot {self.lot.id} is held before it is bought, on {self.lot.bought}")


class Fund(Tagged, frozen=True, tag="fund"):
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


class Provision(Tagged, frozen=True, tag="provision"):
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


class Instrument(Tagged, frozen=True, tag="instrument"):
    id: Name
    terms: Terms
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time)


class Holiday(Tagged, frozen=True, tag="holiday"):
    """An extra holiday. With a `time`, days before it are still priced without the holiday."""

    date: dt.date
    calendar: Literal["national", "b3"] = "national"
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.date, self.time)


class SpinOff(Schema, frozen=True):
    """So many `shares` of `symbol` for each one held. Each is worth `price` until it trades."""

    symbol: Name
    shares: Positive
    price: Positive


class CorporateAction(Tagged, frozen=True, tag="corporate_action"):
    """What one share gives on its ex-date. A two-for-one split is a `bonus` of 100%."""

    id: Name
    symbol: Name
    ex_date: dt.date
    dividend: NonNegative = 0.0
    """In reais."""
    bonus: Annotated[float, Meta(gt=-100, le=1e9)] = 0.0
    """New shares, in % of those held. It is negative for a reverse split."""
    subscription: NonNegative = 0.0
    """The shares that may be subscribed, in % of those held."""
    subscription_price: Positive | None = None
    cum_price: Positive | None = None
    """The last price with the rights, which values a subscription."""
    time: Time | None = None
    source: str = ""
    becomes: Name | None = None
    """The new ticker, in a change of name or a merger. The `bonus` gives the terms of exchange."""
    rights: Name | None = None
    """The ticker of a subscription's rights. By default it is B3's, such as ABCD1 for ABCD3."""
    spin_off: SpinOff | None = None
    buyout: Positive | None = None
    """The cash for which each share is taken from its holders."""
    payment_date: dt.date | None = None
    """Of the dividend or the buyout. Until then, a fund's other cash does not stand for it."""

    def __post_init__(self) -> None:
        check_dates(self.ex_date, self.time, self.payment_date)
        if self.payment_date and self.payment_date < self.ex_date:
            raise ValueError("the payment_date is before the ex_date")
        if self.payment_date and not (self.dividend or self.buyout):
            raise ValueError("a payment_date goes with a dividend or a buyout")
        if self.subscription and (self.subscription_price is None or self.cum_price is None):
            raise ValueError("a subscription needs its subscription_price and the cum_price")
        if self.symbol in (self.becomes, self.rights, self.spin_off and self.spin_off.symbol):
            raise ValueError(f"{self.symbol} cannot become itself")
        if self.rights and not self.subscription:
            raise ValueError("rights come with a subscription")
        if self.buyout and (self.bonus or self.subscription or self.becomes):
            raise ValueError("a buyout leaves no share; for a part in cash, give a dividend")


class Override(Tagged, frozen=True, tag="override"):
    """A pricing committee's value, in force from `time` to the close of `expiry`."""

    time: Time
    instrument: Name
    field: Literal["price", "rate", "percent", "vol", "net_value"]
    """A `net_value` is the PU of a contract of two legs, which alone may be negative."""
    value: Number
    author: Name
    reason: Text
    expiry: dt.date
    """To end an override early, send another with a past expiry."""
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time, self.expiry)
        lowest = {"rate": -100, "net_value": -math.inf}.get(self.field, 0)
        if self.value < lowest or (self.value == lowest and self.field != "price"):
            raise ValueError(f"{self.value} cannot be a {self.field}")


class PolicyChange(Tagged, frozen=True, tag="policy"):
    """The whole policy, from `time` on."""

    policy: Policy
    time: Time | None = None
    source: str = ""
    author: Name | None = None

    def __post_init__(self) -> None:
        check_dates(self.time)


class Approval(Tagged, frozen=True, tag="approval"):
    """A second person's consent to an override or a policy. It counts from the day of `time`."""

    time: Time
    decision: DecisionId
    """The id that the alert on the override or policy gives."""
    author: Name
    note: Text | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time)


ReferenceEvent = (
    Fixing
    | Position
    | Instrument
    | Holiday
    | CorporateAction
    | Override
    | PolicyChange
    | Approval
    | Fund
    | Provision
    | Registered
)
"""What stays in force until it is replaced."""
