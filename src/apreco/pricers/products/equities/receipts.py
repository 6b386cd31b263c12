"""Subscription receipts: shares that are paid for and not yet delivered (BNY 10.4)."""

from apreco.pricers import sources
from apreco.pricers.conventions.tickers import issuer_of
from apreco.pricers.family import Basis, QuoteConvention, Rung
from apreco.pricers.market import Listed, Market, Missing, spot
from apreco.pricers.products.equities.family import Ownership
from apreco.schemas.terms import SubscriptionReceipt

Receipt = Listed[SubscriptionReceipt]


def _own_price(receipt: Receipt, market: Market) -> Basis:
    if not market.is_liquid(receipt.id):
        raise Missing(f"{receipt.id} is illiquid")
    quote = spot.average(receipt.id, market) or sources.quoted(receipt.id, "price", market)
    return Basis("price", quote.value, quote.fresh_until)


def _underlying_price(receipt: Receipt, market: Market) -> Basis:
    return Basis("price", *market.get(spot.SharePrice(receipt.terms.underlying)))


class SubscriptionReceipts(Ownership[SubscriptionReceipt]):
    terms_types = (SubscriptionReceipt,)
    needs_session = True
    apart_from_official = ("own_price", "underlying_price")
    rungs = Rung("own_price", 1, _own_price), Rung("underlying_price", 2, _underlying_price)

    def quoted(self, terms: SubscriptionReceipt) -> QuoteConvention:
        return QuoteConvention(tracks_liquidity=True)

    def issuer(self, listed: Receipt) -> str | None:
        return issuer_of(listed.terms.underlying)
