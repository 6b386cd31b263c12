"""Where a swap's volatilities come from, best source first. Most swaps need none."""

from collections.abc import Sequence
from functools import partial

from apreco.pricers import sources
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing
from apreco.pricers.market.forwards import ForwardOf
from apreco.pricers.market.options.surfaces import MARKET_SOURCES, SourceOf
from apreco.pricers.market.options.volatility import of_previous_session
from apreco.pricers.products.swaps.clauses import vol_name
from apreco.pricers.products.swaps.deals import deal_of
from apreco.schemas.terms.swaps import NoteLeg, Swap


def at_vol(
    listed: Listed[Swap], market: Market, vol_pct: float, fresh_until: float = ALL_DAY
) -> Basis:
    deal = deal_of(listed, market)
    if listed.terms.legs_like(NoteLeg) or len(set(deal.options.values())) > 1:
        raise Missing(f"one volatility cannot serve the options of {listed.id}")
    return Basis("vol", vol_pct, fresh_until, deal.require(market))


def _legs(listed: Listed[Swap], market: Market) -> Basis:
    return Basis("legs", estimated=deal_of(listed, market).require(market))


def _quoted_vol(listed: Listed[Swap], market: Market) -> Basis:
    vol = sources.quoted(listed.id, "vol", market)
    return at_vol(listed, market, vol.value, vol.fresh_until)


def _on_surfaces(listed: Listed[Swap], market: Market, given: str) -> Basis:
    deal = deal_of(listed, market)
    estimated = deal.require(market)
    for period_vol in deal.period_vols:
        market.watch(period_vol)
    surfaces = [
        each for _, flow in deal.flows if flow.level for each in flow.level.surfaces(market)
    ]
    for exposure in deal.options.values():
        if exposure.surface is None:
            raise Missing(f"no surface gives the volatility of {listed.terms.pair}")
        if market.date < deal.life.maturity and exposure.is_fixed(market):
            continue
        market.watch(ForwardOf(exposure.surface.asset, exposure.surface.expiry))
        market.watch(exposure.surface)
        surfaces.append(exposure.surface)
    from_history = [each for each in surfaces if market.get(SourceOf(each)) not in MARKET_SOURCES]
    if from_history and given == "surface":
        raise Missing(f"no market volatility for {from_history[0].asset.surface}")
    return Basis(given, estimated=estimated)


def _last_close_vol(listed: Listed[Swap], market: Market) -> Basis:
    deal = deal_of(listed, market)
    if not (deal.options or deal.period_vols or deal.notes):
        raise Missing
    estimated = deal.require(market)
    for name in map(vol_name, deal.options) if deal.options else ["vol"] * bool(deal.period_vols):
        sources.closed_figure(listed.id, name, market)
    for note in deal.notes:
        note.require_closed_vols(market)
    return Basis("last_close", fresh_until=EARLIER_DAY, estimated=estimated)


_LAST_CLOSE_VOL = Rung("last_close_vol", 3, _last_close_vol)
PLAIN: Sequence[Rung[Swap]] = (Rung("legs", 2, _legs),)
WITH_VOLATILITY: Sequence[Rung[Swap]] = (
    Rung("quoted_vol", 2, _quoted_vol),
    Rung("surface", 2, partial(_on_surfaces, given="surface")),
    of_previous_session(_LAST_CLOSE_VOL),
    Rung("statistical_vol", 3, partial(_on_surfaces, given="history")),
    _LAST_CLOSE_VOL,
)
