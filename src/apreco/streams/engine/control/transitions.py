"""What the desk is told about the liquidity of held options (BNY 12.10).

The day of entry counts toward a run of days, and a session with no trade of the option counts as
zero. B3's count outranks our own. An option that no fund holds at a close enters anew.
"""

from apreco.schemas.policy import LiquidityPolicy
from apreco.schemas.rows import Liquidity
from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.pricing.day_market import DayMarket


def transition(row: Liquidity, cause: str, policy: LiquidityPolicy) -> Finding:
    was_liquid = row.state != "liquid"
    if was_liquid:
        side, limit, days = "fewer", policy.illiquid_below, policy.illiquid_after_days
    elif row.trades > policy.liquid_at_once_above:
        side, limit, days = "more", policy.liquid_at_once_above, 1
    else:
        side, limit, days = "more", policy.liquid_above, policy.liquid_after_days
    text = (
        "{subject} is now {0}: {observed:g} trades today, and {1} than {limit:g} on {2}. "
        "Its volatility or price now comes from another source."
    )
    values = row.state, side, "one day" if days == 1 else f"{days} trading days in a row"
    # Options turn illiquid all at once, at the close; each turns liquid at a moment of its own.
    group = cause if was_liquid else None
    name = row.instrument
    return Finding("liquidity_transition", name, group, "info", row.trades, limit, text, values)


def no_trade_data(held_options: int, market: DayMarket) -> list[Finding]:
    is_due = market.is_over and held_options and market.calendar.has_session(market.date)
    if not is_due or market.tape.has_trade_data:
        return []
    text = (
        "B3 had a session on {0}, but no trade or count of trades was read, so the day does not "
        "count toward the liquidity of the held options ({1:,}). Load the trades and close again."
    )
    values = market.date, held_options
    return [Finding("no_trade_data", "trades", None, "warning", 0, 1, text, values)]
