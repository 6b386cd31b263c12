"""What the families have in common whose rungs give the price itself."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.family import Basis, Batch, Block, Check, Columns, Due, Family, TermsT
from apreco.pricers.market import LastClose, Listed, Market, Missing, corporate_actions
from apreco.pricers.market.spot import LAST_PRICE, Spot, carried_price
from apreco.pricers.products.equities.checks import ActionsToBook

_TICKER = re.compile(r"[A-Z][A-Z0-9]{3}[0-9]{1,2}[BF]?")


def issuer_of(ticker: str) -> str | None:
    """The four characters that all of a company's tickers share."""
    return ticker[:4] if _TICKER.fullmatch(ticker) else None


def given_price(instrument: str, field: str, value: float) -> Basis:
    if field != "price":
        raise Missing(f"{instrument} has no terms that turn a {field} into a price")
    return Basis("price", value)


class _Prices(Block):
    def __init__(self, symbols: Sequence[str]) -> None:
        self._symbols = symbols

    def price(self, batch: Batch, market: Market) -> Columns:
        return {"pu": batch.values}

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if market.policy.equities.price != "average":
            return {}
        last_prices = np.full(len(batch.rows), np.nan)
        for index, row in enumerate(batch.rows.tolist()):
            symbol = self._symbols[row]
            last = market.last_close(symbol)
            if market.quote(symbol, "average") or (last and LAST_PRICE in last.figures):
                with suppress(Missing):
                    last_prices[index] = market.get(Spot(symbol)).price
        return {LAST_PRICE: last_prices}

    def carried(self, rows: Ints, market: Market) -> Floats:
        prices = np.full(len(rows), np.nan)
        for index, row in enumerate(rows.tolist()):
            with suppress(Missing):
                prices[index] = carried_price(self._symbols[row], market, as_marked=True)
        return prices

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        carried = float(self.carried(batch.rows, market)[0])
        return {"payment": carried - last.pu, "spot": float(batch.values[0]) - carried}


class Ownership(Family[TermsT]):
    """Units of a company or a fund, which pay and split by corporate actions."""

    asset_class = "equity"

    def basis(self, listed: Listed[TermsT], field: str, value: float, market: Market) -> Basis:
        return given_price(listed.id, field, value)

    def resolve(self, instruments: Sequence[Listed[TermsT]], market: Market) -> Block:
        return _Prices([listed.id for listed in instruments])

    def issuer(self, listed: Listed[TermsT]) -> str | None:
        return issuer_of(listed.id)

    def checks(self, listed: Listed[TermsT]) -> Sequence[Check]:
        return (ActionsToBook(listed.id),)

    def payments(self, listed: Listed[TermsT], since: date, market: Market) -> Sequence[Due]:
        return corporate_actions.dividends(market.actions(listed.id), since)
