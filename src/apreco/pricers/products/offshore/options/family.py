"""Offshore options as the engine sees them, with their sources in order."""

from collections.abc import Hashable, Sequence
from datetime import date
from functools import partial

from apreco.pricers import sources
from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.conventions.calendars import Calendar
from apreco.pricers.family import Basis, Due, QuoteConvention, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Observation
from apreco.pricers.market.absurd_ticks import absurd_quote
from apreco.pricers.market.forwards import ForwardOf
from apreco.pricers.market.options.premiums import with_floor
from apreco.pricers.market.options.surfaces import MARKET_SOURCES, SourceOf, Surface
from apreco.pricers.market.options.volatility import POOL_MEDIAN_VOL
from apreco.pricers.products.offshore import quotes
from apreco.pricers.products.offshore.base import OffshoreFamily, converted, in_currency
from apreco.pricers.products.offshore.options import inputs
from apreco.pricers.products.offshore.options.assets import OptionTerms, asset_of
from apreco.pricers.products.offshore.options.block import MARKET_VOL, OffshoreOptionBlock
from apreco.pricers.products.offshore.options.inputs import ImpliedSection, Option
from apreco.schemas.policy import Limits
from apreco.schemas.terms.offshore import OffshoreFutureOption, OffshoreFxOption, OffshoreOption

_Rung = Rung[OptionTerms]


def _modelled(basis: Basis, option: Option, market: Market) -> Basis:
    inputs.strike_of(option, market)
    market.watch(ForwardOf(asset_of(option.terms), option.terms.expiry))
    return basis if option.terms.expiry > market.date else Basis("payoff")


def _with_greeks(basis: Basis, option: Option, market: Market) -> Basis:
    """A quoted premium stands even when the model lacks an input."""
    if option.terms.expiry <= market.date:
        return basis
    try:
        return _modelled(basis._replace(given="premium"), option, market)
    except Missing:
        return basis


def _floor(option: Option, market: Market) -> tuple[float, float]:
    forward = market.get(ForwardOf(asset_of(option.terms), option.terms.expiry))
    kinds, strike = inputs.kinds_of(option.terms), inputs.strike_of(option, market)
    return float(inputs.contracts_of([kinds], [strike], [forward]).floor()[0]), forward.fresh_until


def _payoff(option: Option, market: Market) -> Basis:
    if option.terms.expiry > market.date:
        raise Missing
    return _modelled(Basis("payoff"), option, market)


def _quoted_vol(option: str, market: Market) -> Observation:
    return quotes.quoted(option, "vol", market)


def _on_surface(option: Option, market: Market, given: str) -> Basis:
    basis = _modelled(Basis(given), option, market)
    surface = Surface(asset_of(option.terms), option.terms.expiry)
    if given == "surface" and market.get(SourceOf(surface)) not in MARKET_SOURCES:
        raise Missing(f"no vol_grid for {surface.asset.surface} on {market.date}")
    market.watch(surface)
    return basis


def _on_smile(option: Option, market: Market) -> Basis:
    market.watch(ImpliedSection(asset_of(option.terms), option.terms.expiry))
    return _modelled(Basis("smile"), option, market)


def _last_close_vol(option: Option, market: Market) -> Basis:
    vol = sources.closed_figure(option.id, MARKET_VOL, market)
    quoted_on = sources.closed(option.id, market).quoted_on
    is_latest = foreign_calendars.no_session_since(quoted_on, market.date, option.terms.centres)
    return _modelled(Basis("vol", vol, ALL_DAY if is_latest else EARLIER_DAY), option, market)


def _last_premium(option: Option, market: Market) -> Basis:
    last = sources.closed(option.id, market)
    split = inputs.shares_per_share(option, last.date, market)
    return Basis("price", last.price / split, EARLIER_DAY)


_MID, _CLOSING, _TRADE, _REPEAT = sources.completed(
    _with_greeks, quotes.MID, quotes.CLOSING_PRICE, quotes.LAST_TRADE, quotes.HOLIDAY_REPEAT
)
_TRADES = with_floor(_floor, _TRADE)
_QUOTED_VOL = Rung("quoted_vol", 2, sources.as_basis("vol", _quoted_vol))
_PAYOFF = Rung("payoff", 2, _payoff)
_QUOTED_VOLS: tuple[_Rung, ...] = (
    *sources.completed(_modelled, POOL_MEDIAN_VOL, _QUOTED_VOL),
    Rung("published_grid", 2, partial(_on_surface, given="surface")),
)
_SMILE = Rung("smile", 2, _on_smile)
_OLD_VOLS: tuple[_Rung, ...] = (
    Rung("last_close_vol", 2, _last_close_vol),
    Rung("statistical_vol", 3, partial(_on_surface, given="history")),
)
_UNQUOTED = (*_QUOTED_VOLS, _SMILE, *_OLD_VOLS)
_LAST = Rung("last_close", 3, _last_premium)
_WATERFALLS: dict[type, tuple[_Rung, ...]] = {
    OffshoreOption: converted(_PAYOFF, _MID, _CLOSING, _REPEAT, *_UNQUOTED, *_TRADES, _LAST),
    OffshoreFutureOption: converted(_CLOSING, _PAYOFF, _MID, *_TRADES, _REPEAT, *_UNQUOTED, _LAST),
    OffshoreFxOption: converted(_PAYOFF, _CLOSING, *_QUOTED_VOLS, *_OLD_VOLS),
}


def _absurd(field: str, value: float, reference: float | None, limits: Limits) -> str | None:
    """A premium may well multiply in a day, and nobody need bid for a far strike."""
    if field == "bid" and value == 0:
        return None
    return absurd_quote(field, value, reference if field == "vol" else None, limits)


class OffshoreOptions(OffshoreFamily[OptionTerms]):
    terms_types = tuple(_WATERFALLS)
    asset_class = "option"
    resolve = OffshoreOptionBlock

    def waterfall(self, terms: OptionTerms) -> tuple[_Rung, ...]:
        return _WATERFALLS[type(terms)]

    def basis(self, listed: Option, field: str, value: float, market: Market) -> Basis:
        complete = _with_greeks if field == "price" else _modelled
        basis = complete(sources.given(listed, field, value, "vol"), listed, market)
        return in_currency(basis, listed, market)

    def last_day(self, terms: OptionTerms, calendar: Calendar) -> date:
        return terms.expiry

    def underlying(self, terms: OptionTerms) -> str:
        return asset_of(terms).symbol

    def groups(self, listed: Option) -> Sequence[Hashable]:
        terms = listed.terms
        if isinstance(terms, OffshoreFxOption):
            return ()
        return [inputs.options_on(terms.underlying, day) for day in (None, terms.expiry)]

    def payments_abroad(self, listed: Option, since: date, market: Market) -> Sequence[Due]:
        """An expiry on a day with no close here, such as a Brazilian holiday, needs a fixing."""
        terms = listed.terms
        if not since < terms.expiry < market.date:
            return ()
        final = quotes.fixed_on(self.underlying(terms), terms.expiry, market)
        gain = inputs.kinds_of(terms)[0] * (final - inputs.strike_of(listed, market))
        return [Due(terms.expiry, "exercise", max(round(gain, 10), 0.0))]

    def quoted(self, terms: OptionTerms) -> QuoteConvention:
        return QuoteConvention(absurd=_absurd)
