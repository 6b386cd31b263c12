"""The funds of one day, revalued only where a mark or an input moved."""

import math
from collections.abc import Collection

import numpy as np

from apreco.pricers.arrays import Ints
from apreco.schemas.events import Fund, Position
from apreco.schemas.rows import Holding, Valuation
from apreco.streams.engine.funds import nesting, units
from apreco.streams.engine.funds.holdings import Stake, Stakes, Standing
from apreco.streams.engine.funds.lines import Line, line_of
from apreco.streams.engine.funds.lots import AmortisedCost
from apreco.streams.engine.funds.totals import Totals
from apreco.streams.engine.funds.units import Unit
from apreco.streams.engine.pricing.carry import ClosedFund, ClosedHolding
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Absent, Key
from apreco.streams.engine.pricing.marks import Marks


class Funds:
    """It needs the whole book's prices. Until somebody asks for values, it does no work."""

    def __init__(self, market: DayMarket, marks: Marks) -> None:
        self._market, self._marks = market, marks
        self._totals: dict[str, Totals] = {}
        self._lines: dict[str, list[Line]] = {}
        self._holders: dict[str, set[str]] = {}
        """Of each fund of the book."""
        self._is_started = False
        self._dirty: set[str] = set()
        self._declared: set[str] = set()
        self._unseen: dict[object, set[str]] = {}
        """By reader, the funds that have changed since it last asked."""

    def note(self, changed: Collection[Key], slots: Ints) -> None:
        if not self._is_started:
            return
        for key in changed:
            if isinstance(key, Stakes | AmortisedCost):
                self._dirty.add(key.instrument)
            elif isinstance(key, tuple) and key[0] is Fund:
                self._declared.add(str(key[1]))
            elif isinstance(key, tuple) and key[0] in (Position, "listed"):
                self._dirty.add(str(key[1]))
        instruments = (self._marks.instruments[slot] for slot in slots.tolist())
        self._dirty.update(each for each in instruments if each in self._lines)

    def changed(self, reader: object) -> list[Totals]:
        """The funds that may have changed since this reader's last call; at first, all."""
        self._settle()
        funds = self._unseen.get(reader, self._totals)
        self._unseen[reader] = set()
        return [self._totals[fund] for fund in sorted(funds)]

    def rows(self) -> list[Holding | Valuation]:
        """Every holding, by fund, and then every fund."""
        self._settle()
        day = self._market.date
        lines = [line for lines in self._lines.values() for line in lines]
        lines.sort(key=lambda line: (line.stake.fund, line.instrument, line.stake.lot_id or ""))
        valuations = (self._totals[fund].row(day) for fund in sorted(self._totals))
        return [*(line.row(day) for line in lines), *valuations]

    def carry(self) -> tuple[dict[str, list[ClosedHolding]], dict[str, ClosedFund]]:
        self._settle()
        holdings = {
            instrument: closed
            for instrument, lines in sorted(self._lines.items())
            if (closed := [_closed(line) for line in lines if _is_carried(line)])
        }
        funds = sorted(self._totals.items())
        return holdings, {fund: ClosedFund(each.value, each.quota) for fund, each in funds}

    def _settle(self) -> None:
        market = self._market
        if not self._is_started:
            self._is_started = True
            self._dirty = {*market.reference.subjects(Position), *market.carry.holdings}
            self._declared = set(market.reference.subjects(Fund))
        touched = {fund for fund in self._declared if self._declare(fund)}
        dirty = self._dirty | (touched & self._lines.keys())
        self._dirty, self._declared = set(), set()
        with np.errstate(all="ignore"):
            standings = {instrument: self._standing(instrument) for instrument in dirty}
            relinked = [each for each in standings.items() if self._link(*each)]
            if relinked:
                standings |= {fund: self._standing(fund) for fund in self._holders}
            # A change climbs from a fund to its holders. It ends, since cycles have no value.
            while standings:
                moved = set().union(*(self._revalue(*each) for each in standings.items()))
                touched |= moved
                standings = {fund: self._standing(fund) for fund in moved & self._holders.keys()}
        for unseen in self._unseen.values():
            unseen |= touched

    def _declare(self, fund: str) -> bool:
        events = self._market.in_force(Fund, fund)
        stated = [
            (e.time.timestamp() if e.time else -math.inf, e.quotas) for e in events if e.quotas
        ]
        if events:
            self._totals_of(fund).quotas = max(stated)[1] if stated else None
        return bool(events)

    def _standing(self, instrument: str) -> Standing:
        standing = self._market.graph.peek(Stakes(instrument))
        if isinstance(standing, Absent):  # Its terms are at fault. Its holders must still be named.
            held = self._market.holdings(instrument).items()
            return Standing(
                tuple(Stake(f, None, h.quantity) for f, h in held), None, None, paid=None
            )
        return standing

    def _link(self, instrument: str, standing: Standing) -> bool:
        """Whether the graph of funds that hold funds has changed."""
        if standing.asset_class != "fund":
            return False
        before = self._holders.get(instrument)
        self._holders[instrument] = {stake.fund for stake in standing.stakes if stake.quantity}
        return before != self._holders[instrument]

    def _revalue(self, instrument: str, standing: Standing) -> set[str]:
        """Returns the funds whose lines changed."""
        moved = {stake.fund for stake in standing.stakes if stake.fund not in self._totals}
        for fund in moved:
            self._totals_of(fund)
        unit = self._unit(instrument, standing)
        new = []
        for stake in standing.stakes:
            market = unit
            if stake.quantity and standing.asset_class == "fund":
                chain = nesting.way_back(stake.fund, instrument, self._holders)
                market = nesting.in_cycle(stake.fund, chain) if chain else unit
            cost = self._cost(instrument, stake) if market is not units.MATURED else None
            line = line_of(instrument, stake, standing, market, cost)
            if line.is_held or stake.closed:
                new.append(line)
        old = self._lines.get(instrument, [])
        self._lines[instrument] = new
        if old != new:
            for line in old:
                self._totals[line.stake.fund].put(line, None)
            for line in new:
                self._totals[line.stake.fund].put(None, line)
            moved.update(line.stake.fund for line in (*old, *new))
        return moved

    def _unit(self, instrument: str, standing: Standing) -> Unit:
        if standing.asset_class == "cash":
            return units.CASH
        if standing.asset_class == "fund":
            return nesting.of_fund(self._totals[instrument])
        return units.of_mark(instrument, self._marks.get(instrument), standing)

    def _cost(self, instrument: str, stake: Stake) -> Unit | None:
        if stake.lot is None:
            return None
        pu = self._market.graph.peek(AmortisedCost(instrument, stake.lot))
        if isinstance(pu, Absent):
            return units.unvalued(pu.reason)
        return Unit(pu, "amortised_cost", units.AT_COST)

    def _totals_of(self, fund: str) -> Totals:
        if fund not in self._totals:
            market = self._market
            decimals = market.policy.funds.quota_decimals
            self._totals[fund] = Totals(fund, market.carry.funds.get(fund), decimals)
        return self._totals[fund]


def _is_carried(line: Line) -> bool:
    return line.is_held and math.isfinite(line.stake.quantity)


def _closed(line: Line) -> ClosedHolding:
    stake = line.stake
    return ClosedHolding(
        stake.fund, stake.lot_id, stake.quantity, line.value, line.arrears, stake.reclassified
    )
