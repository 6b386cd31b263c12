"""What one unit of an instrument adds to a fund."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools, Floats
from apreco.pricers.market.factors import AT_PAR
from apreco.schemas.rows import Mark
from apreco.streams.engine.funds import nesting
from apreco.streams.engine.funds.holdings import CLASS_NUMBERS, Holdings, Records, paid_off
from apreco.streams.engine.funds.lots import AmortisedCost
from apreco.streams.engine.pricing.carry import Receivable
from apreco.streams.engine.pricing.dependencies import Absent, Graph
from apreco.streams.engine.pricing.marks import COLUMNS, Marks

LEVELS = (None, "1", "2", "3", "cost")

_CASH, _DUE, _FUND, _OPTION = map(CLASS_NUMBERS.get, ("cash", "receivable", "fund", "option"))
_SWAP = CLASS_NUMBERS["swap"]
_READ = np.array(
    [COLUMNS[x] for x in ("pu", "spot", "point_value", "stale", "dv01", "delta", "label")]
)


class UnitValue(NamedTuple):
    value: float = math.nan
    level: int = 0
    """A place in `LEVELS`."""
    stale: bool = False
    dv01: float = 0.0
    delta: float = 0.0
    spread_dv01: float = 0.0
    source: str | None = None
    reason: str | None = None
    is_in_doubt: bool = False
    """Its move may be that of a corporate action, and no result."""
    has_unknown_risk: bool = False


CASH = UnitValue(1.0, 1, source="cash")
RECEIVABLE = UnitValue(1.0, 1, source="receivable")
MATURED = UnitValue(0.0, 3, source="matured")
_IN_REAIS = {_CASH: CASH, _DUE: RECEIVABLE}


class UnitValues(NamedTuple):
    """Of some holdings."""

    figures: Floats
    """A row for each number of `UnitValue`. NaN is unknown."""
    at_market: Floats
    """It differs from the value for a lot."""
    is_paid_off: Bools
    labels: Floats
    unmarked: dict[int, UnitValue]
    """By place, those that do not come from a mark."""


class UnitValuer:
    def __init__(
        self, holdings: Holdings, marks: Marks, graph: Graph, quota_of: Callable[[str], UnitValue]
    ) -> None:
        self.holdings, self.marks, self._graph, self._quota_of = holdings, marks, graph, quota_of
        self._of_label = np.empty((3, 0))
        """Its level, an option's delta where the mark shows none, and whether rates move it."""

    def of(self, rows: Records) -> UnitValues:
        figures, labels = self._of_marks(rows)
        classes, unmarked = rows["asset_class"], {}
        is_paid_off = paid_off(rows, has_mark=~np.isnan(labels))
        is_fund, is_cash = rows["is_book_fund"], (classes == _CASH) | (classes == _DUE)
        for place in (is_paid_off | is_cash | is_fund).nonzero()[0].tolist():
            unit = _IN_REAIS.get(classes[place], MATURED)
            unmarked[place] = self._of_fund(rows[place]) if is_fund[place] else unit
            figures[:, place] = unmarked[place][: len(figures)]
        for place in rows["due"].nonzero()[0].tolist():
            row, has_no_price = rows[place], np.isnan(figures[0, place])
            if (
                has_no_price
                and row["due"] == row["quantity"]
                and (worth := self.receivable_of(row).worth) is not None
            ):
                unmarked[place] = UnitValue(worth, 3, delta=math.nan, source="theoretical")
                figures[:, place] = unmarked[place][: len(figures)]
        at_market = figures[0].copy()
        for place in rows["lot"].nonzero()[0].tolist():
            if not is_paid_off[place] and (cost := self._at_cost(rows[place])):
                unmarked[place], figures[:, place] = cost, cost[: len(figures)]
        return UnitValues(figures, at_market, is_paid_off, labels, unmarked)

    def receivable_of(self, row: np.void) -> Receivable:
        instrument = self.holdings.instruments.by_number[row["instrument"]]
        return self.holdings.receivables.any_of(
            instrument, self.holdings.funds.by_number[row["fund"]]
        )

    def why_no_value(self, row: np.void) -> str:
        """Of a holding that takes its value from a mark."""
        instrument = self.holdings.instruments.by_number[row["instrument"]]
        if not isinstance(mark := self.marks.get(instrument), Mark):
            return mark.reason if mark else f"{instrument} has no price"
        needs = "the last close and the fixings since"
        if row["asset_class"] == CLASS_NUMBERS["future"] and mark.point_value is None:
            needs = "the value of a point, from its terms or the day's rate of exchange or index"
        return f"{instrument} has no {list(COLUMNS)[row['value_field']]}: it needs {needs}"

    def _of_marks(self, rows: Records) -> tuple[Floats, Floats]:
        if self._of_label.shape[1] < len(known := self.marks.labels):
            deltas = [0.0 if x.source in ("payoff", "knocked_out") else math.nan for x in known]
            is_at_risk = [each.source != AT_PAR for each in known]
            self._of_label = np.array([[each.level for each in known], deltas, is_at_risk])
        table, classes = self.marks.table(rows["slot"]), rows["asset_class"]
        value = table[np.arange(len(rows)), rows["value_field"]]
        pu, spot, point_value, stale, dv01, delta, labels = table.take(_READ, axis=1).T
        level, of_option, is_at_risk = self._of_label.take(
            np.fmax(labels, 0).astype(np.int64), axis=1
        )
        has_no_dv01, is_in_currency = np.isnan(dv01), rows["is_in_currency"]
        exposure = np.where(
            classes == _OPTION, of_option, value * (rows["is_spot"] | is_in_currency)
        )
        exposure[(classes == _FUND) & ~rows["is_spot"]] = np.nan  # What it holds is not known.
        # A future that is all of today needs no last close.
        if np.count_nonzero(rows["has_traded"]):
            is_new = rows["has_traded"] & (rows["traded"] == rows["quantity"]) & ~rows["was_held"]
            value[is_new & np.isnan(value) & ~np.isnan(pu)] = 0.0
        exposure[rows["has_underlying"]] = np.nan
        is_on_a_price = (has_no_dv01 | is_in_currency) & ~np.isnan(point_value)
        np.copyto(exposure, pu * point_value, where=is_on_a_price)
        np.copyto(exposure, (by_spot := delta * spot), where=~np.isnan(by_spot))
        has_curve, has_spread = rows["has_curve"], rows["has_spread"]
        has_rate_risk = has_curve | has_spread | (classes == _SWAP)
        dv01[(has_no_dv01 & ~has_rate_risk) | (is_at_risk == 0)] = 0.0
        # The rate of an LFT, or of floating paper, is a spread and no more.
        of_curves, of_spread = np.where([has_curve | ~has_spread, has_spread], dv01, 0.0)
        years = rows["coupon_years"]
        np.add(of_curves, exposure * years / 10_000, of_curves, where=years > 0)
        figures = np.array([value, level, stale, of_curves, exposure, of_spread])
        np.copyto(figures[1:], 0.0, where=np.isnan(value))
        return figures, labels

    def _of_fund(self, row: np.void) -> UnitValue:
        held = self.holdings.instruments.by_number[row["instrument"]]
        holder = self.holdings.funds.by_number[row["fund"]]
        if row["quantity"] and (reason := nesting.refusal(holder, held, self.holdings.holders)):
            return UnitValue(reason=reason)
        return self._quota_of(held)

    def _at_cost(self, row: np.void) -> UnitValue | None:
        _, lot = self.holdings.lots.by_number[row["lot"]]
        if lot is None:  # It was held at the last close, and is gone.
            return None
        instrument = self.holdings.instruments.by_number[row["instrument"]]
        pu = self._graph.peek(AmortisedCost(instrument, lot))
        if isinstance(pu, Absent):
            return UnitValue(reason=pu.reason)
        return UnitValue(pu, LEVELS.index("cost"), source="amortised_cost")
