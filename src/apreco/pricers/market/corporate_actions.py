"""Prices, strikes and quantities across corporate actions, and what those hand out."""

import math
from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction
from functools import lru_cache, partial
from itertools import takewhile
from typing import Any

from msgspec import structs

from apreco.pricers.family import Due
from apreco.pricers.market import Market
from apreco.schemas.events import CorporateAction

_KINDS: dict[str, Any] = {
    **dict.fromkeys(("dividend", "bonus", "subscription"), 0.0),
    **dict.fromkeys(("becomes", "spin_off", "buyout")),
}
"""The fields that give something, each with its value when it gives nothing."""
_IN_CASH = frozenset({"dividend", "buyout"})
_CLASS_OF_RIGHTS = {"3": "1", "4": "2", "11": "12"}
_DIVIDEND_TOLERANCE = 0.01
"""Sources round differently."""


def after(actions: Iterable[CorporateAction], day: date | None) -> list[CorporateAction]:
    """The actions that a figure of `day` does not yet reflect. An undated one reflects none."""
    return [action for action in actions if day is None or action.ex_date > day]


def entitlements(
    actions: Iterable[CorporateAction], since: date, until: date = date.max
) -> list[Due]:
    """What one share gave after the close of `since`. A termo or a loan passes these on."""
    dues = []
    for action in (each for each in after(actions, since) if each.ex_date <= until):
        day, spun = action.ex_date, action.spin_off
        if action.dividend:
            dues.append(Due(day, "dividend", action.dividend, paid_on=action.payment_date))
        if action.subscription:
            rights, units = rights_ticker(action), action.subscription / 100
            dues.append(Due(day, "rights", right_value(action), None, rights, units))
        if spun:
            dues.append(Due(day, "spin_off", _spun_off(action), None, spun.symbol, spun.shares))
    return dues


def payments(actions: Sequence[CorporateAction], since: date) -> list[Due]:
    """The same for the share itself, which may also be bought out."""
    buyouts = [
        Due(x.ex_date, "buyout", x.buyout, paid_on=x.payment_date)
        for x in after(actions, since)
        if x.buyout
    ]
    return entitlements(actions, since) + buyouts


def rights_ticker(action: CorporateAction) -> str:
    """As the action gives it, or else by B3's classes: 1 for ON, 2 for PN and 12 for a quota."""
    root, kind = action.symbol[:4], _CLASS_OF_RIGHTS.get(action.symbol[4:])
    return action.rights or (root + kind if kind else f"{action.symbol}:rights")


def kinds_of(action: CorporateAction) -> list[str]:
    """The names of what it gives. An action that gives nothing confirms the day's move."""
    return [kind for kind in _KINDS if getattr(action, kind)]


def rivals(actions: Sequence[CorporateAction]) -> list[tuple[CorporateAction, CorporateAction]]:
    """The pairs, of actions in order, that may be one action from two sources."""
    return [
        (first, second)
        for place, first in enumerate(actions)
        for second in takewhile(partial(_is_close_to, first), actions[place + 1 :])
        if _repeats(first, second, actions)
        or (_is_rival(first, second) and first.source != second.source)
    ]


def distinct(actions: Sequence[CorporateAction]) -> Sequence[CorporateAction]:
    """Without what one source repeats of another.

    >>> split = CorporateAction("1", "X", date(2026, 2, 6), bonus=100, source="B3")
    >>> again = CorporateAction("2", "X", date(2026, 2, 6), 0.5, bonus=100, source="vendor")
    >>> [(x.dividend, x.bonus) for x in distinct([split, again])]
    [(0.0, 100), (0.5, 0.0)]
    """
    kept: list[CorporateAction] = []
    for action in actions:
        earlier = takewhile(partial(_is_close_to, action), reversed(kept))
        repeated = {kind for each in earlier for kind in _repeats(each, action, actions)}
        if action.payment_date and repeated:  # Only one of the sources may know it.
            kept = [_with_payment_date(each, action, actions) for each in kept]
        if not repeated:
            kept.append(action)
        elif len(repeated) < len(kinds_of(action)):
            blanks = {kind: _KINDS[kind] for kind in repeated}
            rights = None if "subscription" in repeated else action.rights
            paid = None if repeated & _IN_CASH else action.payment_date
            kept.append(structs.replace(action, rights=rights, payment_date=paid, **blanks))
    return kept


def _with_payment_date(
    first: CorporateAction, second: CorporateAction, actions: Sequence[CorporateAction]
) -> CorporateAction:
    if first.payment_date or not _is_close_to(first, second):
        return first
    is_same = _IN_CASH.intersection(_repeats(first, second, actions))
    return structs.replace(first, payment_date=second.payment_date) if is_same else first


def _is_close_to(one: CorporateAction, other: CorporateAction) -> bool:
    """A source may give the last day with the rights in place of the ex-date."""
    return abs(one.ex_date - other.ex_date).days <= 4


def _is_rival(one: CorporateAction, other: CorporateAction) -> bool:
    return one.ex_date == other.ex_date and not set(kinds_of(one)).isdisjoint(kinds_of(other))


def _repeats(
    first: CorporateAction, second: CorporateAction, actions: Sequence[CorporateAction]
) -> list[str]:
    """A share may pay two dividends on a day, and a named source is believed if it says so."""
    is_same_day, is_of_two = first.ex_date == second.ex_date, first.source != second.source
    if not is_of_two and (first.source or not is_same_day):
        return []
    found = []
    for kind in set(kinds_of(first)).intersection(kinds_of(second)):
        ours, theirs = getattr(first, kind), getattr(second, kind)
        is_same = ours == theirs
        if is_of_two and is_same_day:
            totals = (_dividends_of(each, actions) for each in (first, second))
            is_alike = partial(math.isclose, rel_tol=_DIVIDEND_TOLERANCE)
            is_same = kind != "dividend" or is_alike(ours, theirs) or is_alike(*totals)
        if is_same:
            found.append(kind)
    return found


def _dividends_of(action: CorporateAction, actions: Iterable[CorporateAction]) -> float:
    """All that its source gives for its day."""
    same = action.source, action.ex_date
    return math.fsum(each.dividend for each in actions if (each.source, each.ex_date) == same)


def _spun_off(action: CorporateAction) -> float:
    return action.spin_off.shares * action.spin_off.price if action.spin_off else 0.0


def shares_per_share(
    symbol: str, since: date | None, market: Market, until: date = date.max
) -> float:
    """What bonuses and splits have made of one share of the day `since`."""
    later = after(market.actions(symbol), since)
    return ex_quantity(1.0, (action for action in later if action.ex_date <= until))


def ex_price(price: float, actions: Iterable[CorporateAction]) -> float:
    """A share's theoretical price once the actions have gone ex.

    >>> ex_price(30.0, [CorporateAction("1", "X", date(2026, 2, 6), dividend=2.0, bonus=100)])
    14.0
    """
    for action in actions:
        subscribed = action.subscription / 100
        paid_in = subscribed * (action.subscription_price or 0.0)
        left = price + paid_in - action.dividend - _spun_off(action)
        price = action.buyout or left / (1 + action.bonus / 100 + subscribed)
    return price


def right_value(action: CorporateAction) -> float:
    """What the subscription that comes with one share is worth."""
    subscribed = action.subscription / 100
    discount = max((action.cum_price or 0.0) - (action.subscription_price or 0.0), 0.0)
    return subscribed * discount / (1 + subscribed)


def ex_strike(strike: float, actions: Iterable[CorporateAction]) -> float:
    """A protected strike: less what was handed out, over the shares that one became."""
    for action in actions:
        left = strike - action.dividend - right_value(action) - _spun_off(action)
        strike = left / (1 + action.bonus / 100)
    return strike


def protected(strike: float, actions: Iterable[CorporateAction], since: date | None) -> float:
    """A strike or a barrier of the day `since`, as it stands after the later actions."""
    later = after(actions, since)
    return round(ex_strike(strike, later), 8) if later else strike


def ex_quantity(quantity: float, actions: Iterable[CorporateAction]) -> float:
    """Shares, or options on them, after bonuses and splits."""
    for action in actions:
        new, old = _shares_for(action.bonus)
        quantity = quantity * new / old
    return quantity


@lru_cache(maxsize=1024)
def _shares_for(bonus_pct: float) -> tuple[float, float]:
    """So many new shares for so many old. No decimal says "one for three" exactly.

    >>> _shares_for(-66.66666667), _shares_for(10.0)
    ((1, 3), (110.0, 100))
    """
    factor = (100 + bonus_pct) / 100
    ratio = Fraction(factor).limit_denominator(1000)
    is_recurring = 10**10 % ratio.denominator != 0
    if is_recurring and abs(ratio / factor - 1) < 1e-8:
        return ratio.numerator, ratio.denominator
    return 100 + bonus_pct, 100
