"""Opening prices: what a fund with an opening quota values its holdings at on the next day."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers import registry
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of
from apreco.pricers.market import Listed
from apreco.pricers.market.corporate_actions import shares_per_share
from apreco.schemas.base import LAST_DATE
from apreco.schemas.rows import Opening
from apreco.schemas.terms import Terms
from apreco.streams.engine.funds.book import Funds
from apreco.streams.engine.inputs.tape import Tape
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.marks import Label, Marks


class Openings(NamedTuple):
    prices: list[Opening]
    quotas: dict[str, float | None]


NONE = Openings([], {})


def for_opening_funds(market: DayMarket, carry: Carry) -> Openings:
    """The prices of whatever the policy's opening-quota funds hold, and their quotas at those."""
    closed, funds = market.date, set(market.policy.prices.opening_funds)
    if market.calendar.after(closed) > LAST_DATE or funds.isdisjoint(carry.funds):
        return NONE
    tomorrow = Tape(market.calendar.after(closed))
    # Only what was known at the close counts, even if the input goes on to later days.
    known = market.reference.as_of(closed)
    day = Day(DayMarket(tomorrow, known, carry, False, market.edition, market.defects))
    prices = _opening_prices(day, closed, market.policy.prices.opening)
    held = {name for name, own in carry.holdings.items() if any(x.fund in funds for x in own)}
    totals = Funds(day.market, _as_marks(prices, day)).totals()
    quotas = {each.fund: each.quota for each in totals if each.fund in funds}
    return Openings([each for each in prices if each.instrument in held], quotas)


def _as_marks(prices: Iterable[Opening], day: Day) -> Marks:
    """Nothing has been adjusted yet, and a contract keeps its size."""
    marks, closes = Marks(day.date), day.market.carry.closes
    known = {each.instrument: each.pu for each in prices if each.pu is not None}
    pu, zeros = np.array([*known.values()]), np.zeros(len(known))
    last_pu = np.array([closes[each].pu for each in known])
    in_reais = np.array([closes[each].figures.get("contract_value", np.nan) for each in known])
    label = marks.label_number(Label("opening", 2, None, None, None))
    columns = {"pu": pu, "adjustment": zeros, "stale": zeros, "label": zeros + label}
    columns["contract_value"] = in_reais * np.divide(pu, last_pu, out=zeros + 1, where=last_pu != 0)
    marks.put(np.array(marks.slots_for([*known]), np.int64), columns, 0.0)
    return marks


def _opening_prices(day: Day, closed: date, method: str) -> list[Opening]:
    """What accrues moves one day on, by the policy's method. The rest repeats its close."""
    unpriced, carry = day.prices().reasons, day.market.carry
    wanted = sorted(day.market.listing.book)
    carried = day.carried(wanted)
    rows = []
    for instrument in wanted:
        listed, last = day.market.listing.book[instrument], carry.closes.get(instrument)
        pu, how, reason = None, str(method), None
        if not isinstance(listed, Listed) or last is None or last.date != closed:
            reason = f"{instrument} has no closing price on {closed}"
        elif _is_share(listed):
            pu, how = carried.get(instrument, last.pu), "repeated"
        elif not _accrues(listed):
            symbol = registry.family_of(listed.terms).underlying(listed.terms) or instrument
            pu, how = last.pu / shares_per_share(symbol, closed, day.market), "repeated"
        elif method == "same_rate" or "fx_rate" in last.figures:  # No CDI is earned abroad.
            pu, how, reason = carried.get(instrument), "same_rate", unpriced.get(instrument)
        else:
            pu, reason = _plus_one_day_of_cdi(listed, last.pu, closed, day.market)
        if pu is None:
            reason = reason or f"the close of {instrument} cannot be carried to {day.date}"
        rows.append(Opening(instrument, day.date, pu, how, 0, None if pu is not None else reason))
    return rows


def _accrues(listed: Listed[Terms]) -> bool:
    """Fixed income, and swaps that are not adjusted daily."""
    family = registry.family_of(listed.terms)
    is_swap = family.asset_class == "swap" and family.value_field == "pu"
    return is_swap or family.asset_class == "fixed_income"


def _is_share(listed: Listed[Terms]) -> bool:
    """A share's close is repeated less what goes ex, since its quantity is adjusted too."""
    return registry.family_of(listed.terms).asset_class == "equity"


def _plus_one_day_of_cdi(
    listed: Listed[Terms], pu: float, closed: date, market: DayMarket
) -> tuple[float | None, str | None]:
    cdi = market.fixings("CDI").get(closed)
    if cdi is None or cdi <= -100:
        return None, f"no CDI fixing for {closed}"
    factor = EXACT.power(1 + decimal_of(cdi) / 100, EXACT.divide(1, DAYS_PER_YEAR))
    value = decimal_of(pu) * factor
    for due in registry.family_of(listed.terms).payments(listed, closed, market):
        if due.amount is None:
            return None, due.reason
        value -= decimal_of(due.amount)
    return float(cut_decimal(value, 6)), None
