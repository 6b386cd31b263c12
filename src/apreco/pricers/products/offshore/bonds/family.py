"""Offshore bonds and deposits as the engine sees them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import ONE_DAY, Calendar, add_months
from apreco.pricers.family import Basis, Batch, Due, QuoteConvention, Rung
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, Need
from apreco.pricers.market.absurd_ticks import absurd_quote
from apreco.pricers.products.offshore import quotes
from apreco.pricers.products.offshore.base import OffshoreFamily, converted, in_currency
from apreco.pricers.products.offshore.bonds import schedule
from apreco.pricers.products.offshore.bonds.block import OffshoreBondBlock, is_bill
from apreco.pricers.products.offshore.bonds.schedule import Paper
from apreco.schemas.events import QuoteField
from apreco.schemas.policy import Limits
from apreco.schemas.terms.offshore_rates import OffshoreBond, OffshoreDeposit


def _quoted_in(terms: Paper) -> QuoteField:
    return terms.quoted_in if isinstance(terms, OffshoreBond) else "price"


def _given(listed: Listed[Paper], field: str, value: float, market: Market) -> Basis:
    if field not in ("price", "rate") and not (field == "discount_rate" and is_bill(listed.terms)):
        raise sources.no_method(listed.id, field)
    schedule.remaining(listed.terms, market.date)
    return Basis(field, value)


def _mid(listed: Listed[Paper], market: Market) -> Basis:
    field = _quoted_in(listed.terms)
    mid = quotes.mid(listed.id, market, in_price=field == "price")
    return Basis(field, mid.value, mid.fresh_until)


def _quoted_rate(listed: Listed[Paper], market: Market) -> Basis:
    field: QuoteField = "rate"
    if is_bill(listed.terms) and (discount := market.quote(listed.id, "discount_rate")):
        rate = market.quote(listed.id, "rate")
        if rate is None or (discount.closing, discount.stamp) > (rate.closing, rate.stamp):
            field = "discount_rate"
    quote = quotes.quoted(listed.id, field, market)
    return Basis(field, quote.value, quote.fresh_until)


def _closing(rung: Rung[Paper], source: str) -> Rung[Paper]:
    def find(listed: Listed[Paper], market: Market) -> Basis:
        with suppress(Missing):
            if (basis := rung.find(listed, market)).fresh_until == math.inf:
                return basis
        raise Missing

    return Rung(source, rung.level, find)


def _last_close(listed: Listed[Paper], market: Market) -> Basis:
    """At its last yield, so that it goes on accruing. One with no yield keeps its price."""
    last = sources.closed(listed.id, market)
    if "rate" in last.figures:
        return Basis("rate", last.figures["rate"], EARLIER_DAY)
    return Basis("price", last.price, EARLIER_DAY)


class _ReferenceYield(Need[Basis], frozen=True):
    """The yield that a bond's own mark shows. It does not wait for an exchange rate."""

    bond: str

    def build(self, market: Market) -> Basis:
        listed = _reference(self.bond, market)
        basis = _basis_of(listed, market)
        block = OffshoreBondBlock([listed], market)
        batch = Batch(basis.given, np.array([0]), np.array([basis.value]))
        priced = block.price_abroad(batch, market)
        rate = float(block.describe_abroad(batch, priced, market)["rate"][0])
        if not math.isfinite(rate):
            raise Missing(f"the {basis.given} of the reference bond {self.bond} gives no yield")
        return Basis("rate", rate, basis.fresh_until)

    def describe(self, value: Basis) -> str:
        return f"yield of {self.bond}: {value.value:.10g}%"


def _reference(bond: str, market: Market) -> Listed[Paper]:
    listed = market.listed(bond)
    if listed is None or not isinstance(listed.terms, OffshoreBond):
        raise Missing(f"the reference {bond} is not an offshore bond of the book")
    return Listed(bond, listed.terms)


def _basis_of(listed: Listed[Paper], market: Market) -> Basis:
    if override := market.override(listed.id):
        return _given(listed, override.field, override.value, market)
    with suppress(Missing):
        return sources.first_basis(_BOND, listed, market)
    raise Missing(f"the reference bond {listed.id} has no price on {market.date} or lately")


def _over_reference(listed: Listed[Paper], market: Market) -> Basis:
    terms = listed.terms
    assert isinstance(terms, OffshoreDeposit)
    bond = _reference(terms.reference, market).terms
    if bond.currency != terms.currency:
        raise Missing(f"the reference {terms.reference} is not in {terms.currency}")
    if not add_months(terms.maturity, -12) <= bond.maturity <= add_months(terms.maturity, 12):
        raise Missing(f"the reference {terms.reference} matures over a year from {listed.id}")
    basis = market.get(_ReferenceYield(terms.reference))
    return basis._replace(value=round(basis.value + terms.rate - terms.reference_yield, 10))


def _require_payments(listed: Listed[Paper], market: Market) -> None:
    schedule.remaining(listed.terms, market.date)


def _scheduled(*rungs: Rung[Paper]) -> tuple[Rung[Paper], ...]:
    return tuple(sources.provided(_require_payments, rung) for rung in rungs)


_MID, _RATE = Rung("mid", 1, _mid), Rung("quoted_rate", 1, _quoted_rate)
_BOND = _scheduled(
    *(_closing(_MID, "closing_mid"), quotes.CLOSING_PRICE, _closing(_RATE, "closing_rate")),
    *(_MID, quotes.LAST_TRADE, _RATE),
    *(quotes.HOLIDAY_REPEAT, Rung("last_close", 2, _last_close)),
)
_DEPOSIT = _scheduled(
    Rung("reference_bond", 2, _over_reference), Rung("last_close", 3, _last_close)
)
_WATERFALLS = {OffshoreBond: converted(*_BOND), OffshoreDeposit: converted(*_DEPOSIT)}


def _absurd(field: str, value: float, reference: float | None, limits: Limits) -> str | None:
    return absurd_quote("rate" if field == "discount_rate" else field, value, reference, limits)


class OffshoreBonds(OffshoreFamily[Paper]):
    terms_types = (OffshoreBond, OffshoreDeposit)
    asset_class = "fixed_income"
    resolve = OffshoreBondBlock

    def waterfall(self, terms: Paper) -> tuple[Rung[Paper], ...]:
        return _WATERFALLS[type(terms)]

    def basis(self, listed: Listed[Paper], field: str, value: float, market: Market) -> Basis:
        return in_currency(_given(listed, field, value, market), listed, market)

    def last_day(self, terms: Paper, calendar: Calendar) -> date | None:
        with suppress(Missing):
            return schedule.ex_date(terms, terms.maturity) - ONE_DAY
        return None  # It stays in the book, and its waterfall says what is wrong.

    def payments_abroad(self, listed: Listed[Paper], since: date, market: Market) -> Sequence[Due]:
        """Each is booked on the day that it leaves the dirty price."""
        terms = listed.terms
        then, now = schedule.settlement(terms, since), schedule.settlement(terms, market.date)
        return [
            Due(schedule.ex_date(terms, each.end), kind, amount)
            for each in schedule.periods(terms)
            if then < each.end <= now
            for kind, amount in (("coupon", each.interest), ("redemption", each.repaid))
            if amount
        ]

    def issuer(self, listed: Listed[Paper]) -> str | None:
        return listed.terms.issuer

    def quoted(self, terms: Paper) -> QuoteConvention:
        return QuoteConvention(_quoted_in(terms), absurd=_absurd)
