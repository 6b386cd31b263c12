"""What an instrument has paid its holders since the last close."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta

from apreco.pricers import registry
from apreco.pricers.conventions.expiries import session_from
from apreco.pricers.family import Due
from apreco.pricers.market import Listed, corporate_actions
from apreco.schemas.events import CorporateAction, Position, Provision
from apreco.schemas.rows import Mark, Payment
from apreco.schemas.terms import EquityOption, Terms
from apreco.schemas.terms.offshore import Offshore
from apreco.streams.engine.funds import exercises, provisions, undeclared_payments
from apreco.streams.engine.funds.balances import Balance
from apreco.streams.engine.funds.money import cents, reais
from apreco.streams.engine.funds.receivables import CASH_DUE, Owed
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.carry import ClosedHolding, Receivable
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.marks import Marks

MARK = "mark"
"""With a symbol, the key that is read by whatever delivers it."""

_WITH_THEORETICAL_VALUE = ("rights", "spin_off")
_NO_PAYMENT_ROW = (*_WITH_THEORETICAL_VALUE, "delivery")
"""A feed may book every `payment` row as cash."""


class Payer:
    """It adds to each balance what that has earned, and collects the receivables and the rows."""

    def __init__(
        self,
        listed: Listed[Terms],
        held: Collection[Balance],
        actions: Sequence[CorporateAction],
        market: DayMarket,
        marks: Marks,
    ) -> None:
        self.listed, self.held, self.actions, self.market = listed, held, actions, market
        self._marks, self._since = marks, market.since
        self.family, self.rounding = registry.family_of(listed.terms), market.policy.funds.rounding
        self.owed: list[Owed] = []
        self.rows: list[Payment] = []
        self.has_released = False
        """Whether a result that was withheld counts today."""
        self.may_have_paid = False
        """Whether a fall in its price may be a payment that no terms show."""
        self._exercised: Collection[str] = ()

    @property
    def is_abroad(self) -> bool:
        return isinstance(self.listed.terms, Offshore)

    def pay_all(self, provision: Provision | None, arrears: float, has_matured: bool) -> None:
        dues = self.family.payments(self.listed, self._since, self.market)
        terms = self.listed.terms
        if isinstance(terms, EquityOption) and self._since <= terms.expiry <= self.market.date:
            self._exercised = exercises.take_out(self.listed, terms, self.held, self.market)
        elif not dues and not has_matured and self.family.asset_class == "fixed_income":
            self.may_have_paid, shown = undeclared_payments.fall_of(self.listed.id, self.market)
            dues = [shown] if shown else []
        unpaid_since = provision.unpaid_since if provision else None
        missed = [due for due in dues if due.day >= unpaid_since] if unpaid_since else []
        if is_adjusted := self.family.value_field == "adjustment":
            self._pay_adjustment(next((due for due in dues if due.kind == "adjustment"), None))
        for due in dues:
            if due in missed:
                reason = f"in default since {unpaid_since}: not received"
                for fund in self._holders(due):
                    self._report(fund, due, None, reason)
            elif due.kind != "adjustment":
                self._pay(due)
        if is_adjusted:
            return
        if arrears or self._closed_in_arrears():
            if has_matured and self.market.carry.date:
                self._revive()
            self._follow_arrears(arrears, provisions.total_of(missed), unpaid_since)
        elif has_matured and not dues:
            self._settle_at_last_value()

    def worth(self, due: Due, quantity: float) -> int | None:
        """In cents. What is delivered counts at its mark."""
        if due.symbol is None:
            return cents(due.amount, quantity, self.rounding)
        for kind in (MARK, "listed"):
            self.market.graph.note((kind, due.symbol))
        mark = self._marks.get(due.symbol)
        price = mark.pu if isinstance(mark, Mark) else _theoretical(due)
        return cents(price, round(quantity * due.units, 8), self.rounding)

    def owe(self, fund: str, due: Due, quantity: float, amount: int | None) -> None:
        self._report(fund, due, amount if due.symbol is None else cents(due.amount, quantity))
        if due.symbol is None:
            self._owe_cash(fund, due.day, amount, due.reason, due.paid_on)
        elif math.isfinite(units := round(quantity * due.units, 8)):
            rights_of = self.actions[0].symbol if due.kind == "rights" else None
            cost = due.amount * quantity if due.kind == "delivery" and due.amount else None
            owed = Receivable(fund, due.day, units, _theoretical(due), rights_of, cost=cost)
            self.owed.append((due.symbol, owed))

    def _closed_in_arrears(self) -> bool:
        closed = self.market.carry.holdings.get(self.listed.id)
        return bool(closed and any(each.arrears_cents for each in closed))

    def _pay(self, due: Due) -> None:
        eve, holders = self._eve_of(due), self._holders(due)
        gone_ex = [action for action in self.actions if self._since < action.ex_date <= eve]
        later = corporate_actions.ex_quantity(1.0, corporate_actions.after(self.actions, eve))
        earned: defaultdict[str, list[tuple[float, int | None]]] = defaultdict(list)
        for each in self.held:
            quantity = corporate_actions.ex_quantity(each.last_quantity, gone_ex)
            if quantity := quantity + sum(x.quantity / later for x in each.trades if x.day <= eve):
                earned[each.fund].append((quantity, amount := self.worth(due, quantity)))
                each.earn(amount)
        for fund, holding in holders.items():
            quantities, amounts = zip(*earned.get(fund, [(0.0, 0)]), strict=True)
            # Rounded as the P&L is, lot by lot, unless the quantity has changed since the close.
            is_same = math.isclose(sum(quantities), holding.quantity) and None not in amounts
            amount = sum(amounts) if is_same else self.worth(due, holding.quantity)
            if self.market.carry.date or holding.stated_on:
                self.owe(fund, due, holding.quantity, amount)
            else:  # On the first day, an undated book may be of after the payment.
                self._report(fund, due, amount)

    def _holders(self, due: Due) -> Mapping[str, positions.Holding]:
        """On the day before, with what was still to be delivered to them."""
        eve = self._eve_of(due)
        gone_ex = [action for action in self.actions if action.ex_date <= eve]
        holders = positions.holdings(
            self.market.reference.on(Position, self.listed.id, eve), gone_ex
        )
        for each in self.held:
            if each.closed and each.closed.due:
                stated, _ = holders.get(each.fund, (0.0, None))
                holders[each.fund] = positions.Holding(stated + each.closed.due, self._since)
        return {fund: each for fund, each in holders.items() if fund not in self._exercised}

    def _eve_of(self, due: Due) -> date:
        return max(due.day - timedelta(days=1), self._since)

    def _pay_adjustment(self, due: Due | None) -> None:
        """It was the holding's value at the last close, and is no result of today."""
        day = due.day if due else session_from(self.market.date, self.market.calendar)
        holders = self._holders(due) if due else {}
        amounts = {x: self.worth(due, each.quantity) for x, each in holders.items()} if due else {}
        for each in self.held:
            if (closed := each.closed) and closed.cents:
                amounts[each.fund] = closed.cents
                self._owe_cash(each.fund, day, closed.cents)
            elif closed and closed.cents is None and not closed.was_new_on(self._since):
                reason = f"the close of {self._since} had no adjustment"
                self._owe_cash(each.fund, day, None, reason)
        for fund, amount in sorted(amounts.items()):
            if due:
                self._report(fund, due, amount)

    def _revive(self) -> None:
        """What the last close took as paid off, and so left out, was held at no value."""
        events = self.market.reference.on(Position, self.listed.id, self._since)
        holders = positions.holdings(events, ())
        for each in self.held:
            if each.quantity and not each.closed and each.fund in holders:
                each.closed = ClosedHolding(each.fund, each.lot_id, each.quantity, 0, 0, 0.0)
                each.opening = each.quantity

    def _follow_arrears(self, arrears: float, missed: float, unpaid_since: date | None) -> None:
        """Those that are lifted are due now. A default that is known late takes back what was."""
        for each in self.held:
            if each.closed:
                now, before = (
                    cents(round(x, 10), each.opening, self.rounding)
                    for x in (arrears, arrears - missed)
                )
                each.earn(None if now is None or before is None else now - before)
                if before is not None and (amount := each.closed.arrears_cents - before):
                    day = unpaid_since if unpaid_since and amount < 0 else self.market.date
                    self._owe_cash(each.fund, day, amount)

    def _settle_at_last_value(self) -> None:
        for each in self.held:
            if each.closed:
                each.earn(each.closed.cents)
                reason = f"it had no value at the close of {self._since}, its last"
                self._owe_cash(each.fund, self.market.date, each.closed.cents, reason)

    def _owe_cash(
        self,
        fund: str,
        day: date,
        amount: int | None,
        why: str | None = None,
        paid_on: date | None = None,
    ) -> None:
        if amount:
            self.owed.append((CASH_DUE, Receivable(fund, day, amount / 100, paid_on=paid_on)))
        elif amount is None:
            reason = (
                f"what {self.listed.id} paid on {day} is unknown ({why or 'it is too large'}); "
                "state the fund's cash"
            )
            unknown = Receivable(fund, day, None, reason=reason)
            self.owed.append((f"{CASH_DUE}:{self.listed.id}", unknown))

    def _report(self, fund: str, due: Due, amount: int | None, reason: str | None = None) -> None:
        if due.kind not in _NO_PAYMENT_ROW:
            if amount is None:
                reason = reason or due.reason or "the holding is too large"
            head = fund, self.listed.id, self.market.date, due.day, due.kind
            self.rows.append(Payment(*head, due.amount, reais(amount), 0, reason))


def _theoretical(due: Due) -> float | None:
    """Of one unit of what is delivered, until that has a price."""
    has_one = due.kind in _WITH_THEORETICAL_VALUE and due.amount is not None
    return round((due.amount or 0.0) / due.units, 8) if has_one else None
