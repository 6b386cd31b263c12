"""What the HTTP API shows beside the rows of the topics."""

import datetime as dt
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from apreco.schemas.base import Name, Schema, Text
from apreco.schemas.events import Acknowledgement
from apreco.schemas.policy import LiquidityPolicy
from apreco.schemas.rows import Alert, Close, ClosingRow, Liquidity, Priced, RiskRow, Valuation


class Listing(Struct, frozen=True, tag="listing", tag_field="type", omit_defaults=True, gc=False):
    """What an instrument is, and who holds it."""

    instrument: str
    in_book: bool
    """False for cash and funds, which have no mark, and for what has left the book."""
    asset_class: str | None = None
    funds: dict[str, float] = field(default_factory=dict)
    """The quantity that each holds."""
    last_pu: float | None = None
    """At the close before this day."""
    smile: tuple[str, dt.date] | None = None
    """The underlying and the expiry of a listed option."""


class Status(Struct, frozen=True):
    """The day, as the worker that answers sees it."""

    date: dt.date | None
    time: dt.datetime | None
    """Of the day's latest event, or the cut-off of its close."""
    is_closed: bool
    quiet_seconds: float
    """Since the last tick or, with none, since the worker started."""
    feed_is_late: bool
    lag: int | None
    """Input records not yet read. Null while the log does not answer."""
    liquidity_policy: LiquidityPolicy


class InstrumentView(Struct, frozen=True):
    price: Priced
    listing: Listing | None
    liquidity: Liquidity | None


class PositionView(Struct, frozen=True):
    instrument: str
    quantity: float
    price: Priced | None
    """Null for cash and for another fund's quotas."""


class FundView(Struct, frozen=True):
    valuation: Valuation | None
    positions: list[PositionView]


class AlertView(Struct, frozen=True):
    alert: Alert
    acknowledgement: Acknowledgement | None


class CloseView(Struct, frozen=True):
    close: Close
    rows: list[ClosingRow]


class Seen(Schema, frozen=True):
    """A request to acknowledge an alert. The server adds the time."""

    alert: Text
    alert_version: Annotated[int, Meta(ge=0)]
    author: Name
    note: Text | None = None


class CurveChart(Struct, frozen=True):
    """Rates in % at each of `months`, as far as the last pillar."""

    name: str
    basis: Literal["compound_252", "linear_360"]
    months: list[int]
    rates: list[float]
    last_close: list[float]
    pillars: list[tuple[float, float]]
    """Months and rate."""
    reason: str | None
    """Why it has no rates today."""


class SmileTrade(Struct, frozen=True):
    instrument: str
    strike: float
    vol: float
    quantity: float
    is_liquid: bool


class SmileChart(Struct, frozen=True):
    """One expiry. Each list of volatilities goes with `strikes`, and is empty with no source."""

    underlying: str
    expiry: dt.date
    strikes: list[float]
    from_trades: list[float]
    published: list[float]
    trades: list[SmileTrade]


class WhatIf(Schema, frozen=True):
    scenarios: Annotated[
        dict[Name, Annotated[list[Name], Meta(min_length=1)]], Meta(min_length=1, max_length=1000)
    ]
    """By name, the shocks that happen together, such as `PRE=+100bp`."""
    fund: Name | None = None


class RiskView(Struct, frozen=True):
    date: dt.date
    time: dt.datetime
    """Of the latest event that it rests on, or the cut-off of a day that has closed."""
    rows: list[RiskRow]


class Failure(Struct, frozen=True):
    error: str
