"""What one day's close hands to the next day."""

import datetime as dt

from msgspec import Struct, field

from apreco.pricers.market import LastClose
from apreco.schemas.events import Curve
from apreco.streams.engine.liquidity import LiquidityState


class Carry(Struct, frozen=True):
    date: dt.date | None = None
    """Of the close; None before the first."""
    closes: dict[str, LastClose] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    liquidity: dict[str, LiquidityState] = field(default_factory=dict)
    memories: dict[str, dict[str, float]] = field(default_factory=dict)
    """By instrument. See `Family.remember`."""
