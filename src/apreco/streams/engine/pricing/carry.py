"""What one day's close hands to the next day."""

import datetime as dt

from msgspec import Struct, field

from apreco.pricers.market import LastClose
from apreco.schemas.events import Curve
from apreco.streams.engine.pricing.liquidity import LiquidityState


class ClosedHolding(Struct, frozen=True, array_like=True, gc=False):
    fund: str
    lot: str | None
    quantity: float
    cents: int | None
    """Its value, if it had one."""
    arrears_cents: int
    reclassified: float
    """How much of a holding for trading was stated as held to maturity, and refused."""


class ClosedFund(Struct, frozen=True, array_like=True):
    cents: int
    quota: float | None


class Carry(Struct, frozen=True):
    date: dt.date | None = None
    """Of the close; None before the first."""
    closes: dict[str, LastClose] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    liquidity: dict[str, LiquidityState] = field(default_factory=dict)
    memories: dict[str, dict[str, float]] = field(default_factory=dict)
    """By instrument. See `Family.remember`."""
    holdings: dict[str, list[ClosedHolding]] = field(default_factory=dict)
    """By instrument."""
    funds: dict[str, ClosedFund] = field(default_factory=dict)
    charted: dict[str, list[float]] = field(default_factory=dict)
    """The closing curves as `charts.rates` gives them. They are drawn, and price nothing."""
    decisions: tuple[str, ...] = ()
    """The overrides and policies that alerts have told of."""
