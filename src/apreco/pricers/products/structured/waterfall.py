"""Where the price or the volatilities of a product made of legs come from, best first."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing
from apreco.pricers.market.assets import is_fixed
from apreco.pricers.market.fx.rates import ConversionRate
from apreco.pricers.market.options import volatility
from apreco.pricers.market.options.legs import Leg, Product, ProductTerms, is_plain, legs_of
from apreco.pricers.market.options.premiums import closing_reference, with_floor
from apreco.pricers.market.options.resolved_legs import ResolveLegs
from apreco.pricers.market.options.surfaces import MARKET_SOURCES, SOURCES, SourceOf, Surface
from apreco.pricers.market.options.traded import closing_premium, plausible_price
from apreco.pricers.products.structured import attribution, leg_arrays
from apreco.pricers.products.structured.leg_arrays import needs_vol
from apreco.schemas.terms.structured import Coe, FutureOption, Option, currency_of


def _watch_currency(product: Product, market: Market) -> None:
    if (currency := currency_of(product.terms)) != "BRL":
        market.watch(ConversionRate(currency))


def _optional_legs(product: Product, market: Market) -> list[Leg]:
    legs = market.get(ResolveLegs(product.id)).legs
    return [leg for leg in legs if needs_vol(leg, market)]


def model_basis(
    product: Product,
    market: Market,
    given: str,
    value: float = math.nan,
    fresh_until: float = ALL_DAY,
) -> Basis:
    standing = market.get(ResolveLegs(product.id))
    leg_arrays.watch_inputs(standing.legs, market)
    _watch_currency(product, market)
    given = given if _optional_legs(product, market) else leg_arrays.NO_VOL
    notes = (standing.doubt, *(leg.asset.estimated(market) for leg in standing.legs))
    return Basis(given, value, fresh_until, sources.in_one_line(notes) or None)


def _is_vanilla(product: Product, market: Market) -> bool:
    """Whether it is one plain option with time left."""
    legs = legs_of(product.terms)
    is_single = isinstance(product.terms, Option) and len(legs) == 1
    return is_single and is_plain(legs) and needs_vol(legs[0], market)


def _floor(product: Product, market: Market) -> tuple[float, float]:
    if not _is_vanilla(product, market):
        raise Missing
    legs = leg_arrays.gather([product.id], leg_arrays.PREMIUM, [math.nan], market)
    return float((legs.weight * legs.on_forward().floor())[0]), float(legs.fresh_until[0])


def price_basis(
    product: Product, market: Market, price: float, fresh_until: float = ALL_DAY
) -> Basis:
    _watch_currency(product, market)
    if _is_vanilla(product, market):
        with suppress(Missing):
            return model_basis(product, market, leg_arrays.PREMIUM, price, fresh_until)
    return Basis("price", price, fresh_until)


def _payoff(product: Product, market: Market) -> Basis:
    if not all(is_fixed(x.asset, x.expiry, market) for x in legs_of(product.terms)):
        raise Missing
    return model_basis(product, market, leg_arrays.NO_VOL)


def _knocked_out(product: Product, market: Market) -> Basis:
    if not isinstance(product.terms, Option) or _optional_legs(product, market):
        raise Missing
    return model_basis(product, market, leg_arrays.NO_VOL)


def _forward_value(product: Product, market: Market) -> Basis:
    if _optional_legs(product, market):
        raise Missing
    return model_basis(product, market, leg_arrays.NO_VOL)


def _reference_premium(product: Product, market: Market) -> Basis:
    preferred = market.policy.options.price == "reference_premium"
    applies = preferred or isinstance(product.terms, FutureOption)
    if not applies or (quote := market.quote(product.id, "reference")) is None:
        raise Missing
    return price_basis(product, market, quote.value, quote.fresh_until)


def _closing_reference(product: Product, market: Market) -> Basis:
    if not isinstance(product.terms, Option):
        raise Missing
    return price_basis(product, market, closing_reference(product.id, market).value)


def _traded_price(product: Product, market: Market) -> Basis:
    if market.policy.options.price != "traded_if_liquid" or not market.is_liquid(product.id):
        raise Missing
    quote = plausible_price(product.id, market)
    return price_basis(product, market, quote.value, quote.fresh_until)


def _agent_price(product: Product, market: Market) -> Basis:
    if not isinstance(product.terms, Coe) or market.policy.options.coe != "calculation_agent":
        raise Missing
    quote = sources.quoted(product.id, "reference", market)
    return Basis("price", quote.value, quote.fresh_until)


def _at_own_vol(basis: Basis, product: Product, market: Market) -> Basis:
    return model_basis(product, market, leg_arrays.OWN_VOL, basis.value, basis.fresh_until)


def _surface(product: Product, market: Market, source: str) -> Basis:
    """With legs on several assets, the rung is that of the weakest of their sources."""
    surfaces = [Surface(leg.asset, leg.expiry) for leg in _optional_legs(product, market)]
    found = [market.get(SourceOf(surface)) for surface in surfaces]
    if max(found, key=SOURCES.index, default=None) != source:
        raise Missing
    for surface in surfaces:
        market.watch(surface)
    given = leg_arrays.SURFACE if source in MARKET_SOURCES else leg_arrays.HISTORY
    return model_basis(product, market, given)


def _last_close_vol(product: Product, market: Market) -> Basis:
    sources.closed(product.id, market)
    for leg in _optional_legs(product, market):
        leg_arrays.closed_vol(product.id, leg, market)
    return model_basis(product, market, leg_arrays.CLOSED_VOLS, fresh_until=EARLIER_DAY)


def _last_price(product: Product, market: Market) -> Basis:
    quote = market.quote(product.id, "reference")
    if quote is None and isinstance(product.terms, Option):
        quote = plausible_price(product.id, market)
    quote = quote or sources.quoted(product.id, "price", market)
    return price_basis(product, market, quote.value, quote.fresh_until)


def _closing_premium(product: Product, market: Market) -> Basis:
    if not isinstance(product.terms, Option):  # Brokers' prices of structures make a smile.
        raise Missing
    return price_basis(product, market, closing_premium(product.id, market).value)


def _days_premium(product: Product, market: Market) -> Basis:
    """Its own premium of today outranks a volatility that today's market did not give."""
    is_quoted = market.quote(product.id, "reference") or market.quote(product.id, "price")
    if not (is_quoted and isinstance(product.terms, Option)):
        raise Missing
    return _last_price(product, market)


def _ask(product: Product, market: Market) -> Basis:
    """The issuer's ask, where it is under the model's price or there is none."""
    ask = sources.quoted(product.id, "ask", market)
    for rung in _MODEL:
        with suppress(Missing):
            given, value = rung.find(product, market)[:2]
            legs = leg_arrays.gather([product.id], given, [value], market)
            if attribution.value(legs) <= ask.value:
                break
            return Basis("price", ask.value, ask.fresh_until)
    else:
        return Basis("price", ask.value, ask.fresh_until)
    raise Missing


def _surface_rungs(names: Sequence[str], level: int) -> list[Rung[ProductTerms]]:
    return [Rung(name, level, partial(_surface, source=name)) for name in names]


_LAST_CLOSE_VOL = Rung("last_close_vol", 3, _last_close_vol)
_DECIDED: Sequence[Rung[ProductTerms]] = (
    Rung("payoff", 2, _payoff),
    Rung("knocked_out", 2, _knocked_out),
)
_OWN_VOL: Sequence[Rung[ProductTerms]] = (
    Rung("forward_value", 2, _forward_value),
    *sources.completed(_at_own_vol, volatility.REFERENCE_VOL),
)
_MARKET_VOLS: Sequence[Rung[ProductTerms]] = (
    *sources.completed(_at_own_vol, volatility.POOL_MEDIAN_VOL),
    *_surface_rungs(MARKET_SOURCES, 2),
)
_OLD_VOLS: Sequence[Rung[ProductTerms]] = (
    volatility.of_previous_session(_LAST_CLOSE_VOL),
    *_surface_rungs(SOURCES[len(MARKET_SOURCES) :], 3),
    _LAST_CLOSE_VOL,
)
_MODEL = (*_OWN_VOL, *_MARKET_VOLS, *_OLD_VOLS)
_CLOSING_PREMIUMS: Sequence[Rung[ProductTerms]] = (
    Rung("reference_premium", 2, _closing_reference, sources.quoted_in("reference")),
    *with_floor(_floor, Rung("closing_premium", 2, _closing_premium, sources.quoted_in("price"))),
)
WATERFALL: Sequence[Rung[ProductTerms]] = (
    *_DECIDED,
    Rung("calculation_agent", 3, _agent_price),
    Rung("reference_premium", 2, _reference_premium),
    *with_floor(_floor, Rung("traded_price", 1, _traded_price, sources.quoted_in("price"))),
    *_OWN_VOL,
    *_CLOSING_PREMIUMS,
    *_MARKET_VOLS,
    *with_floor(_floor, Rung("last_price", 2, _days_premium)),
    *_OLD_VOLS,
    *with_floor(_floor, Rung("last_price", 2, _last_price)),
)
LOWER_OF_MODEL_AND_ASK: Sequence[Rung[ProductTerms]] = (
    *_DECIDED,
    *_CLOSING_PREMIUMS,
    Rung("ask", 2, _ask),
    *_MODEL,
)
