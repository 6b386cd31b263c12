"""The screen between the tape and the pricers: it sets absurd ticks aside.

A tick is judged against the last close or, with none, against a value that is a function of the
day's whole set of ticks. It is never judged against whichever tick came before it.
"""

import statistics
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from apreco.pricers.market.absurd_ticks import HIGHEST_VOL
from apreco.schemas.events import VolGrid
from apreco.streams.engine.inputs.quotes import Quotes, lanes_of
from apreco.streams.engine.inputs.ticks import BY_RANK, BY_STAMP, Tick
from apreco.streams.engine.inputs.trades import Trades

Judge = Callable[[float, float | None], str | None]
"""Why a value is absurd, given a reference."""

_LOWEST_GRID_VOL = 1e-4
_GRID_FACTOR = 30
_BY_STANDING = attrgetter("closing", "rank")


class Quarantined(NamedTuple):
    field: str
    tick: Tick
    reference: float | None
    reason: str


class Screen:
    """The ticks of one symbol and field."""

    def __init__(
        self, quotes: Tick | Quotes | None, trades: Trades | None, judge: Judge, last: float | None
    ) -> None:
        self._quotes, self._deals, self._judge = quotes, trades, judge
        self._lanes, self._trades = lanes_of(quotes), trades.standing if trades else []
        self.reference = self._usual_value() if last is None else last

    def accepts(self, value: float) -> bool:
        return self._judge(value, self.reference) is None

    def best(self) -> Tick | None:
        """The closing value, or else the latest."""
        found = self._good_quotes() + self.last_trades(1) if self._trades else self._good_quotes()
        return found[0] if len(found) == 1 else max(found, key=_BY_STANDING, default=None)

    def best_by_source(self) -> list[Tick]:
        found = {tick.event.source: tick for tick in sorted(self._good_quotes(), key=_BY_STANDING)}
        return [found[source] for source in sorted(found)]

    def last_trades(self, count: int) -> list[Tick]:
        return list(islice(self._passing(reversed(self._trades)), count))[::-1]

    def nearest(self, stamp: float) -> tuple[float, float] | None:
        """The time and price of the nearest trade or sampled quote. On a tie, the earlier."""
        trades, quotes = self._trades, self._all_quotes()
        split = bisect_left(trades, stamp, key=BY_STAMP)
        sides = [
            ((trades[index].stamp, trades[index].value) for index in indexes)
            for indexes in (range(split - 1, -1, -1), range(split, len(trades)))
        ]
        found: list[tuple[float, float]] = []
        for side in (*sides, *(quotes.samples.around(stamp) if quotes and quotes.samples else ())):
            found += islice((each for each in side if self.accepts(each[1])), 1)
        return min(found, key=lambda each: (abs(each[0] - stamp), each), default=None)

    def extremes(self, since: float) -> list[float]:
        """Prices from `since` on, among which are the lowest and the highest that pass."""
        sides = quotes.records_since(since) if (quotes := self._all_quotes()) else []
        ticks = [tick for side in sides for tick in islice(self._passing(side), 1)]
        ends = self._deals.extremes() if self._deals else []
        if all(tick.stamp >= since and self.accepts(tick.value) for tick in ends):
            ticks += ends
        else:
            ticks += self._passing(self._trades[bisect_left(self._trades, since, key=BY_STAMP) :])
        return [tick.value for tick in ticks]

    def quarantined(self, field: str) -> Quarantined | None:
        """The latest absurd tick."""
        ticks = [last for _, last in self._lanes] + self._trades[-1:]
        ticks += self._deals.extremes() if self._deals else ()
        for tick in sorted(ticks, key=BY_RANK, reverse=True) if len(ticks) > 1 else ticks:
            if why := self._judge(tick.value, self.reference):
                return Quarantined(field, tick, self.reference, why)
        return None

    def _usual_value(self) -> float | None:
        """The reference of a symbol with no last close: its best-confirmed early value."""
        judge = self._judge
        possible = [ends for ends in self._lanes if judge(ends[0].value, None) is None]
        if len(possible) > 1:
            possible.sort(key=lambda ends: (not ends[0].closing, ends[0] is ends[1], ends[0].rank))
        first, last = possible[0] if possible else (None, None)
        if first and (first is not last or first.closing):
            return first.value
        passing = (tick.value for tick in self._trades if judge(tick.value, None) is None)
        if len(early := list(islice(passing, 3))) == 3:
            return sorted(early)[1]
        return early[0] if early else first.value if first else None

    def _all_quotes(self) -> Quotes | None:
        return Quotes(self._quotes) if isinstance(self._quotes, Tick) else self._quotes

    def _good_quotes(self) -> list[Tick]:
        return [last for _, last in self._lanes if self._judge(last.value, self.reference) is None]

    def _passing(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        return (tick for tick in ticks if self._judge(tick.value, self.reference) is None)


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
