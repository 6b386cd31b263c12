"""Shares, ETFs, units, indexes and any other symbol that is marked at its last price."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers import corporate_actions, sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.family import Basis, Batch, Block, Columns, Due, Family, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, LastClose, Listed, Market, Missing, Need
from apreco.schemas.terms import Equity

_TICKER = re.compile(r"[A-Z][A-Z0-9]{3}[0-9]{1,2}[BF]?")


class SpotPrice(NamedTuple):
    price: float
    fresh_until: float


class Spot(Need[SpotPrice], frozen=True):
    """A symbol's price for its derivatives: the same that its own mark shows."""

    symbol: str

    def build(self, market: Market) -> SpotPrice:
        override = market.override(self.symbol)
        if override and override.field == "price":
            return SpotPrice(override.value, ALL_DAY)
        if latest := market.quote(self.symbol, "price"):
            return SpotPrice(latest.value, latest.fresh_until)
        if market.last_close(self.symbol) is None:
            raise Missing(f"no price for {self.symbol} on {market.date} or at a recent close")
        return SpotPrice(carried_price(self.symbol, market), EARLIER_DAY)

    def describe(self, value: SpotPrice) -> str:
        return f"spot {self.symbol}: {value.price:.10g}"


def carried_price(symbol: str, market: Market) -> float:
    """The last close, adjusted for what has gone ex since."""
    last = sources.closed(symbol, market)
    actions = corporate_actions.after(market.actions(symbol), last.date)
    price = round(corporate_actions.ex_price(last.price, actions), 8) if actions else last.price
    if price <= 0:
        after = " after its corporate actions" if actions else ""
        raise Missing(f"the close of {symbol} at {last.price:.10g} leaves no price{after}")
    return price


def _closing_price(listed: Listed[Equity], market: Market) -> Basis:
    latest = sources.quoted(listed.id, "price", market)
    if not latest.closing:
        raise Missing(f"no closing price for {listed.id} yet")
    return Basis("price", latest.value)


def _last_trade(listed: Listed[Equity], market: Market) -> Basis:
    latest = sources.quoted(listed.id, "price", market)
    return Basis("price", latest.value, latest.fresh_until)


def _last_close(listed: Listed[Equity], market: Market) -> Basis:
    return Basis("price", carried_price(listed.id, market), EARLIER_DAY)


_WATERFALL: Sequence[Rung[Equity]] = (
    Rung("closing_price", 1, _closing_price),
    Rung("last_trade", 1, _last_trade),
    Rung("last_close", 2, _last_close),
)


class _Prices(Block):
    def __init__(self, symbols: Sequence[str]) -> None:
        self._symbols = symbols

    def price(self, batch: Batch, market: Market) -> Columns:
        return {"pu": batch.values}

    def carried(self, rows: Ints, market: Market) -> Floats:
        return np.array([self._carried(self._symbols[row], market) for row in rows.tolist()])

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        carried = float(self.carried(batch.rows, market)[0])
        return {"payment": carried - last.pu, "spot": float(batch.values[0]) - carried}

    @staticmethod
    def _carried(symbol: str, market: Market) -> float:
        try:
            return carried_price(symbol, market)
        except Missing:
            return np.nan


class Equities(Family[Equity]):
    terms_types = (Equity,)
    asset_class = "equity"
    needs_session = True
    history_days = 252  # For the historical volatility of their options.

    def waterfall(self, terms: Equity) -> Sequence[Rung[Equity]]:
        return _WATERFALL

    def basis(self, listed: Listed[Equity], field: str, value: float, market: Market) -> Basis:
        if field != "price":
            raise Missing(f"{listed.id} has no terms that turn a {field} into a price")
        return Basis("price", value)

    def resolve(self, instruments: Sequence[Listed[Equity]], market: Market) -> Block:
        return _Prices([listed.id for listed in instruments])

    def issuer(self, listed: Listed[Equity]) -> str | None:
        """The four characters that all of a company's tickers share."""
        return listed.id[:4] if _TICKER.fullmatch(listed.id) else None

    def payments(self, listed: Listed[Equity], since: date, market: Market) -> Sequence[Due]:
        actions = corporate_actions.after(market.actions(listed.id), since)
        return [Due(each.ex_date, "dividend", each.dividend) for each in actions if each.dividend]
