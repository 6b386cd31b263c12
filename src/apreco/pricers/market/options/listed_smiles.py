"""An underlying's volatility surfaces: one from its liquid options, one from published grids.

A slice is anchored to the spot at which its points were seen. A strike thus keeps its volatility
while the spot moves, and a slice is fitted again only when one of its own points changes.
"""

import math
from datetime import date
from typing import NamedTuple

from apreco.pricers.market import EARLIER_DAY, Market, Missing, Need, Observation
from apreco.pricers.market.options.inputs import (
    OptionTerms,
    TermTo,
    Underlying,
    option_named,
    strike_of,
    underlying_of,
)
from apreco.pricers.market.options.traded import QuotedVol, TradedVol, reference_vol, underlying_at
from apreco.pricers.market.spot import carried_price
from apreco.pricers.models import smile
from apreco.pricers.models.smile import Point
from apreco.pricers.models.surface import Section, Slice, moneyness, nearest_slices


def options_on(underlying: str, expiry: date | None = None) -> tuple[str, str, date | None]:
    """The group of an underlying's options, or of those with one expiry."""
    return ("option", underlying, expiry)


class _Anchored(NamedTuple):
    strike: float
    quoted: QuotedVol


class _SmilePoint(Need[_Anchored | None], frozen=True):
    """A liquid option's reference volatility, or else that of its trades."""

    option: str

    def build(self, market: Market) -> _Anchored | None:
        if not market.is_liquid(self.option):
            return None
        try:
            option = option_named(self.option, market)
            if reference := reference_vol(self.option, market):
                underlying = underlying_of(option.terms, market.date)
                symbol, on_future = underlying.choose(market)
                spots = underlying_at(underlying, [reference], market)
                spot = spots[0] if spots else carried_price(symbol, market)
                quoted = QuotedVol(reference.value / 100, spot, on_future, reference.fresh_until)
                return _Anchored(strike_of(option, market), quoted)
            average = market.get(TradedVol(self.option)).average
            return _Anchored(strike_of(option, market), average) if average else None
        except Missing:
            return None

    def describe(self, value: _Anchored | None) -> str:
        if value is None:
            return f"{self.option} is no point of the smile"
        return f"point {self.option}: {100 * value.quoted.vol:.6g}% at strike {value.strike:.10g}"


def may_be_liquid(option: str, market: Market) -> bool:
    return market.may_be_liquid(option)


class SliceOf(Need[Slice | None], frozen=True):
    underlying: str
    expiry: date
    published: bool

    def build(self, market: Market) -> Slice | None:
        return self._from_grid(market) if self.published else self._from_options(market)

    def _from_options(self, market: Market) -> Slice | None:
        members = market.members(options_on(self.underlying, self.expiry), may_be_liquid)
        points = [point for each in members if (point := market.get(_SmilePoint(each.id)))]
        if not points:
            return None
        term = market.get(TermTo(self.expiry))
        latest = max((point.quoted for point in points), key=lambda quoted: quoted.fresh_until)
        prepaid = latest.spot * (math.exp(-term.rate * term.years) if latest.on_future else 1)
        vols = (Point(moneyness(strike, prepaid, term), quoted.vol) for strike, quoted in points)
        return Slice(smile.fitted(term.years, vols), prepaid, latest.fresh_until)

    def _from_grid(self, market: Market) -> Slice | None:
        grids = [grid for grid in market.vol_grids(self.underlying) if grid.expiry == self.expiry]
        if not grids:
            return None
        grid, term = grids[-1], market.get(TermTo(self.expiry))
        stamp = grid.time.timestamp()
        fresh_until = market.fresh_until(stamp, grid.closing)
        moment = Observation(0.0, stamp, fresh_until, grid.closing, grid.source)
        if spots := underlying_at(Underlying(self.underlying), [moment], market):
            spot = spots[0]
        else:  # Today's grid on an earlier day's spot, while a future may have moved.
            spot, fresh_until = carried_price(self.underlying, market), EARLIER_DAY
        if grid.axis == "delta":
            return Slice(smile.by_delta(term.years, grid.points), spot, fresh_until)
        vols = (Point(moneyness(strike, spot, term), vol / 100) for strike, vol in grid.points)
        return Slice(smile.joined(term.years, vols), spot, fresh_until)

    def describe(self, value: Slice | None) -> str:
        name = f"{'grid' if self.published else 'smile'} of {self.underlying} to {self.expiry}"
        if value is None:
            return f"{name}: no points"
        shape = "joined"
        if fit := value.smile.fit:
            shape = "SSVI with theta {:.6g}, rho {:.4f}, phi {:.6g}".format(*fit)
        return f"{name}: {len(value.smile.points)} strikes, {shape}, at spot {value.prepaid:.10g}"


class Expiries(Need[tuple[date, ...]], frozen=True):
    """The coming expiries of an underlying's options, or of its published grids."""

    underlying: str
    published: bool

    def build(self, market: Market) -> tuple[date, ...]:
        if self.published:
            days = {grid.expiry for grid in market.vol_grids(self.underlying)}
        else:
            members = market.members(options_on(self.underlying))
            days = {each.terms.expiry for each in members if isinstance(each.terms, OptionTerms)}
        return tuple(sorted(day for day in days if day > market.date))

    def describe(self, value: tuple[date, ...]) -> str:
        kind = "grids" if self.published else "options"
        return f"{kind} of {self.underlying}: {len(value)} expiries"


class SectionAt(Need[Section], frozen=True):
    underlying: str
    expiry: date
    published: bool

    def build(self, market: Market) -> Section:
        expiries = market.get(Expiries(self.underlying, self.published))
        slices = nearest_slices(
            expiries,
            self.expiry,
            lambda day: market.get(SliceOf(self.underlying, day, self.published)),
        )
        if not slices:
            kind = "published volatility grid" if self.published else "liquid option with a trade"
            raise Missing(f"no {kind} for {self.underlying} on {market.date}")
        return Section(market.get(TermTo(self.expiry)), slices)

    def describe(self, value: Section) -> str:
        if len(value.slices) == 2:
            how = "total variance between the expiries on each side"
        elif value.slices[0].smile.years == value.term.years:
            how = "its own expiry"
        else:
            how = "the nearest expiry, at as many deviations from the money"
        return f"volatility of {self.underlying} to {self.expiry}: from {how}"
