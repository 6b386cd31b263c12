"""What is due to a fund, until its positions book it. It is a holding meanwhile.

A complete statement of the fund ends all that is due. Cash also ends with any position in `BRL`, or
with one in another balance that moves it the same way. Shares end with their stated quantity or a
change that books them, and rights with a position in them or in `BRL`. An undated book includes all
that was paid by the day being closed, unless it still lists what has matured.

Cash with a known day of payment follows those rules from that day. Before it, it ends only with a
move of just its amount, a move its way in one of `_ACCRUALS`, or a complete statement that has a
named balance of its sign.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

from msgspec import structs

from apreco.pricers.market import corporate_actions
from apreco.schemas.events import CorporateAction, Fund, Position
from apreco.streams.engine.inputs.positions import cached_day_of, is_cash, is_trade
from apreco.streams.engine.pricing.carry import LOOK_BACK, Receivable
from apreco.streams.engine.pricing.day_market import DayMarket

CASH_DUE = "BRL:due"
"""The holding of what is due in cash. An unknown amount has its instrument's name after that."""

_ACCRUALS = ("BRL:dividends", "BRL:receivable", "BRL:payable")

Owed = tuple[str, Receivable]
"""With the instrument in which it is due."""


class _Entry(NamedTuple):
    """A fund's latest position in a balance that may hold what was due."""

    day: date
    balance: float
    move: float
    """Since the last close."""
    rights_of: str | None


class Receivables:
    def __init__(self, market: DayMarket) -> None:
        self._market, self._eve_of = market, cache(market.calendar.before)
        self._owed: defaultdict[str, dict[str, list[Receivable]]] = defaultdict(dict)
        """By the instrument in which it is due, and by the one that pays. "" is the last close."""
        for instrument, carried in market.carry.receivables.items():
            self._owed[instrument][""] = carried
        self._paid_by: dict[str, Sequence[Owed]] = {}
        self._entries: dict[str, dict[str, _Entry]] = {}
        """By balance and fund."""
        self._pending: dict[str, list[Receivable]] = {}
        self.outdated: dict[str, None] = {}
        """The instruments whose holdings are to be loaded again."""

    def replace(self, payer: str, owed: Sequence[Owed]) -> None:
        """All that an instrument has left to be received today."""
        before = self._paid_by.get(payer, ())
        if (owed or before) and owed != before:
            self._paid_by[payer] = owed
            for instrument, _ in (*before, *owed):
                self._owed[instrument].pop(payer, None)
                self.outdated[instrument] = None
            for instrument, each in owed:
                self._owed[instrument].setdefault(payer, []).append(each)

    def note_balance(
        self, instrument: str, moves: dict[str, tuple[float, float]], rights_of: str | None = None
    ) -> None:
        """Of cash in any currency, or of the rights that a share gave.

        `moves` has each fund's balance, and its move since the last close.
        """
        entries: dict[str, _Entry] = {}
        for each in self._market.in_force(Position, instrument):
            if each.time:
                entry = _Entry(
                    cached_day_of(each.time), *moves.get(each.fund, (0.0, 0.0)), rights_of
                )
                entries[each.fund] = max(entry, entries.get(each.fund, entry))
        if entries != self._entries.get(instrument, {}):
            self._entries[instrument] = entries
            self.outdated |= dict.fromkeys(self._owed)

    def pending(self, instrument: str, actions: Sequence[CorporateAction]) -> list[Receivable]:
        """What is still due in the instrument, in today's units."""
        if instrument not in self._owed:
            return []
        events, found = self._market.in_force(Position, instrument), []
        for each in self._all(instrument):
            if not self._is_booked(each, is_cash(instrument), events) and (
                left := self._after_payment(each)
            ):
                later = corporate_actions.after(actions, max(each.day, self._market.since))
                found.append(_after_splits(left, later) if later else left)
        self._pending[instrument] = found
        return found

    def any_of(self, instrument: str, fund: str) -> Receivable:
        """For its worth and its reason."""
        return next(each for each in self._pending[instrument] if each.fund == fund)

    def is_delivery(self, change: Position) -> bool:
        """Whether a change only books what was due, as a termo's shares at its price. No trade."""
        return change.instrument in self._owed and any(
            each.quantity == change.change and self._is_since(change, each)
            for each in self._all(change.instrument)
        )

    def carry(self, matured: Collection[str]) -> dict[str, list[Receivable]]:
        pending = {x: each for x, each in sorted(self._pending.items()) if x not in matured}
        if CASH_DUE in pending:
            pending[CASH_DUE] = _summed(pending[CASH_DUE], self._market.date - LOOK_BACK)
        return {instrument: each for instrument, each in pending.items() if each}

    def _all(self, instrument: str) -> list[Receivable]:
        return [each for _, own in sorted(self._owed[instrument].items()) for each in own]

    def _is_booked(self, due: Receivable, in_cash: bool, events: Sequence[Position]) -> bool:
        if due.paid_on and self._is_booked_ahead(due):
            return True
        eve, sign = self._eve_of(due.paid_on or due.day), due.quantity or 0.0
        if self._is_stated_after(due.fund, eve):
            return True
        # A feed that sells rights which it never booked counts on their being held.
        has_sold = any((x.change or 0.0) * sign < 0 and self._is_since(x, due) for x in events)
        may_be_in_cash = in_cash or (due.rights_of and not has_sold)
        for balance, entries in self._entries.items() if may_be_in_cash else ():
            if (entry := entries.get(due.fund)) and entry.day > eve:
                # A balance such as `BRL:fees` moves every day, but not toward what is due.
                has_moved_so = in_cash and entry.move != 0 and entry.move * sign >= 0
                is_it = entry.rights_of == due.rights_of if entry.rights_of else has_moved_so
                if balance == "BRL" or is_it:
                    return True
        for each in events:
            if self._is_since(each, due):
                is_other = is_trade(each) and each.change != due.quantity
                if each.change is None or (each.change * sign > 0 and not is_other):
                    return True
        return False

    def _is_booked_ahead(self, due: Receivable) -> bool:
        """Whether the fund's own balances have taken it over before it is paid."""
        eve, amount = self._eve_of(due.day), due.quantity or 0.0
        is_complete = self._is_stated_after(due.fund, eve)
        for balance, entries in self._entries.items():
            if (entry := entries.get(due.fund)) and entry.day > eve and is_cash(balance):
                may_include_it = is_complete and balance != "BRL" and entry.balance * amount > 0
                has_accrued = balance in _ACCRUALS and entry.move * amount > 0
                if may_include_it or has_accrued or abs(entry.move - amount) < 0.015:
                    return True
        return False

    def _is_stated_after(self, fund: str, eve: date) -> bool:
        stated = self._market.in_force(Fund, fund)
        return any(x.complete and x.time and cached_day_of(x.time) > eve for x in stated)

    def _after_payment(self, due: Receivable) -> Receivable | None:
        """Cash that is stated without most of a termo's price shows it settled with no shares."""
        entry = self._entries.get("BRL", {}).get(due.fund) if due.cost else None
        if not (due.cost and entry and entry.day > self._eve_of(due.day)):
            return due
        return structs.replace(due, cost=None) if -entry.move / due.cost > 0.5 else None

    def _is_since(self, event: Position, due: Receivable) -> bool:
        """A feed may date a payment on the days off before it is made."""
        if event.fund != due.fund or event.time is None:
            return False
        return cached_day_of(event.time) > self._eve_of(due.day)


def _after_splits(due: Receivable, actions: Sequence[CorporateAction]) -> Receivable:
    quantity = due.quantity and corporate_actions.ex_quantity(due.quantity, actions)
    worth = due.worth and corporate_actions.ex_price(due.worth, actions)
    return structs.replace(due, quantity=quantity, worth=worth)


def _summed(in_cash: Sequence[Receivable], old: date) -> list[Receivable]:
    """By fund, day and sign. Old ones become one, so that they do not grow with the days."""
    groups: defaultdict[tuple[str, date, bool], list[Receivable]] = defaultdict(list)
    dated = []
    for each in in_cash:
        if each.paid_on and each.paid_on > old:
            dated.append(each)
        else:
            groups[each.fund, max(each.day, old), (each.quantity or 0.0) > 0].append(each)
    return dated + [
        Receivable(fund, min(x.paid_on or x.day for x in alike), total_of(alike, 2))
        for (fund, _, _), alike in sorted(groups.items())
    ]


def total_of(dues: Sequence[Receivable], decimals: int) -> float:
    """NaN if any is unknown."""
    return round(math.fsum(math.nan if x.quantity is None else x.quantity for x in dues), decimals)
