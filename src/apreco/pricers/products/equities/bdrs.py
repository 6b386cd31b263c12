"""BDRs: receipts at B3 for shares that trade abroad (BNY 10.3)."""

from collections.abc import Sequence

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, fx
from apreco.pricers.market.corporate_actions import shares_per_share
from apreco.pricers.market.spot import Spot
from apreco.pricers.products.equities import shares
from apreco.pricers.products.equities.family import Ownership
from apreco.schemas.terms import Bdr, OffshoreEquity


def _in_reais(bdr: Listed[Bdr], market: Market) -> Basis:
    """A split abroad gives a receipt more shares; a split of the receipt gives each fewer."""
    terms = bdr.terms
    price, fresh_until = market.get(Spot(terms.underlying, terms.currency))
    share = market.listed(terms.underlying)
    if share and isinstance(share.terms, OffshoreEquity):
        price *= share.terms.multiplier
    abroad, here = (shares_per_share(x, bdr.since, market) for x in (terms.underlying, bdr.id))
    rate = market.get(fx.ConversionRate(terms.currency))
    pu = round(price * terms.ratio * abroad / here * rate.value, 8)
    return Basis("price", pu, min(fresh_until, rate.fresh_until))


def _foreign_share(bdr: Listed[Bdr], market: Market) -> Basis:
    if market.get(Spot(bdr.terms.underlying, bdr.terms.currency)).fresh_until == EARLIER_DAY:
        raise Missing(f"no price for {bdr.terms.underlying} on {market.date}")
    return _in_reais(bdr, market)


def _last_foreign_share(bdr: Listed[Bdr], market: Market) -> Basis:
    abroad, here = market.last_close(bdr.terms.underlying), market.last_close(bdr.id)
    if abroad and here and here.quoted_on > abroad.quoted_on:
        raise Missing  # The receipt's own close is the newer.
    return _in_reais(bdr, market)


_AT_B3 = (shares.AVERAGE_PRICE, *sources.TRADED)
_ABROAD: Sequence[Rung[Bdr]] = (Rung("foreign_share", 2, _foreign_share), shares.REFERENCE_PRICE)
_EARLIER: Sequence[Rung[Bdr]] = (
    shares.SUCCESSOR,
    Rung("last_foreign_share", 2, _last_foreign_share),
    shares.LAST_CLOSE,
)


class Bdrs(Ownership[Bdr]):
    terms_types = (Bdr,)
    history_days = 252
    apart_from_official = ("average_price", "foreign_share", "reference_price")

    def waterfall(self, terms: Bdr) -> Sequence[Rung[Bdr]]:
        today = (*_AT_B3, *_ABROAD) if terms.sponsored else (*_ABROAD, *_AT_B3)
        return (*today, *_EARLIER)
