"""Prices, strikes and quantities across dividends, bonuses, splits and subscriptions."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from functools import lru_cache

from apreco.pricers.family import Due
from apreco.pricers.market import Market
from apreco.schemas.events import CorporateAction


def after(actions: Iterable[CorporateAction], day: date | None) -> list[CorporateAction]:
    """The actions that a figure of `day` does not yet reflect. An undated one reflects none."""
    return [action for action in actions if day is None or action.ex_date > day]


def dividends(actions: Iterable[CorporateAction], since: date, until: date = date.max) -> list[Due]:
    """What one share was paid after the close of `since`."""
    paying = (each for each in after(actions, since) if each.dividend and each.ex_date <= until)
    return [Due(action.ex_date, "dividend", action.dividend) for action in paying]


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
        price = (price + paid_in - action.dividend) / (1 + action.bonus / 100 + subscribed)
    return price


def right_value(action: CorporateAction) -> float:
    """What the subscription that comes with one share is worth."""
    subscribed = action.subscription / 100
    discount = max((action.cum_price or 0.0) - (action.subscription_price or 0.0), 0.0)
    return subscribed * discount / (1 + subscribed)


def ex_strike(strike: float, actions: Iterable[CorporateAction]) -> float:
    """A protected strike: less the cash and the right's value, over the shares that one became."""
    for action in actions:
        strike = (strike - action.dividend - right_value(action)) / (1 + action.bonus / 100)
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
