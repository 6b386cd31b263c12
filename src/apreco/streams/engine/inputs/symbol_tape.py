"""One symbol's quotes and trades of a day, kept so that order and repeats make no difference."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import NamedTuple

from apreco.pricers.market import Quoting
from apreco.schemas.events import Entry, Quote, Trade
from apreco.streams.engine.inputs.samples import Samples

new_tuple = tuple.__new__
"""Twice as fast as a named tuple's own constructor, for code that runs on every tick."""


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


class RunningExtremes:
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
        self.records: dict[float, tuple[RunningExtremes, RunningExtremes]] = {}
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
        price_sources += [tick.rank[-1] for tick in self.trades[-1:]]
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
            self.records[magnitude] = RunningExtremes(-1.0), RunningExtremes(1.0)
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


def _lowest_and_highest(ticks: list[Tick]) -> list[Tick]:
    return [pick(ticks, key=lambda tick: (tick.value, tick.rank)) for pick in (min, max)]
