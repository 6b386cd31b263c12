"""An underlying's volatility surfaces: one from its options, one from published grids.

A slice is anchored to the spot at which its points were seen. A strike thus keeps its volatility
while the spot moves, and a slice is fitted again only when one of its own points changes.

Expiries are fitted separately, so calendar arbitrage is reported and not removed. The default
tolerance is above the largest butterfly among B3's liquid options of 2016-01-04, which gains 0.33%.
"""

import math
import statistics
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from apreco.pricers import sources
from apreco.pricers.market import EARLIER_DAY, Market, Missing, Need, Observation
from apreco.pricers.market.options.inputs import (
    OptionTerms,
    TermTo,
    Underlying,
    option_named,
    sign_of,
    strike_of,
    underlying_of,
)
from apreco.pricers.market.options.traded import QuotedVol, TradedVol, reference_vol, underlying_at
from apreco.pricers.market.options.volatility import StatisticalVol
from apreco.pricers.market.spot import carried_price
from apreco.pricers.models import smile, traded_smile
from apreco.pricers.models.smile import Point
from apreco.pricers.models.surface import Section, Slice, Term, moneyness, nearest_slices, reversion

_TRADES_OF_A_REFERENCE = 100.0
"""What the exchange's volatility counts as, and the most that any series does."""


def options_on(underlying: str, expiry: date | None = None) -> tuple[str, str, date | None]:
    """The group of an underlying's options, or of those with one expiry."""
    return ("option", underlying, expiry)


class _Anchored(NamedTuple):
    strike: float
    quoted: QuotedVol
    sign: float
    trades: float


def _point_of(instrument: str, market: Market) -> _Anchored | None:
    """An option's reference volatility, or else that of its trades."""
    try:
        option = option_named(instrument, market)
        count = market.quote(instrument, "trades")  # It also records the read of every field.
        if instrument in market.quoted_in("vol") and (
            reference := reference_vol(instrument, market)
        ):
            underlying = underlying_of(option.terms, market.date)
            symbol, on_future = underlying.choose(market)
            spots = underlying_at(underlying, [reference], market)
            spot = spots[0] if spots else carried_price(symbol, market)
            quoted = QuotedVol(reference.value / 100, spot, on_future, reference.fresh_until)
            trades = _TRADES_OF_A_REFERENCE
        else:
            traded = market.get(TradedVol(instrument))
            if traded.average is None:
                return None
            quoted = traded.average
            trades = max(len(traded.outcomes) - len(traded.refused), count.value if count else 0)
        trades = min(trades, _TRADES_OF_A_REFERENCE)
        return _Anchored(strike_of(option, market), quoted, sign_of(option.terms), trades)
    except Missing:
        return None


def _anchor(points: Sequence[_Anchored], term: Term) -> tuple[float, float]:
    """The prepaid forward at the freshest point, and until when that is fresh."""
    latest = max((point.quoted for point in points), key=lambda quoted: quoted.fresh_until)
    discount = math.exp(-term.rate * term.years) if latest.on_future else 1
    return latest.spot * discount, latest.fresh_until


class _SmilePoint(Need[_Anchored | None], frozen=True):
    option: str

    def build(self, market: Market) -> _Anchored | None:
        if not market.is_liquid(self.option):
            return None
        return _point_of(self.option, market)

    def describe(self, value: _Anchored | None) -> str:
        if value is None:
            return f"{self.option} is no point of the smile"
        return f"point {self.option}: {100 * value.quoted.vol:.6g}% at strike {value.strike:.10g}"


def may_be_liquid(option: str, market: Market) -> bool:
    return market.may_be_liquid(option)


class SliceOf(Need[Slice | None], frozen=True):
    """From a published grid, or from the liquid options alone."""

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
        prepaid, fresh_until = _anchor(points, term)
        vols = (Point(moneyness(x.strike, prepaid, term), x.quoted.vol) for x in points)
        return Slice(smile.fitted(term.years, vols), prepaid, fresh_until)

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
            found = smile.by_delta(term.years, grid.points)
            is_b3s = market.policy.options.delta_grid == "log_vol_in_strike"
            return Slice(smile.as_b3_joins(found) if is_b3s else found, spot, fresh_until)
        vols = (Point(moneyness(strike, spot, term), vol / 100) for strike, vol in grid.points)
        return Slice(smile.joined(term.years, vols), spot, fresh_until)

    def describe(self, value: Slice | None) -> str:
        name = f"{'grid' if self.published else 'smile'} of {self.underlying} to {self.expiry}"
        if value is None:
            return f"{name}: no points"
        shape = "joined"
        if isinstance(fit := value.smile.fit, smile.Ssvi):
            shape = "SSVI with theta {:.6g}, rho {:.4f}, phi {:.6g}".format(*fit)
        return f"{name}: {len(value.smile.points)} strikes, {shape}, at spot {value.prepaid:.10g}"


def _may_have_traded(option: str, market: Market) -> bool:
    return option in market.quoted_in("price") or option in market.quoted_in("vol")


class _TradedPoint(Need[_Anchored | None], frozen=True):
    """So that a trade works out its own series' point, and not those of the others."""

    option: str

    def build(self, market: Market) -> _Anchored | None:
        return _point_of(self.option, market)

    def describe(self, value: _Anchored | None) -> str:
        return ""


class _TradedSlice(Need[Slice | None], frozen=True):
    """From every series of an expiry that traded or has a reference volatility."""

    underlying: str
    expiry: date

    def build(self, market: Market) -> Slice | None:
        members = market.members(options_on(self.underlying, self.expiry), _may_have_traded)
        found = (market.get(_TradedPoint(each.id)) for each in members)
        if not (points := [point for point in found if point and point.quoted.vol > 0]):
            return None
        term = market.get(TermTo(self.expiry))
        prepaid, fresh_until = _anchor(points, term)
        series = [
            traded_smile.Traded(moneyness(strike, prepaid, term), quoted.vol, sign, trades)
            for strike, quoted, sign, trades in points
        ]
        fit = traded_smile.fit(term.years, prepaid, series)
        vols = tuple(sorted(Point(each.moneyness, each.vol) for each in series))
        return Slice(smile.Smile(term.years, vols, fit), prepaid, fresh_until)

    def describe(self, value: Slice | None) -> str:
        name = f"smile of {self.underlying} to {self.expiry}"
        if value is None or not isinstance(fit := value.smile.fit, traded_smile.Parabola):
            return f"{name}: no points"
        return (
            f"{name}: {len(value.smile.points)} series, {100 * fit.at_the_money:.6g}% at the money,"
            f" skew {fit.skew:.4f}, bend {fit.bend:.4f}, parity moves the forward by"
            f" {100 * fit.forward_gap:.4f}%, at spot {value.prepaid:.10g}"
        )


def _closed_before(option: str, market: Market) -> bool:
    return option in market.closed_before()


class _MeanTradedVol(Need[float], frozen=True):
    """At the money, over the expiries that traded."""

    underlying: str

    def build(self, market: Market) -> float:
        expiries = market.get(Expiries(self.underlying, published=False))
        slices = (market.get(_TradedSlice(self.underlying, day)) for day in expiries)
        smiles = [each.smile for each in slices if each]
        weights = [len(each.points) * each.years for each in smiles]
        return statistics.fmean([each.vol(0.0, each.years) for each in smiles], weights)

    def describe(self, value: float) -> str:
        return ""


class _LongRunVol(Need[float], frozen=True):
    """The underlying's history, or this expiry's last close, or the mean of those that traded."""

    underlying: str
    expiry: date

    def build(self, market: Market) -> float:
        if history := sources.if_known(StatisticalVol(self.underlying, "historical"), market):
            return history.vol
        members = market.members(options_on(self.underlying, self.expiry), _closed_before)
        closes = filter(None, (market.last_close(each.id) for each in members))
        if vols_pct := [each.figures["vol"] for each in closes if "vol" in each.figures]:
            return statistics.median(vols_pct) / 100
        return market.get(_MeanTradedVol(self.underlying))

    def describe(self, value: float) -> str:
        return f"long-run volatility of {self.underlying}: {100 * value:.6g}%"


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
        of_all = not self.published and market.policy.options.smile == "all_trades"

        def slice_of(day: date) -> Slice | None:
            if of_all:
                return market.get(_TradedSlice(self.underlying, day))
            return market.get(SliceOf(self.underlying, day, self.published))

        if not (slices := nearest_slices(expiries, self.expiry, slice_of)):
            traded = "option with a trade" if of_all else "liquid option with a trade"
            kind = "published volatility grid" if self.published else traded
            raise Missing(f"no {kind} for {self.underlying} on {market.date}")
        term, last = market.get(TermTo(self.expiry)), slices[-1].smile
        if of_all and term.years > last.years:
            long_run_vol = market.get(_LongRunVol(self.underlying, self.expiry))
            return Section(term, slices, reversion(last, term.years, long_run_vol))
        return Section(term, slices)

    def describe(self, value: Section) -> str:
        if len(value.slices) == 2:
            how = "total variance between the expiries on each side"
        elif value.slices[0].smile.years == value.term.years:
            how = "its own expiry"
        else:
            how = "the nearest expiry, at as many deviations from the money"
            how += f", times {value.scale:.6g} toward the long run" * (value.scale != 1)
        return f"volatility of {self.underlying} to {self.expiry}: from {how}"
