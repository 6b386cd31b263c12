"""The rungs that read an offshore instrument's own quotes."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from apreco.pricers import sources
from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing, Need, Observation
from apreco.pricers.market.spot import Spot, SpotPrice, carried_price
from apreco.pricers.sources import quoted_price
from apreco.schemas.events import QuoteField


def _best(quotes: Sequence[Observation], market: Market) -> Observation:
    """Closing values first, then the policy's sources in their order, then the latest."""
    order = market.policy.offshore.preferred_sources

    def rank(each: Observation) -> tuple[bool, int, float]:
        place = order.index(each.source) if each.source in order else len(order)
        return each.closing, -place, each.stamp

    return max(quotes, key=rank)


def quoted(symbol: str, field: QuoteField, market: Market) -> Observation:
    latest = sources.quoted(symbol, field, market)
    return _best([latest, *market.quotes_by_source(symbol, field)], market)


def mid(symbol: str, market: Market, in_price: bool = True) -> Observation:
    """Between one source's bid and ask. In a rate, it is the bid that is the higher."""
    asks = {each.source: each for each in market.quotes_by_source(symbol, "ask")}
    bids = market.quotes_by_source(symbol, "bid")
    pairs = [(bid, asks[bid.source]) for bid in bids if bid.source in asks]
    mids = [
        min(bid, ask, key=lambda side: (side.fresh_until, side.stamp))._replace(
            value=round((bid.value + ask.value) / 2, 12)
        )
        for bid, ask in pairs
        if not in_price or bid.value <= ask.value
    ]
    if not mids:
        problem = "a bid above the ask" if pairs else "no bid and ask of one source"
        raise Missing(f"{problem} for {symbol} on {market.date}")
    return _best(mids, market)


def fixed_on(series: str, day: date, market: Market) -> float:
    """How a price arrives for a day on which Brazil is closed, or for a day long past."""
    value = market.fixings(series).get(day)
    if value is None or value <= 0:
        raise Missing(f"no {series} fixing {'' if value is None else 'above zero '}for {day}")
    return value


def repeated(symbol: str, centres: str | None, market: Market) -> float:
    """On a holiday abroad: the price of the last session there."""
    if centres is None or foreign_calendars.is_open(market.date, centres):
        raise Missing
    session, last = foreign_calendars.advance(market.date, -1, centres), market.last_close(symbol)
    if last and last.quoted_on >= session:
        return carried_price(symbol, market)
    try:
        return fixed_on(symbol, session, market)
    except Missing:
        raise Missing(f"{symbol} has no price of the last session, on {session}") from None


class ForeignSpot(Need[SpotPrice], frozen=True):
    """An underlying's price in `currency`, which does not go stale while its market is closed."""

    symbol: str
    currency: str
    centres: str

    def build(self, market: Market) -> SpotPrice:
        sources.require_currency(self.symbol, self.currency, market)
        if not market.override(self.symbol):
            with suppress(Missing):
                basis = sources.first_basis(LISTED, Listed(self.symbol, self), market)
                return SpotPrice(basis.value, basis.fresh_until)
        return market.get(Spot(self.symbol, self.currency))

    def describe(self, value: SpotPrice) -> str:
        return f"spot {self.symbol}: {value.price:.10g} {self.currency}"


def _closing_price(listed: Listed[Any], market: Market) -> Basis:
    price = quoted(listed.id, "price", market)
    if not price.closing:
        raise Missing(f"no closing price for {listed.id} yet")
    return Basis("price", price.value)


def _holiday_repeat(listed: Listed[Any], market: Market) -> Basis:
    return Basis("price", repeated(listed.id, listed.terms.centres, market), ALL_DAY)


def _last_close(listed: Listed[Any], market: Market) -> Basis:
    return Basis("price", carried_price(listed.id, market), EARLIER_DAY)


CLOSING_PRICE = Rung("closing_price", 1, _closing_price)
LAST_TRADE = Rung("last_trade", 1, quoted_price)
MID = Rung("mid", 1, sources.as_basis("price", mid))
HOLIDAY_REPEAT = Rung("holiday_repeat", 2, _holiday_repeat)
LAST_CLOSE = Rung("last_close", 2, _last_close)
LISTED = (CLOSING_PRICE, LAST_TRADE, HOLIDAY_REPEAT, LAST_CLOSE)
