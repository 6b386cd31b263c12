"""What one day's close hands to the next day."""

import datetime as dt

from msgspec import Struct, field

from apreco.pricers.market import LastClose
from apreco.schemas.events import CorporateAction, Curve
from apreco.streams.engine.pricing.liquidity import LiquidityState

LOOK_BACK = dt.timedelta(days=30)
"""For so long a late corporate action corrects the P&L, and receivables are kept by day."""


class ClosedHolding(Struct, frozen=True, array_like=True, gc=False):
    fund: str
    lot: str | None
    quantity: float
    cents: int | None
    """Its value, if it had one."""
    arrears_cents: int
    reclassified: float
    """How much of a holding for trading was stated as held to maturity, and refused."""
    due: float = 0.0
    """The part of the quantity that was still to be delivered."""
    changed_on: int = 0
    """The ordinal of the last close at which the quantity changed."""
    before: float = 0.0
    """The quantity until then."""
    provision_cents: int = 0

    def was_new_on(self, day: dt.date) -> bool:
        return not self.before and self.changed_on in (0, day.toordinal())

    def held_before(self, day: dt.date) -> float | None:
        """The quantity on the eve of a day, if that is still known."""
        if self.changed_on < day.toordinal():
            return self.quantity
        return self.before if self.changed_on == day.toordinal() or not self.before else None


class Receivable(Struct, frozen=True, array_like=True, gc=False):
    """What has fallen due to a fund, or from it, and is not yet in its positions."""

    fund: str
    day: dt.date
    quantity: float | None
    """Of reais, or of what is to be delivered."""
    worth: float | None = None
    """Of one unit, for as long as that has no price."""
    rights_of: str | None = None
    reason: str | None = None
    """Why the quantity is unknown."""
    cost: float | None = None
    """What the fund has yet to pay for the delivery."""
    paid_on: dt.date | None = None
    """As in `Due`."""


class Withheld(Struct, frozen=True, array_like=True, gc=False):
    """A holding's result that looked like a corporate action. It counts once that is known."""

    fund: str
    day: dt.date
    cents: int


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
    receivables: dict[str, list[Receivable]] = field(default_factory=dict)
    withheld: dict[str, list[Withheld]] = field(default_factory=dict)
    """Both by instrument."""
    actions: dict[str, list[CorporateAction]] | None = None
    """By symbol, those of the last `LOOK_BACK` that the close knew. 0.1.0 kept none."""
