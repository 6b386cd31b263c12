"""What each fund holds of an instrument."""

import math
from collections.abc import Sequence
from datetime import date
from decimal import Context, Decimal
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from apreco.pricers.conventions.rounding import decimal_of
from apreco.pricers.market import corporate_actions
from apreco.schemas.base import day_of
from apreco.schemas.events import CorporateAction, Event, Position

# No trap: a quantity that wild bonuses take past any number is reported when it is valued.
SUMS = Context(prec=50, traps=[])
cached_day_of = lru_cache(maxsize=64)(day_of)


class Holding(NamedTuple):
    quantity: float
    stated_on: date | None
    """The day of the latest event that makes up the quantity."""


def is_cash(instrument: str) -> bool:
    """Reais: `BRL`, or a named balance such as `BRL:fees`. They need no mark."""
    return instrument.partition(":")[0] == "BRL"


def is_trade(position: Position) -> bool:
    return position.price is not None or position.rate is not None


def holdings(events: Sequence[Position], actions: Sequence[CorporateAction]) -> dict[str, Holding]:
    """By fund: the latest absolute quantity plus the changes after it, plus its lots. No zeros."""
    if len(events) == 1 and not actions:
        [only] = events
        stated = float(only.change or only.quantity or 0.0)
        return (
            {only.fund: Holding(stated, only.time and cached_day_of(only.time))} if stated else {}
        )
    stamped = [(stamp_of(each), each.id or "", each) for each in events]
    absolute_at = {e.fund: stamp for stamp, _, e in stamped if e.change is None and e.lot is None}
    totals: dict[str, Decimal] = {}
    stated_on: dict[str, date | None] = {}
    for stamp, _, event in sorted(stamped, key=itemgetter(0, 1)):
        if event.change is not None and stamp <= absolute_at.get(event.fund, -math.inf):
            continue
        day = stated_on[event.fund] = event.time and cached_day_of(event.time)
        quantity = event.change or event.quantity or 0.0
        if since := actions and corporate_actions.after(actions, day):
            quantity = corporate_actions.ex_quantity(quantity, since)
        totals[event.fund] = SUMS.add(totals.get(event.fund, 0), decimal_of(quantity))
    return {
        fund: Holding(float(total), stated_on[fund])
        for fund, total in sorted(totals.items())
        if total
    }


def stamp_of(event: Event) -> float:
    return event.time.timestamp() if event.time else -math.inf
