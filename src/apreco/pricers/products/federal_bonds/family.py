"""Federal bonds as the engine sees them."""

import re
from collections.abc import Hashable, Sequence
from datetime import date
from decimal import Decimal
from typing import cast

from apreco.pricers import sources
from apreco.pricers.conventions.federal_bond_flows import PAR, coupon_units, due_dates
from apreco.pricers.conventions.rounding import cut_decimal, decimal_of
from apreco.pricers.family import (
    BY_PRICE_OR_RATE,
    Basis,
    Due,
    PaidAtMaturity,
    QuoteConvention,
    Waterfall,
)
from apreco.pricers.market import Listed, Market, Missing
from apreco.pricers.market.vna import vna_need
from apreco.pricers.products.federal_bonds import waterfall
from apreco.pricers.products.federal_bonds.block import Bonds
from apreco.schemas.terms import BondType, FederalBond

_ID = re.compile(
    r"(LTN|NTN-F|LFT|LFT-B|NTN-B|NTN-B-P|NTN-C)(?:(?<=P)(?i:rincipal))?-(\d{4}-\d\d-\d\d)", re.ASCII
)


_NOMINAL = QuoteConvention(takes_rate=True, has_positive_rate=True)


class FederalBonds(PaidAtMaturity[FederalBond]):
    terms_types = (FederalBond,)
    asset_class = "fixed_income"
    resolve = Bonds

    def waterfall(self, terms: FederalBond) -> Waterfall[FederalBond]:
        return waterfall.WITH_CURVE if waterfall.curve_need(terms) else waterfall.WITHOUT_CURVE

    def basis(self, listed: Listed[FederalBond], field: str, value: float, market: Market) -> Basis:
        return waterfall.with_vna(sources.given(listed, field, value, "rate"), listed, market)

    def terms_of(self, instrument: str) -> FederalBond | None:
        match = _ID.fullmatch(instrument)
        try:
            return match and FederalBond(cast(BondType, match[1]), date.fromisoformat(match[2]))
        except ValueError:
            return None

    def groups(self, listed: Listed[FederalBond]) -> Sequence[Hashable]:
        return [("federal_bond", listed.terms.bond)]

    def quoted(self, terms: FederalBond) -> QuoteConvention:
        return _NOMINAL if terms.bond in ("LTN", "NTN-F") else BY_PRICE_OR_RATE

    def payments(self, listed: Listed[FederalBond], since: date, market: Market) -> Sequence[Due]:
        bond, dues = listed.terms, []
        for due in due_dates(bond, since, market.date):
            paid_on = market.calendar.following(due)
            parts = {"coupon": coupon_units(bond), "redemption": PAR * (due == bond.maturity)}
            dues += [_due(bond, paid_on, kind, n, market) for kind, n in parts.items() if n]
        return dues


def _due(bond: FederalBond, day: date, kind: str, units: int, market: Market) -> Due:
    try:
        need = vna_need(bond, day)
        face = decimal_of(market.get(need).value) if need else Decimal(1000)
    except Missing as missing:
        return Due(day, kind, None, str(missing))
    return Due(day, kind, float(cut_decimal(face * units / PAR, 6)))
