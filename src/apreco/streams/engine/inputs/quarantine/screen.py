"""The screen between the tape and the pricers: it sets absurd ticks aside.

A tick is judged against the last close or, with none, against a value that is a function of the
day's whole set of ticks. It is never judged against whichever tick came before it.
"""

import statistics
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from apreco.pricers.market.absurd_ticks import HIGHEST_VOL
from apreco.schemas.events import VolGrid
from apreco.streams.engine.inputs.symbol_tape import Lane, SymbolTape, Tick

Judge = Callable[[float, float | None], str | None]
"""Why a value is absurd, given a reference."""

_LOWEST_GRID_VOL = 1e-4
_GRID_FACTOR = 30


class Quarantined(NamedTuple):
    field: str
    tick: Tick
    reference: float | None
    reason: str


class Screen:
    """The ticks of one symbol and field."""

    def __init__(self, tape: SymbolTape, field: str, with_trades: bool, judge: Judge) -> None:
        self._tape = tape
        self._field = field
        self._lanes = tape.quotes.get(field, {})
        self._trades: Sequence[Tick] = tape.trades if with_trades else ()
        self._judge = judge

    def usual_value(self) -> float | None:
        """The reference of a symbol with no last close: its best-confirmed early value."""
        possible = [
            (not lane.closing, first is last, first.rank, first.value)
            for lane, (first, last) in self._lanes.items()
            if self._judge(first.value, None) is None
        ]
        best = min(possible, default=None)
        if best and not (best[0] and best[1]):
            return best[3]
        early = [tick.value for tick in islice(self._passing(self._trades, None), 3)]
        if len(early) == 3:
            return sorted(early)[1]
        return early[0] if early else best[3] if best else None

    def best(self, reference: float | None) -> tuple[bool, Tick] | None:
        """The closing value, or else the latest, and which of the two it is."""
        found = [(lane.closing, tick) for lane, tick in self._good_quotes(reference)]
        if self._trades:
            found += [(False, tick) for tick in self.last_trades(1, reference)]
        return max(found, key=_standing, default=None)

    def best_by_source(self, reference: float | None) -> list[tuple[bool, Tick]]:
        found = [(lane.closing, tick) for lane, tick in self._good_quotes(reference)]
        by_source = {each[1].rank[-1]: each for each in sorted(found, key=_standing)}
        return [by_source[source] for source in sorted(by_source)]

    def last_trades(self, count: int, reference: float | None) -> list[Tick]:
        return list(islice(self._passing(reversed(self._trades), reference), count))[::-1]

    def nearest(self, stamp: float, reference: float | None) -> tuple[float, float] | None:
        """The time and price of the nearest trade or sampled quote. On a tie, the earlier."""
        trades, samples = self._trades, self._tape.samples
        split = bisect_left(trades, ((stamp,),))
        sides = [
            ((trades[index].stamp, trades[index].value) for index in indexes)
            for indexes in (range(split - 1, -1, -1), range(split, len(trades)))
        ]
        found: list[tuple[float, float]] = []
        for side in (*sides, *(samples.around(stamp) if samples else ())):
            found += islice((each for each in side if self.accepts(each[1], reference)), 1)
        return min(found, key=lambda each: (abs(each[0] - stamp), each), default=None)

    def extremes(self, since: float, reference: float | None) -> list[float]:
        """Prices from `since` on, among which are the lowest and the highest that pass."""
        sides = (side.since(since) for pair in self._tape.records.values() for side in pair)
        ticks = [tick for side in sides for tick in islice(self._passing(side, reference), 1)]
        ends = self._tape.extreme_trades() if self._trades else []
        if all(tick.stamp >= since and self.accepts(tick.value, reference) for tick in ends):
            ticks += ends
        else:
            ticks += self._passing(
                self._trades[bisect_left(self._trades, ((since,),)) :], reference
            )
        return [tick.value for tick in ticks]

    def accepts(self, value: float, reference: float | None) -> bool:
        return self._judge(value, reference) is None

    def quarantined(self, reference: float | None) -> Quarantined | None:
        """The latest absurd tick."""
        ticks = [last for _, last in self._lanes.values()]
        ticks += [*self._tape.extreme_trades(), self._trades[-1]] if self._trades else ()
        verdicts = ((tick, self._judge(tick.value, reference)) for tick in ticks)
        absurd = [Quarantined(self._field, tick, reference, why) for tick, why in verdicts if why]
        return max(absurd, key=lambda each: each.tick.rank, default=None)

    def _good_quotes(self, reference: float | None) -> Iterator[tuple[Lane, Tick]]:
        for lane, (_, last) in self._lanes.items():
            if self._judge(last.value, reference) is None:
                yield lane, last

    def _passing(self, ticks: Iterable[Tick], reference: float | None) -> Iterator[Tick]:
        return (tick for tick in ticks if self._judge(tick.value, reference) is None)


def _standing(found: tuple[bool, Tick]) -> tuple[bool, object]:
    return found[0], found[1].rank


def absurd_grid(grid: VolGrid) -> str | None:
    """Why a grid cannot be true. It is judged alone, so that it never displaces a sound one."""
    usual = statistics.median_low(vol for _, vol in grid.points)
    for point, vol in grid.points:
        if not _LOWEST_GRID_VOL <= vol <= HIGHEST_VOL:
            why = f"a volatility must be from {_LOWEST_GRID_VOL:g}% to {HIGHEST_VOL:g}%"
        elif not usual / _GRID_FACTOR < vol < usual * _GRID_FACTOR:
            why = f"it is {vol / usual:.4g} times the grid's median"
        else:
            continue
        where = f"the grid of {grid.underlying} to {grid.expiry}"
        return f"absurd: {where} has {vol:.10g}% at the {grid.axis} {point:.10g}: {why}"
    return None
