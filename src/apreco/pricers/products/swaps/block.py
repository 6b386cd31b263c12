"""Swaps resolved into arrays for one day."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools, Floats, Ints, Ragged, records, starts_of
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Batch, Block, Columns, Table
from apreco.pricers.market import LastClose, Listed, Market, Need
from apreco.pricers.market.options.volatility import MARKET_VOL_KEPT
from apreco.pricers.products.swaps.clauses import VOL_NAMES, Clauses
from apreco.pricers.products.swaps.deals import Deal, Part
from apreco.pricers.products.swaps.flows import AnyCurve, FlowInputs, Flows
from apreco.pricers.products.swaps.indexers import ACCRUING

_BASIS_POINT = 0.01
_SPOT_BUMP = 1e-4


class _Chosen(NamedTuple):
    """Rows, their flows end to end, and each flow's place among the rows."""

    rows: Ints
    flows: Ints
    owners: Ints


class _Inputs(NamedTuple):
    flows: FlowInputs
    vols_pct: Floats
    """A column for each of `EXCHANGES`. NaN where a swap has no such option."""


class SwapBlock(Block):
    """Takes a `price`, or prices the legs.

    Volatilities are one `vol`, or those of the `surface`, of its `history` or of the `last_close`.
    A `rate` stands for every curve.
    """

    def __init__(
        self, listed: Sequence[Listed[Any]], deals: Sequence[Deal], market: Market
    ) -> None:
        self._flows = Flows([flow for deal in deals for _, flow in deal.flows])
        self._parts = np.array([part for deal in deals for part, _ in deal.flows])
        self._rows = Ragged.of([len(deal.flows) for deal in deals])
        self._row_of = self._rows.owners()
        self._place = np.arange(len(self._parts)) - self._rows.starts[self._row_of]
        self._clauses = Clauses(deals)
        self._notes = [deal.notes for deal in deals]
        self._lasts = [market.last_close(each.id) for each in listed]

    def price(self, batch: Batch, market: Market) -> Columns:
        if batch.given == "price":
            return {"pu": batch.values}
        chosen = self._choose(batch.rows)
        inputs, fresh_until = self._observe(batch, chosen, market)
        columns = self._net(chosen, inputs)
        rounded = {name: round_half_up(column, 6) for name, column in columns.items()}
        return rounded | {"fresh_until": fresh_until}

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if batch.given == "price":
            return {}
        chosen = self._choose(batch.rows)
        inputs, _ = self._observe(batch, chosen, market)
        level, rate_pct, wait_pct = inputs.flows
        bumped = FlowInputs(level, rate_pct + _BASIS_POINT, wait_pct + _BASIS_POINT)
        higher = inputs._replace(flows=bumped)
        dv01 = priced["pu"] - round_half_up(self._net(chosen, higher)["pu"], 6)
        vols = np.fmin.reduce(inputs.vols_pct, axis=1), np.fmax.reduce(inputs.vols_pct, axis=1)
        is_period_vol = self._flows.driver[chosen.flows] == "volatility"
        vol = np.where(vols[0] == vols[1], vols[0], np.nan)
        vol[chosen.owners[is_period_vol]] = 100 * level[is_period_vol]
        figures = {"dv01": round_half_up(dv01, 6), "vol": round_half_up(vol, 6)}
        return figures | self._delta(chosen, inputs, market)

    def _delta(self, chosen: _Chosen, inputs: _Inputs, market: Market) -> Columns:
        """For the swaps in which just one leg follows a price or a currency."""
        quoted = np.flatnonzero(self._driven_by(chosen, "spot"))
        if not len(quoted):
            return {}
        spots, per_spot = self._flows.spots(chosen.flows[quoted], market)
        owners, size = chosen.owners[quoted], len(chosen.rows)
        spot: Floats = np.bincount(owners, spots, size).astype(np.float64)
        spot = np.where((np.bincount(owners, minlength=size) == 1) & (spot > 0), spot, np.nan)

        def moved(step: float) -> Floats:
            level = inputs.flows.level.copy()
            level[quoted] += step * spots * per_spot
            flows = inputs.flows._replace(level=level)
            return self._net(chosen, inputs._replace(flows=flows))["pu"]

        delta = (moved(_SPOT_BUMP) - moved(-_SPOT_BUMP)) / (2 * _SPOT_BUMP * spot)
        return {"spot": round_half_up(spot, 8), "delta": round_half_up(delta, 4)}

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        if isinstance(new, AnyCurve):
            return self._row_of[self._flows.touched(need, old, new)]
        return None

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        """Every input, so that tomorrow can price the swap on today's market."""
        if batch.given == "price":
            return {}
        chosen = self._choose(batch.rows)
        inputs, _ = self._observe(batch, chosen, market)
        kept = dict(zip(VOL_NAMES, inputs.vols_pct.T, strict=True))
        if batch.given in ("vol", "surface"):
            kept[MARKET_VOL_KEPT] = np.ones(len(batch.rows))
        for place, row in enumerate(batch.rows.tolist()):
            for name, vol in (x for note in self._notes[row] for x in note.vols(market).items()):
                kept.setdefault(name, np.full(len(batch.rows), np.nan))[place] = vol
        places = self._place[chosen.flows]
        for name, values in inputs.flows._asdict().items():
            table = np.full((places.max() + 1, len(batch.rows)), np.nan)
            table[places, chosen.owners] = values
            kept |= {f"{name}_{place}": column for place, column in enumerate(table)}
        return kept

    def carried(self, rows: Ints, market: Market) -> Floats:
        chosen = self._choose(rows)
        old = self._last_inputs(chosen)
        accrues = self._driven_by(chosen, *ACCRUING)
        level = old.flows.level.copy()
        level[accrues], _ = self._flows.levels(chosen.flows[accrues], market)
        inputs = old._replace(flows=old.flows._replace(level=level))
        return round_half_up(self._net(chosen, inputs)["pu"], 6)

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        chosen = self._choose(batch.rows)
        inputs, _ = self._observe(batch, chosen, market)
        return records(
            part=[Part(part).name.lower() for part in self._parts[chosen.flows]],
            amount=self._flows.amount[chosen.flows].astype(float),
            level=inputs.flows.level,
            days=self._flows.spans.days[chosen.flows],
            rate=inputs.flows.rate_pct,
            present_value=self._flows.value(chosen.flows, inputs.flows),
        )

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        """From the last close's inputs to today's, one kind at a time."""
        if batch.given == "price":
            return {}
        chosen = self._choose(batch.rows)
        (flows, vols), (new, _) = self._last_inputs(chosen), self._observe(batch, chosen, market)
        parts, before = {}, last.pu
        for driver in ("carry", "index", "spot", "rate", "credit", "volatility"):
            moved = self._driven_by(chosen, driver)
            flows = flows._replace(level=np.where(moved, new.flows.level, flows.level))
            if driver == "rate":
                flows = new.flows._replace(level=flows.level)
            inputs = _Inputs(flows, new.vols_pct if driver == "volatility" else vols)
            pu = float(round_half_up(self._net(chosen, inputs)["pu"], 6)[0])
            parts[driver], before = pu - before, pu
        return parts if np.isfinite(list(parts.values())).all() else {}

    def _choose(self, rows: Ints) -> _Chosen:
        return _Chosen(rows, self._rows.items(rows), Ragged.of(self._rows.counts[rows]).owners())

    def _driven_by(self, chosen: _Chosen, *drivers: str) -> Bools:
        return np.isin(self._flows.driver[chosen.flows], drivers)

    def _observe(self, batch: Batch, chosen: _Chosen, market: Market) -> tuple[_Inputs, Floats]:
        if batch.given == "rate":
            level, fresh = self._flows.levels(chosen.flows, market)
            flows = FlowInputs(level, batch.values[chosen.owners], np.zeros(len(level)))
        else:
            on_surface = batch.given in ("surface", "history")
            flows, fresh = self._flows.observe(chosen.flows, market, with_vols=on_surface)
        if batch.given in ("vol", "last_close"):
            is_vol = self._driven_by(chosen, "volatility")
            given = batch.values[chosen.owners] / 100
            if batch.given == "last_close":
                given = self._last_inputs(chosen).flows.level
            flows = flows._replace(level=np.where(is_vol, given, flows.level))
        fresh_until = np.minimum.reduceat(fresh, starts_of(self._rows.counts[batch.rows]))
        if batch.given in ("surface", "history"):
            values = self._values(chosen, flows)
            vols, vols_fresh_until = self._clauses.surface_vols(batch.rows, values, market)
            return _Inputs(flows, vols), np.minimum(fresh_until, vols_fresh_until)
        if batch.given == "last_close":
            vols = self._last_vols(batch.rows)
        else:
            vols = self._clauses.flat_vols(batch.rows, batch.values)
        return _Inputs(flows, self._clauses.until_fixed(batch.rows, vols, market)), fresh_until

    def _last_inputs(self, chosen: _Chosen) -> _Inputs:
        rows, places = self._row_of[chosen.flows].tolist(), self._place[chosen.flows].tolist()
        flows = FlowInputs._make(
            np.array([self._kept(row, f"{name}_{n}") for row, n in zip(rows, places, strict=True)])
            for name in FlowInputs._fields
        )
        return _Inputs(flows, self._last_vols(chosen.rows))

    def _last_vols(self, rows: Ints) -> Floats:
        return np.array([[self._kept(row, name) for name in VOL_NAMES] for row in rows.tolist()])

    def _kept(self, row: int, name: str) -> float:
        last = self._lasts[row]
        return last.figures.get(name, np.nan) if last else np.nan

    def _values(self, chosen: _Chosen, inputs: FlowInputs) -> Floats:
        """A column for each `Part`."""
        cells = chosen.owners * len(Part) + self._parts[chosen.flows]
        values = self._flows.value(chosen.flows, inputs)
        sums = np.bincount(cells, values, len(chosen.rows) * len(Part))
        return sums.astype(np.float64).reshape(-1, len(Part))

    def _net(self, chosen: _Chosen, inputs: _Inputs) -> Columns:
        return self._clauses.net(chosen.rows, self._values(chosen, inputs.flows), inputs.vols_pct)
