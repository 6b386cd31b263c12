"""Where an asset's volatilities come from, for options that have no quote of their own."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.family import Check, Concern
from apreco.pricers.market import ALL_DAY, Market, Missing, Need
from apreco.pricers.market.assets import Pair, Share
from apreco.pricers.market.forwards import Asset, Forward, ForwardOf
from apreco.pricers.market.options.legs import Product, ProductTerms, is_plain, legs_of, record
from apreco.pricers.market.options.listed_smiles import SectionAt
from apreco.pricers.market.options.resolved_legs import ResolveLegs
from apreco.pricers.market.options.traded import reference_vol
from apreco.pricers.market.options.volatility import StatisticalVol
from apreco.pricers.models import smile, structure_fit
from apreco.pricers.models.option_legs import LegArrays
from apreco.pricers.models.surface import Section, Slice, Term, nearest_slices
from apreco.schemas.terms.structured import Option, OptionStructure, Warrant

FITTED, GRID, LISTED, SMILE = "structure_fit", "published_grid", "listed_vols", "smile"
MARKET_SOURCES = (FITTED, GRID, LISTED, SMILE)
SOURCES = (*MARKET_SOURCES, "ewma_vol", "historical_vol")
"""Best first."""

MOST_MISFIT = 0.05
"""The error, in at-the-money premiums, above which a fit to structures is not used."""
_B3_OUTER_DELTAS = 1, 99

FreshSmile = tuple[smile.Smile, float]
"""With until when it is fresh."""


def groups_of(product: Product) -> Sequence[Hashable]:
    """Vanillas lend their asset their volatilities, and plain structures their prices."""
    terms, legs = product.terms, legs_of(product.terms)
    if not is_plain(legs) or isinstance(terms, Warrant):
        return ()
    if isinstance(terms, OptionStructure):
        return [(FITTED, legs[0].asset, expiry) for expiry in (None, terms.expiry)]
    if isinstance(terms, Option) and len(legs) == 1:
        return [(LISTED, legs[0].asset, expiry) for expiry in (None, terms.expiry)]
    return ()


class _Expiries(Need[tuple[date, ...]], frozen=True):
    source: str
    asset: Asset

    def build(self, market: Market) -> tuple[date, ...]:
        if self.source == GRID:
            days = {grid.expiry for grid in market.vol_grids(self.asset.surface)}
        else:
            members = market.members((self.source, self.asset, None))
            days = {each.terms.expiry for each in members if isinstance(each.terms, ProductTerms)}
        return tuple(sorted(day for day in days if day > market.date))

    def describe(self, value: tuple[date, ...]) -> str:
        return f"{self.source} of {self.asset.surface}: {len(value)} expiries"


class _Quoted(NamedTuple):
    points: tuple[tuple[float, float], ...]
    fresh_until: float
    by_delta: bool = False


class _Points(Need[_Quoted | None], frozen=True):
    """One expiry's published grid, or the reference volatilities of its vanillas."""

    source: str
    asset: Asset
    expiry: date

    def build(self, market: Market) -> _Quoted | None:
        if self.source == GRID:
            for grid in market.vol_grids(self.asset.surface):
                if grid.expiry == self.expiry:
                    fresh_until = market.fresh_until(grid.time.timestamp(), grid.closing)
                    return _Quoted(grid.points, fresh_until, grid.axis == "delta")
            return None
        members = market.members((LISTED, self.asset, self.expiry))
        quotes = {each.id: vol for each in members if (vol := reference_vol(each.id, market))}
        if not quotes:
            return None
        points = (
            (market.get(ResolveLegs(id_)).legs[0].strike, q.value) for id_, q in quotes.items()
        )
        return _Quoted(tuple(points), max(quote.fresh_until for quote in quotes.values()))

    def describe(self, value: _Quoted | None) -> str:
        count = len(value.points) if value else "no"
        return f"{self.source} of {self.asset.surface} to {self.expiry}: {count} points"


class StructureFit(Need[tuple[structure_fit.Fit, tuple[str, ...]] | None], frozen=True):
    """The fit to one expiry's structures, and their ids.

    Only closing prices count: an earlier one would be read against a forward that has moved.
    """

    asset: Asset
    expiry: date

    def build(self, market: Market) -> tuple[structure_fit.Fit, tuple[str, ...]] | None:
        prices = {}
        for member in market.members((FITTED, self.asset, self.expiry)):
            pool = [each for each in market.quotes_by_source(member.id, "price") if each.closing]
            if len(pool) >= market.policy.options.min_pool_quotes:
                prices[member.id] = sources.pool_median(member.id, pool, "prices", market).value
        if not prices or self.expiry <= market.date:
            return None
        forward = market.get(ForwardOf(self.asset, self.expiry))
        records = [
            record(row, leg, forward, math.nan)
            for row, structure in enumerate(prices)
            for leg in market.get(ResolveLegs(structure)).legs
        ]
        priors = _sections(self.asset, self.expiry, MARKET_SOURCES[1:], market)
        prior = next((section.vol for _, section in priors), None)
        fit = structure_fit.fit(LegArrays.of(records), np.array(list(prices.values())), prior)
        return fit, tuple(prices)

    def describe(self, value: tuple[structure_fit.Fit, tuple[str, ...]] | None) -> str:
        count = len(value[1]) if value else "no"
        return f"smile of {self.asset.surface} to {self.expiry}: fitted to {count} structures"


def _by_delta(quoted: _Quoted, forward: Forward, expiry: date, market: Market) -> smile.Smile:
    if market.policy.options.delta_grid != "log_vol_in_strike":
        return smile.by_delta(forward.years, quoted.points)
    years = forward.years
    if forward.period:  # B3 places a rate's nodes in business days, and prices it in calendar days.
        years = market.calendar.business_days(market.date, expiry) / DAYS_PER_YEAR
    nodes = smile.by_delta(years, quoted.points)._replace(years=forward.years)
    return smile.as_b3_joins(nodes, forward.price * forward.period / 100, forward.period)


class _SmileOf(Need[FreshSmile | None], frozen=True):
    """A smile against its own expiry's forward."""

    source: str
    asset: Asset
    expiry: date

    def build(self, market: Market) -> FreshSmile | None:
        if self.source == FITTED:
            found = market.get(StructureFit(self.asset, self.expiry))
            fits = found and found[0].misfit <= MOST_MISFIT
            return (found[0].smile, ALL_DAY) if found and fits else None
        quoted = market.get(_Points(self.source, self.asset, self.expiry))
        if quoted is None:
            return None
        forward = market.get(ForwardOf(self.asset, self.expiry))
        if quoted.by_delta:
            return _by_delta(quoted, forward, self.expiry, market), quoted.fresh_until
        points = (smile.Point(forward.moneyness(x), vol / 100) for x, vol in quoted.points)
        return smile.joined(forward.years, points), quoted.fresh_until

    def describe(self, value: FreshSmile | None) -> str:
        state = "used" if value else "none"
        return f"{self.source} smile of {self.asset.surface} to {self.expiry}: {state}"


def section_on_forward(
    forward: Forward,
    expiry: date,
    expiries: Sequence[date],
    smile_of: Callable[[date], Need[FreshSmile | None]],
    market: Market,
) -> Section | None:
    """From smiles that are each against their own expiry's forward. None if there is none."""

    def slice_of(day: date) -> Slice | None:
        found = market.get(smile_of(day))
        return Slice(found[0], forward.at_the_money, found[1]) if found else None

    slices = nearest_slices(expiries, expiry, slice_of)
    return Section(Term(forward.years, 0.0), slices) if slices else None


def _sections(
    asset: Asset, expiry: date, wanted: Sequence[str], market: Market
) -> Iterator[tuple[str, Section]]:
    forward = market.get(ForwardOf(asset, expiry))
    term = Term(forward.years, 0.0)
    for source in wanted:
        try:
            if source == SMILE:
                if isinstance(asset, Share):
                    yield source, market.get(SectionAt(asset.ticker, expiry, published=False))
            elif source in MARKET_SOURCES:
                expiries = market.get(_Expiries(source, asset))
                if source == FITTED:  # A fit says too little of other expiries.
                    expiries = tuple(day for day in expiries if day == expiry)
                smile_of = partial(_SmileOf, source, asset)
                if section := section_on_forward(forward, expiry, expiries, smile_of, market):
                    yield source, section
            elif source == f"{market.policy.options.last_resort}_vol":
                flat = smile.joined(forward.years, [smile.Point(0.0, _statistical(asset, market))])
                yield source, Section(term, (Slice(flat, forward.price, ALL_DAY),))
        except Missing:
            continue


def _statistical(asset: Asset, market: Market) -> float:
    method = market.policy.options.last_resort
    try:
        return market.get(StatisticalVol(asset.symbol, method)).vol
    except Missing:
        if not (isinstance(asset, Pair) and asset.currency == "BRL"):
            raise
    return market.get(StatisticalVol(f"PTAX_{asset.base}", method, of_fixings=True)).vol


class Surface(Need[tuple[str, Section]], frozen=True):
    """The best source of one expiry's volatilities, and what it gives."""

    asset: Asset
    expiry: date

    def build(self, market: Market) -> tuple[str, Section]:
        for found in _sections(self.asset, self.expiry, SOURCES, market):
            return found
        raise Missing(
            f"no volatility for {self.asset.surface} on {market.date}: no vol_grid, no quoted"
            " structure or option, and too short a history"
        )

    def describe(self, value: tuple[str, Section]) -> str:
        return f"volatility of {self.asset.surface} to {self.expiry}: from {value[0]}"


def require_in_grid(asset: Asset, expiry: date, strike: float, market: Market) -> None:
    """Raises `Missing` unless the day's grid by delta says what B3 took for that strike."""
    quoted = market.get(_Points(GRID, asset, expiry))
    if not (quoted and quoted.by_delta and market.get(Surface(asset, expiry))[0] == GRID):
        raise Missing(f"the input has no official volatility for {asset.surface} to {expiry}")
    forward, deltas = market.get(ForwardOf(asset, expiry)), [x for x, _ in quoted.points]
    nodes = _by_delta(quoted, forward, expiry, market).points
    is_inside = nodes[0].moneyness <= forward.moneyness(strike) <= nodes[-1].moneyness
    if not is_inside and (min(deltas), max(deltas)) != _B3_OUTER_DELTAS:
        raise Missing(
            f"its strike is outside the grid's deltas, {min(deltas):g} to {max(deltas):g}"
        )


class SourceOf(Need[str], frozen=True):
    """All that a rung asks of a surface, so that a tick does not run its waterfall again."""

    surface: Surface

    def build(self, market: Market) -> str:
        return market.get(self.surface)[0]

    def describe(self, value: str) -> str:
        return f"the best source for {self.surface.asset.surface} is {value}"


class StructureMisfit(Check, frozen=True):
    fit: StructureFit

    def build(self, market: Market) -> tuple[Concern, ...]:
        if (found := market.get(self.fit)) is None:
            return ()
        fit, structures = found
        if fit.misfit <= MOST_MISFIT:
            return ()
        _, worst = max(zip(map(abs, fit.errors), structures, strict=True))
        message = (
            f"no smile free of arbitrage gives the brokers' prices of {', '.join(structures)}:"
            f" the best errs by {100 * fit.misfit:.3g}% of an at-the-money premium and is not used"
        )
        observed, limit = round(100 * fit.misfit, 4), 100 * MOST_MISFIT
        return (Concern("structure_misfit", worst, observed, limit, message),)
