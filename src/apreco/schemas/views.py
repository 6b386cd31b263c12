"""What the HTTP API shows beside the rows of the topics."""

import datetime as dt
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from apreco.schemas.base import DecisionId, Name, Number, Schema, Text
from apreco.schemas.events import Acknowledgement, Override
from apreco.schemas.policy import LiquidityPolicy
from apreco.schemas.rows import (
    Alert,
    Change,
    Close,
    ClosingRow,
    Holding,
    Liquidity,
    Priced,
    RiskRow,
    Valuation,
)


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
    issuer: str | None = None
    underlying: str | None = None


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
    days: list[dt.date] = field(default_factory=list)
    """Those that can be closed: the last that did, and the open ones."""


class Caller(Struct, frozen=True):
    writer: str | None
    """The name that goes with the request's token. Null for one that can only read."""
    has_writers: bool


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


class HoldingsView(Struct, frozen=True):
    """From one moment, so that a fund's holdings add up to its valuation."""

    date: dt.date
    time: dt.datetime
    is_closed: bool
    valuations: list[Valuation]
    holdings: list[Holding]


class PastPrice(Struct, frozen=True):
    revision: int
    price: Priced


class History(Struct, frozen=True):
    day: list[tuple[dt.datetime, float]]
    """Times and PUs of the latest day, thinned."""
    closes: list[PastPrice]
    """Oldest first."""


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


class NewOverride(Schema, frozen=True):
    """The server adds the time and the author."""

    date: dt.date
    """The day from which it counts."""
    instrument: Name
    field: Literal["price", "rate", "percent", "vol", "net_value"]
    value: Number
    reason: Text
    expiry: dt.date | None = None
    """By default, `date`. An earlier one withdraws the override in force."""
    dry_run: bool = False
    """Only tell what it would do."""


class OverrideOutcome(Struct, frozen=True):
    decision: str
    event: Override
    is_waiting: bool
    """For a second person's approval."""
    before: Priced
    after: Priced | None
    """Once it counts. Null if a withdrawal takes the instrument out of the book."""


class OverrideView(Struct, frozen=True):
    decision: str
    event: Override
    is_waiting: bool
    approved_by: list[str]


class Consent(Schema, frozen=True):
    """A request to approve an override or a policy, from `date` on."""

    date: dt.date
    decision: DecisionId
    note: Text | None = None


class NewClose(Schema, frozen=True):
    date: dt.date
    revision: Annotated[int, Meta(ge=1)] = 1
    """The one to make, so that a request that is sent twice closes once."""
    anyway: bool = False
    """Close a day that is still trading, or pass over earlier open days."""


class ClosePreview(Struct, frozen=True):
    """What a close would publish now, and what it would lack."""

    date: dt.date
    revision: int
    is_trading: bool
    passes_over: list[dt.date]
    """Earlier open days, which would never have a close of their own."""
    late_sources: list[str]
    unvalued: list[Holding]
    stale: list[Holding]
    overrides: list[OverrideView]
    alerts: list[Alert]
    valuations: list[Valuation]
    changes: list[Change]
    """From the revision before."""


class Texts(Schema, frozen=True):
    texts: Annotated[list[str], Meta(max_length=500)]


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
