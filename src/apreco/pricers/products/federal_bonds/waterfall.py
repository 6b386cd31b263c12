"""Where a federal bond's rate comes from, best source first."""

from collections.abc import Hashable
from contextlib import suppress
from functools import cache, partial
from operator import attrgetter

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Ragged
from apreco.pricers.conventions.federal_bond_flows import PAR, coupon_units, due_dates
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Basis, ColumnRung, Rows, Rung, Waterfall
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, Need, pools
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.pricers.market.curves.treasury import BondChanges, BondMoves, RatesOfToday
from apreco.pricers.market.vna import vna_need
from apreco.pricers.models.federal_bonds import Flows, solve_rate_pct, years_of
from apreco.pricers.models.flat_forward import FlatForward
from apreco.schemas.terms import FederalBond

_CURVES = {
    "LTN": DI_CURVE,
    "NTN-F": DI_CURVE,
    "NTN-B": RateCurve("TREASURY_IPCA"),
    "NTN-B-P": RateCurve("TREASURY_IPCA"),
    "NTN-C": RateCurve("TREASURY_IGPM"),
}
_BY_MATURITY = attrgetter("terms.bond", "terms.maturity", "terms.base_date")
"""Bonds that share these share the rate that is interpolated for them, and their VNA."""
_STAND_INS = {"LFT-B": "LFT", "NTN-B-P": "NTN-B"}
"""Whose rates serve a type for which ANBIMA publishes none."""


def curve_need(bond: FederalBond) -> RateCurve | None:
    return _CURVES.get(bond.bond)


def with_vna(basis: Basis, listed: Listed[FederalBond], market: Market) -> Basis:
    """The VNA turns a basis into a PU. Only a price can do without one."""
    try:
        if need := vna_need(listed.terms, market.date):
            return basis._replace(estimated=market.get(need).estimated)
    except Missing:
        if basis.given != "price":
            raise
    return basis


class _Span(Need[range], frozen=True):
    """The days to maturity that have a bond's change on each side."""

    bond_type: str

    def build(self, market: Market) -> range:
        days = [change.days for _, change in market.get(BondChanges(self.bond_type))]
        return range(min(days), max(days) + 1) if days else range(0)

    def describe(self, value: range) -> str:
        span = f"from {value[0]} to {value[-1]} business days" if value else "at no maturity"
        return f"{self.bond_type} rates have a change {span}"


class _Reach(Need[int], frozen=True):
    """The days to a curve's last pillar, or to its last one of today."""

    curve: RateCurve
    of_today: bool = False

    def build(self, market: Market) -> int:
        pillars = market.get(self.curve).pillars.items()
        counted = (d for d, each in pillars if not self.of_today or each.fresh_until > EARLIER_DAY)
        return max(counted, default=0)

    def describe(self, value: int) -> str:
        reach = "today's pillars of curve {} reach" if self.of_today else "curve {} reaches"
        return f"{reach.format(self.curve.name)} {value} business days"


_TODAYS_DI = _Reach(DI_CURVE, of_today=True)


def _days(bond: FederalBond, market: Market) -> int:
    return market.calendar.business_days(market.date, bond.maturity)


def moves_need(listed: Listed[FederalBond], market: Market) -> BondMoves | None:
    """Of a bond whose last close rests on quotes of its own."""
    last = market.last_close(listed.id)
    if last and last.was_quoted and "rate" in last.figures:
        return BondMoves(listed.terms.bond, last.quoted_on)
    return None


def _stays_on_di(listed: Listed[FederalBond], market: Market) -> bool:
    """Without a neighbour's change on each side, a fixed rate keeps its spread over today's DI."""
    bond, last = listed.terms, market.last_close(listed.id)
    if not (last and last.was_quoted and "spread" in last.figures and curve_need(bond) == DI_CURVE):
        return False
    reach = sources.if_known(_TODAYS_DI, market)
    return bool(reach) and _days(bond, market) not in market.get(_Span(bond.bond))


def _moved(listed: Listed[FederalBond], market: Market) -> Basis:
    if _stays_on_di(listed, market) or (need := moves_need(listed, market)) is None:
        raise Missing("")
    market.watch(need)
    return Basis("last_rate", sources.closed_figure(listed.id, "rate", market))


def _between_neighbours(bonds: Rows[FederalBond], market: Market) -> None:
    closed = market.closed_before()

    @cache
    def has_rates(bond_type: str) -> bool:
        return any(sources.if_known(RatesOfToday(x), market) for x in _serving(bond_type))

    def alike(listed: Listed[FederalBond]) -> Hashable:
        bond_type, stays = listed.terms.bond, listed.id in closed and _stays_on_di(listed, market)
        return _BY_MATURITY(listed) if has_rates(bond_type) else bond_type, stays

    bonds.take(_interpolated, alike)


def _serving(bond_type: str) -> list[str]:
    return [bond_type, *filter(None, [_STAND_INS.get(bond_type)])]


def _interpolated(listed: Listed[FederalBond], market: Market) -> Basis:
    if _stays_on_di(listed, market):
        raise Missing("")
    bond, days = listed.terms, _days(listed.terms, market)
    types = _serving(bond.bond)
    for bond_type in types:
        with suppress(Missing):
            neighbours = market.get(RatesOfToday(bond_type))
            if neighbours.covers(days):
                break
    else:
        raise Missing(f"no {' or '.join(types)} with a rate today on each side of {bond.maturity}")
    at_maturity = np.array([days])
    rate = float(round_half_up(neighbours.rate_pct(at_maturity), 6)[0])
    return with_vna(
        Basis("rate", rate, float(neighbours.fresh_until(at_maturity)[0])), listed, market
    )


def _curve_at_last_spread(listed: Listed[FederalBond], market: Market) -> Basis:
    spread = sources.closed_figure(listed.id, "spread", market)
    market.watch(_CURVES[listed.terms.bond])
    return Basis("spread", spread)


def _treasury_curve(bonds: Rows[FederalBond], market: Market) -> None:
    """A fixed-rate bond follows the DI curve, which lacks the Treasury's spread. This has it."""
    for alike in bonds.split(attrgetter("terms.bond")):
        with alike, suppress(Missing):
            if _CURVES[alike.listed[0].terms.bond] == DI_CURVE:
                curve = market.get(RateCurve("TREASURY_PRE"))
                alike.take(partial(_rate_on, curve), alike=attrgetter("terms"))


def _rate_on(curve: FlatForward, listed: Listed[FederalBond], market: Market) -> Basis:
    bond = listed.terms
    days = market.calendar.business_days_to(market.date, due_dates(bond, market.date))
    if not curve.covers(days[-1]):
        raise Missing("")
    if (fresh_until := float(curve.fresh_until(days)[-1])) == EARLIER_DAY:
        raise Missing("")
    units = np.full(len(days), float(coupon_units(bond)))
    units[-1] += PAR
    flows = Flows(units, years_of(days), Ragged.of([len(days)]))
    rate = solve_rate_pct(flows, flows.rows.total(units * curve.discount(days)))
    return with_vna(Basis("rate", float(round_half_up(rate, 6)[0]), fresh_until), listed, market)


def _curve(bonds: Rows[FederalBond], market: Market) -> None:
    closed, days = (
        market.closed_before(),
        cache(partial(market.calendar.business_days, market.date)),
    )
    reach = cache(lambda bond_type: sources.if_known(_Reach(_CURVES[bond_type]), market) or 0)

    def alike(listed: Listed[FederalBond]) -> Hashable:
        bond = listed.terms
        is_beyond = days(bond.maturity) > reach(bond.bond)
        return listed.id if listed.id in closed else (bond.bond, bond.base_date, is_beyond)

    bonds.take(_on_curve, alike)


def _on_curve(listed: Listed[FederalBond], market: Market) -> Basis:
    need = _CURVES[listed.terms.bond]
    market.watch(need)
    last = market.last_close(listed.id)
    has_last_rate = last is not None and "rate" in last.figures
    if has_last_rate and market.get(_Reach(need, of_today=True)) < _days(listed.terms, market):
        raise Missing(f"today's {need.name} curve does not reach {listed.terms.maturity}")
    found = with_vna(Basis("spread", 0.0), listed, market)
    if not found.estimated and market.get(_Reach(need)) < _days(listed.terms, market):
        return found._replace(estimated=f"the {need.name} curve is extrapolated to its maturity")
    return found


_QUOTED: Waterfall[FederalBond] = (
    *sources.completed(
        with_vna, *pools.QUOTED, Rung("last_close_moved", 2, _moved, sources.closed_before)
    ),
    ColumnRung("interpolated", 2, _between_neighbours),
)
_AT_LAST_SPREAD, _AT_LAST_RATE = sources.completed(
    with_vna,
    Rung("curve_at_last_spread", 2, _curve_at_last_spread, sources.closed_before),
    sources.LAST_CLOSE_RATE,
)

WITH_CURVE: Waterfall[FederalBond] = (
    *_QUOTED,
    _AT_LAST_SPREAD,
    ColumnRung("treasury_curve", 2, _treasury_curve),
    ColumnRung("curve", 2, _curve),
    _AT_LAST_RATE,
)
WITHOUT_CURVE: Waterfall[FederalBond] = (*_QUOTED, _AT_LAST_RATE)
