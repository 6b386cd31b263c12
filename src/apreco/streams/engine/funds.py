"""At the close: what each fund is worth, and what its holdings paid."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal

from apreco.pricers import registry
from apreco.pricers.rounding import cash
from apreco.schemas.events import Position
from apreco.schemas.rows import Mark, Payment, Priced, Valuation
from apreco.streams.engine import positions
from apreco.streams.engine.day_market import DayMarket

_LARGEST_AMOUNT = 1e20
"""Beyond any real holding, and small enough for sums to keep their cents."""


def valuations(market: DayMarket, prices: Mapping[str, Priced]) -> list[Valuation]:
    """Each holding is cut to cents. One with no value is counted and named, never taken as zero."""
    totals: dict[str, Decimal] = {}
    unvalued: defaultdict[str, list[str]] = defaultdict(list)
    for instrument in sorted(market.reference.subjects(Position)):
        for event in market.in_force(Position, instrument):
            totals.setdefault(event.fund, Decimal())
        row, listed = prices.get(instrument), market.listed(instrument)
        if row is None:
            continue  # It has matured and was paid.
        unit_value = None
        if listed and isinstance(row, Mark):
            unit_value = getattr(row, registry.family_of(listed.terms).value_field)
        for fund, holding in market.holdings(instrument).items():
            if (amount := _amount(unit_value, holding.quantity)) is None:
                unvalued[fund].append(instrument)
            else:
                totals[fund] += amount
    return [
        Valuation(fund, market.date, float(total), len(unvalued[fund]), 0, tuple(unvalued[fund]))
        for fund, total in sorted(totals.items())
    ]


def payments(market: DayMarket) -> list[Payment]:
    """Coupons, redemptions and dividends since the last close, to who held on the day before."""
    since = market.carry.date or market.calendar.before(market.date)
    rows = []
    for instrument in sorted(market.reference.subjects(Position)):
        listed = market.listing.terms(instrument)
        if listed is None:
            continue
        family = registry.family_of(listed.terms)
        actions = market.actions(family.underlying(listed.terms) or instrument)
        for due in family.payments(listed, since, market):
            eve = due.day - timedelta(days=1)
            events = market.reference.on(Position, instrument, eve)
            gone_ex = [action for action in actions if action.ex_date <= eve]
            for fund, holding in positions.holdings(events, gone_ex).items():
                exact = _amount(due.amount, holding.quantity)
                amount = None if exact is None else float(exact)
                reason = due.reason or ("the holding is too large" if exact is None else None)
                rows.append(
                    Payment(
                        *(fund, instrument, market.date, due.day, due.kind, due.amount, amount),
                        version=0,
                        reason=reason,
                    )
                )
    return rows


def _amount(unit_value: float | None, quantity: float) -> Decimal | None:
    if unit_value is None or not abs(unit_value * quantity) < _LARGEST_AMOUNT:
        return None
    return cash(unit_value, quantity)
