"""When a held option is liquid: one pure rule, for the pricing workers and the control agent."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from msgspec import Struct

from apreco.pricers import registry
from apreco.pricers.market import Listed
from apreco.schemas.policy import LiquidityPolicy
from apreco.schemas.rows import Liquidity

if TYPE_CHECKING:
    from apreco.streams.engine.pricing.day_market import DayMarket


class LiquidityState(Struct, frozen=True):
    liquid: bool
    streak: int = 0
    """Trading days in a row that count toward the other state."""


def next_state(
    before: LiquidityState | None, trades: int | None, day_is_over: bool, policy: LiquidityPolicy
) -> LiquidityState:
    """The state given the day's count so far.

    `before` is None on the day the option enters a portfolio. `trades` is None on a day with no
    session or no trade data, which counts nothing. A count only grows, so an option turns liquid
    the moment it qualifies, but turns illiquid only when the day is over.
    """
    if trades is None:
        return before or LiquidityState(liquid=False)
    if before is None:
        before = LiquidityState(liquid=trades > policy.liquid_on_entry_above)
    elif not before.liquid and trades > policy.liquid_at_once_above:
        return LiquidityState(liquid=True)
    if before.liquid:
        counts, needed = trades < policy.illiquid_below, policy.illiquid_after_days
        if counts and not day_is_over:
            return before
    else:
        counts, needed = trades > policy.liquid_above, policy.liquid_after_days
        if not counts and not day_is_over:
            return before
    streak = before.streak + 1 if counts else 0
    if streak >= needed:
        return LiquidityState(liquid=not before.liquid)
    return LiquidityState(before.liquid, streak)


def state_today(market: "DayMarket", before: LiquidityState | None, trades: int) -> LiquidityState:
    counts = market.tape.has_trade_data and market.calendar.has_session(market.date)
    return next_state(before, trades if counts else None, market.is_over, market.policy.liquidity)


def liquidity_rows(market: "DayMarket", instruments: Iterable[str]) -> list[Liquidity]:
    """A row for each of the instruments that is a B3 option or receipt that some fund holds."""
    tracked = (
        listed.id
        for listed in map(market.listing.book.get, instruments)
        if type(listed) is Listed
        and registry.family_of(listed.terms).quoted(listed.terms).tracks_liquidity
    )
    rows, traded, state_of = [], market.quoted_in("trades"), {}
    for name in sorted(market.held(tracked)):
        trades = market.trade_count(name) if name in traded else 0
        if (alike := (market.carry.liquidity.get(name), trades)) not in state_of:
            state_of[alike] = state_today(market, *alike)
        liquid, streak = state_of[alike].liquid, state_of[alike].streak
        rows.append(
            Liquidity(name, market.date, "liquid" if liquid else "illiquid", trades, streak, 0)
        )
    return rows
