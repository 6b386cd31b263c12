"""The synthetic market's day, tick by tick."""

import datetime as dt
from collections.abc import Iterator
from random import Random

from apreco.schemas.base import at
from apreco.schemas.events import Event
from apreco.streams.feeds.synthetic.credit import PrivatePaper
from apreco.streams.feeds.synthetic.currencies import Currencies
from apreco.streams.feeds.synthetic.funds import WholeFunds
from apreco.streams.feeds.synthetic.offshore import Abroad
from apreco.streams.feeds.synthetic.rates import Rates
from apreco.streams.feeds.synthetic.segment import TODAY, Segment
from apreco.streams.feeds.synthetic.shares import Shares
from apreco.streams.feeds.synthetic.stakes import StakesBook
from apreco.streams.feeds.synthetic.structured import Structured
from apreco.streams.feeds.synthetic.swaps import SwapBook

_OPEN = at(TODAY, dt.time(10))
_SESSION = dt.timedelta(hours=7)
_LONGEST_GAP = dt.timedelta(seconds=2)
_BREAK_TICK, _BURST_TICK = 100, 200


class SyntheticMarket:
    """The same seed gives the same events."""

    def __init__(self, seed: int) -> None:
        self._random = Random(seed)
        self._shares = Shares(self._random)
        self._segments: list[Segment] = [
            Rates(self._random),
            self._shares,
            Structured(self._random),
            SwapBook(self._random),
            StakesBook(self._random),
            PrivatePaper(self._random),
            Currencies(self._random),
            Abroad(self._random),
            WholeFunds(self._random),
        ]

    def history(self) -> list[Event]:
        """The book and yesterday's closing values."""
        return [event for segment in self._segments for event in segment.history()]

    def day(self, ticks: int) -> Iterator[list[Event]]:
        """The opening quotes, and then the events of each tick."""
        gap = min(_SESSION / max(ticks, 1), _LONGEST_GAP)
        incidents = {
            min(_BREAK_TICK, ticks // 4): self._shares.price_break,
            min(_BURST_TICK, ticks // 2): self._shares.burst_of_trades,
        }
        weights = [segment.share_of_ticks for segment in self._segments]
        yield [event for segment in self._segments for event in segment.opening(_OPEN)]
        for number in range(ticks):
            [segment] = self._random.choices(self._segments, weights)
            yield incidents.get(number, segment.tick)(_OPEN + (number + 1) * gap)
