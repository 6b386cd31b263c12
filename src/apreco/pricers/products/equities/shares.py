"""Listed shares, units, indexes, and any other symbol that is only quoted in price."""

import re
from collections.abc import Sequence
from typing import Any

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, spot
from apreco.pricers.products.equities import records
from apreco.pricers.products.equities.family import Ownership
from apreco.schemas.series import series_of
from apreco.schemas.terms import Equity, Unidentified

BDR_TICKER = re.compile(r"[A-Z][A-Z0-9]{3}3[1-9]")


def _average_price(listed: Listed[Any], market: Market) -> Basis:
    if mean := spot.average(listed.id, market):
        return Basis("price", mean.value, mean.fresh_until)
    raise Missing


def _successor(listed: Listed[Any], market: Market) -> Basis:
    if found := spot.successor_price(listed.id, market, as_marked=True):
        return Basis("price", *found)
    raise Missing


def _reference_price(listed: Listed[Any], market: Market) -> Basis:
    """B3 publishes one for each unsponsored BDR, traded or not."""
    is_bdr = BDR_TICKER.fullmatch(listed.id) or not isinstance(listed.terms, Equity)
    if is_bdr and (quote := market.quote(listed.id, "reference")):
        return Basis("price", quote.value, quote.fresh_until)
    raise Missing


def _lowest_value(listed: Listed[Any], market: Market) -> Basis:
    """Long unquoted, it is worth the least of its last quote, cost, book value and appraisal."""
    symbol = listed.id
    quoted = records.last_quote(symbol, market)
    if quoted is None or not quoted.is_too_old(market):
        raise Missing
    book, appraisal, cost = (
        records.latest(record, symbol, market) for record in ("BOOK_VALUE", "APPRAISAL", "COST")
    )
    if not (book or appraisal):
        raise Missing(
            f"{symbol} was last quoted on {quoted.day}, and has no "
            f"{series_of('BOOK_VALUE', symbol)} or {series_of('APPRAISAL', symbol)} fixing"
        )
    known = filter(None, (quoted, book, appraisal, cost))
    lowest = min(spot.gone_ex(symbol, each.value, each.day, market) for each in known)
    return Basis("price", max(lowest, 0.0))  # A shareholder does not owe a negative net worth.


def _last_close(listed: Listed[Any], market: Market) -> Basis:
    return Basis("price", spot.carried_price(listed.id, market, as_marked=True), EARLIER_DAY)


AVERAGE_PRICE: Rung[Any] = Rung("average_price", 1, _average_price)
SUCCESSOR: Rung[Any] = Rung("successor", 2, _successor)
REFERENCE_PRICE: Rung[Any] = Rung("reference_price", 2, _reference_price)
LAST_CLOSE: Rung[Any] = Rung("last_close", 2, _last_close)

TODAY = (AVERAGE_PRICE, *sources.TRADED, SUCCESSOR, REFERENCE_PRICE)
EARLIER: Sequence[Rung[Any]] = (Rung("lowest_value", 3, _lowest_value), LAST_CLOSE)


class Equities(Ownership[Equity]):
    terms_types = (Equity,)
    needs_session = True
    history_days = 252  # For the historical volatility of their options.
    apart_from_official = (AVERAGE_PRICE.source,)
    rungs = (*TODAY, *EARLIER)

    def remember(self, listed: Listed[Equity], market: Market) -> dict[str, float]:
        quote = market.quote(listed.id, "price")
        if quote is None and BDR_TICKER.fullmatch(listed.id):
            quote = market.quote(listed.id, "reference")
        return records.to_remember(listed.id, quote, market)


def _in_doubt(rung: Rung[Equity]) -> Rung[Equity]:
    def find(listed: Listed[Equity], market: Market) -> Basis:
        doubt = f"{listed.id} is valued as a share, but could be a future: give its terms"
        return rung.find(listed, market)._replace(estimated=doubt)

    return rung._replace(find=find)


class UnidentifiedSymbols(Equities):
    terms_types = (Unidentified,)
    rungs = tuple(map(_in_doubt, Equities.rungs))
