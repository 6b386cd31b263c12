"""Futures in arrays: PUs from rates and curves, and the day's adjustments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.futures_contracts import contract_of, expiry_of
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Batch, Block, Columns, Table
from apreco.pricers.market import LastClose, Listed, Market, Need, fx
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.pricers.market.futures import prices
from apreco.pricers.market.futures.settlement import AdjustmentInputs, days_to_run, settled
from apreco.pricers.models import b3_futures
from apreco.pricers.models.flat_forward import DayIndex, FlatForward
from apreco.pricers.sources import if_known
from apreco.schemas.terms import Future


class FutureBlock(Block):
    """A basis is a `price`, a `rate`, a `curve`, the `coupon` or the dollar's `forward`."""

    def __init__(self, instruments: Sequence[Listed[Future]], market: Market) -> None:
        today, calendar = market.date, market.calendar
        expiries = [expiry_of(each.terms, calendar) or today for each in instruments]
        quoting = np.array([contract_of(each.terms).quoting for each in instruments])
        self._is_linear = np.isin(quoting, ("linear", "forward_rate"))
        self._is_in_price = quoting == "price"
        self._is_carried = np.array([contract_of(each.terms).is_carried for each in instruments])
        self._has_rate = self._is_linear | (quoting == "compound")
        self._days = np.array([days_to_run(each.terms, market) for each in instruments])
        self._business_days = calendar.business_days_to(today, expiries)
        self._calendar_days = np.array([(expiry - today).days for expiry in expiries])
        rows = np.arange(len(instruments))
        self._index = DayIndex(self._days, rows)
        self._forward_index = fx.ForwardIndex(self._business_days, self._calendar_days, rows)
        self._inputs = [AdjustmentInputs(each.id, each.terms) for each in instruments]
        self._last = [market.last_close(each.id) for each in instruments]
        self._has_session = calendar.has_session(today)

    def price(self, batch: Batch, market: Market) -> Columns:
        rows = batch.rows
        days, is_linear = self._days[rows], self._is_linear[rows]
        if batch.given == "price":
            rate = b3_futures.rate_of(batch.values, days, is_linear)
            return {"pu": batch.values, "rate": np.where(self._has_rate[rows], rate, np.nan)}
        if batch.given == "rate":
            return {"pu": b3_futures.pu_of(batch.values, days, is_linear), "rate": batch.values}
        if batch.given == "forward":
            forward, both = market.get(fx.FxForward()), (days, self._calendar_days[rows])
            return {
                "pu": prices.dollar_prices(forward, *both),
                "rate": np.full(len(rows), np.nan),
                "fresh_until": forward.fresh_until(*both),
            }
        curve = _curve_of(batch.given, market)
        rate = round_half_up(curve.rate_pct(days), b3_futures.RATE_DECIMALS)
        pu = b3_futures.pu_of(rate, days, is_linear)
        return {"pu": pu, "rate": rate, "fresh_until": curve.fresh_until(days)}

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        rows, rate = batch.rows, priced["rate"]
        previous, point_value = self._previous_and_point(rows, market)
        adjustment = round_half_up(round_half_up(priced["pu"] - previous, 6) * point_value, 8)
        if not self._has_session:  # B3 adjusts nothing.
            adjustment = np.zeros(len(rows))
        years = round_half_up(self._business_days[rows] / DAYS_PER_YEAR, 6)
        points = self._unrounded_pu(rate, rows) - self._unrounded_pu(rate + 0.01, rows)
        if (is_carried := self._is_carried[rows]).any() and (di := if_known(DI_CURVE, market)):
            rate_pct = di.rate_pct(self._business_days[rows])
            points = np.where(is_carried, -priced["pu"] * years / (100 + rate_pct) / 100, points)
        return {
            "duration": np.where(np.isnan(rate), np.nan, years),
            "dv01": round_half_up(points * point_value, 6),
            "adjustment": adjustment,
            "point_value": point_value,
            "spot": np.where(self._is_in_price[rows], priced["pu"], np.nan),
            "delta": np.where(self._is_in_price[rows], point_value, np.nan),
        }

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        index = self._forward_index if isinstance(need, fx.FxForward) else self._index
        return index.touched(old, new)

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        kept: Columns = {}
        for index, row in enumerate([] if self._has_session else batch.rows.tolist()):
            if last := settled(self._last[row]):
                for name, value in last.figures().items():
                    column = kept.setdefault(name, np.full(len(batch.rows), np.nan))
                    column[index] = np.nan if value is None else value
        return kept

    def carried(self, rows: Ints, market: Market) -> Floats:
        lasts = [self._last[row] for row in rows.tolist()]
        pu = np.array([last.pu if last else np.nan for last in lasts])
        rate = np.array([last.figures.get("rate", np.nan) if last else np.nan for last in lasts])
        at_same_rate = b3_futures.pu_of(rate, self._days[rows], self._is_linear[rows])
        unmoved = np.where(self._has_rate[rows], at_same_rate, pu)
        # A dirty coupon changes with each PTAX, and a share's future with each dividend.
        previous, _ = self._previous_and_point(rows, market)
        is_corrected = (self._is_linear[rows] | ~self._has_rate[rows]) & np.isfinite(previous + pu)
        return np.where(is_corrected, previous, unmoved)

    def working(self, batch: Batch, market: Market) -> Table:
        row, priced = batch.rows[0], self.price(batch, market)
        if not self._has_rate[row]:
            return []
        value = float(self._unrounded_pu(priced["rate"], batch.rows)[0])
        return [
            {
                "amount": b3_futures.FACE,
                "calendar_days" if self._is_linear[row] else "business_days": int(self._days[row]),
                "discount_factor": value / b3_futures.FACE,
                "present_value": value,
            }
        ]

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        pu = float(self.price(batch, market)["pu"][0])
        carried = float(self.carried(batch.rows, market)[0])
        if self._has_rate[batch.rows[0]]:
            return {"carry": carried - last.pu, "rate": pu - carried}
        paid = {"payment": carried - last.pu} if carried != last.pu else {}
        return paid | {"spot": pu - carried}

    def _unrounded_pu(self, rate_pct: Floats, rows: Ints) -> Floats:
        growth = b3_futures.growth(rate_pct, self._days[rows], self._is_linear[rows])
        return b3_futures.FACE / growth

    def _previous_and_point(self, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        known = [market.get(self._inputs[row])[:2] for row in rows.tolist()]
        both = np.array(known, dtype=np.float64)  # None becomes NaN.
        return both[:, 0], both[:, 1]


def _curve_of(given: str, market: Market) -> FlatForward | fx.LinearCurve:
    if given == "coupon":
        return market.get(fx.DirtyCoupon())
    return market.get(RateCurve(given.partition(" ")[2] or "PRE"))
