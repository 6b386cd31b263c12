"""One trading day's market events, kept so that order and repeats make no difference."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from msgspec import Struct

from apreco.pricers import registry
from apreco.pricers.market import Quoting
from apreco.schemas.codec import encode
from apreco.schemas.events import Curve, Entry, MarketEvent, Origin, Quote, Trade, VolGrid
from apreco.streams.engine.inputs.keys import InputKey
from apreco.streams.engine.inputs.quotes import Quotes, lanes_of
from apreco.streams.engine.inputs.ticks import Tick
from apreco.streams.engine.inputs.trades import Trades

TRADE_DATA = ("trade data", "")
"""Changes when the day's first trade, or count of trades, of a share or option is read."""

_TIME_ONLY: tuple[InputKey, ...] = (("clock", ""),)


class Activity(Struct, gc=False):
    """Of one symbol."""

    latest_stamp: float
    fields: tuple[str, ...] = ()
    """Those that it is quoted in, by their first quotes."""


_TRADED_IN = ("price", "rate", "discount_rate", "trades")
"""The fields that a trade can give a value to."""


@dataclass(slots=True)
class _Either:
    """The union of two collections, with no copy of either."""

    first: Container[str]
    second: Container[str]

    def __contains__(self, symbol: object) -> bool:
        return symbol in self.first or symbol in self.second


class Tape:
    def __init__(self, day: date) -> None:
        self.date = day
        self.symbols: dict[str, Activity] = {}
        self.quotes: defaultdict[str, dict[str, Tick | Quotes]] = defaultdict(dict)
        """By field, and then by symbol."""
        self.with_several_sources: set[str] = set()
        """The symbols that two sources quote in one field."""
        self.trades: dict[str, Trades] = {}
        self.curves: dict[str, Entry] = {}
        self.grids: dict[str, dict[date, Entry]] = {}
        self.has_trade_data = False
        self.latest_stamp = -math.inf
        self._latest: tuple[MarketEvent, Origin] | None = None

    def add(self, event: MarketEvent, stamp: float, origin: Origin) -> tuple[InputKey, ...]:
        """The inputs that the event changed: none for a repeat, or for one already outranked."""
        changed: tuple[InputKey, ...] = ()
        if type(event) is Quote or type(event) is Trade:
            name = event.symbol
            if (symbol := self.symbols.get(name)) is None:
                symbol = self.symbols[name] = Activity(stamp)
            rewrites_past = stamp < symbol.latest_stamp
            if type(event) is Quote:
                tick = Tick(stamp, event.value, event, origin[0], origin[1])
                column, counts_trades = self.quotes[event.field], event.field == "trades"
                kept = column.setdefault(name, tick)
                if is_new := kept is tick:
                    symbol.fields = _followed_by(symbol.fields, event.field)
                else:
                    if type(kept) is Tick:
                        kept = column[name] = Quotes(kept)
                    is_new = kept.add(tick)  # type: ignore[union-attr]
                    if event.source != kept.first_source:  # type: ignore[union-attr]
                        self.with_several_sources.add(name)
            elif type(event) is Trade:
                trades = self.trades.get(name) or self.trades.setdefault(name, Trades())
                rewrites_past |= event.id in trades.by_id
                tick = Tick(stamp, event.price or 0.0, event, origin[0], origin[1])
                counts_trades, is_new = not event.otc, trades.add(tick, event)
            if is_new:
                if stamp > symbol.latest_stamp:
                    symbol.latest_stamp = stamp
                changed = (
                    (("symbol", name), ("past", name)) if rewrites_past else (("symbol", name),)
                )
                # Trades in futures or bonds alone do not show that the options' feed is alive.
                if counts_trades and not self.has_trade_data and not _has_terms_by_id(name):
                    self.has_trade_data = True
                    changed += (TRADE_DATA,)
        elif isinstance(event, Curve):
            if _outranks(event, self.curves.get(event.name)):
                self.curves[event.name] = Entry(event, origin)
                changed = (("curve", event.name),)
        elif isinstance(event, VolGrid):
            grids = self.grids.setdefault(event.underlying, {})
            if _outranks(event, grids.get(event.expiry)):
                grids[event.expiry] = Entry(event, origin)
                changed = (("grids", event.underlying),)
        if stamp > self.latest_stamp:
            self.latest_stamp, self._latest = stamp, (event, origin)
            return changed or _TIME_ONLY
        return changed

    def quoted_in(self, field: str) -> Container[str]:
        """The symbols that may have a value in the field: a quote of it, or any trade."""
        quoted = self.quotes[field].keys()
        return _Either(quoted, self.trades) if self.trades and field in _TRADED_IN else quoted

    def has_price(self, symbol: str) -> bool:
        return symbol in self.quotes["price"] or symbol in self.trades

    def quoting(self, symbol: str) -> Quoting:
        if (activity := self.symbols.get(symbol)) is None:
            return Quoting()
        sources = [last.event.source for _, last in lanes_of(self.quotes["price"].get(symbol))]
        if trades := self.trades.get(symbol):
            sources += [tick.event.source for tick in trades.standing[-1:]]
        return Quoting(activity.fields, sources, bool(trades and trades.otc_ids))

    def tied_with(self, quote: Quote, stamp: float) -> Entry | None:
        """Another closing value from the same source, with nothing to order the two."""
        if kept := self.quotes[quote.field].get(quote.symbol):
            for _, last in lanes_of(kept):
                is_rival = last.closing and last.event.source == quote.source
                if is_rival and last.stamp == stamp and last.value != quote.value:
                    return last.entry
        return None

    def latest_entries(self, symbol: str, trades: int) -> Iterator[Entry]:
        """The last quote of each lane, and so many of the last trades."""
        for field in self.quoting(symbol).fields:
            yield from (last.entry for _, last in lanes_of(self.quotes[field][symbol]))
        if symbol in self.trades:
            yield from (tick.entry for tick in self.trades[symbol].standing[-trades:])

    def entries(self) -> Iterator[Entry]:
        """Events that make this same tape again."""
        for name, symbol in self.symbols.items():
            for field in symbol.fields:
                kept = self.quotes[field][name]
                yield from (kept.entry,) if isinstance(kept, Tick) else kept.entries(name)
        for trades in self.trades.values():
            yield from (tick.entry for tick in trades.by_id.values())
        yield from self.curves.values()
        for grids in self.grids.values():
            yield from grids.values()
        if self._latest:
            yield Entry(*self._latest)


def _has_terms_by_id(symbol: str) -> bool:
    try:
        return registry.terms_of(symbol) is not None
    except Exception:  # The day meets the same bug, and sets the symbol aside.
        return True


@lru_cache(maxsize=1024)
def _followed_by(fields: tuple[str, ...], field: str) -> tuple[str, ...]:
    """Cached, so that symbols share the result."""
    return *fields, field


def _outranks(event: Curve | VolGrid, kept: Entry | None) -> bool:
    if kept is None or not isinstance(kept.event, Curve | VolGrid):
        return True
    rival = kept.event
    return (event.closing, event.time, encode(event)) > (rival.closing, rival.time, encode(rival))
