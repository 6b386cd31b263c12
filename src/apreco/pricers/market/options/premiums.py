"""Sources of a premium that every kind of option shares."""

from collections.abc import Callable

from apreco.pricers.family import Basis, Rung, TermsT
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, Observation
from apreco.pricers.models.black import PU_DECIMALS

Floor = Callable[[Listed[TermsT], Market], tuple[float, float]]
"""An option's worth at no volatility, and until when that is fresh. It may raise `Missing`."""


def closing_reference(option: str, market: Market) -> Observation:
    """B3's reference premium is of the close, which the day's last trade may be hours from."""
    quote = market.quote(option, "reference")
    if quote is None or not quote.closing:
        raise Missing
    return quote


def with_floor(floor_of: Floor[TermsT], rung: Rung[TermsT]) -> tuple[Rung[TermsT], Rung[TermsT]]:
    """A rung of traded premiums, after one that lifts those that the underlying has left behind."""

    def lifted(option: Listed[TermsT], market: Market) -> Basis:
        try:
            basis = rung.find(option, market)
            floor, fresh_until = floor_of(option, market)
        except Missing:
            raise Missing from None  # The rung itself gives the reason.
        floor = round(floor, PU_DECIMALS)
        if basis.value >= floor or fresh_until == EARLIER_DAY:  # An old spot proves nothing.
            raise Missing
        return basis._replace(value=floor, fresh_until=min(fresh_until, basis.fresh_until))

    return Rung("no_arbitrage_floor", 2, lifted, rung.among), rung
