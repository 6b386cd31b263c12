"""What the screen holds a symbol's ticks against: its family's rules and its last close."""

import datetime as dt
from typing import Any

from apreco.pricers import registry
from apreco.pricers.family import Family
from apreco.pricers.market import Market, corporate_actions
from apreco.schemas.events import QuoteField
from apreco.schemas.policy import Limits
from apreco.schemas.terms import Equity, Terms

_PRICE_FIELDS = {"price", "bid", "ask", "average", "reference", "applied", "low", "high"}


class _NotListed(Family[Equity]):
    """It runs no product's code, in which a bug may be why the symbol is not listed."""

    asset_class = "equity"


_SHARE = _NotListed(), Equity()


def family_and_terms(symbol: str, market: Market) -> tuple[Family[Any], Terms]:
    """A symbol that is not in the book is taken for a share."""
    listed = market.listed(symbol)
    return (registry.family_of(listed.terms), listed.terms) if listed else _SHARE


def traded_in(symbol: str, market: Market) -> QuoteField:
    family, terms = family_and_terms(symbol, market)
    return family.quoted(terms).traded_in


def why_absurd(
    family: Family[Any],
    terms: Terms,
    field: str,
    limits: Limits,
    day: dt.date,
    value: float,
    reference: float | None,
) -> str | None:
    quoted = family.quoted(terms)
    unit = quoted.traded_in if field in ("bid", "ask") else field
    if unit in ("rate", "previous_rate"):
        unit = "rate"
        if value <= 0 and quoted.has_positive_rate:
            return "this rate must be above zero"
        if quoted.rate_leeway and abs(value - (reference or 0.0)) < quoted.rate_leeway(day):
            return None
    if family.nets_legs and unit in ("price", "applied"):
        return None
    return quoted.absurd(unit, value, reference, limits)


def closed_at(symbol: str, field: str, market: Market) -> float | None:
    """The last close in the field's unit. A price is taken across corporate actions."""
    last = market.last_close(symbol)
    if last is None:
        return None
    if field not in _PRICE_FIELDS:
        return last.figures.get(field)
    if field in ("bid", "ask") and (unit := traded_in(symbol, market)) != "price":
        return last.figures.get(unit)
    price = last.price
    if actions := market.actions(symbol):
        price = corporate_actions.ex_price(price, corporate_actions.after(actions, last.date))
    return price if price > 0 else None
