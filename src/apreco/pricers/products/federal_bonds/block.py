"""Federal bonds resolved into arrays of flows for one day."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints, Ragged, in_use, numbered, numbered_by, records
from apreco.pricers.conventions.federal_bond_flows import PAR, coupon_units, due_dates
from apreco.pricers.conventions.rounding import round_half_up, truncate
from apreco.pricers.family import Batch, Block, Columns, PresentValues, Table
from apreco.pricers.market import EARLIER_DAY, LastClose, Listed, Market, Missing, Need
from apreco.pricers.market.curves.treasury import BondMoves
from apreco.pricers.market.vna import VnaOn, vna_need
from apreco.pricers.models import federal_bonds
from apreco.pricers.models.federal_bonds import Flows
from apreco.pricers.models.flat_forward import DayIndex
from apreco.pricers.products.federal_bonds.waterfall import curve_need, moves_need
from apreco.schemas.terms import FederalBond

_FIXED_FACE = 1000.0
_UNCUT = "uncut_pu"
"""Rates and spreads are solved from this: near maturity, a cent is many basis points."""


class Bonds(Block):
    """Takes a `rate`, a `price`, a `spread` over the bond's curve, or a `last_rate` to move."""

    def __init__(self, instruments: Sequence[Listed[FederalBond]], market: Market) -> None:
        self._instruments = instruments
        bonds = [listed.terms for listed in instruments]
        coupons = np.array([coupon_units(bond) for bond in bonds], dtype=np.float64)
        maturities = (bond.maturity for bond in bonds)
        alike, schedule_of = numbered_by(
            bonds, zip(maturities, (coupons > 0).tolist(), strict=True)
        )
        schedules = [due_dates(bond, market.date) for bond in alike]
        days = market.calendar.business_days_to(market.date, list(chain.from_iterable(schedules)))
        distinct = Ragged.of([len(schedule) for schedule in schedules])
        days = days[distinct.items(schedule_of)]
        self._years = federal_bonds.years_of(days)
        self._rows = Ragged.of(distinct.counts[schedule_of])
        self._last_flow = self._rows.lasts()
        self._days_left = days[self._last_flow]
        self._units = self._rows.each(coupons)
        self._units[self._last_flow] += PAR
        self._has_coupons = (coupons > 0).astype(np.float64)
        self._index = DayIndex(days, self._rows.owners())
        alike, type_of = numbered_by(bonds, map(attrgetter("bond", "base_date"), bonds))
        self._vnas, vna_of = numbered([_vna_or_none(bond, market) for bond in alike])
        self._curves, curve_of = numbered([curve_need(bond) for bond in alike])
        self._vna_of, self._curve_of = vna_of[type_of], curve_of[type_of]
        self._is_indexed = np.array([bond.bond not in ("LTN", "NTN-F") for bond in alike])[type_of]
        self._last_rate = sources.closed_figures(instruments, "rate", market)
        closed = market.closed_before()
        moves = [moves_need(x, market) if x.id in closed else None for x in instruments]
        self._moves, self._moves_of = numbered(moves)

    def price(self, batch: Batch, market: Market) -> Columns:
        rows, vna = batch.rows, self._vna(batch.rows, market)
        if batch.given == "price":
            return {"pu": _cut(batch.values, market), _UNCUT: batch.values, "vna": vna}
        flows, present, fresh_until = self._present(batch, market)
        pu = federal_bonds.official_pu(flows, present, self._has_coupons[rows], vna)
        return {"pu": _cut(pu, market), _UNCUT: pu, "vna": vna, "fresh_until": fresh_until}

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        flows, _ = self._flows(batch.rows)
        face = self._face(batch.rows, priced["vna"])
        rate = self._moved(batch, market)[0] if batch.given == "last_rate" else batch.values
        if batch.given in ("price", "spread"):
            solved = federal_bonds.solve_rate_pct(flows, priced[_UNCUT] / face * PAR)
            rate = round_half_up(solved, 6)
            if batch.given == "price":  # Prefer ANBIMA's four decimals where they give this PU.
                short = round_half_up(solved, 4)
                fits = self._pu_at(batch.rows, short, priced["vna"]) == priced[_UNCUT]
                rate = np.where(fits, short, rate)
        duration, dv01 = federal_bonds.duration_and_dv01(flows, rate, face)
        return {"rate": rate, "duration": duration, "dv01": dv01}

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        if isinstance(need, BondMoves):
            days = self._days_left
            is_moved = old.points(days) != new.points(days)
            return np.flatnonzero(is_moved | (old.fresh_until(days) != new.fresh_until(days)))
        return self._index.touched(old, new)

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        """The spread over the curve, but only over a curve of the same day as the price."""
        if batch.given == "spread":
            return {"spread": batch.values}
        flows, chosen = self._flows(batch.rows)
        log_growth, fresh_until = self._on_curves(batch.rows, flows, chosen, market)
        value = priced[_UNCUT] / self._face(batch.rows, priced["vna"]) * PAR
        on_curve = flows._replace(units=flows.units * np.exp(-log_growth))
        spread = round_half_up(federal_bonds.solve_rate_pct(on_curve, value), 10)
        return {"spread": np.where(fresh_until > EARLIER_DAY, spread, np.nan)}

    def carried(self, rows: Ints, market: Market) -> Floats:
        return _cut(self._pu_at(rows, self._last_rate[rows], self._vna(rows, market)), market)

    def present_values(self, batch: Batch, market: Market) -> PresentValues:
        flows, _ = self._flows(batch.rows)
        return PresentValues(federal_bonds.discounted(flows, batch.values), flows.years, flows.rows)

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        flows, present, _ = self._present(batch, market)
        chosen = self._rows.items(batch.rows)
        unit = 1e10 if self._is_indexed[batch.rows[0]] else 1e9
        return records(
            due=[*map(str, due_dates(self._instruments[batch.rows[0]].terms, market.date))],
            business_days=self._index.days[self._index.slot_of_flow[chosen]],
            amount=flows.units / unit,
            discount_factor=present / flows.units,
            present_value=present / unit,
        )

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        rows = batch.rows
        bond = self._instruments[rows[0]].terms
        old_vna = np.array([last.figures.get("vna", np.nan)])
        on_old_vna = float(self._pu_at(rows, self._last_rate[rows], old_vna)[0])
        carried = float(self.carried(rows, market)[0])
        coupons = len(due_dates(bond, last.date)) - int(self._rows.counts[rows[0]])
        paid = coupons * coupon_units(bond) / PAR * float(self._face(rows, old_vna)[0])
        return {
            "carry": on_old_vna + paid - last.pu,
            "payment": -paid,
            "index": carried - on_old_vna,
            "rate": float(self.price(batch, market)["pu"][0]) - carried,
        }

    def _flows(self, rows: Ints) -> tuple[Flows, Ints | slice]:
        """The rows' flows, and where they are among all the block's."""
        taken, chosen = self._rows.take(rows)
        return Flows(self._units[chosen], self._years[chosen], taken), chosen

    def _moved(self, batch: Batch, market: Market) -> tuple[Floats, Floats]:
        """Today's rates, and until when they are fresh."""
        moves_of, days = self._moves_of[batch.rows], self._days_left[batch.rows]
        rate, fresh_until = np.full((2, len(days)), np.nan)
        for number in in_use(moves_of):
            if need := self._moves[number]:
                moves, own = market.get(need), moves_of == number
                rate[own] = moves.moved(batch.values[own], days[own])
                fresh_until[own] = moves.fresh_until(days[own])
        return rate, fresh_until

    def _present(self, batch: Batch, market: Market) -> tuple[Flows, Floats, Floats]:
        flows, chosen = self._flows(batch.rows)
        if batch.given == "last_rate":
            rate, fresh_until = self._moved(batch, market)
            return flows, federal_bonds.discounted(flows, rate), fresh_until
        if batch.given == "rate":
            return (
                flows,
                federal_bonds.discounted(flows, batch.values),
                np.full(len(batch.rows), np.inf),
            )
        log_growth, fresh_until = self._on_curves(batch.rows, flows, chosen, market)
        log_growth += flows.rows.each(np.log1p(batch.values / 100)) * flows.years
        return flows, flows.units * np.exp(-log_growth), fresh_until

    def _on_curves(
        self, rows: Ints, flows: Flows, chosen: Ints | slice, market: Market
    ) -> tuple[Floats, Floats]:
        """Each flow's growth on its bond's curve, and how fresh that is at maturity, or NaN."""
        days, slots = self._index.days, self._index.slot_of_flow
        curve_of = self._curve_of[rows]
        growth, fresh = np.full((2, len(self._curves), len(days)), np.nan)
        for number in in_use(curve_of):
            if (need := self._curves[number]) and (curve := sources.if_known(need, market)):
                growth[number], fresh[number] = curve.log_growth(days), curve.fresh_until(days)
        flow_slots = slots[chosen]
        if len(self._curves) > 1:
            flow_slots = flow_slots + flows.rows.each(curve_of * len(days))
        return growth.ravel()[flow_slots], fresh[curve_of, slots[self._last_flow[rows]]]

    def _vna(self, rows: Ints, market: Market) -> Floats:
        vna_of = self._vna_of[rows]
        values = np.full(len(self._vnas), np.nan)
        for number in in_use(vna_of):
            if (need := self._vnas[number]) and (vna := sources.if_known(need, market)):
                values[number] = vna.value  # A published PU stands without one.
        return values[vna_of]

    def _face(self, rows: Ints, vna: Floats) -> Floats:
        return np.where(self._is_indexed[rows], vna, _FIXED_FACE)

    def _pu_at(self, rows: Ints, rate_pct: Floats, vna: Floats) -> Floats:
        flows, _ = self._flows(rows)
        present = federal_bonds.discounted(flows, rate_pct)
        pu = federal_bonds.official_pu(flows, present, self._has_coupons[rows], vna)
        return np.where(np.isnan(self._face(rows, vna)), np.nan, pu)


def _cut(pu: Floats, market: Market) -> Floats:
    return truncate(pu, 2) if market.policy.prices.federal_bond_decimals == 2 else pu


def _vna_or_none(bond: FederalBond, market: Market) -> VnaOn | None:
    with suppress(Missing):
        return vna_need(bond, market.date)
    return None
