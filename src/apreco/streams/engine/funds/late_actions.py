"""Corporate actions that the last close did not know, or knew otherwise.

The closes since the ex-date had a false result. Today's P&L takes it back.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from apreco.pricers.family import Due
from apreco.pricers.market import corporate_actions
from apreco.schemas.events import CorporateAction, Position
from apreco.streams.engine.funds.balances import Balance
from apreco.streams.engine.funds.money import cents
from apreco.streams.engine.funds.payments import Payer
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.carry import LOOK_BACK, ClosedHolding, Withheld

_Actions = Sequence[CorporateAction]
_DAYS_TO_TRADE = timedelta(days=7)
"""A share may first trade this long after its ex-date."""
_LARGE_DIVIDEND = 0.1
"""As a share of the price. A smaller one explains no move that looks like a split."""


def catch_up(payer: Payer, symbol: str) -> list[Withheld]:
    """Corrects the payer's balances. Returns the P&L that is still withheld."""
    carry, instrument = payer.market.carry, payer.listed.id
    if carry.date is None or carry.actions is None:
        return []
    start, known = carry.date - LOOK_BACK, carry.actions.get(symbol, [])
    withheld = [each for each in carry.withheld.get(instrument, ()) if each.day > start]
    recent = [each for each in payer.actions if start < each.ex_date <= carry.date]
    if recent == known:
        return withheld
    held = [(each, each.closed) for each in payer.held if each.closed and not each.lot_id]
    last, has_split = carry.closes.get(symbol), False
    for day in sorted({each.ex_date for each in (*recent, *known)}):
        now, then = ([each for each in side if each.ex_date == day] for side in (recent, known))
        gained = corporate_actions.ex_quantity(1, now) - corporate_actions.ex_quantity(1, then)
        dues, has_split = list(_dues(payer, symbol, day, now, then)), has_split or gained != 0
        for each, closed in held if dues or gained else ():
            _correct(payer, each, closed, closed.held_before(day), dues, gained)
        if any(_explains_a_move(x, last.price if last else 0.0) for x in now if x not in then):
            released = {x.fund: x for x in withheld if day <= x.day <= day + _DAYS_TO_TRADE}
            withheld = [x for x in withheld if x not in released.values()]
            payer.has_released |= bool(released)
            for each, _ in held:
                each.earn(released[each.fund].cents if each.fund in released else 0)
    if has_split:
        _requantify(payer, held, carry.date)
    return withheld


def _correct(
    payer: Payer,
    balance: Balance,
    closed: ClosedHolding,
    quantity: float | None,
    dues: Sequence[Due],
    gained: float,
) -> None:
    """`quantity` is that of the eve of the ex-date."""
    if quantity is None:
        balance.earn(None)
    elif quantity:
        for due in dues:
            balance.earn(amount := payer.worth(due, quantity))
            payer.owe(balance.fund, due, quantity, amount)
        if gained:
            balance.earn(_at_last_close(payer, closed, quantity * gained))


def _requantify(payer: Payer, held: Sequence[tuple[Balance, ClosedHolding]], since: date) -> None:
    """What the positions of the last close come to now. That change alone is no result."""
    gone_ex = [each for each in payer.actions if each.ex_date <= since]
    events = payer.market.reference.on(Position, payer.listed.id, since)
    stated, later = positions.holdings(events, gone_ex), payer.actions[len(gone_ex) :]
    for each, closed in held:
        each.last_quantity = stated.get(each.fund, (0.0, None))[0] + closed.due
        each.opening = corporate_actions.ex_quantity(each.last_quantity, later)
        each.earn(_at_last_close(payer, closed, closed.quantity - each.last_quantity))


def _at_last_close(payer: Payer, closed: ClosedHolding, quantity: float) -> int | None:
    if closed.cents is None or not closed.quantity or payer.family.value_field == "adjustment":
        return None
    return cents(closed.cents / 100 / closed.quantity, quantity, "nearest")


def _dues(payer: Payer, symbol: str, day: date, now: _Actions, then: _Actions) -> Iterator[Due]:
    """What one unit is owed beyond what was known. It is negative for an action withdrawn."""
    eve, net = day - timedelta(days=1), dict[tuple[str, str | None], Due]()
    for sign, actions in ((1, now), (-1, then)):
        for due in corporate_actions.payments(actions, eve):
            so_far = net.get(key := (due.kind, due.symbol), due._replace(amount=0.0, units=0.0))
            amount = round((so_far.amount or 0.0) + sign * (due.amount or 0.0), 10)
            net[key] = due._replace(amount=amount, units=so_far.units + sign * due.units)
    passed = payer.family.payments(payer.listed, eve, payer.market)
    kinds = {due.kind for due in passed if due.day == day}
    last = payer.market.carry.closes.get(payer.listed.id)
    fx_rate = last.figures.get("fx_rate", 1.0) if last and payer.is_abroad else 1.0
    for due in net.values():
        is_owed = payer.listed.id == symbol or due.kind in kinds
        if is_owed and (due.units if due.symbol else due.amount):
            yield due._replace(amount=round((due.amount or 0.0) * fx_rate, 10))


def _explains_a_move(action: CorporateAction, price: float) -> bool:
    """One that gives nothing confirms the move."""
    is_dividend = corporate_actions.kinds_of(action) == ["dividend"]
    return not is_dividend or action.dividend > _LARGE_DIVIDEND * price
