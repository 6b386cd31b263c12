"""Prices that were set before a corporate action, and are still in use after it."""

from typing import TYPE_CHECKING

from msgspec import structs

from apreco.pricers import registry
from apreco.pricers.market import LastClose, corporate_actions
from apreco.pricers.market.spot import LAST_PRICE
from apreco.schemas.base import day_of
from apreco.schemas.events import Instrument, Override
from apreco.streams.engine.pricing.carry import LOOK_BACK

if TYPE_CHECKING:
    from apreco.streams.engine.pricing.day_market import DayMarket


def override(decided: Override, market: "DayMarket") -> Override:
    """A share's price goes ex as its close would. A derivative's follows its quantity."""
    if decided.field not in ("price", "net_value"):
        return decided
    instrument, day = decided.instrument, day_of(decided.time)
    stated = market.in_force(Instrument, instrument)
    terms = stated[0].terms if stated else registry.terms_of(instrument)
    family = registry.family_of(terms) if terms else None
    symbol = (family and family.underlying(terms)) or instrument
    if not (actions := corporate_actions.after(market.actions(symbol), day)):
        return decided
    if family is None or family.asset_class == "equity":
        value = max(corporate_actions.ex_price(decided.value, actions), 0.0)
    else:
        value = decided.value / corporate_actions.ex_quantity(1.0, actions)
    return structs.replace(decided, value=round(value, 8))


def last_close(symbol: str, last: LastClose, market: "DayMarket") -> LastClose:
    """A close that repeated an older price, less the actions since then that it did not know."""
    carry = market.carry
    if carry.actions is None or last.date != carry.date:
        return last
    known = {each.ex_date for each in carry.actions.get(symbol, ())}
    since = max(last.quoted_on, last.date - LOOK_BACK)
    actions = corporate_actions.after(market.actions(symbol), since)
    if not (late := [x for x in actions if x.ex_date <= last.date and x.ex_date not in known]):
        return last

    def gone_ex(price: float) -> float:
        return round(corporate_actions.ex_price(price, late), 8)

    quoted = {
        x: gone_ex(last.figures[x]) for x in last.figures.keys() & {LAST_PRICE, "foreign_price"}
    }
    return structs.replace(last, pu=gone_ex(last.pu), figures=last.figures | quoted)
