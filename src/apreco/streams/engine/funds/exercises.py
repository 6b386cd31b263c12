"""Options whose exercise a feed books on the day of expiry, and leaves among the positions.

The shares and their cash then stand for the payoff, which must not count as well.
"""

import math
from collections.abc import Collection

from apreco.pricers.market import Listed, corporate_actions
from apreco.schemas.events import Position
from apreco.schemas.terms import EquityOption, Terms
from apreco.streams.engine.funds.balances import Balance
from apreco.streams.engine.funds.trades import Trade
from apreco.streams.engine.inputs.positions import cached_day_of, is_trade
from apreco.streams.engine.pricing.day_market import DayMarket


def take_out(
    option: Listed[Terms], terms: EquityOption, held: Collection[Balance], market: DayMarket
) -> set[str]:
    """Returns the funds that booked just as many shares, at the strike or with just that cash."""

    def changes(instrument: str) -> list[Position]:
        events = market.in_force(Position, instrument)
        return [x for x in events if x.change and x.time and cached_day_of(x.time) == terms.expiry]

    if not (shares := changes(terms.underlying)):
        return set()
    strike = corporate_actions.protected(
        terms.strike, market.actions(terms.underlying), option.since
    )
    cash, found = changes("BRL"), set()
    for each in held:
        bought = each.quantity if terms.right == "call" else -each.quantity
        # B3 rounds an adjusted strike to the cent.
        has_paid = any(
            x.fund == each.fund and _is_near(-(x.change or 0) / bought, strike)
            for x in cash
            if bought
        )
        for change in (x for x in shares if (x.fund, x.change) == (each.fund, bought)):
            if _is_near(change.price, strike) if is_trade(change) else has_paid:
                if is_trade(change) and market.date == terms.expiry:
                    # The shares' trade gains what the option loses.
                    each.trades += (Trade(each.fund, terms.expiry, -each.quantity, 0.0),)
                each.quantity = 0.0
                found.add(each.fund)
                break
    return found


def _is_near(price: float | None, strike: float) -> bool:
    return price is not None and math.isclose(price, strike, abs_tol=0.0099)
