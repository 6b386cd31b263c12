"""Where an option's price or volatility comes from, best first."""

from collections.abc import Callable, Sequence
from functools import partial

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Observation
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.products.options import volatility
from apreco.pricers.products.options.inputs import (
    Option,
    OptionTerms,
    days_left,
    strike_of,
    underlying_of,
)
from apreco.pricers.products.options.surface import SectionAt
from apreco.pricers.products.options.traded import TradedVol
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


def vol_basis(
    option: Option,
    market: Market,
    vol_pct: float,
    fresh_until: float = ALL_DAY,
    given: str = MARKET_VOL,
) -> Basis:
    _watch_model_inputs(option, market)
    return Basis(given, vol_pct, fresh_until)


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


def plausible_price(option: str, market: Market) -> Observation:
    quote = sources.quoted(option, "price", market)
    try:
        refused = market.get(TradedVol(option)).refused
    except Missing:
        # With no model to explain a leap, only an official close may make one.
        last = market.last_close(option)
        factor = market.policy.limits.of("option", option).absurd_factor
        leapt = (
            last and last.pu and not last.pu / factor < quote.value < max(last.pu, 0.01) * factor
        )
        if leapt and not quote.closing:
            raise Missing(f"{option} at {quote.value:.10g} is too far from its close") from None
        return quote
    for each in refused:
        if each.implausible and each.premium == quote.value:
            raise Missing(each.reason)
    return quote


def closing_premium(option: str, market: Market) -> Observation:
    """The option's own official close. With none, the rung does not apply."""
    quote = market.quote(option, "price")
    if quote is None or not quote.closing:
        raise Missing
    return plausible_price(option, market)


def _closing_premium(option: Option, market: Market) -> Basis:
    return price_basis(option, market, closing_premium(option.id, market).value)


def _closing_reference(option: Option, market: Market) -> Basis:
    quote = market.quote(option.id, "reference")
    if quote is None or not quote.closing:
        raise Missing
    return price_basis(option, market, quote.value)


def _require_liquidity(option: Option, market: Market, liquid: bool) -> None:
    if market.is_liquid(option.id) != liquid:
        raise Missing


def _quoted_vol(
    option: Option, market: Market, find: Callable[[str, Market], Observation]
) -> Basis:
    quote = find(option.id, market)
    return vol_basis(option, market, quote.value, quote.fresh_until)


def _trades_vol(option: Option, market: Market, liquid: bool) -> Basis:
    _require_liquidity(option, market, liquid)
    average, _, refused = market.get(TradedVol(option.id))
    if average is None:
        raise Missing(refused[-1].reason)
    return vol_basis(option, market, 100 * average.vol, average.fresh_until)


def _surface_vol(option: Option, market: Market, published: bool) -> Basis:
    section = market.get(SectionAt(option.terms.underlying, option.terms.expiry, published))
    vol = section.vol(strike_of(option, market))
    return vol_basis(option, market, 100 * vol, section.fresh_until)


def _free_right_vol(option: Option, market: Market) -> Basis:
    if not (isinstance(option.terms, EquityOption) and option.terms.received_free):
        raise Missing
    return vol_basis(option, market, market.policy.options.free_right_vol, given=ASSUMED_VOL)


def _last_close_vol(option: Option, market: Market) -> Basis:
    vol_pct = sources.closed_figure(option.id, "vol", market)
    return vol_basis(option, market, vol_pct, EARLIER_DAY, ASSUMED_VOL)


def _previous_session_vol(option: Option, market: Market) -> Basis:
    """Before its first trade, an option keeps yesterday's market volatility."""
    if not volatility.had_market_vol_last_session(option.id, market):
        raise Missing
    return _last_close_vol(option, market)


def _statistical_vol(option: Option, market: Market, method: str) -> Basis:
    if market.policy.options.last_resort != method:
        raise Missing
    estimate = market.get(volatility.StatisticalVol(option.terms.underlying, method))
    return vol_basis(option, market, 100 * estimate.vol, given=ASSUMED_VOL)


def _last_price(option: Option, market: Market) -> Basis:
    quote = market.quote(option.id, "reference")
    if quote is None and market.quote(option.id, "price") is None:
        _watch_model_inputs(option, market)  # A missing curve or spot belongs in the reason.
    quote = quote or plausible_price(option.id, market)
    return price_basis(option, market, quote.value, quote.fresh_until)


WATERFALL: Sequence[Rung[OptionTerms]] = (
    Rung("payoff", 2, payoff_basis),
    Rung("reference_premium", 2, _reference_premium),
    Rung("traded_price", 1, _traded_price),
    Rung("reference_vol", 2, partial(_quoted_vol, find=volatility.own_reference_vol)),
    Rung("recent_trades_vol", 2, partial(_trades_vol, liquid=True)),
    Rung("day_trades_vol", 2, partial(_trades_vol, liquid=False)),
    Rung("closing_premium", 2, _closing_premium),
    Rung("pool_median_vol", 2, partial(_quoted_vol, find=volatility.pool_median_vol)),
    Rung("published_grid", 2, partial(_surface_vol, published=True)),
    Rung("smile", 2, partial(_surface_vol, published=False)),
    Rung("reference_premium", 2, _closing_reference),
    Rung("free_right_vol", 3, _free_right_vol),
    Rung("last_close_vol", 2, _previous_session_vol),
    Rung("ewma_vol", 3, partial(_statistical_vol, method="ewma")),
    Rung("historical_vol", 3, partial(_statistical_vol, method="historical")),
    Rung("last_close_vol", 3, _last_close_vol),
    Rung("last_price", 2, _last_price),
)
