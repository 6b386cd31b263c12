"""Each contract as a list of payments.

A CDS pays its spread quarterly on actual/360, and its value includes the accrued premium. A note's
options are paid at its maturity, and after their expiry need a fixing of the underlying.
"""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from apreco.pricers.conventions import foreign_calendars, holiday_lists
from apreco.pricers.conventions.day_counts import year_fraction
from apreco.pricers.market import Listed
from apreco.pricers.products.offshore.curves import ZeroCurve
from apreco.pricers.products.offshore.flows.amounts import Floating, Level, NdfLeg, Payoff
from apreco.pricers.products.offshore.hazard import HazardCurve, quarters
from apreco.schemas.terms.offshore_rates import Cds, CreditLinkedNote, OffshoreNdf, OffshoreSwap

Contract = OffshoreSwap | Cds | OffshoreNdf | CreditLinkedNote


class Flow(NamedTuple):
    """With no default by `end`, it pays `fixed + scaled × level`."""

    kind: str
    side: int
    """1 if it is received, -1 if it is paid."""
    start: date
    end: date
    day: date
    fixed: float = 0.0
    scaled: float = 0.0
    level: Level | None = None
    on_default: float = 0.0
    """What it pays for a default between `start` and `end`."""


class Deal(NamedTuple):
    flows: tuple[Flow, ...]
    rates: ZeroCurve
    hazard: HazardCurve | None = None
    spread_pct: float = 0.0
    """The payer's own risk."""


@holiday_lists.cached
def deal_of(listed: Listed[Contract]) -> Deal:
    terms = listed.terms
    rates = ZeroCurve(terms.currency, terms.curve, terms.centres)
    if isinstance(terms, OffshoreSwap):
        return Deal(tuple(_swap(terms)), rates)
    if isinstance(terms, OffshoreNdf):
        days = (terms.maturity,) * 3
        legs = (
            Flow("settlement", side, *days, 0.0, terms.notional, NdfLeg(terms, side < 0))
            for side in (1, -1)
        )
        return Deal(tuple(legs), rates)
    hazard = HazardCurve(terms.reference, terms.recovery, rates) if terms.reference else None
    if isinstance(terms, Cds):
        return Deal(tuple(_cds(terms)), rates, hazard)
    flows = tuple(_note(listed.id, listed.since, terms, rates))
    return Deal(flows, rates, hazard, terms.issuer_spread)


def _swap(terms: OffshoreSwap) -> Iterator[Flow]:
    """As in the manual, each leg ends with the notional."""
    centres, notional = terms.centres, terms.notional

    def periods(months: int) -> Iterator[tuple[date, date, date]]:
        days = [terms.start, *foreign_calendars.grid(terms.start, terms.maturity, months)[1:]]
        rolled = sorted({foreign_calendars.modified_following(day, centres) for day in days})
        for start, end in pairwise(rolled):
            yield start, end, foreign_calendars.advance(end, terms.payment_days, centres)

    side = 1 if terms.receive == "fixed" else -1
    for start, end, day in periods(terms.fixed_months):
        years = year_fraction(start, end, terms.fixed_day_count)
        yield Flow("interest", side, start, end, day, notional * terms.rate / 100 * years)
    for start, end, day in periods(terms.floating_months):
        spread = terms.spread / 100 * year_fraction(start, end, terms.floating_day_count)
        is_term = terms.floating == "term"
        fixed_on = (
            foreign_calendars.advance(start, -terms.fixing_days, centres) if is_term else None
        )
        growth = Floating(terms.index, centres, terms.floating_day_count, start, end, fixed_on)
        yield Flow("interest", -side, start, end, day, notional * (spread - 1), notional, growth)
    end = foreign_calendars.modified_following(terms.maturity, centres)
    day = foreign_calendars.advance(end, terms.payment_days, centres)
    yield from (Flow("notional", each, end, end, day, notional) for each in (1, -1))


def _cds(terms: Cds) -> Iterator[Flow]:
    """A default is settled at the end of its period, with half of the period's premium."""
    side = 1 if terms.protection == "bought" else -1
    loss = terms.notional * (1 - terms.recovery / 100)
    for start, end, day in quarters(terms.start, terms.maturity, terms.centres):
        premium = terms.notional * terms.spread / 100 * (end - start).days / 360
        yield Flow("premium", -side, start, end, day, premium, on_default=premium / 2)
        yield Flow("protection", side, start, end, day, on_default=loss)


def _note(
    note: str, since: date | None, terms: CreditLinkedNote, rates: ZeroCurve
) -> Iterator[Flow]:
    """In % of the face."""
    ends = foreign_calendars.grid(terms.start, terms.maturity, terms.months)[1:]
    for start, end in pairwise([terms.start, *ends]):
        coupon = terms.coupon * year_fraction(start, end, terms.day_count)
        day = foreign_calendars.following(end, terms.centres)
        yield Flow("coupon", 1, start, end, day, coupon, on_default=terms.recovery)
    paid_on = foreign_calendars.following(terms.maturity, terms.centres)
    last = terms.maturity, terms.maturity, paid_on
    yield Flow("redemption", 1, *last, 100.0)
    for option in terms.options:
        payoff = Payoff(note, since, option, rates)
        yield Flow("option", 1, *last, 0.0, option.quantity / terms.size, payoff)


def open_level(flow: Flow, today: date) -> Level | None:
    """The level to ask the market for. A floating period not yet begun is all on the curve."""
    level = flow.level
    is_ahead = isinstance(level, Floating) and (level.fixed_on or level.start) > today
    return None if is_ahead else level
