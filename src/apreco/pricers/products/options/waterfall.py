"""Where an option's price or volatility comes from, best first."""

from collections.abc import Container, Hashable, Sequence
from functools import partial
from operator import attrgetter

from apreco.pricers import sources
from apreco.pricers.family import Basis, ColumnRung, Find, Rows, Rung, Waterfall
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.options import volatility
from apreco.pricers.market.options.inputs import (
    Actions,
    Option,
    OptionTerms,
    TermTo,
    adjusted_strike,
    contract_at,
    days_left,
    is_american,
    sign_of,
    strike_after,
    strike_of,
    underlying_of,
)
from apreco.pricers.market.options.listed_smiles import SectionAt
from apreco.pricers.market.options.premiums import closing_reference, with_floor
from apreco.pricers.market.options.traded import TradedVol, closing_premium, plausible_price
from apreco.pricers.models.black import Contracts
from apreco.pricers.models.surface import Term
from apreco.schemas.events import CorporateAction
from apreco.schemas.terms import EquityOption, IndexOption, SubscriptionRight

Options = Rows[OptionTerms]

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


def _floor(option: Option, market: Market) -> tuple[float, float]:
    terms = option.terms
    if isinstance(terms, SubscriptionRight):  # It cannot be sold short, and does trade under it.
        raise Missing
    _, spot, fresh_until, on_future = market.get(underlying_of(terms, market.date))
    try:
        term = market.get(TermTo(terms.expiry))
    except Missing:  # With no curve, what can be exercised now still bounds it.
        if (sign_of(terms) < 0 and not is_american(terms)) or on_future:
            raise
        term = Term(0.0, 0.0)
    contract = contract_at(terms, spot, strike_of(option, market), term, on_future)
    return float(Contracts.of([contract]).floor()[0]), fresh_until


def _traded_price(option: Option, market: Market) -> Basis:
    if market.policy.options.price != "traded_if_liquid" or not market.is_liquid(option.id):
        raise Missing
    quote = plausible_price(option.id, market)
    return price_basis(option, market, quote.value, quote.fresh_until)


def _traded_if_preferred(market: Market) -> Container[str]:
    return _TRADED(market) if market.policy.options.price == "traded_if_liquid" else ()


def _closing_premium(option: Option, market: Market) -> Basis:
    return price_basis(option, market, closing_premium(option.id, market).value)


def _closing_reference(option: Option, market: Market) -> Basis:
    return price_basis(option, market, closing_reference(option.id, market).value)


def _trades_vol(options: Options, market: Market, liquid: bool) -> None:
    def of_trades(option: Option, market: Market) -> Basis:
        if market.is_liquid(option.id) != liquid:
            raise Missing
        traded = market.get(TradedVol(option.id))
        if traded.average is None:
            raise Missing(traded.refused[-1].reason)
        return Basis(MARKET_VOL, 100 * traded.average.vol, traded.average.fresh_until)

    options = options.among(_TRADED(market))
    if liquid:  # The next rung takes the others.
        market.prepare([TradedVol(option.id) for option in options.listed])
    _take_vols(of_trades, options, market)


def _surface_vol(options: Options, market: Market, published: bool) -> None:
    def on_section(option: Option, market: Market) -> Basis:
        vol = section.vol_on_spot(strike_after(option, actions), sign_of(option.terms))
        return Basis(MARKET_VOL, 100 * vol, fresh_until)

    for series in options.split(attrgetter("terms.underlying", "terms.expiry")):
        with series:
            terms = series.listed[0].terms
            section = market.get(SectionAt(terms.underlying, terms.expiry, published))
            actions, fresh_until = market.get(Actions(terms.underlying)), section.fresh_until
            _take_vols(on_section, series, market)


def _take_vols(find: Find[OptionTerms], options: Options, market: Market) -> None:
    """Options on one underlying have the same inputs, if they have time and a strike left."""
    if not options.listed:
        return
    today = market.date
    actions_of: dict[str, Sequence[CorporateAction]] = {}

    def inputs(option: Option) -> Hashable:
        terms = option.terms
        if (actions := actions_of.get(terms.underlying)) is None:
            actions = actions_of[terms.underlying] = market.actions(terms.underlying)
        has_strike = not actions or adjusted_strike(option, actions) > 0
        return terms.underlying, getattr(terms, "future", None), terms.expiry > today, has_strike

    options.take_each(find, with_model, alike=inputs)


def _modelled(rung: Rung[OptionTerms]) -> ColumnRung[OptionTerms]:
    def find(options: Options, market: Market) -> None:
        _take_vols(rung.find, options.among(rung.among(market)) if rung.among else options, market)

    return ColumnRung(rung.source, rung.level, find)


def _payoff(options: Options, market: Market) -> None:
    today = market.date
    options.where(lambda terms: terms.expiry <= today).take(payoff_basis)


def _free_right_vol(options: Options, market: Market) -> None:
    def was_free(terms: OptionTerms) -> bool:
        return isinstance(terms, EquityOption) and terms.received_free

    def assumed(option: Option, market: Market) -> Basis:
        if not was_free(option.terms):
            raise Missing
        return Basis(ASSUMED_VOL, market.policy.options.free_right_vol)

    _take_vols(assumed, options.where(was_free), market)


def _last_close_vol(option: Option, market: Market) -> Basis:
    vol_pct = sources.closed_figure(option.id, "vol", market)
    return Basis(ASSUMED_VOL, vol_pct, EARLIER_DAY)


def _statistical_vol(options: Options, market: Market, method: str) -> None:
    def estimated(option: Option, market: Market) -> Basis:
        estimate = market.get(volatility.StatisticalVol(option.terms.underlying, method))
        return Basis(ASSUMED_VOL, 100 * estimate.vol)

    if market.policy.options.last_resort == method:
        _take_vols(estimated, options, market)


def _last_price(option: Option, market: Market) -> Basis:
    quote = market.quote(option.id, "reference")
    if quote is None and market.quote(option.id, "price") is None:
        _watch_model_inputs(option, market)  # A missing curve or spot belongs in the reason.
    quote = quote or plausible_price(option.id, market)
    return price_basis(option, market, quote.value, quote.fresh_until)


_TRADED = sources.quoted_in("price")
_LAST_CLOSE_VOL = Rung("last_close_vol", 3, _last_close_vol, sources.closed_before)
WATERFALL: Waterfall[OptionTerms] = (
    ColumnRung("payoff", 2, _payoff),
    Rung("reference_premium", 2, _reference_premium, sources.quoted_in("reference")),
    *with_floor(_floor, Rung("traded_price", 1, _traded_price, _traded_if_preferred)),
    _modelled(volatility.REFERENCE_VOL),
    Rung("reference_premium", 2, _closing_reference, sources.quoted_in("reference")),
    ColumnRung("recent_trades_vol", 2, partial(_trades_vol, liquid=True)),
    ColumnRung("day_trades_vol", 2, partial(_trades_vol, liquid=False)),
    *with_floor(_floor, Rung("closing_premium", 2, _closing_premium, _TRADED)),
    _modelled(volatility.POOL_MEDIAN_VOL),
    ColumnRung("published_grid", 2, partial(_surface_vol, published=True)),
    ColumnRung("smile", 2, partial(_surface_vol, published=False)),
    ColumnRung("free_right_vol", 3, _free_right_vol),
    _modelled(volatility.of_previous_session(_LAST_CLOSE_VOL)),
    ColumnRung("ewma_vol", 3, partial(_statistical_vol, method="ewma")),
    ColumnRung("historical_vol", 3, partial(_statistical_vol, method="historical")),
    _modelled(_LAST_CLOSE_VOL),
    *with_floor(_floor, Rung("last_price", 2, _last_price)),
)
