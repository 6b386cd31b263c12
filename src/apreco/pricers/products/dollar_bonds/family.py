"""Dollar-linked bonds as the engine sees them, and their sources, best first."""

from collections.abc import Hashable, Sequence
from datetime import date
from decimal import Decimal

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import Calendar
from apreco.pricers.conventions.rounding import cut_decimal, decimal_of
from apreco.pricers.family import Basis, Block, Due, Family, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing
from apreco.pricers.products.dollar_bonds.block import COUPON, DollarBonds
from apreco.pricers.products.dollar_bonds.flows import flows_after, vna_need
from apreco.schemas.terms import DollarBond

_Bond = Listed[DollarBond]


def _basis(
    listed: _Bond, market: Market, given: str, value: float, fresh_until: float = ALL_DAY
) -> Basis:
    try:
        market.get(vna_need(listed.terms, market.date))
    except Missing:
        if given != "price":
            raise
    if given == "spread":
        market.watch(COUPON)
    return Basis(given, value, fresh_until)


def _own_rate(listed: _Bond, market: Market) -> Basis:
    rate = sources.own_rate(listed.id, market)
    return _basis(listed, market, "rate", rate.value, rate.fresh_until)


def _published_pu(listed: _Bond, market: Market) -> Basis:
    price = sources.quoted(listed.id, "price", market)
    return _basis(listed, market, "price", price.value, price.fresh_until)


def _committee_spread(listed: _Bond, market: Market) -> Basis:
    if listed.terms.spread is None:
        raise Missing
    return _basis(listed, market, "spread", listed.terms.spread)


def _last_spread(listed: _Bond, market: Market) -> Basis:
    return _basis(listed, market, "spread", sources.closed_figure(listed.id, "spread", market))


def _last_rate(listed: _Bond, market: Market) -> Basis:
    rate = sources.closed_figure(listed.id, "rate", market)
    return _basis(listed, market, "rate", rate, EARLIER_DAY)


# There is no rung for the bare curve: both manuals say that it overvalues these bonds.
_WATERFALL: Sequence[Rung[DollarBond]] = (
    Rung("own_rate", 1, _own_rate),
    Rung("published_pu", 1, _published_pu),
    Rung("committee_spread", 3, _committee_spread),
    Rung("curve_at_last_spread", 2, _last_spread),
    Rung("last_close_rate", 2, _last_rate),
)


class DollarLinked(Family[DollarBond]):
    terms_types = (DollarBond,)
    asset_class = "fixed_income"

    def waterfall(self, terms: DollarBond) -> Sequence[Rung[DollarBond]]:
        return _WATERFALL

    def basis(self, listed: _Bond, field: str, value: float, market: Market) -> Basis:
        if field not in ("price", "rate"):
            raise sources.no_method(listed.id, field)
        return _basis(listed, market, field, value)

    def resolve(self, instruments: Sequence[_Bond], market: Market) -> Block:
        return DollarBonds(instruments, market)

    def last_day(self, terms: DollarBond, calendar: Calendar) -> date:
        return calendar.before(terms.maturity)

    def groups(self, listed: _Bond) -> Sequence[Hashable]:
        return [("dollar_bond", listed.terms.bond)]

    def payments(self, listed: _Bond, since: date, market: Market) -> Sequence[Due]:
        dues = []
        for flow in flows_after(listed.terms, since):
            if flow.due <= market.date:
                shares = {"coupon": flow.interest, "redemption": Decimal(flow.principal)}
                dues += [_due(listed.terms, flow.due, *x, market) for x in shares.items() if x[1]]
        return dues


def _due(bond: DollarBond, due: date, kind: str, share: Decimal, market: Market) -> Due:
    day = market.calendar.following(due)
    try:
        vna = market.get(vna_need(bond, day))
    except Missing as missing:
        return Due(day, kind, None, str(missing))
    return Due(day, kind, float(cut_decimal(decimal_of(vna) * share, 6)))
