"""Dollar-linked bonds as the engine sees them, and their sources, best first."""

from collections.abc import Hashable, Sequence
from datetime import date
from decimal import Decimal

from apreco.pricers import sources
from apreco.pricers.conventions.rounding import cut_decimal, decimal_of
from apreco.pricers.family import Basis, Due, PaidAtMaturity, Rung
from apreco.pricers.market import Listed, Market, Missing, pools
from apreco.pricers.products.dollar_bonds.block import COUPON, DollarBondBlock
from apreco.pricers.products.dollar_bonds.flows import flows_after, vna_need
from apreco.schemas.terms import DollarBond

_Bond = Listed[DollarBond]


def _with_inputs(basis: Basis, listed: _Bond, market: Market) -> Basis:
    try:
        market.get(vna_need(listed.terms, market.date))
    except Missing:
        if basis.given != "price":
            raise
    if basis.given == "spread":
        market.watch(COUPON)
    return basis


def _committee_spread(listed: _Bond, market: Market) -> Basis:
    if listed.terms.spread is None:
        raise Missing
    return Basis("spread", listed.terms.spread)


def _last_spread(listed: _Bond, market: Market) -> Basis:
    return Basis("spread", sources.closed_figure(listed.id, "spread", market))


# There is no rung for the bare curve: both manuals say that it overvalues these bonds.


class DollarLinked(PaidAtMaturity[DollarBond]):
    terms_types = (DollarBond,)
    asset_class = "fixed_income"
    rungs = sources.completed(
        _with_inputs,
        *pools.QUOTED,
        Rung("committee_spread", 3, _committee_spread),
        Rung("curve_at_last_spread", 2, _last_spread),
        sources.LAST_CLOSE_RATE,
    )
    resolve = DollarBondBlock

    def basis(self, listed: _Bond, field: str, value: float, market: Market) -> Basis:
        return _with_inputs(sources.given(listed, field, value, "rate"), listed, market)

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
