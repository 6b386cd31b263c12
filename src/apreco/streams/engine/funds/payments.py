"""At the close: what the funds' holdings paid."""

from collections.abc import Iterable
from datetime import timedelta

from apreco.pricers import registry
from apreco.pricers.market import Listed
from apreco.schemas.events import Position
from apreco.schemas.rows import Payment
from apreco.streams.engine.funds.money import cents, reais
from apreco.streams.engine.funds.provisions import provision_on
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.day_market import DayMarket


def payments(market: DayMarket, instruments: Iterable[str]) -> list[Payment]:
    """Coupons, redemptions and dividends since the last close, to who held on the day before."""
    since = market.carry.date or market.calendar.before(market.date)
    rows = []
    for instrument in sorted(instruments):
        in_book = market.listing.book.get(instrument)
        listed = in_book if isinstance(in_book, Listed) else market.listing.terms(instrument)
        if listed is None:
            continue
        family = registry.family_of(listed.terms)
        for due in family.payments(listed, since, market):
            actions = market.actions(family.underlying(listed.terms) or instrument)
            provision = provision_on(instrument, listed, market)
            unpaid_since = provision and provision.unpaid_since
            eve = due.day - timedelta(days=1)
            events = market.reference.on(Position, instrument, eve)
            gone_ex = [action for action in actions if action.ex_date <= eve]
            for fund, holding in positions.holdings(events, gone_ex).items():
                amount = reais(cents(due.amount, holding.quantity, market.policy.funds.rounding))
                reason = due.reason or ("the holding is too large" if amount is None else None)
                if unpaid_since and due.day >= unpaid_since:
                    amount, reason = None, f"in default since {unpaid_since}: not received"
                rows.append(
                    Payment(
                        *(fund, instrument, market.date, due.day, due.kind, due.amount, amount),
                        version=0,
                        reason=reason,
                    )
                )
    return rows
