"""One trading day's market events, kept so that order and repeats make no difference."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from apreco.pricers import registry
from apreco.pricers.market import Quoting
from apreco.schemas.codec import encode
from apreco.schemas.events import Curve, Entry, Quote, Trade, VolGrid
from apreco.streams.engine.graph import Key
from apreco.streams.engine.samples import Samples

TRADE_DATA = ("trade data", "")
"""Changes when the day's first trade, or count of trades, of a share or option is read."""

new_tuple = tuple.__new__
"""Twice as fast as a named tuple's own constructor, for code that runs on every tick."""

_TIME_ONLY: tuple[Key, ...] = (("clock", ""),)


class Tick(NamedTuple):
    """Ticks sort by time, and then by a fixed tie-break."""

    rank: tuple[float, int, str, float, float, str]
    """Time, length of id, id, value, quantity, source. Numeric ids thus sort as numbers."""
    value: float
    entry: Entry

    @property
    def stamp(self) -> float:
        return self.rank[0]


class Lane(NamedTuple):
    """Quotes are conflated only with others of their lane.

    Each binary order of magnitude has its own, so that an absurd tick never displaces the last
    good one, whichever comes first and whatever it is later judged against.
    """

    source: str
    closing: bool
    magnitude: float


class Records:
    """The ticks that no later one equals or passes, in one direction, oldest first.

    The first of them at or after any moment is thus the extreme since that moment.
    """

    __slots__ = ("_direction", "ticks")

    def __init__(self, direction: float) -> None:
        self._direction = direction
        self.ticks: list[Tick] = []

    def add(self, tick: Tick) -> bool:
        ticks, direction = self.ticks, self._direction
        reach, end = direction * tick.value, len(ticks)
        if end and tick.rank <= ticks[-1].rank:
            end = bisect_left(ticks, (tick.rank,))
            if direction * ticks[end].value >= reach:
                return False
        start = end
        while start and direction * ticks[start - 1].value <= reach:
            start -= 1
        ticks[start:end] = (tick,)
        return True

    def since(self, stamp: float) -> Iterator[Tick]:
        first = bisect_left(self.ticks, ((stamp,),))
        return (self.ticks[index] for index in range(first, len(self.ticks)))


class SymbolTape:
    __slots__ = (
        "_deals",
        "_extremes",
        "_otc_ids",
        "latest_stamp",
        "quotes",
        "records",
        "samples",
        "trades",
    )

    def __init__(self) -> None:
        self.quotes: dict[str, dict[Lane, tuple[Tick, Tick]]] = {}
        """By field: the first and last tick of each lane."""
        self.samples: Samples | None = None
        self.records: dict[float, tuple[Records, Records]] = {}
        """The lows and the highs of the price quotes, by the magnitude of their lane."""
        self.trades: list[Tick] = []
        """Those that stand, oldest first."""
        self._deals: dict[str, Tick | Entry] = {}
        """By trade id: the trade, or the entry that cancelled it."""
        self._otc_ids: set[str] = set()
        """Of the trades over the counter that stand."""
        self._extremes: list[Tick] = []
        self.latest_stamp = -math.inf

    @property
    def has_price(self) -> bool:
        return bool(self._deals) or "price" in self.quotes

    @property
    def quoting(self) -> Quoting:
        price_sources = [lane.source for lane in self.quotes.get("price", ())]
        return Quoting(self.quotes, price_sources, bool(self._otc_ids))

    def add_quote(self, quote: Quote, stamp: float, entry: Entry) -> bool:
        value = quote.value
        rank = (stamp, 0, "", value, 0.0, quote.source)
        tick = new_tuple(Tick, (rank, value, entry))
        mantissa, exponent = math.frexp(value)
        magnitude = math.copysign(2000 + exponent, mantissa) if mantissa else 0.0
        lanes = self.quotes.get(quote.field) or self.quotes.setdefault(quote.field, {})
        lane = new_tuple(Lane, (quote.source, quote.closing, magnitude))
        ends, is_kept = lanes.get(lane), True
        if ends is None:
            lanes[lane] = (tick, tick)
        elif rank > ends[1][0]:
            lanes[lane] = (ends[0], tick)
        elif rank < ends[0][0]:
            lanes[lane] = (tick, ends[1])
        else:
            is_kept = False
        if quote.field != "price":
            return is_kept
        if self.samples is None:
            self.samples = Samples()
        if magnitude not in self.records:
            self.records[magnitude] = Records(-1.0), Records(1.0)
        lows, highs = self.records[magnitude]
        return self.samples.add(quote, stamp, entry[1]) | lows.add(tick) | highs.add(tick) | is_kept

    def knows_trade(self, trade_id: str) -> bool:
        return trade_id in self._deals

    def add_trade(self, trade: Trade, stamp: float, entry: Entry) -> bool:
        """A cancellation holds for good. Of two versions of a trade, the later one stands."""
        known = self._deals.get(trade.id)
        if isinstance(known, Entry):
            return False
        if trade.cancelled:
            self._deals[trade.id] = entry
        else:
            price, quantity = trade.price or 0.0, trade.quantity or 0.0
            rank = (stamp, len(trade.id), trade.id, price, quantity, trade.source)
            if known and rank <= known.rank:
                return False
            self._deals[trade.id] = tick = Tick(rank, price, entry)
            insort(self.trades, tick)
            if self._extremes:
                self._extremes = _lowest_and_highest([*self._extremes, tick])
        if trade.otc and not trade.cancelled:
            self._otc_ids.add(trade.id)
        elif known:
            self._otc_ids.discard(trade.id)
        if known:
            del self.trades[bisect_left(self.trades, (known.rank,))]
            self._extremes = []
        return True

    def extreme_trades(self) -> list[Tick]:
        """The lowest and the highest: if any trade is absurd, one of these is."""
        if self.trades and not self._extremes:
            self._extremes = _lowest_and_highest(self.trades)
        return self._extremes

    def entries(self, name: str) -> Iterator[Entry]:
        ends = (tick for lanes in self.quotes.values() for pair in lanes.values() for tick in pair)
        records = (tick for pair in self.records.values() for side in pair for tick in side.ticks)
        quotes = {id(tick): tick.entry for tick in (*ends, *records)}
        yield from quotes.values()
        if self.samples:
            yield from self.samples.entries(name)
        for deal in self._deals.values():
            yield deal if isinstance(deal, Entry) else deal.entry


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


def _lowest_and_highest(ticks: list[Tick]) -> list[Tick]:
    return [pick(ticks, key=lambda tick: (tick.value, tick.rank)) for pick in (min, max)]


def _outranks(event: Curve | VolGrid, kept: Entry | None) -> bool:
    if kept is None or not isinstance(kept.event, Curve | VolGrid):
        return True
    rival = kept.event
    return (event.closing, event.time, encode(event)) > (rival.closing, rival.time, encode(rival))
