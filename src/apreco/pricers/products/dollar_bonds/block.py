"""Dollar-linked bonds resolved into arrays of flows for one day."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints, Ragged, records
from apreco.pricers.conventions.day_counts import years_between
from apreco.pricers.conventions.rounding import round_half_up, truncate
from apreco.pricers.family import Batch, Block, Columns, PresentValues, Table
from apreco.pricers.market import EARLIER_DAY, LastClose, Listed, Market, Missing, Need
from apreco.pricers.market.fx.coupons import DirtyCoupon
from apreco.pricers.models.dollar_bonds import BASIS_POINT, DollarFlows
from apreco.pricers.models.flat_forward import DayIndex
from apreco.pricers.products.dollar_bonds.flows import flows_after, vna_need
from apreco.schemas.terms import DollarBond

COUPON = DirtyCoupon("USD")


class DollarBondBlock(Block):
    """Takes a `rate`, a `price`, or a `spread` over the dirty dollar coupon.

    An NTN-D's rate compounds half-yearly on 30/360. An NTN-I's is linear on actual/360, as are
    the coupon curve and any spread over it.
    """

    def __init__(self, instruments: Sequence[Listed[DollarBond]], market: Market) -> None:
        today, self._instruments = market.date, instruments
        schedules = [flows_after(listed.terms, today) for listed in instruments]
        flows = [flow for schedule in schedules for flow in schedule]
        self._rows = Ragged.of([len(schedule) for schedule in schedules])
        self._due = [flow.due for flow in flows]
        self._shares = np.array([float(flow.interest + flow.principal) for flow in flows])
        self._days = np.array([(due - today).days for due in self._due])
        self._compounds = self._rows.each(np.array([x.terms.bond == "NTN-D" for x in instruments]))
        thirties = [years_between(today, due, "30/360", market.calendar) for due in self._due]
        self._years = np.where(self._compounds, thirties, self._days / 360)
        self._index = DayIndex(self._days, self._rows.owners())
        self._last_rate = sources.closed_figures(instruments, "rate", market)

    def price(self, batch: Batch, market: Market) -> Columns:
        vna = self._vna(batch.rows, market)
        if batch.given == "price":
            return {"pu": batch.values, "vna": vna}
        pu = truncate(self._flows(batch.rows, vna, batch.given, market).value(batch.values), 6)
        columns = {"pu": np.where(pu > 0, pu, np.nan), "vna": vna}
        if batch.given == "spread":
            columns["fresh_until"] = self._curve_freshness(batch.rows, market)
        return columns

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        flows = self._flows(batch.rows, priced["vna"], "rate", market)
        rate = batch.values
        if batch.given != "rate":
            rate = round_half_up(flows.solve(priced["pu"]), 6)
        value = flows.value(rate)
        duration = flows._replace(amounts=flows.amounts * flows.years).value(rate) / value
        dv01 = value - flows.value(rate + BASIS_POINT)
        return {
            "rate": rate,
            "duration": round_half_up(duration, 6),
            "dv01": round_half_up(dv01, 6),
        }

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        return self._index.touched(old, new)

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        """The spread over the curve, but only over a curve of the same day as the price."""
        if batch.given == "spread":
            return {"spread": batch.values}
        with suppress(Missing):
            spread = self._flows(batch.rows, priced["vna"], "spread", market).solve(priced["pu"])
            is_todays = self._curve_freshness(batch.rows, market) > EARLIER_DAY
            return {"spread": np.where(is_todays, round_half_up(spread, 10), np.nan)}
        return {}

    def carried(self, rows: Ints, market: Market) -> Floats:
        flows = self._flows(rows, self._vna(rows, market), "rate", market)
        return truncate(flows.value(self._last_rate[rows]), 6)

    def present_values(self, batch: Batch, market: Market) -> PresentValues:
        flows = self._flows(batch.rows, np.ones(len(batch.rows)), "rate", market)
        return PresentValues(flows.amounts * flows.discount(batch.values), flows.years, flows.rows)

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        flows = self._flows(batch.rows, self._vna(batch.rows, market), batch.given, market)
        discounts = flows.discount(batch.values)
        return records(
            due=[self._due[flow].isoformat() for flow in self._rows.items(batch.rows)],
            days=np.round(360 * flows.years).astype(int),
            amount=flows.amounts,
            discount_factor=discounts,
            present_value=flows.amounts * discounts,
        )

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        rows, old_vna = batch.rows, last.figures.get("vna", np.nan)
        flows = self._flows(rows, np.array([old_vna]), "rate", market)
        on_old_vna = float(flows.value(self._last_rate[rows])[0])
        carried = float(self.carried(rows, market)[0])
        since = flows_after(self._instruments[rows[0]].terms, last.date)
        paid = old_vna * sum(float(flow.interest) for flow in since if flow.due <= market.date)
        return {
            "carry": on_old_vna + paid - last.pu,
            "payment": -paid,
            "index": carried - on_old_vna,
            "rate": float(self.price(batch, market)["pu"][0]) - carried,
        }

    def _flows(self, rows: Ints, vna: Floats, given: str, market: Market) -> DollarFlows:
        taken, chosen = self._rows.take(rows)
        amounts, days = self._shares[chosen] * taken.each(vna), self._days[chosen]
        if given == "rate":
            ones = np.ones(len(days))
            return DollarFlows(amounts, self._years[chosen], ones, self._compounds[chosen], taken)
        never = np.zeros(len(days), dtype=np.bool_)
        return DollarFlows(amounts, days / 360, market.get(COUPON).growth(days), never, taken)

    def _curve_freshness(self, rows: Ints, market: Market) -> Floats:
        return market.get(COUPON).fresh_until(self._days[self._rows.lasts()[rows]])

    def _vna(self, rows: Ints, market: Market) -> Floats:
        """NaN where it is missing: a published PU stands without it."""
        needs = (vna_need(self._instruments[row].terms, market.date) for row in rows.tolist())
        return np.array([sources.if_known(need, market) for need in needs], dtype=np.float64)
