"""Fixed income that several sources quote: the publisher decides, or else the pool (BNY 6.2.3).

A broker counts once, with its latest quote, if that was still fresh when the last one spoke. If any
gave a closing value, only those count. Curves and neighbours read the same figure.
"""

import statistics
import sys
from collections.abc import Container, Sequence
from contextlib import suppress
from typing import Any

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import Listed, Market, Missing, Observation
from apreco.schemas.events import QuoteField

_FIELDS: tuple[QuoteField, ...] = ("rate", "price")


def is_publisher(source: str, market: Market) -> bool:
    return not source or source in market.policy.credit.published_sources


def volume_tier(volume: float, market: Market) -> int:
    """0 for a large trade, 1 for a medium one and 2 for a small one (BNY 1)."""
    policy = market.policy.credit
    return (volume <= policy.large_volume) + (volume < policy.small_volume)


def outranking(instrument: str, quote: Observation, field: QuoteField, on: Market) -> Observation:
    """The publisher's closing value, where `quote` is only a later one of a broker's."""
    if quote.closing and not is_publisher(quote.source, on):
        rivals = on.quotes_by_source(instrument, field)
        official = [each for each in rivals if each.closing and is_publisher(each.source, on)]
        return max(official, key=lambda each: (each.stamp, each.value), default=quote)
    return quote


def own_rate(instrument: str, market: Market) -> Observation:
    return outranking(instrument, sources.own_rate(instrument, market), "rate", market)


def own_price(instrument: str, market: Market) -> Observation:
    return outranking(instrument, sources.quoted(instrument, "price", market), "price", market)


def consensus(
    instrument: str, market: Market, fields: Sequence[QuoteField] = _FIELDS
) -> tuple[QuoteField, Observation]:
    """The median of the brokers and the weightiest trade, unless a publisher has the last word."""
    policy = market.policy.credit
    quotes = {field: market.quotes_by_source(instrument, field) for field in fields}
    said = [each for field in fields for each in quotes[field]]
    last = max(said, key=lambda each: (each.closing, each.stamp), default=None)
    if last is None or any(
        is_publisher(each.source, market) and (each.closing or each is last) for each in said
    ):
        raise Missing
    for field in fields:
        pool = [
            each
            for each in quotes[field]
            if each.closing == last.closing
            and each.fresh_until >= last.stamp
            and not is_publisher(each.source, market)
            and each.source not in policy.trustee_sources
        ]
        if pool and field == "price":
            pool += _weightiest_trade(instrument, market)
        if len(pool) >= policy.min_pool_quotes:
            freshest = max(pool, key=lambda each: each.fresh_until)
            return field, freshest._replace(
                value=round(statistics.median(x.value for x in pool), 10)
            )
    raise Missing


def _weightiest_trade(instrument: str, market: Market) -> list[Observation]:
    """The latest of the highest tier, between unrelated parties."""
    related = market.policy.credit.related_sources
    trades = [x for x in market.trades(instrument, sys.maxsize) if x.source not in related]
    return sorted(trades, key=lambda each: -volume_tier(each.value * each.quantity, market))[-1:]


def best_quote(instrument: str, market: Market) -> tuple[QuoteField, Observation]:
    """What `QUOTED` takes."""
    if instrument in market.quoted_by_several():
        with suppress(Missing):
            return consensus(instrument, market)
    try:
        return "rate", own_rate(instrument, market)
    except Missing:
        return "price", own_price(instrument, market)


def consensus_rung(fields: Sequence[QuoteField]) -> Rung[Any]:
    def find(listed: Listed[Any], market: Market) -> Basis:
        if listed.id not in among(market):
            raise Missing
        field, quote = consensus(listed.id, market, fields)
        return Basis(field, quote.value, quote.fresh_until)

    def among(market: Market) -> Container[str]:
        return market.quoted_by_several()

    return Rung("consensus", 2, find, among)


QUOTED: Sequence[Rung[Any]] = (
    consensus_rung(_FIELDS),
    sources.OWN_RATE._replace(find=sources.as_basis("rate", own_rate)),
    sources.PUBLISHED_PU._replace(find=sources.as_basis("price", own_price)),
)
