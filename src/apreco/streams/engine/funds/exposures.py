"""Which of a fund's risk totals a bond, a future or a swap belongs in."""

from typing import Any, NamedTuple

from apreco.pricers.market import Listed, Market, factors
from apreco.schemas.terms import MarginedOption, OffshoreFuture, OffshoreNdf, Swap
from apreco.schemas.terms.offshore import Offshore
from apreco.schemas.terms.swaps import CurrencyLeg, NoteLeg, PriceLeg


class Exposures(NamedTuple):
    has_curve: bool
    """Its own rate follows one."""
    has_spread: bool
    is_in_currency: bool
    """Its delta is its worth in that currency."""
    has_underlying: bool
    """If its mark shows no delta, that is unknown and not zero."""


def exposures_of(listed: Listed[Any], market: Market) -> Exposures:
    terms, follows = listed.terms, factors.follows(listed, market) or factors.Follows()
    has_underlying = bool(follows.vol) or isinstance(terms, OffshoreNdf | MarginedOption)
    if isinstance(terms, Swap):
        has_underlying = any(isinstance(x, CurrencyLeg | PriceLeg | NoteLeg) for x in terms.legs)
    is_abroad = isinstance(terms, Offshore) and not isinstance(terms, OffshoreFuture)
    is_in_currency = is_abroad or bool(follows.curve and follows.prices)
    return Exposures(bool(follows.curve), bool(follows.spread), is_in_currency, has_underlying)
