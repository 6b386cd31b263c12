"""How much of an instrument each fund has, now and at the last close."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter

from msgspec import Struct

from apreco.pricers.conventions.rounding import decimal_of
from apreco.pricers.market import corporate_actions
from apreco.schemas.events import CorporateAction, Lot, Position
from apreco.streams.engine.funds.receivables import Receivables, total_of
from apreco.streams.engine.funds.trades import Trade, trade_of
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.carry import ClosedHolding
from apreco.streams.engine.pricing.day_market import DayMarket

_FUND = attrgetter("fund")


class Balance(Struct, gc=False):
    """For trading, or in one lot."""

    fund: str
    quantity: float = 0.0
    lot_id: str | None = None
    lot: Lot | None = None
    closed: ClosedHolding | None = None
    last_quantity: float = 0.0
    """That of the last close, with the splits that are known of its day only now."""
    opening: float = 0.0
    """The same, after the splits and bonuses since."""
    reclassified: float = 0.0
    due: float = 0.0
    """The part of the quantity that is a receivable."""
    trades: tuple[Trade, ...] = ()
    earned: int | None = 0
    """In cents, since the last close, apart from the change in its value."""

    def earn(self, amount: int | None) -> None:
        self.earned = None if amount is None or self.earned is None else self.earned + amount


def balances(
    instrument: str, actions: Sequence[CorporateAction], market: DayMarket, dues: Receivables
) -> Collection[Balance]:
    """By fund, each with its lots first."""
    found: dict[tuple[str, str | None], Balance] = {}
    trading, since = [], market.carry.date
    for each in market.reference.on(Position, instrument, market.date):
        found[each.fund, None] = Balance(each.fund)
        if not each.lot:
            trading.append(each)
        elif each.quantity:
            found[each.fund, each.lot.id] = Balance(each.fund, each.quantity, each.lot.id, each.lot)
    for fund, holding in positions.holdings(trading, actions).items():
        found[fund, None].quantity = holding.quantity
    for closed in market.carry.holdings.get(instrument, ()):
        fund, gone_ex = closed.fund, actions and corporate_actions.after(actions, since)
        found.setdefault((fund, None), Balance(fund))
        balance = found.setdefault((fund, closed.lot), Balance(fund, 0.0, closed.lot))
        balance.closed, balance.last_quantity = closed, closed.quantity
        balance.opening = corporate_actions.ex_quantity(closed.quantity, gone_ex)
    for change in market.reference.trades(instrument, market.since, market.date):
        if not dues.is_delivery(change):
            balance = found.setdefault((change.fund, None), Balance(change.fund))
            balance.trades += (trade_of(change, actions, market),)
    pending = dues.pending(instrument, actions)
    for fund, owed in groupby(sorted(pending, key=_FUND), key=_FUND) if pending else ():
        balance = found.setdefault((fund, None), Balance(fund))
        balance.due = total_of(list(owed), 8)
        balance.quantity = round(balance.quantity + balance.due, 8)
    if len(found) < 2:
        return found.values()
    ordered = sorted(found.values(), key=lambda x: (x.fund, x.lot_id is None, x.lot_id))
    for fund, lots in groupby((x for x in ordered if x.lot_id), key=lambda x: x.fund):
        _refuse_reclassification(found[fund, None], lots, since)
    return ordered


def _refuse_reclassification(trading: Balance, lots: Iterable[Balance], since: date | None) -> None:
    """What has left the holding for trading and reappears in a back-dated lot stays for trading.

    The close keeps the quantities as classified here, so the refusal holds on later days.
    """
    refused_before = trading.closed.reclassified if trading.closed else 0.0
    left = decimal_of(trading.opening) - decimal_of(trading.quantity)
    room = whole_room = max(left, decimal_of(refused_before))
    for each in lots:
        if each.lot and since and each.lot.bought <= since:
            grown = decimal_of(each.quantity) - decimal_of(each.opening)
            if (refused := min(grown, room)) > 0:
                room -= refused
                each.quantity = float(decimal_of(each.quantity) - refused)
    refused = whole_room - room
    trading.quantity = float(decimal_of(trading.quantity) + refused)
    trading.reclassified = float(refused)
