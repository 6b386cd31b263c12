"""A symbol's price as other instruments read it."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from apreco.pricers import sources
from apreco.pricers.market import (
    ALL_DAY,
    EARLIER_DAY,
    Market,
    Missing,
    Need,
    Observation,
    corporate_actions,
)
from apreco.schemas.terms import FederalBond, Future

LAST_PRICE = "last_price"
"""The figure that a close keeps where its PU is the day's average."""


class SpotPrice(NamedTuple):
    price: float
    fresh_until: float


class Spot(Need[SpotPrice], frozen=True):
    """A symbol's last price, for its derivatives, even where its own mark is the day's average."""

    symbol: str
    currency: str = "BRL"
    """That in which the reader takes it."""

    def build(self, market: Market) -> SpotPrice:
        sources.require_currency(self.symbol, self.currency, market)
        return _price(self.symbol, market, as_marked=False)

    def describe(self, value: SpotPrice) -> str:
        return f"spot {self.symbol}: {value.price:.10g}"


class SharePrice(Need[SpotPrice], frozen=True):
    """The last price or the average, as the policy says: for what is worth one such share."""

    symbol: str

    def build(self, market: Market) -> SpotPrice:
        sources.require_currency(self.symbol, "BRL", market)
        return _price(self.symbol, market, as_marked=True)

    def describe(self, value: SpotPrice) -> str:
        return f"price of {self.symbol}: {value.price:.10g}"


def average(symbol: str, market: Market) -> Observation | None:
    """The day's average, if the policy marks at it and no closing price outranks it."""
    if market.policy.equities.price != "average":
        return None
    mean, last = market.quote(symbol, "average"), market.quote(symbol, "price")
    return None if mean is None or (last and last.closing > mean.closing) else mean


def successors(symbol: str, market: Market) -> Iterator[str]:
    """The tickers that it has become, in turn."""
    seen, since = {symbol}, None
    while True:
        later = corporate_actions.after(market.actions(symbol), since)
        change = next((action for action in reversed(later) if action.becomes), None)
        if change is None or change.becomes is None or change.becomes in seen:
            return
        symbol, since = change.becomes, change.ex_date
        seen.add(symbol)
        yield symbol


def successor_price(symbol: str, market: Market, as_marked: bool) -> SpotPrice | None:
    """What one unit is worth under its newest ticker that has a price.

    A holding follows only the first ticker's actions, so the successors' splits go into the price.
    """
    found, units, earlier = None, 1.0, symbol
    for successor in successors(symbol, market):
        since = max(each.ex_date for each in market.actions(earlier) if each.becomes == successor)
        later = corporate_actions.after(market.actions(successor), since)
        units, earlier = corporate_actions.ex_quantity(units, later), successor
        own = _today(successor, market, as_marked)
        if own is None and found is None and market.last_close(successor):
            own = SpotPrice(carried_price(successor, market, as_marked), EARLIER_DAY)
        if own:
            found = own._replace(price=round(own.price * units, 8))
    return found


def carried_price(symbol: str, market: Market, as_marked: bool = False) -> float:
    """The last close's last price, or its PU, adjusted for what has gone ex since."""
    last = sources.closed(symbol, market)
    closed_at = last.price if as_marked else last.figures.get(LAST_PRICE, last.price)
    price = gone_ex(symbol, closed_at, last.date, market)
    if price <= 0:
        after = " after its corporate actions" if price != closed_at else ""
        raise Missing(f"the close of {symbol} at {closed_at:.10g} leaves no price{after}")
    return price


def gone_ex(symbol: str, price: float, day: date, market: Market) -> float:
    """A value per unit of `day`, as it stands after the symbol's later corporate actions."""
    actions = corporate_actions.after(market.actions(symbol), day)
    return round(corporate_actions.ex_price(price, actions), 8) if actions else price


def _price(symbol: str, market: Market, as_marked: bool) -> SpotPrice:
    if found := _today(symbol, market, as_marked) or successor_price(symbol, market, as_marked):
        return found
    if not _has_close(symbol, market):
        raise Missing(f"no price for {symbol} on {market.date} or at a recent close")
    return SpotPrice(carried_price(symbol, market, as_marked), EARLIER_DAY)


def _has_close(symbol: str, market: Market) -> bool:
    """A bond or a future that was never quoted has one only if someone held it."""
    if sources.quoted_close(symbol, market):
        return True
    listed = market.last_close(symbol) and market.listed(symbol)
    return bool(listed and not isinstance(listed.terms, FederalBond | Future))


def _today(symbol: str, market: Market, as_marked: bool) -> SpotPrice | None:
    override = market.override(symbol)
    if override and override.field == "price":
        return SpotPrice(override.value, ALL_DAY)
    latest = (average(symbol, market) if as_marked else None) or market.quote(symbol, "price")
    return SpotPrice(latest.value, latest.fresh_until) if latest else None
