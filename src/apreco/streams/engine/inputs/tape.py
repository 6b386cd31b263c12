"""One trading day's market events, kept so that order and repeats make no difference."""

import math
from collections.abc import Collection, Iterator
from datetime import date

from apreco.pricers import registry
from apreco.schemas.codec import encode
from apreco.schemas.events import Curve, Entry, Quote, Trade, VolGrid
from apreco.streams.engine.inputs.symbol_tape import SymbolTape
from apreco.streams.engine.pricing.dependencies import Key

TRADE_DATA = ("trade data", "")
"""Changes when the day's first trade, or count of trades, of a share or option is read."""


_TIME_ONLY: tuple[Key, ...] = (("clock", ""),)


class Tape:
    def __init__(self, day: date) -> None:
        self.date = day
        self.symbols: dict[str, SymbolTape] = {}
        self.curves: dict[str, Entry] = {}
        self.grids: dict[str, dict[date, Entry]] = {}
        self.has_trade_data = False
        self.latest_stamp = -math.inf
        self._latest: Entry | None = None

    def add(self, entry: Entry, stamp: float) -> tuple[Key, ...]:
        """The inputs that the event changed: none for a repeat, or for one already outranked."""
        event = entry.event
        changed: tuple[Key, ...] = ()
        if isinstance(event, Quote | Trade):
            changed = self._add_tick(event, stamp, entry)
        elif isinstance(event, Curve):
            if _outranks(event, self.curves.get(event.name)):
                self.curves[event.name] = entry
                changed = (("curve", event.name),)
        elif isinstance(event, VolGrid):
            grids = self.grids.setdefault(event.underlying, {})
            if _outranks(event, grids.get(event.expiry)):
                grids[event.expiry] = entry
                changed = (("grids", event.underlying),)
        if stamp > self.latest_stamp:
            self.latest_stamp, self._latest = stamp, entry
            return changed or _TIME_ONLY
        return changed

    def quoted_in(self, field: str) -> Collection[str]:
        """The symbols that may have a value in the field: a quote of it, or any trade."""
        return {name for name, each in self.symbols.items() if field in each.quotes or each.trades}

    def tied_with(self, quote: Quote, stamp: float) -> Entry | None:
        """Another closing value from the same source, with nothing to order the two."""
        ticks = self.symbols.get(quote.symbol)
        for lane, (_, last) in ticks.quotes.get(quote.field, {}).items() if ticks else ():
            is_rival = lane.closing and lane.source == quote.source and last.stamp == stamp
            if is_rival and last.value != quote.value:
                return last.entry
        return None

    def _add_tick(self, event: Quote | Trade, stamp: float, entry: Entry) -> tuple[Key, ...]:
        name = event.symbol
        symbol = self.symbols.get(name) or self.symbols.setdefault(name, SymbolTape())
        rewrites_past = stamp < symbol.latest_stamp
        if isinstance(event, Trade):
            rewrites_past |= symbol.knows_trade(event.id)
            counts_trades, is_new = not event.otc, symbol.add_trade(event, stamp, entry)
        else:
            counts_trades, is_new = event.field == "trades", symbol.add_quote(event, stamp, entry)
        if not is_new:
            return ()
        if stamp > symbol.latest_stamp:
            symbol.latest_stamp = stamp
        changed: tuple[Key, ...] = (("symbol", name),)
        if rewrites_past:
            changed += (("past", name),)
        # Trades in futures or bonds alone say nothing of whether the options' feed is alive.
        if counts_trades and not self.has_trade_data and registry.terms_of(name) is None:
            self.has_trade_data = True
            changed += (TRADE_DATA,)
        return changed

    def entries(self) -> Iterator[Entry]:
        """Events that make this same tape again."""
        for name, symbol in self.symbols.items():
            yield from symbol.entries(name)
        yield from self.curves.values()
        for grids in self.grids.values():
            yield from grids.values()
        if self._latest:
            yield self._latest


def _outranks(event: Curve | VolGrid, kept: Entry | None) -> bool:
    if kept is None or not isinstance(kept.event, Curve | VolGrid):
        return True
    rival = kept.event
    return (event.closing, event.time, encode(event)) > (rival.closing, rival.time, encode(rival))
