"""Where an option's price or volatility comes from, best first."""

from collections.abc import Sequence
from functools import partial

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.options import volatility
from apreco.pricers.market.options.inputs import (
    Option,
    OptionTerms,
    days_left,
    strike_of,
    underlying_of,
)
from apreco.pricers.market.options.listed_smiles import SectionAt
from apreco.pricers.market.options.traded import TradedVol, plausible_price
from apreco.schemas.terms import EquityOption, IndexOption

# The kinds of `Basis`, beside a bare "price".
PAYOFF = "payoff"
PREMIUM = "premium"
"""A price for which the model can give a volatility and Greeks."""
MARKET_VOL = "vol"
ASSUMED_VOL = "assumed_vol"
"""A volatility that the day's market did not give."""


def _watch_model_inputs(option: Option, market: Market) -> None:
    days_left(option.terms.expiry, market)
    strike_of(option, market)
    market.watch(underlying_of(option.terms, market.date))
    market.watch(DI_CURVE)


def with_model(basis: Basis, option: Option, market: Market) -> Basis:
    _watch_model_inputs(option, market)
    return basis


def price_basis(
    option: Option, market: Market, price: float, fresh_until: float = ALL_DAY
) -> Basis:
    try:
        _watch_model_inputs(option, market)
    except Missing:
        return Basis("price", price, fresh_until)
    return Basis(PREMIUM, price, fresh_until)


def payoff_basis(option: Option, market: Market) -> Basis:
    if market.date < option.terms.expiry:
        raise Missing
    market.watch(underlying_of(option.terms, market.date))
    return Basis(PAYOFF, strike_of(option, market))


def _reference_premium(option: Option, market: Market) -> Basis:
    preferred = market.policy.options.price == "reference_premium"
    if not preferred and not isinstance(option.terms, IndexOption):
        raise Missing
    quote = sources.quoted(option.id, "reference", market)
    return price_basis(option, market, quote.value, quote.fresh_until)


def _traded_price(option: Option, market: Market) -> Basis:
    if market.policy.options.price != "traded_if_liquid":
        raise Missing
    _require_liquidity(option, market, liquid=True)
    quote = plausible_price(option.id, market)
    return price_basis(option, market, quote.value, quote.fresh_until)


def _require_liquidity(option: Option, market: Market, liquid: bool) -> None:
    if market.is_liquid(option.id) != liquid:
        raise Missing


def _trades_vol(option: Option, market: Market, liquid: bool) -> Basis:
    _require_liquidity(option, market, liquid)
    average, _, refused = market.get(TradedVol(option.id))
    if average is None:
        raise Missing(refused[-1].reason)
    return Basis(MARKET_VOL, 100 * average.vol, average.fresh_until)


def _surface_vol(option: Option, market: Market, published: bool) -> Basis:
    section = market.get(SectionAt(option.terms.underlying, option.terms.expiry, published))
    vol = section.vol(strike_of(option, market))
    return Basis(MARKET_VOL, 100 * vol, section.fresh_until)


def _free_right_vol(option: Option, market: Market) -> Basis:
    if not (isinstance(option.terms, EquityOption) and option.terms.received_free):
        raise Missing
    return Basis(ASSUMED_VOL, market.policy.options.free_right_vol)


def _last_close_vol(option: Option, market: Market) -> Basis:
    vol_pct = sources.closed_figure(option.id, "vol", market)
    return Basis(ASSUMED_VOL, vol_pct, EARLIER_DAY)


def _statistical_vol(option: Option, market: Market, method: str) -> Basis:
    if market.policy.options.last_resort != method:
        raise Missing
    estimate = market.get(volatility.StatisticalVol(option.terms.underlying, method))
    return Basis(ASSUMED_VOL, 100 * estimate.vol)


def _last_price(option: Option, market: Market) -> Basis:
    quote = market.quote(option.id, "reference")
    if quote is None and market.quote(option.id, "price") is None:
        _watch_model_inputs(option, market)  # A missing curve or spot belongs in the reason.
    quote = quote or plausible_price(option.id, market)
    return price_basis(option, market, quote.value, quote.fresh_until)


_LAST_CLOSE_VOL = Rung("last_close_vol", 3, _last_close_vol)
_VOLATILITIES: Sequence[Rung[OptionTerms]] = (
    volatility.REFERENCE_VOL,
    Rung("recent_trades_vol", 2, partial(_trades_vol, liquid=True)),
    Rung("day_trades_vol", 2, partial(_trades_vol, liquid=False)),
    volatility.POOL_MEDIAN_VOL,
    Rung("published_grid", 2, partial(_surface_vol, published=True)),
    Rung("smile", 2, partial(_surface_vol, published=False)),
    Rung("free_right_vol", 3, _free_right_vol),
    volatility.of_previous_session(_LAST_CLOSE_VOL),
    Rung("ewma_vol", 3, partial(_statistical_vol, method="ewma")),
    Rung("historical_vol", 3, partial(_statistical_vol, method="historical")),
    _LAST_CLOSE_VOL,
)
WATERFALL: Sequence[Rung[OptionTerms]] = (
    Rung("payoff", 2, payoff_basis),
    Rung("reference_premium", 2, _reference_premium),
    Rung("traded_price", 1, _traded_price),
    *sources.completed(with_model, *_VOLATILITIES),
    Rung("last_price", 2, _last_price),
)
