"""The day's trades: position changes that give their price."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from apreco.pricers.market import Missing, corporate_actions
from apreco.schemas.events import CorporateAction, Position
from apreco.streams.engine.funds.lots import PriceAtRate
from apreco.streams.engine.inputs.positions import cached_day_of
from apreco.streams.engine.pricing.day_market import DayMarket


class Trade(NamedTuple):
    fund: str
    day: date
    quantity: float
    """After the splits since."""
    cost: float
    """The price times the quantity. NaN is unknown."""


def trade_of(change: Position, actions: Sequence[CorporateAction], market: DayMarket) -> Trade:
    assert change.time is not None
    assert change.change is not None
    day, price = cached_day_of(change.time), change.price
    if change.rate is not None and day == market.date:
        try:
            price = market.get(PriceAtRate(change.instrument, change.rate))
        except Missing:
            price = None
    quantity = corporate_actions.ex_quantity(change.change, corporate_actions.after(actions, day))
    return Trade(change.fund, day, quantity, math.nan if price is None else price * change.change)


def summed(trades: Sequence[Trade], has_steady_price: bool) -> tuple[float, float, float, float]:
    """Their quantity and cost, and the lowest and highest price that are to be judged."""
    quantity = round(math.fsum(each.quantity for each in trades), 8)
    cost = math.fsum(each.cost for each in trades)
    prices = [x.cost / x.quantity for x in trades if x.quantity and has_steady_price]
    return quantity, cost, min(prices, default=math.nan), max(prices, default=math.nan)
