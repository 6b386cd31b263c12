"""Opening prices: what a fund with an opening quota values its holdings at on the next day."""

from collections.abc import Iterable
from datetime import date

from apreco.pricers import registry
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of
from apreco.pricers.market import Listed
from apreco.schemas.base import LAST_DATE
from apreco.schemas.events import Position
from apreco.schemas.rows import Opening
from apreco.schemas.terms import Terms
from apreco.streams.engine.inputs.tape import Tape
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.day_market import DayMarket


def for_opening_funds(closed: DayMarket, carry: Carry) -> list[Opening]:
    """For whatever the policy's opening-quota funds hold."""
    if closed.calendar.after(closed.date) > LAST_DATE:
        return []
    funds = set(closed.policy.prices.opening_funds)
    held = closed.reference.subjects(Position)
    instruments = [each for each in held if funds & closed.holdings(each).keys()]
    return _opening_prices(closed, carry, instruments) if instruments else []


def _opening_prices(market: DayMarket, carry: Carry, instruments: Iterable[str]) -> list[Opening]:
    """What accrues moves one day on, by the policy's method. The rest repeats its close."""
    closed, reference, method = market.date, market.reference, market.policy.prices.opening
    tomorrow = Tape(reference.calendar(closed).after(closed))
    # Only what was known at the close counts, even if the input goes on to later days.
    known = reference.as_of(closed)
    day = Day(DayMarket(tomorrow, known, carry, False, market.edition, market.defects))
    unpriced = day.prices().reasons
    wanted = sorted(each for each in instruments if each in day.market.listing.book)
    carried = day.carried(wanted)
    rows = []
    for instrument in wanted:
        listed, last = day.market.listing.book[instrument], carry.closes.get(instrument)
        pu, how, reason = None, str(method), None
        if not isinstance(listed, Listed) or last is None or last.date != closed:
            reason = f"{instrument} has no closing price on {closed}"
        elif not _accrues(listed):
            pu, how = carried.get(instrument, last.pu) if _is_share(listed) else last.pu, "repeated"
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
