"""What the families have in common whose rungs give the price itself."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.tickers import issuer_of
from apreco.pricers.family import (
    Batch,
    Block,
    Check,
    Checks,
    Columns,
    Concern,
    Due,
    Family,
    GivenPrices,
    TermsT,
)
from apreco.pricers.market import LastClose, Listed, Market, Missing, corporate_actions
from apreco.pricers.market.spot import LAST_PRICE, Spot, carried_price, successors
from apreco.schemas.base import day_of
from apreco.schemas.events import CorporateAction


class ActionsToBook(Check, frozen=True):
    """What a share's corporate actions need a person for."""

    symbol: str

    def build(self, market: Market) -> tuple[Concern, ...]:
        symbol, concerns = self.symbol, []
        eve = market.calendar.before(market.date)
        offers = [a for a in corporate_actions.after(market.actions(symbol), eve) if a.subscription]
        for offer in offers[-1:]:
            worth = round(corporate_actions.right_value(offer), 6)
            message = (
                f"{symbol} went ex on {offer.ex_date} a subscription of {offer.subscription:g}% at "
                f"{offer.subscription_price:g}, worth {worth:.6g} a share. Its holders have the "
                "rights as a receivable only until their cash is next stated: give them a position."
            )
            concerns.append(Concern("subscription_rights", symbol, worth, None, message))
        if tickers := list(successors(symbol, market)):
            message = (
                f"{symbol} has become {tickers[-1]}, whose price it takes but whose dividends it "
                "does not receive. State the positions under the new ticker."
            )
            concerns.append(Concern("ticker_changed", symbol, None, None, message))
        for first, second in corporate_actions.rivals(market.stated_actions(symbol)):
            told = (day_of(each.time) if each.time else each.ex_date for each in (first, second))
            if max(second.ex_date, *told) > eve:
                concerns.append(
                    Concern("repeated_action", symbol, None, None, _twice(first, second))
                )
                break
        return tuple(concerns)


def _twice(first: CorporateAction, second: CorporateAction) -> str:
    one, other = (f"{x.id} from {x.source or 'an unnamed source'}" for x in (first, second))
    return (
        f"{first.symbol} has two corporate actions of one kind for {first.ex_date}: {one}, and "
        f"{other}. What they repeat counts once, as the first gives it. Withdraw one, or send both "
        "from one named source if both are due."
    )


class _Prices(GivenPrices[Any]):
    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if market.policy.equities.price != "average":
            return {}
        last_prices = np.full(len(batch.rows), np.nan)
        for index, row in enumerate(batch.rows.tolist()):
            symbol = self.instruments[row].id
            last = market.last_close(symbol)
            if market.quote(symbol, "average") or (last and LAST_PRICE in last.figures):
                with suppress(Missing):
                    last_prices[index] = market.get(Spot(symbol)).price
        return {LAST_PRICE: last_prices}

    def carried(self, rows: Ints, market: Market) -> Floats:
        prices = np.full(len(rows), np.nan)
        for index, row in enumerate(rows.tolist()):
            with suppress(Missing):
                prices[index] = carried_price(self.instruments[row].id, market, as_marked=True)
        return prices

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        carried = float(self.carried(batch.rows, market)[0])
        return {"payment": carried - last.pu, "spot": float(batch.values[0]) - carried}


class Ownership(Family[TermsT]):
    """Units of a company or a fund, which pay and split by corporate actions."""

    asset_class = "equity"

    def resolve(self, instruments: Sequence[Listed[TermsT]], market: Market) -> Block:
        return _Prices(instruments, market)

    def issuer(self, listed: Listed[TermsT]) -> str | None:
        return issuer_of(listed.id)

    def checks_of(self, instruments: Sequence[Listed[TermsT]], market: Market) -> list[Checks]:
        return [
            (*self.checks(each), *([ActionsToBook(each.id)] if market.actions(each.id) else ()))
            for each in instruments
        ]

    def payments(self, listed: Listed[TermsT], since: date, market: Market) -> Sequence[Due]:
        return corporate_actions.payments(market.actions(listed.id), since)
