"""Sources of a volatility that every kind of option shares."""

from datetime import timedelta
from typing import Any

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.family import Rung, TermsT
from apreco.pricers.market import Listed, Market, Missing, Need, Observation
from apreco.pricers.market.options.traded import is_reference, reference_vol
from apreco.pricers.models import historical_volatility

MARKET_VOL_KEPT = "vol_from_market"
"""A figure of a close whose volatility was that day's market's."""


def _reference_vol(option: str, market: Market) -> Observation:
    quote = reference_vol(option, market)
    if quote is None:
        raise Missing(f"no reference volatility for {option} on {market.date}")
    return quote


def _pool_median_vol(option: str, market: Market) -> Observation:
    pool = [each for each in market.quotes_by_source(option, "vol") if not is_reference(each)]
    return sources.pool_median(option, pool, "volatilities", market)


def had_market_vol_last_session(instrument: str, market: Market) -> bool:
    last, calendar = market.last_close(instrument), market.calendar
    if last is None or MARKET_VOL_KEPT not in last.figures:
        return False
    since = calendar.days_between(calendar.after(last.quoted_on), market.date)
    return not any(map(calendar.has_session, since))


def _require_market_vol_last_session(listed: Listed[Any], market: Market) -> None:
    sources.closed(listed.id, market)
    if not had_market_vol_last_session(listed.id, market):
        raise Missing


_QUOTED = sources.quoted_in("vol")
REFERENCE_VOL = Rung("reference_vol", 2, sources.as_basis("vol", _reference_vol), _QUOTED)
POOL_MEDIAN_VOL = Rung("pool_median_vol", 2, sources.as_basis("vol", _pool_median_vol), _QUOTED)


def of_previous_session(last_close_vol: Rung[TermsT]) -> Rung[TermsT]:
    """Until today's market gives a volatility, yesterday's market is better than history."""
    return sources.provided(_require_market_vol_last_session, last_close_vol._replace(level=2))


class StatisticalVol(Need[historical_volatility.Estimate], frozen=True):
    """From a symbol's own closes, or from a series of fixings."""

    symbol: str
    method: str
    of_fixings: bool = False

    def build(self, market: Market) -> historical_volatility.Estimate:
        returns, needed = self._returns(market), market.policy.options.min_history_days
        if len(returns) < needed:
            raise Missing(f"{len(returns)} of the {needed} daily returns needed of {self.symbol}")
        estimate = (
            historical_volatility.ewma_vol
            if self.method == "ewma"
            else historical_volatility.historical_vol
        )(returns)
        if not estimate.vol > 0:
            raise Missing(f"the price of {self.symbol} has not moved in {len(returns)} days")
        return estimate

    def _returns(self, market: Market) -> Floats:
        if not self.of_fixings:
            last = market.last_close(self.symbol)
            return np.array(last.returns if last else ())
        values, calendar = market.fixings(self.symbol), market.calendar
        year = calendar.days_between(market.date - timedelta(370), market.date)
        days = [day for day in year if values.get(day, 0) > 0][-DAYS_PER_YEAR - 1 :]
        if not days or (market.date - days[-1]).days > market.policy.prices.max_unquoted_days:
            return np.array(())
        gaps = np.diff(calendar.business_days_to(days[0], days))
        returns: Floats = np.diff(np.log([values[day] for day in days])) / np.sqrt(gaps)
        return returns

    def describe(self, value: historical_volatility.Estimate) -> str:
        decay = f", decay {value.decay}" if value.decay else ""
        return f"{self.method} volatility of {self.symbol}: {100 * value.vol:.6g}%{decay}"


def require_vol(option: str, field: str, value: float) -> None:
    """What an option is given from outside, if not its premium, must be a volatility."""
    if field != "vol":
        raise Missing(f"{option} is priced from a premium or a volatility, not a {field}")
    if value <= 0:
        raise Missing(f"the volatility of {option} must be above zero, not {value:.10g}")
