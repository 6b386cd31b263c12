"""A symbol's quotes in one field, kept so that order and repeats make no difference."""

from bisect import bisect_left
from collections.abc import Iterator
from math import copysign, frexp
from typing import cast

from apreco.schemas.events import Entry, Quote
from apreco.streams.engine.inputs.samples import Samples
from apreco.streams.engine.inputs.ticks import BY_RANK, BY_STAMP, Tick

Lane = tuple[str, bool, float]
"""A source, whether closing, and a binary order of magnitude. Quotes are conflated only within one,
so an absurd tick never displaces the last good one, whatever it is later judged against."""


class Quotes:
    """The tape keeps a symbol's only quote as a bare tick, and makes this at the second."""

    __slots__ = ("first_source", "lanes", "records", "samples")

    def __init__(self, first: Tick) -> None:
        self.first_source = first.event.source
        self.lanes: dict[Lane, list[Tick]] = {}
        """The first and last tick of each."""
        self.samples = Samples() if cast(Quote, first.event).field == "price" else None
        self.records: dict[float, tuple[list[Tick], list[Tick]]] = {}
        """Of prices, by magnitude: the ticks that no later one equals or passes, downward and
        upward, oldest first. The first at or after any moment is the extreme since then."""
        self.add(first)

    def add(self, tick: Tick) -> bool:
        """Whether anything of it is kept."""
        quote: Quote = tick.event  # type: ignore[assignment]
        stamp, value, is_kept = tick.stamp, tick.value, True
        mantissa, exponent = frexp(value)
        magnitude = copysign(2000 + exponent, mantissa) if mantissa else 0.0
        ends = self.lanes.get(lane := (quote.source, quote.closing, magnitude))
        if ends is None:
            self.lanes[lane] = [tick, tick]
        elif stamp > ends[1].stamp or (stamp, value) > (ends[1].stamp, ends[1].value):
            ends[1] = tick
        elif (stamp, value) < (ends[0].stamp, ends[0].value):
            ends[0] = tick
        else:
            is_kept = False
        if self.samples is None:
            return is_kept
        is_kept |= self.samples.add(tick, quote)
        lows, highs = self.records.get(magnitude) or self.records.setdefault(magnitude, ([], []))
        if not lows or stamp <= lows[-1].stamp:
            return _insert_record(lows, tick, -1.0) | _insert_record(highs, tick, 1.0) | is_kept
        while lows and lows[-1].value >= value:
            lows.pop()
        while highs and highs[-1].value <= value:
            highs.pop()
        lows.append(tick)
        highs.append(tick)
        return True

    def records_since(self, stamp: float) -> list[list[Tick]]:
        sides = (side for pair in self.records.values() for side in pair)
        return [side[bisect_left(side, stamp, key=BY_STAMP) :] for side in sides]

    def entries(self, symbol: str) -> Iterator[Entry]:
        kept = *self.lanes.values(), *(side for pair in self.records.values() for side in pair)
        yield from {id(tick): tick.entry for ticks in kept for tick in ticks}.values()
        if self.samples:
            yield from self.samples.entries(symbol)


def lanes_of(kept: Tick | Quotes | None) -> list[list[Tick]]:
    """The first and last tick of each lane."""
    return [[kept, kept]] if isinstance(kept, Tick) else [*kept.lanes.values()] if kept else []


def _insert_record(records: list[Tick], tick: Tick, direction: float) -> bool:
    reach, end = direction * tick.value, bisect_left(records, tick.rank, key=BY_RANK)
    if end < len(records) and direction * records[end].value >= reach:
        return False
    start = end
    while start and direction * records[start - 1].value <= reach:
        start -= 1
    records[start:end] = (tick,)
    return True
