"""The funds of one day, revalued only where a mark or an input moved."""

import math
from collections.abc import Collection, Iterator
from typing import TypeVar

import numpy as np
from msgspec import structs

from apreco.pricers.arrays import Ints
from apreco.schemas.events import CorporateAction, Fund, Position
from apreco.schemas.rows import Holding, Payment, Valuation
from apreco.streams.engine.funds.holdings import Holdings, Records
from apreco.streams.engine.funds.totals import Sums, Totals
from apreco.streams.engine.funds.unit_values import UnitValue, UnitValuer
from apreco.streams.engine.funds.values import Values
from apreco.streams.engine.pricing.carry import LOOK_BACK, Carry, ClosedFund, ClosedHolding
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Key
from apreco.streams.engine.pricing.marks import Marks

Sliced = TypeVar("Sliced", Ints, list[str])

_ROWS_AT_ONCE = 4096


class Funds:
    """It needs the whole book's marks. Until somebody asks for values, it does no work."""

    def __init__(self, market: DayMarket, marks: Marks) -> None:
        self._market, self._holdings = market, Holdings(market, marks)
        self._valuer = UnitValuer(self._holdings, marks, market.graph, self._quota_of)
        self._totals: list[Totals] = []
        """By the fund's number, as are the sums."""
        self._sums = Sums()
        self._limits_issuers = False
        self._quotas: dict[str, UnitValue] = {}
        """Of the funds that are held, as their holders last valued them."""
        self._is_started = False
        self._restated: dict[str, None] = {}
        """In the order read, which is that of their events in memory, and so the fastest."""
        self._declared: set[str] = set()
        self._moved_slots: set[int] = set()
        self._unseen: dict[object, set[int]] = {}
        """By reader, the funds that have changed since it last asked."""

    def note(self, changed: Collection[Key], slots: Ints) -> None:
        """Be told of the inputs and needs that have changed, and of the marks."""
        if self._is_started:
            self._restated |= dict.fromkeys(self._holdings.restated_by(changed))
            self._declared.update(str(x[1]) for x in changed if type(x) is tuple and x[0] is Fund)
            self._moved_slots.update(slots.tolist())

    def changed(self, reader: object) -> list[Totals]:
        """The funds that may have changed since this reader's last call; at first, all."""
        self._settle()
        numbers = self._unseen.get(reader, range(len(self._totals)))
        self._unseen[reader] = set()
        return sorted((self._totals[number] for number in numbers), key=_fund)

    def totals(self) -> list[Totals]:
        self._settle()
        return sorted(self._totals, key=_fund)

    def holdings(self) -> Holdings:
        """To be read only, and before anything else changes."""
        self._settle()
        return self._holdings

    def rows(self) -> list[Holding | Valuation]:
        """Every holding, by fund, and then every fund."""
        funds, holdings = self.totals(), self._holdings
        ranks = np.argsort([holdings.funds[each.fund] for each in funds])
        rows = holdings.in_order()
        fund, instrument, lot = (holdings.table[x][rows] for x in ("fund", "instrument", "lot"))
        by_name = np.cumsum(np.diff(instrument, prepend=-1) != 0)
        found: list[Holding | Valuation] = []
        with np.errstate(all="ignore"):
            for _, values in self._valued(rows[np.lexsort((lot != 0, by_name, ranks[fund]))]):
                found += values.holding_rows()
        return found + [each.row(self._market.date) for each in funds]

    def payments(self) -> list[Payment]:
        self._settle()
        return [row for _, rows in sorted(self._holdings.payments.items()) for row in rows]

    def valued(self) -> Iterator[Values]:
        """Every holding, by instrument. Its arithmetic needs NumPy's warnings off."""
        self._settle()
        return (values for _, values in self._valued(self._holdings.in_order()))

    def carry(self, of_prices: Carry) -> Carry:
        """With the funds' part."""
        market, holdings = self._market, dict[str, list[ClosedHolding]]()
        matured: set[str] = set()
        with np.errstate(all="ignore"):
            parts = self.valued()
            withheld = {name: list(each) for name, each in self._holdings.withheld.items()}
            for values in parts:
                for instrument, closed in values.closed():
                    holdings.setdefault(instrument, []).append(closed)
                for instrument, result in values.withheld():
                    withheld.setdefault(instrument, []).append(result)
                names = values.rows["instrument"][values.rows["has_matured"]]
                matured.update(self._holdings.instruments.keys_of(names))
        recent = {
            symbol: [x for x in market.actions(symbol) if x.ex_date > market.date - LOOK_BACK]
            for symbol in sorted(market.reference.subjects(CorporateAction))
        }
        return structs.replace(
            of_prices,
            holdings=holdings,
            funds={x.fund: ClosedFund(x.value, x.quota) for x in self.totals()},
            receivables=self._holdings.receivables.carry(matured),
            withheld=dict(sorted(withheld.items())),
            actions={symbol: actions for symbol, actions in recent.items() if actions},
        )

    def _settle(self) -> None:
        market, holdings = self._market, self._holdings
        if not self._is_started:
            self._is_started = True
            named = *market.reference.subjects(Position), *market.carry.holdings
            self._restated = dict.fromkeys((*named, *market.carry.receivables))
            self._declared = set(market.reference.subjects(Fund))
        if not (self._restated or self._declared or self._moved_slots):
            return
        touched = set()
        for fund in self._declared:
            touched |= self._declare(fund)
        with np.errstate(all="ignore"):
            restated = self._restated | dict.fromkeys(holdings.restated_by_marks(self._moved_slots))
            while restated:  # What one instrument pays is a holding of another.
                touched |= self._restate(list(restated))
                restated, holdings.receivables.outdated = holdings.receivables.outdated, {}
            rows = holdings.rows_of((), self._moved_slots)
            self._restated, self._declared, self._moved_slots = {}, set(), set()
            moved = self._revalue(rows) | touched
            while moved:  # A change climbs to a fund's holders. It ends: cycles have no value.
                touched |= moved
                held = [self._totals[x].fund for x in moved] if holdings.holders else []
                news = [x for x in held if x in holdings.holders and self._has_new_quota(x)]
                moved = self._revalue(holdings.rows_of(news)) if news else set()
        for unseen in self._unseen.values():
            unseen |= touched

    def _declare(self, fund: str) -> set[int]:
        events = self._market.in_force(Fund, fund)
        if not events:
            return set()
        number = self._holdings.funds[fund]
        self._open_new_funds()
        stated = [
            (e.time.timestamp() if e.time else -math.inf, e.quotas) for e in events if e.quotas
        ]
        self._totals[number].quotas = max(stated)[1] if stated else None
        return {number}

    def _restate(self, instruments: list[str]) -> set[int]:
        """Returns the funds that it touched, as do the next two."""
        holdings, touched = self._holdings, set()
        holders = dict(holdings.holders)
        for some in _in_parts(instruments):
            touched |= self._book(holdings.table.take(holdings.rows_of(some)), None)
            rows = holdings.load(some)
            self._open_new_funds()
            touched |= self._revalue(rows)
        if holders != holdings.holders:  # A cycle may have been made or broken.
            touched |= self._revalue(holdings.rows_of(holdings.holders))
        return touched

    def _revalue(self, rows: Ints) -> set[int]:
        touched = set()
        for some, values in self._valued(rows):
            touched |= self._book(values.rows, values)
            self._holdings.table.put(some, values.rows)
        return touched

    def _book(self, rows: Records, new: Values | None) -> set[int]:
        """Take what was booked of the rows out of the totals, and put the new values in."""
        holdings, totals = self._holdings, self._totals
        for place in rows["is_flagged"].nonzero()[0].tolist():
            instrument, fund, lot = rows[["instrument", "fund", "lot"]][place].item()
            lot_id, _ = holdings.lots.by_number[lot]
            del totals[fund].flagged[holdings.instruments.by_number[instrument], lot_id or ""]
        before, level_before = rows["booked"].copy(), rows["level"].copy()
        rows["booked"] = new.summed if new else 0
        if new:
            rows["level"], rows["is_flagged"] = new.level, new.is_flagged
            places = rows["is_flagged"].nonzero()[0]
            for each in new.flagged(places) if len(places) else ():
                totals[holdings.funds[each.fund]].flagged[each.instrument, each.lot_id or ""] = each
        change, funds = rows["booked"] - before, rows["fund"].tolist()
        self._sums.add(rows, change, before[:, 0], level_before)
        if self._limits_issuers:
            issuers = holdings.issuers.keys_of(rows["issuer"])
            for fund, issuer, amount in zip(funds, issuers, change[:, 0].tolist(), strict=True):
                if issuer:
                    totals[fund].by_issuer[issuer] += amount
        touched = set(funds)
        for number in touched:
            totals[number].take(self._sums.of(number))
        return touched

    def _valued(self, rows: Ints) -> Iterator[tuple[Ints, Values]]:
        for some in _in_parts(rows):
            yield some, Values(self._holdings.table.take(some), self._valuer)

    def _open_new_funds(self) -> None:
        market, policy = self._market, self._market.policy.funds
        for fund in self._holdings.funds.by_number[len(self._totals) :]:
            self._totals.append(Totals(fund, market.carry.funds.get(fund), policy))
            self._limits_issuers |= policy.limits_of(fund).issuer_share is not None
        self._sums.make_room(len(self._totals))

    def _quota_of(self, fund: str) -> UnitValue:
        if fund not in self._quotas:
            self._has_new_quota(fund)
        return self._quotas[fund]

    def _has_new_quota(self, fund: str) -> bool:
        before = self._quotas.get(fund)
        self._quotas[fund] = self._totals[self._holdings.funds[fund]].unit_value()
        return before != self._quotas[fund]


def _fund(totals: Totals) -> str:
    return totals.fund


def _in_parts(items: Sliced) -> Iterator[Sliced]:
    return (items[start : start + _ROWS_AT_ONCE] for start in range(0, len(items), _ROWS_AT_ONCE))
