"""Private credit resolved into arrays of flows for one day."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from apreco.pricers.arrays import Floats, Ints, records
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import round_half_up, truncate
from apreco.pricers.family import Batch, Block, Columns, PresentValues, Table
from apreco.pricers.market import LastClose, Market, Missing, Need
from apreco.pricers.models.private_credit import Projected
from apreco.pricers.products.credit.conversion import conversion_value
from apreco.pricers.products.credit.flows import CashFlows
from apreco.pricers.products.credit.model import Paper, par_level, quoted_in
from apreco.pricers.products.credit.par import ParOn, payments
from apreco.schemas.terms.credit import ANBIMA_PRODUCTS, MONTHLY

_MICRO = 1e6


class _Pars:
    """Each row's `Par`, or NaN."""

    def __init__(self, needs: Sequence[ParOn], market: Market) -> None:
        table = np.full((len(needs), 3), np.nan)
        for row, need in enumerate(needs):
            with suppress(Missing):
                table[row] = market.get(need)[:3]
        self.pu, self.vna, self.overnight = table.T.copy()


class _AllPars(Need[_Pars], frozen=True):
    """The needs that the rows' rungs read, gathered once so that a tick loops over no rows."""

    needs: tuple[ParOn, ...]

    def build(self, market: Market) -> _Pars:
        return _Pars(self.needs, market)


class Papers(Block):
    """Takes a `percent`, a `rate`, a `spread` over the paper's curve, or a `price`."""

    def __init__(self, papers: Sequence[Paper], market: Market) -> None:
        self._papers = papers
        terms = [paper.terms for paper in papers]
        self._flows = CashFlows(terms, market)
        self._pars = _AllPars(tuple(ParOn(each, market.date) for each in terms))
        at_par = [par_level(each, market.date) for each in terms]
        self._par_at = {
            given: np.array([x.value if x and x.given == given else np.nan for x in at_par])
            for given in ("percent", "rate", "spread")
        }
        self._is_percent = np.array([each.is_percent for each in terms])
        self._is_corrected = np.array([each.indexer in MONTHLY for each in terms])
        self._converts = np.array([each.conversion is not None for each in terms])
        self._is_cut = np.array([each.product in ANBIMA_PRODUCTS for each in terms])
        self._scale = np.where(self._is_cut, _MICRO, [10.0**each.decimals for each in terms])

    def price(self, batch: Batch, market: Market) -> Columns:
        if batch.given == "price":
            return {"pu": batch.values}
        rows, flows = batch.rows, self._projected(batch.rows, batch.given, market)
        is_par = batch.values == self._par_at[batch.given][rows]
        at_par = market.get(self._pars).pu[rows]
        debt = np.where(is_par, at_par, self._value(batch, flows))
        pu = truncate((debt + self._options(rows, market)) * self._scale[rows], 0)
        pu = np.where(pu > 0, pu / self._scale[rows], np.nan)
        return {
            "pu": pu,
            "gross": np.where(is_par | self._is_cut[rows], np.nan, pu),  # Official decimals stay.
            "fresh_until": np.where(is_par, np.inf, flows.fresh_until),
        }

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        rows, given, pars = batch.rows, batch.given, market.get(self._pars)
        flows = self._projected(rows, given, market)
        if given == "price":
            debt = priced["pu"] - self._options(rows, market)
        else:  # Before any cut, which would show in the solved terms.
            debt = flows.value(given, batch.values)
        rate = batch.values if given == "rate" else flows.solve("rate", debt)
        percent = batch.values if given == "percent" else np.full(len(rows), np.nan)
        if given != "percent" and (is_percent := self._is_percent[rows]).any():
            percent = round_half_up(flows.solve("percent", np.where(is_percent, debt, np.nan)), 6)
        duration, dv01 = flows.duration_and_dv01(rate)
        counts, starts = flows.rows
        duration = np.where(counts == 1, flows.days[starts] / DAYS_PER_YEAR, duration)
        return {
            "rate": rate if given == "rate" else round_half_up(rate, 6),
            "percent": percent,
            "vna": np.where(self._is_corrected[rows], pars.vna[rows], np.nan),
            "pu_par": pars.pu[rows],
            "percent_of_par": round_half_up(100 * priced["pu"] / pars.pu[rows], 6),
            "duration": round_half_up(duration, 6),
            "dv01": round_half_up(dv01, 6),
        }

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        return self._flows.index.touched(old, new)

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        options = self._options(batch.rows, market)
        return {"conversion": np.where(self._converts[batch.rows], options, np.nan)}

    def carried(self, rows: Ints, market: Market) -> Floats:
        """At the last close's rate or percent; with no curve, at its share of par."""
        papers = [self._papers[row] for row in rows.tolist()]
        closes = [last.figures if (last := market.last_close(x.id)) else {} for x in papers]
        pu = np.full(len(rows), np.nan)
        for given in {quoted_in(paper.terms) for paper in papers}:
            values = np.array([figures.get(given, np.nan) for figures in closes])
            at_terms = self._projected(rows, given, market).value(given, values)
            pu = np.where(self._is_percent[rows] == (given == "percent"), at_terms, pu)
        pu += np.array([figures.get("conversion", 0.0) for figures in closes])
        of_par = np.array([figures.get("percent_of_par", np.nan) for figures in closes]) / 100
        return np.where(np.isnan(pu), of_par * market.get(self._pars).pu[rows], pu)

    def present_values(self, batch: Batch, market: Market) -> PresentValues | None:
        flows = self._projected(batch.rows, "rate", market)
        return PresentValues(flows.present("rate", batch.values), flows.years, flows.rows)

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        flows = self._projected(batch.rows, batch.given, market)
        present = flows.present(batch.given, batch.values)
        shown = np.isfinite(present) & (flows.amounts != 0)
        chosen = self._flows.rows.items(batch.rows)[shown]
        return records(
            due=[self._flows.due[flow].isoformat() for flow in chosen],
            business_days=flows.days[shown].astype(int),
            amount=flows.amounts[shown],
            discount_factor=present[shown] / flows.amounts[shown],
            present_value=present[shown],
        )

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        row = batch.rows[0]
        carried = float(self.carried(batch.rows, market)[0])
        dues = payments(self._papers[row].terms, last.date, market)
        paid = sum(due.amount or 0.0 for due in dues)
        index = spot = 0.0
        if "vna" in last.figures:
            repaid = sum(due.amount or 0.0 for due in dues if due.kind != "coupon")
            vna = float(market.get(self._pars).vna[row])
            index = carried * (1 - (last.figures["vna"] - repaid) / vna)
        if "conversion" in last.figures:
            spot = float(self._options(batch.rows, market)[0]) - last.figures["conversion"]
        return {
            "carry": carried + paid - index - last.pu,
            "payment": -paid,
            "index": index,
            "spot": spot,
            "rate": float(self.price(batch, market)["pu"][0]) - carried - spot,
        }

    def _value(self, batch: Batch, flows: Projected) -> Floats:
        """ANBIMA cuts each payment, and its present value, at six decimals."""
        discount = flows.discount(batch.given, batch.values)
        value = flows.rows.total(flows.amounts * discount)
        if (is_cut := self._is_cut[batch.rows]).any():
            micros = flows.rows.total(truncate(truncate(flows.amounts * _MICRO, 0) * discount, 0))
            value = np.where(is_cut, micros / _MICRO, value)
        return value

    def _projected(self, rows: Ints, given: str, market: Market) -> Projected:
        pars = market.get(self._pars)
        return self._flows.project(rows, pars.vna[rows], pars.overnight[rows], given, market)

    def _options(self, rows: Ints, market: Market) -> Floats:
        values = np.where(self._converts[rows], np.nan, 0.0)
        for index in np.flatnonzero(self._converts[rows]).tolist():
            with suppress(Missing):  # A published PU stands without its option.
                values[index] = conversion_value(self._papers[rows[index]], market)
        return values
