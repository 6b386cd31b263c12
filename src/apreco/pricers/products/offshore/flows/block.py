"""Discounting lists of payments, with the chance that a default stops them.

The DV01 is for one basis point on the continuous zero rates, with hazards and forwards held still.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints, Ragged, numbered, records
from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.family import Batch, Columns, Table
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, LastClose, Listed, Market, Missing, Need
from apreco.pricers.models.flat_forward import DayIndex
from apreco.pricers.products.offshore.base import OffshoreBlock, tidy
from apreco.pricers.products.offshore.curves import ZeroCurve
from apreco.pricers.products.offshore.flows.deals import Contract, Deal, Flow, deal_of, open_level
from apreco.pricers.products.offshore.hazard import HazardCurve
from apreco.schemas.terms.offshore_rates import CreditLinkedNote

_BASIS_POINT_A_DAY = 1e-4 / 360


def amount_due(flow: Flow, market: Market) -> float:
    """What a flow that has come due gave the holder. Raises `Missing`."""
    if flow.level is None:
        return flow.side * flow.fixed
    known = market.get(flow.level)
    if known.estimated or known.fresh_until == EARLIER_DAY:
        raise Missing(f"only an estimate is known: {known.estimated or flow.level.label}")
    return flow.side * (flow.fixed + flow.scaled * known.value)


class _Valued(NamedTuple):
    """A value for each flow of a batch."""

    flows: Ints
    rows: Ragged
    expected: Floats
    survival: Floats
    discount: Floats
    fresh_until: Floats
    gross: Floats

    def total(self, per_flow: Floats) -> Floats:
        return np.bincount(self.rows.owners(), per_flow).astype(np.float64)


class FlowBlock(OffshoreBlock[Contract]):
    def __init__(self, instruments: Sequence[Listed[Contract]], market: Market) -> None:
        super().__init__(instruments, market)
        today, deals = market.date, dict[int, Deal]()
        self._today = today
        for row, listed in enumerate(instruments):
            with suppress(Missing):  # Its rungs say why, and the row is never priced.
                deals[row] = deal_of(listed)
        due = [(row, f) for row, deal in deals.items() for f in deal.flows if f.day > today]
        self._flows = flows = [flow for _, flow in due]
        self._row = np.array([row for row, _ in due], dtype=np.int64)
        self._rows = Ragged.of(np.bincount(self._row, minlength=len(instruments)))
        days = [[max((day - today).days, 0) for day in (f.start, f.end, f.day)] for f in flows]
        self._start, self._end, self._day = np.array(days, dtype=np.int64).reshape(-1, 3).T
        amounts = [(f.side, f.fixed, f.scaled, f.on_default) for f in flows]
        self._side, self._fixed, self._scaled, self._on_default = np.array(amounts).reshape(-1, 4).T
        spread_pct = np.array([deals[row].spread_pct for row, _ in due])
        self._spread_log = np.log1p(spread_pct / 100) * self._day / 360
        self._levels, self._level = numbered([open_level(flow, today) for flow in flows])
        self._curves, self._curve = numbered([deals[row].rates for row, _ in due])
        self._hazards, self._hazard = numbered([deals[row].hazard for row, _ in due])
        self._index = DayIndex(np.r_[self._start, self._end, self._day], np.tile(self._row, 3))
        self._is_note = np.array([isinstance(each.terms, CreditLinkedNote) for each in instruments])

    def price_abroad(self, batch: Batch, market: Market) -> Columns:
        if batch.given == "price":
            return {"foreign_price": batch.values}
        valued = self._value(batch.rows, market)
        present, side = valued.expected * valued.discount, self._side[valued.flows]
        received, paid = valued.total(present * (side > 0)), valued.total(present * (side < 0))
        is_note = self._is_note[batch.rows]
        return {
            "foreign_price": tidy(received - paid),
            "worth": received - paid,
            "gross": np.maximum.reduceat(valued.gross, valued.rows.starts),
            "receive_leg": np.where(is_note, np.nan, received),
            "pay_leg": np.where(is_note, np.nan, paid),
            "fresh_until": np.minimum.reduceat(valued.fresh_until, valued.rows.starts),
        }

    def describe_abroad(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if batch.given == "price":
            return {}
        bumped = self._value(batch.rows, market, _BASIS_POINT_A_DAY)
        worth = bumped.total(self._side[bumped.flows] * bumped.expected * bumped.discount)
        return {"dv01": priced["worth"] - worth}

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        # On a holiday, fixings take a floating period past today, to a day that is not indexed.
        is_indexed = isinstance(need, ZeroCurve) and foreign_calendars.is_open(
            self._today, need.centres
        )
        return (
            self._index.touched(old, new) if is_indexed or isinstance(need, HazardCurve) else None
        )

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        kept = super().keep(batch, priced, market)
        if batch.given != "price":
            first = self._rows.starts[batch.rows]
            curves = (market.get(self._curves[each]) for each in self._curve[first].tolist())
            logs = np.array([curve.log_growth(np.array([7]))[0] / 7 for curve in curves])
            kept["daily_log_growth"] = logs + self._spread_log[first] / self._day[first]
        return kept

    def carried_abroad(self, row: int, last: LastClose, market: Market) -> float:
        """The last value with the short rate's interest, less what was paid since."""
        interest = last.figures.get("daily_log_growth", 0.0) * (market.date - last.date).days
        flows = deal_of(self.instruments[row]).flows
        paid = sum(amount_due(f, market) for f in flows if last.date < f.day <= market.date)
        return float(last.price * np.exp(interest) - paid)

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        valued = self._value(batch.rows, market)
        flows, side = [self._flows[each] for each in valued.flows], self._side[valued.flows]
        return records(
            payment=[str(flow.day) for flow in flows],
            kind=[flow.kind for flow in flows],
            expected=side * valued.expected,
            survival=valued.survival,
            discount=valued.discount,
            present_value=side * valued.expected * valued.discount,
        )

    def _value(self, rows: Ints, market: Market, daily_bump: float = 0.0) -> _Valued:
        flows = self._rows.items(rows)
        start, end, day = self._start[flows], self._end[flows], self._day[flows]
        level, grows_from, fresh = self._known(flows, market)
        growth_log, discount_log = np.zeros((2, len(flows)))
        for number in np.unique(self._curve[flows]).tolist():
            curve, at = market.get(self._curves[number]), self._curve[flows] == number
            growth_log[at] = curve.log_growth(end[at]) - curve.log_growth(grows_from[at])
            discount_log[at] = curve.log_growth(day[at])
            fresh[at] = np.minimum(fresh[at], curve.fresh_until(day[at]))
        before, after = np.ones((2, len(flows)))
        for number in np.unique(self._hazard[flows]).tolist():
            if need := self._hazards[number]:
                hazard, at = market.get(need), self._hazard[flows] == number
                before[at] = np.exp(-hazard.log_growth(start[at]))
                after[at] = np.exp(-hazard.log_growth(end[at]))
                fresh[at] = np.minimum(fresh[at], hazard.fresh)
        level = level * np.exp(growth_log + daily_bump * (end - grows_from))
        fixed, scaled = self._fixed[flows], self._scaled[flows] * level
        expected = (fixed + scaled) * after + self._on_default[flows] * (before - after)
        gross = np.abs([fixed, scaled, self._on_default[flows]]).max(axis=0)
        discount = np.exp(-discount_log - self._spread_log[flows] - daily_bump * day)
        counts = Ragged.of(self._rows.counts[rows])
        return _Valued(flows, counts, expected, after, discount, fresh, gross)

    def _known(self, flows: Ints, market: Market) -> tuple[Floats, Ints, Floats]:
        """Each flow's level, the day from which the curve grows it, and until when it is fresh."""
        used, slots = np.unique(self._level[flows], return_inverse=True)
        table = np.tile([1.0, np.nan, ALL_DAY], (len(used), 1))
        for slot, number in enumerate(used.tolist()):
            if need := self._levels[number]:
                known = market.get(need)
                days = (known.grows_from - market.date).days if known.grows_from else np.inf
                table[slot] = known.value, days, known.fresh_until
        level, days, fresh = table[slots].T
        days = np.where(np.isnan(days), self._start[flows], np.minimum(days, self._end[flows]))
        return level, days.astype(np.int64), fresh
