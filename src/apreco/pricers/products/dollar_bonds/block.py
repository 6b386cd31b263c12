"""Dollar-linked bonds resolved into arrays of flows for one day."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Bools, Floats, Ints, owners_of, spans, starts_of
from apreco.pricers.conventions.day_counts import years_between
from apreco.pricers.conventions.rounding import round_half_up, truncate
from apreco.pricers.family import Batch, Block, Columns, Table
from apreco.pricers.market import EARLIER_DAY, LastClose, Listed, Market, Missing, Need
from apreco.pricers.market.fx.coupons import DirtyCoupon
from apreco.pricers.models.flat_forward import DayIndex
from apreco.pricers.products.dollar_bonds.flows import flows_after, vna_need
from apreco.schemas.terms import DollarBond

COUPON = DirtyCoupon("USD")

_NEWTON_STEPS = 20  # A fixed number, so that a row's result does not depend on its batch.
_BASIS_POINT = 0.01


class _Flows(NamedTuple):
    """Several bonds' payments, each discounted by `base + rate × years`, or half-yearly."""

    amounts: Floats
    years: Floats
    base: Floats
    compounds: Bools
    counts: Ints

    def discount(self, rate_pct: Floats) -> Floats:
        rate = np.repeat(rate_pct / 100, self.counts)
        half_yearly = np.power(1 + rate / 2, 2 * self.years)
        growth = np.where(self.compounds, half_yearly, self.base + rate * self.years)
        return 1 / np.where(growth > 0, growth, np.nan)

    def value(self, rate_pct: Floats) -> Floats:
        return np.add.reduceat(self.amounts * self.discount(rate_pct), starts_of(self.counts))

    def solve(self, value: Floats) -> Floats:
        """By Newton's method on reciprocals, in which one linear flow takes a single step."""
        rate = np.zeros(len(value))
        for _ in range(_NEWTON_STEPS):
            here = 1 / self.value(rate)
            rate += (1 / value - here) * _BASIS_POINT / (1 / self.value(rate + _BASIS_POINT) - here)
        return np.where(np.abs(self.value(rate) / value - 1) < 1e-10, rate, np.nan)


class DollarBonds(Block):
    """Takes a `rate`, a `price`, or a `spread` over the dirty dollar coupon.

    An NTN-D's rate compounds half-yearly on 30/360. An NTN-I's is linear on actual/360, as are
    the coupon curve and any spread over it.
    """

    def __init__(self, instruments: Sequence[Listed[DollarBond]], market: Market) -> None:
        today, self._instruments = market.date, instruments
        schedules = [flows_after(listed.terms, today) for listed in instruments]
        flows = [flow for schedule in schedules for flow in schedule]
        self._counts = np.array([len(schedule) for schedule in schedules])
        self._starts = starts_of(self._counts)
        self._due = [flow.due for flow in flows]
        self._shares = np.array([float(flow.interest + flow.principal) for flow in flows])
        self._days = np.array([(due - today).days for due in self._due])
        self._compounds = np.repeat([x.terms.bond == "NTN-D" for x in instruments], self._counts)
        thirties = [years_between(today, due, "30/360", market.calendar) for due in self._due]
        self._years = np.where(self._compounds, thirties, self._days / 360)
        self._index = DayIndex(self._days, owners_of(self._counts))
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
        dv01 = value - flows.value(rate + _BASIS_POINT)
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

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        flows = self._flows(batch.rows, self._vna(batch.rows, market), batch.given, market)
        first, discounts = self._starts[batch.rows[0]], flows.discount(batch.values).tolist()
        return [
            {
                "due": self._due[first + index].isoformat(),
                "days": round(360 * float(flows.years[index])),
                "amount": amount,
                "discount_factor": discounts[index],
                "present_value": amount * discounts[index],
            }
            for index, amount in enumerate(flows.amounts.tolist())
        ]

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

    def _flows(self, rows: Ints, vna: Floats, given: str, market: Market) -> _Flows:
        counts = self._counts[rows]
        chosen = spans(self._starts[rows], counts)
        amounts, days = self._shares[chosen] * np.repeat(vna, counts), self._days[chosen]
        if given == "rate":
            ones = np.ones(len(days))
            return _Flows(amounts, self._years[chosen], ones, self._compounds[chosen], counts)
        never = np.zeros(len(days), dtype=np.bool_)
        return _Flows(amounts, days / 360, market.get(COUPON).growth(days), never, counts)

    def _curve_freshness(self, rows: Ints, market: Market) -> Floats:
        maturities = self._days[self._starts[rows] + self._counts[rows] - 1]
        return market.get(COUPON).fresh_until(maturities)

    def _vna(self, rows: Ints, market: Market) -> Floats:
        values = np.full(len(rows), np.nan)
        for index, row in enumerate(rows.tolist()):
            with suppress(Missing):  # A published PU stands without its VNA.
                values[index] = market.get(vna_need(self._instruments[row].terms, market.date))
        return values
