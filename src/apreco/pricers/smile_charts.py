"""The smiles that a desk looks at, from the same needs that price."""

from contextlib import suppress
from datetime import date

import numpy as np

from apreco.pricers.market import Market, Missing
from apreco.pricers.market.options.inputs import option_named, strike_of
from apreco.pricers.market.options.listed_smiles import SectionAt, options_on
from apreco.pricers.market.options.traded import MatchedDeals, TradedVol
from apreco.schemas.terms import EquityOption, IndexOption, Terms
from apreco.schemas.views import SmileChart, SmileTrade

_STRIKES_DRAWN = 80
_NO_VALUE = (Missing, ArithmeticError, ValueError)


def smile_of(terms: Terms) -> tuple[str, date] | None:
    if isinstance(terms, EquityOption | IndexOption):
        return terms.underlying, terms.expiry
    return None


def smile(underlying: str, expiry: date, market: Market) -> SmileChart | None:
    """None if the book has no such options."""
    strikes, trades = [], []
    with np.errstate(all="ignore"):
        for each in market.members(options_on(underlying, expiry)):
            with suppress(*_NO_VALUE):
                strikes.append(strike_of(option_named(each.id, market), market))
                trades += _trades(each.id, strikes[-1], market)
        if not strikes:
            return None
        drawn = np.linspace(0.97 * min(strikes), 1.03 * max(strikes), _STRIKES_DRAWN).tolist()
        fitted, grid = (
            _vols(SectionAt(underlying, expiry, p), drawn, market) for p in (False, True)
        )
    return SmileChart(underlying, expiry, drawn, fitted, grid, trades)


def _trades(option: str, strike: float, market: Market) -> list[SmileTrade]:
    trades, is_liquid = market.get(MatchedDeals(option)).trades, market.is_liquid(option)
    return [
        SmileTrade(option, strike, round(100 * vol, 4), trade.quantity, is_liquid)
        for trade, vol in zip(trades, market.get(TradedVol(option)).outcomes, strict=True)
        if isinstance(vol, float)
    ]


def _vols(need: SectionAt, strikes: list[float], market: Market) -> list[float]:
    try:
        section = market.get(need)
        return [round(100 * section.vol(strike), 4) for strike in strikes]
    except _NO_VALUE:
        return []
