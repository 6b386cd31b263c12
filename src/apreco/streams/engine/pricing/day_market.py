"""The `Market` that pricers see: one day's tape, reference data and carry, with reads recorded."""

import copy
import dataclasses
import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, TypeVar, cast

from apreco.pricers import registry
from apreco.pricers.market import (
    ALL_DAY,
    JointNeed,
    LastClose,
    Listed,
    Market,
    Need,
    Observation,
    corporate_actions,
)
from apreco.schemas.base import at, day_of
from apreco.schemas.editions import EDITION, in_edition
from apreco.schemas.events import (
    CorporateAction,
    Curve,
    Fixing,
    Override,
    Position,
    Quote,
    QuoteField,
    VolGrid,
)
from apreco.schemas.policy import AssetClass, Limits
from apreco.schemas.terms import Terms
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.inputs.quarantine import rules
from apreco.streams.engine.inputs.quarantine.screen import Quarantined, Screen
from apreco.streams.engine.inputs.reference import EventT, Reference
from apreco.streams.engine.inputs.samples import BUCKET_SECONDS
from apreco.streams.engine.inputs.tape import TRADE_DATA, Tape
from apreco.streams.engine.inputs.ticks import BY_STAMP, Tick
from apreco.streams.engine.pricing import across_actions, liquidity
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.dependencies import Graph
from apreco.streams.engine.pricing.liquidity import LiquidityState
from apreco.streams.engine.pricing.listing import Listing, MayCount

T = TypeVar("T")


class Available(Need[None], frozen=True):
    """That a need can be built at all, which is all that a rung asks when it watches one."""

    need: Need[Any]

    def build(self, market: Market) -> None:
        market.get(self.need)


class Fixings(Need[dict[dt.date, float]], frozen=True):
    series: str

    def build(self, market: Market) -> dict[dt.date, float]:
        return {each.date: each.value for each in _own(market).in_force(Fixing, self.series)}

    def describe(self, value: dict[dt.date, float]) -> str:
        return f"{self.series}: {len(value)} fixings"


class _IsLiquid(Need[bool], frozen=True):
    option: str

    def build(self, market: Market) -> bool:
        return _own(market).liquidity(self.option)[0].liquid

    def describe(self, value: bool) -> str:
        return f"{self.option} is {'liquid' if value else 'illiquid'}"


@dataclasses.dataclass
class _Screened:
    """Most ticks leave the reference as it was, and so change nothing for its readers."""

    reference: float | None
    nearest: Callable[[float], tuple[float, float] | None] = dataclasses.field(compare=False)


_NO_PRICES = _Screened(None, lambda stamp: None)


class _Prices(Need[_Screened], frozen=True):
    symbol: str

    def build(self, market: Market) -> _Screened:
        view = _own(market).screened(self.symbol, "price")
        return _Screened(view.reference, cache(view.nearest)) if view else _NO_PRICES

    def describe(self, value: _Screened) -> str:
        return f"prices of {self.symbol} are screened against {value.reference}"


class DayMarket:
    def __init__(
        self,
        tape: Tape,
        reference: Reference,
        carry: Carry,
        is_over: bool,
        edition: int = EDITION,
        defects: Mapping[str, str] | None = None,
    ) -> None:
        self.defects = defects or {}
        """Why each of these instruments is taken as having no terms. See `defects`."""
        self.tape, self.reference, self.carry, self.is_over = tape, reference, carry, is_over
        self.published = carry
        """That of the last day whose alerts went out. Open days behind a live one told nobody."""
        self.date = tape.date
        self.calendar = reference.calendar(self.date)
        self.since = carry.date or self.calendar.before(self.date)
        """The day of the last close, or else the day before."""
        self.edition, self.policy = edition, in_edition(reference.policy(self.date), edition)
        self.graph = Graph(self, records=not is_over)
        self.listing = Listing(self)
        self.watched: list[Need[Any]] = []
        """What the rung that is running has asked to `watch`."""
        self._oldest_close = self.date - dt.timedelta(
            min(self.policy.prices.max_unquoted_days, 100_000)
        )
        self._with_actions = reference.subjects(CorporateAction)
        self._shows_all = False
        self._available: dict[Need[Any], Available] = {}
        self._class_limits: dict[AssetClass, Limits] = {}

    def get(self, need: Need[T]) -> T:
        return self.graph.get(need)

    def prepare(self, needs: Sequence[JointNeed[Any]]) -> None:
        self.graph.build_together(needs)

    def watch(self, need: Need[T]) -> None:
        self.graph.get(
            self._available.get(need) or self._available.setdefault(need, Available(need))
        )
        self.watched.append(need)

    def listed(self, instrument: str) -> Listed[Terms] | None:
        self.graph.note(("listed", instrument))
        listed = self.listing.book.get(instrument)
        return listed if isinstance(listed, Listed) else None

    def members(
        self, group: Hashable, may_count: MayCount | None = None
    ) -> Sequence[Listed[Terms]]:
        may_count = None if self._shows_all else may_count
        self.graph.note(("group", (group, may_count)))
        return self.listing.members(group, may_count)

    def quoted_in(self, field: QuoteField) -> Container[str]:
        return self.tape.quoted_in(field)

    def quoted_by_several(self) -> Container[str]:
        return self.tape.with_several_sources

    def closed_before(self) -> Container[str]:
        return self.carry.closes

    def may_be_liquid(self, option: str) -> bool:
        counted, traded = self.tape.quotes["trades"], self.tape.trades
        return option in counted or option in traded or option in self.carry.liquidity

    def quote(self, symbol: str, field: QuoteField) -> Observation | None:
        self.graph.note(("symbol", symbol))
        if symbol not in self.tape.trades or field != rules.traded_in(symbol, self):
            tick = self.tape.quotes[field].get(symbol)
            if tick is None or type(tick) is Tick:
                return self._judged_alone(symbol, field, tick) if tick else None
        screen = self.screened(symbol, field)
        best = screen.best() if screen else None
        return self._observations(symbol, [best])[0] if best else None

    def quotes_by_source(self, symbol: str, field: QuoteField) -> Sequence[Observation]:
        if type(self.tape.quotes[field].get(symbol)) is Tick and symbol not in self.tape.trades:
            return (only,) if (only := self.quote(symbol, field)) else ()
        screen = self.screened(symbol, field)
        return self._observations(symbol, screen.best_by_source()) if screen else ()

    def trades(self, symbol: str, last: int) -> Sequence[Observation]:
        self.graph.note(("symbol", symbol))
        is_traded = symbol in self.tape.trades
        screen = self.screened(symbol, rules.traded_in(symbol, self)) if is_traded else None
        return self._observations(symbol, screen.last_trades(last)) if screen else ()

    def price_near(self, symbol: str, stamp: float) -> float | None:
        return next(iter(self.prices_near(symbol, [stamp])), None)

    def prices_near(self, symbol: str, stamps: Sequence[float]) -> Sequence[float]:
        nearest = self.get(_Prices(symbol)).nearest
        self.graph.note(("listed", symbol))
        found = [*filter(None, map(nearest, stamps))]
        # Once the tape has moved on, ticks that come in order cannot change the answers.
        is_past = bool(found) and (
            max([stamp + abs(near[0] - stamp) for stamp, near in zip(stamps, found, strict=True)])
            < self.tape.symbols[symbol].latest_stamp // BUCKET_SECONDS * BUCKET_SECONDS
        )
        self.graph.note(("past" if is_past else "symbol", symbol))
        return [price for _, price in found]

    def price_range(self, symbol: str, since: float) -> tuple[float, float] | None:
        screen = self.screened(symbol, "price")
        prices = screen.extremes(since) if screen else []
        if since <= at(self.date, self.policy.day.open_at).timestamp():
            for stated in (self.quote(symbol, "low"), self.quote(symbol, "high")):
                if stated and (screen is None or screen.accepts(stated.value)):
                    prices.append(stated.value)
        return (min(prices), max(prices)) if prices else None

    def curve(self, name: str) -> Curve | None:
        self.graph.note(("curve", name))
        if entry := self.tape.curves.get(name):
            return cast(Curve, entry.event)
        carried = self.carry.curves.get(name)
        return carried if carried and day_of(carried.time) >= self._oldest_close else None

    def vol_grids(self, underlying: str) -> Sequence[VolGrid]:
        self.graph.note(("grids", underlying))
        grids = self.tape.grids.get(underlying, {})
        return [cast(VolGrid, grids[expiry].event) for expiry in sorted(grids)]

    def fixings(self, series: str) -> Mapping[dt.date, float]:
        return self.get(Fixings(series))

    def actions(self, symbol: str) -> Sequence[CorporateAction]:
        self.graph.note((CorporateAction, symbol))
        if symbol not in self._with_actions:
            return ()
        return corporate_actions.distinct(self.stated_actions(symbol))

    def stated_actions(self, symbol: str) -> Sequence[CorporateAction]:
        self.graph.note((CorporateAction, symbol))
        actions = self.reference.on(CorporateAction, symbol, self.date)
        gone_ex = (action for action in actions if action.ex_date <= self.date)
        return sorted(gone_ex, key=lambda action: (action.ex_date, action.id))

    def override(self, instrument: str) -> Override | None:
        for override in self.in_force(Override, instrument):
            if override.expiry >= self.date:
                return across_actions.override(override, self)
        return None

    def limits(self, asset_class: AssetClass, instrument: str) -> Limits:
        if instrument in self.policy.limits.instruments:
            return self.policy.limits.of(asset_class, instrument)
        if asset_class not in self._class_limits:
            self._class_limits[asset_class] = self.policy.limits.of(asset_class)
        return self._class_limits[asset_class]

    def is_liquid(self, option: str) -> bool:
        return self.get(_IsLiquid(option))

    def last_close(self, instrument: str) -> LastClose | None:
        last = self.carry.closes.get(instrument)
        if last and instrument in self._with_actions:
            last = across_actions.last_close(instrument, last, self)
        return last if last and last.quoted_on >= self._oldest_close else None

    def remembered(self, instrument: str) -> Mapping[str, float]:
        return self.carry.memories.get(instrument, {})

    def fresh_until(self, stamp: float, closing: bool) -> float:
        return _fresh_until(stamp, closing, self.limits("fixed_income", ""))

    # The rest is for the engine, and no part of what pricers see.

    def aside(self) -> "DayMarket":
        """The market as it stands, for one look that records every read and takes no short cut.

        What is built on it leaves this one no work.
        """
        other = copy.copy(self)
        other.graph, other.watched, other._shows_all = Graph(other), [], True
        return other

    def discard(self) -> None:
        """Its parts refer back to it, so they would hold their memory until a full collection."""
        self.graph.clear()
        del self.listing

    def in_force(self, kind: type[EventT], subject: str) -> list[EventT]:
        self.graph.note((kind, subject))
        return self.reference.on(kind, subject, self.date)

    def holdings(self, instrument: str) -> dict[str, positions.Holding]:
        events = self.in_force(Position, instrument)
        if not events:
            return {}
        family, terms = rules.family_and_terms(instrument, self)
        return positions.holdings(events, self.actions(family.underlying(terms) or instrument))

    def held(self, instruments: Iterable[str]) -> dict[str, str | None]:
        """Those that some fund holds, each with its underlying."""
        book, acted, found = self.listing.book, self.reference.subjects(CorporateAction), {}
        for name in instruments:
            if events := self.reference.on(Position, name, self.date):
                underlying = None
                if type(listed := book.get(name)) is Listed:
                    underlying = registry.family_of(listed.terms).underlying(listed.terms)
                is_plain = len(events) == 1 and (underlying or name) not in acted
                if (events[0].change or events[0].quantity) if is_plain else self.holdings(name):
                    found[name] = underlying
        return found

    def trade_count(self, symbol: str) -> int:
        """The exchange's count, plus our own of the trades since it was given."""
        official = self.quote(symbol, "trades")
        trades = self.tape.trades[symbol].standing if symbol in self.tape.trades else []
        if official is None:
            return len(trades)
        counted = bisect_right(trades, official.stamp, key=BY_STAMP)
        return int(official.value) + (0 if official.closing else len(trades) - counted)

    def liquidity(self, option: str) -> tuple[LiquidityState, int]:
        """The state and the day's count. An option that no fund holds is judged as on entry."""
        self.graph.note(TRADE_DATA)
        trades = self.trade_count(option)
        before = self.carry.liquidity.get(option) if self.holdings(option) else None
        return liquidity.state_today(self, before, trades), trades

    def quarantined(self, symbol: str) -> list[Quarantined]:
        """The latest absurd tick of each field."""
        activity = self.tape.symbols.get(symbol)
        fields = sorted({*activity.fields, rules.traded_in(symbol, self)}) if activity else ()
        screens = ((field, self.screened(symbol, field)) for field in fields)
        return [found for field, each in screens if each and (found := each.quarantined(field))]

    def screened(self, symbol: str, field: str) -> Screen | None:
        self.graph.note(("symbol", symbol))
        trades = self.tape.trades.get(symbol)
        if symbol not in self.tape.quotes[field] and not (trades and trades.standing):
            return None
        return self._screen(symbol, field, rules.closed_at(symbol, field, self))

    def _judged_alone(self, symbol: str, field: str, tick: Tick) -> Observation | None:
        """A symbol's only tick has no rival to be judged by, and most have only one."""
        family, terms = rules.family_and_terms(symbol, self)
        limits = self.limits(family.asset_class, symbol)
        last = rules.closed_at(symbol, field, self) if symbol in self.carry.closes else None
        why = rules.why_absurd(family, terms, field, limits, self.date, tick.value, last)
        return None if why else _observe(tick, limits)

    def _screen(self, symbol: str, field: str, reference: float | None) -> Screen:
        family, terms = rules.family_and_terms(symbol, self)
        limits = self.limits(family.asset_class, symbol)
        judge = partial(rules.why_absurd, family, terms, field, limits, self.date)
        trades = self.tape.trades.get(symbol) if field == family.quoted(terms).traded_in else None
        return Screen(self.tape.quotes[field].get(symbol), trades, judge, reference)

    def _observations(self, symbol: str, ticks: Sequence[Tick]) -> list[Observation]:
        limits = self.limits(rules.family_and_terms(symbol, self)[0].asset_class, symbol)
        return [_observe(tick, limits) for tick in ticks]


def _own(market: Market) -> DayMarket:
    return cast(DayMarket, market)


def _fresh_until(stamp: float, closing: bool, limits: Limits) -> float:
    """Up to a whole minute, so that the book is swept for stale marks at most once a minute."""
    return ALL_DAY if closing else math.ceil(stamp / 60 + limits.stale_after_minutes) * 60.0


def _observe(tick: Tick, limits: Limits) -> Observation:
    event, stamp = tick.event, tick.stamp
    closing, size = (event.closing, 0.0) if type(event) is Quote else (False, event.quantity)  # type: ignore[union-attr]
    fields = tick.value, stamp, _fresh_until(stamp, closing, limits), closing, event.source, size
    return tuple.__new__(Observation, fields)  # Twice as fast as the named tuple's constructor.
