"""Subscription rights and bonuses: calls that may trade under their intrinsic value."""

import math

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung, Waterfall
from apreco.pricers.market import Market, Missing
from apreco.pricers.market.options.inputs import Option, OptionTerms, strike_of
from apreco.pricers.market.options.traded import MatchedDeals, plausible_price
from apreco.pricers.market.spot import Spot
from apreco.pricers.products.options.waterfall import WATERFALL


def _share_less_spread(right: Option, market: Market) -> Basis:
    """Under the intrinsic value there is no volatility, so the right keeps its gap to the share."""
    if not market.is_liquid(right.id):
        raise Missing
    trades, spots, _ = market.get(MatchedDeals(right.id))
    gaps = (each.quantity * (spot - each.value) for each, spot in zip(trades, spots, strict=True))
    spread = math.fsum(gaps) / math.fsum(each.quantity for each in trades)
    if spread <= strike_of(right, market):
        raise Missing
    spot, fresh_until = market.get(Spot(right.terms.underlying))
    return Basis(
        "price", round(max(spot - spread, 0.0), 6), min(fresh_until, trades[-1].fresh_until)
    )


def _exchange_price(right: Option, market: Market) -> Basis:
    quote = plausible_price(right.id, market)
    if not (quote.quantity or quote.source in ("B3", "")):
        raise Missing(f"no trade or exchange price of {right.id} on {market.date}")
    return Basis("price", quote.value, quote.fresh_until)


def _pool_median_price(right: Option, market: Market) -> Basis:
    pool = market.quotes_by_source(right.id, "price")
    quote = sources.pool_median(right.id, pool, "prices", market)
    return Basis("price", quote.value, quote.fresh_until)


def _intrinsic_value(right: Option, market: Market) -> Basis:
    spot, fresh_until = market.get(Spot(right.terms.underlying))
    return Basis("price", round(max(spot - strike_of(right, market), 0.0), 6), fresh_until)


_PAYOFF, *_AS_AN_OPTION = WATERFALL

TO_SHARES: Waterfall[OptionTerms] = (
    _PAYOFF,
    Rung("share_less_spread", 2, _share_less_spread),
    *_AS_AN_OPTION,
)
TO_OTHER_ASSETS: Waterfall[OptionTerms] = (
    _PAYOFF,
    Rung("exchange_price", 1, _exchange_price),
    Rung("pool_median_price", 2, _pool_median_price),
    Rung("intrinsic_value", 3, _intrinsic_value),
)
