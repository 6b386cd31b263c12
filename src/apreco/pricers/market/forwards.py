"""What Black's model asks of any asset: its forward, discount and clock for one expiry."""

import math
from datetime import date
from typing import ClassVar, NamedTuple

import numpy as np
from msgspec import Struct

from apreco.pricers.market import ALL_DAY, Market, Missing, Need
from apreco.pricers.models.b3_futures import FACE


class Forward(NamedTuple):
    """An asset's market for one expiry. With no time left, `price` is what settles it."""

    spot: float
    price: float
    discount: float = 1.0
    years: float = 0.0
    """On the volatility's clock."""
    fresh_until: float = ALL_DAY
    spot_fresh_until: float = ALL_DAY
    """Where `price` does not rest on the spot, which then matters only to a barrier."""
    period: float = 0.0
    """For a rate: the years over which it runs."""
    is_fixed: bool = False
    """Whether `price` is a fixing, which no longer follows the spot."""
    future: float | None = None
    """What a smile's strikes stand against, where that is not `price`."""

    @property
    def at_the_money(self) -> float:
        return self.future or self.price

    def moneyness(self, strike: float) -> float:
        return math.log(self.strike_and_weight(strike)[0] / self.at_the_money)

    def strike_and_weight(self, strike: float) -> tuple[float, float]:
        """The strike that Black's formula takes, and what one point of its premium is worth."""
        if not self.period:
            return strike, 1.0
        # A call on the rate is a put on the PU, and B3 takes the linear rate as lognormal.
        growth = float(np.power(1 + strike / 100, self.period))
        point = self.period / 100
        return (growth - 1) / point, FACE / (1 + self.price * point) / growth * point


class Asset(Struct, frozen=True, cache_hash=True):
    grows_with_rate: ClassVar[bool] = True
    """Whether the forward rises with the discount rate while the spot stands still."""
    rests_on_forward: ClassVar[bool] = True
    """Whether it is the forward, and not the spot, that stays put on a day with no news."""

    @property
    def symbol(self) -> str:
        """Whose prices a barrier watches, and whose closes give a history."""
        raise NotImplementedError

    @property
    def surface(self) -> str:
        """The `underlying` of its volatility grids."""
        return self.symbol

    def forward(self, expiry: date, market: Market) -> Forward:
        raise NotImplementedError

    def fixing(self, expiry: date, market: Market) -> float | None:
        """What will settle an option on the next business day, if that is already published."""
        return None

    def estimated(self, market: Market) -> str | None:
        """The missing input that the policy filled in."""
        return None


class ForwardOf(Need[Forward], frozen=True):
    """One expiry's point, so that a tick elsewhere on a curve stops here."""

    asset: Asset
    expiry: date

    def build(self, market: Market) -> Forward:
        forward = self.asset.forward(self.expiry, market)
        if not forward.price > 0:
            raise Missing(
                f"{self.asset.symbol} to {self.expiry} is {forward.price:.6g}, not above 0"
            )
        return forward

    def describe(self, value: Forward) -> str:
        return (
            f"{self.asset.symbol} to {self.expiry}: {value.price:.10g},"
            f" with a discount factor of {value.discount:.10g}"
        )
