"""Spot gold at B3, in reais a gram. With no trade, it follows the price abroad (BNY 14.2)."""

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import Listed, Market, fx
from apreco.pricers.products.equities.shares import LAST_CLOSE, Equities
from apreco.schemas.terms import Equity, Gold

_TICKERS = ("OZ1D", "OZ2D", "OZ3D")
_PRICE_ABROAD = "XAUUSD"
_GRAMS_IN_A_TROY_OUNCE = 31.1034768


def _abroad(listed: Listed[Equity], market: Market) -> Basis:
    """At the day's PTAX or, until that is out, at the spot."""
    ounce = sources.quoted(_PRICE_ABROAD, "price", market)
    if market.date in market.fixings("PTAX_USD"):
        dollar, fresh_until = market.get(fx.Ptax("USD", market.date)), ounce.fresh_until
    else:
        spot = market.get(fx.FxSpot("USD"))
        dollar, fresh_until = spot.value, min(spot.fresh_until, ounce.fresh_until)
    return Basis("price", round(ounce.value * dollar / _GRAMS_IN_A_TROY_OUNCE, 6), fresh_until)


class SpotGold(Equities):
    terms_types = (Gold,)
    rungs = (*sources.TRADED, Rung("price_abroad", 2, _abroad), LAST_CLOSE)

    def terms_of(self, instrument: str) -> Gold | None:
        return Gold() if instrument in _TICKERS else None
