"""What offshore options are written on. Volatility surfaces are those of any other asset."""

import math
from datetime import date

from apreco.pricers import sources
from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.market import Market
from apreco.pricers.market.assets import Pair
from apreco.pricers.market.forwards import Asset, Forward
from apreco.pricers.products.offshore.curves import PairForward, PairSpot, ZeroCurve
from apreco.pricers.products.offshore.quotes import ForeignSpot
from apreco.schemas.terms.offshore import ExchangeOption, OffshoreFxOption, OffshoreOption

OptionTerms = ExchangeOption | OffshoreFxOption


class ForeignListed(Asset, frozen=True):
    """A share or a future. Its clock counts its own exchange's sessions, 252 to a year."""

    ticker: str
    rates: ZeroCurve
    exchange: str
    dividend_yield_pct: float | None
    """None for a future."""

    @property
    def symbol(self) -> str:
        return self.ticker

    def forward(self, expiry: date, market: Market) -> Forward:
        spot, spot_fresh = market.get(ForeignSpot(self.ticker, self.rates.currency, self.exchange))
        if expiry <= market.date:
            return Forward(spot, spot, fresh_until=spot_fresh)
        discount, fresh_until = self.rates.discount(expiry, market)
        sessions = foreign_calendars.sessions(market.date, expiry, self.exchange)
        years = max(sessions, 1) / DAYS_PER_YEAR
        price = spot
        if self.dividend_yield_pct is not None:
            calendar_years = (expiry - market.date).days / 365
            price = spot * math.exp(-self.dividend_yield_pct / 100 * calendar_years) / discount
        return Forward(spot, price, discount, years, min(fresh_until, spot_fresh))


class ForeignPair(Pair, frozen=True, kw_only=True):
    """A currency on offshore forwards and rates. Its clock counts calendar days."""

    rates: ZeroCurve

    def forward(self, expiry: date, market: Market) -> Forward:
        spot = PairSpot(self.base, self.currency)
        if expiry <= market.date:
            price, fresh_until = market.get(spot)
            return Forward(price, price, fresh_until=fresh_until)
        outright = market.get(PairForward(self.base, self.rates, expiry))
        discount, fresh_until = self.rates.discount(expiry, market)
        years = (expiry - market.date).days / market.policy.offshore.fx_vol_days
        price = (sources.if_known(spot, market) or outright).price  # Only the Greeks need it.
        fresh_until = min(fresh_until, outright.fresh_until)
        return Forward(price, outright.price, discount, years, fresh_until)


def asset_of(terms: OptionTerms) -> ForeignListed | ForeignPair:
    rates = ZeroCurve(terms.currency, terms.curve, terms.centres)
    if isinstance(terms, OffshoreFxOption):
        return ForeignPair(terms.base, terms.currency, rates=rates)
    dividend_yield = terms.dividend_yield if isinstance(terms, OffshoreOption) else None
    return ForeignListed(terms.underlying, rates, terms.exchange, dividend_yield)
