"""One part of the synthetic market. To add products, write a segment and list it in `market`."""

import datetime as dt
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from random import Random
from typing import ClassVar

from apreco.schemas.base import CLOSING_TIME, at
from apreco.schemas.events import Event, Instrument, Position, Quote, QuoteField
from apreco.schemas.terms import Terms

YESTERDAY = dt.date(2026, 2, 5)
TODAY = dt.date(2026, 2, 6)
SOURCE = "synthetic"


class Segment(ABC):
    share_of_ticks: ClassVar[float] = 0.0

    def __init__(self, random: Random) -> None:
        self.random = random
        self._steps: Counter[str] = Counter()

    @abstractmethod
    def history(self) -> list[Event]:
        """Terms, fixings, positions and yesterday's closing values."""

    def opening(self, now: dt.datetime) -> list[Event]:
        """Today's first quotes."""
        return []

    def tick(self, now: dt.datetime) -> list[Event]:
        return []

    def walk(self, symbol: str) -> int:
        """The symbol's next place on a random walk in whole steps, drawn back towards zero."""
        self._steps[symbol] += self.random.choice((-1, 1)) - int(self._steps[symbol] / 20)
        return self._steps[symbol]


def quote(now: dt.datetime, symbol: str, field: QuoteField, value: float) -> Quote:
    return Quote(now, symbol, field, value, SOURCE)


def closed_at(symbol: str, field: QuoteField, value: float) -> Quote:
    """Yesterday's closing value."""
    return Quote(at(YESTERDAY, CLOSING_TIME), symbol, field, value, SOURCE, closing=True)


def holding(fund: str, instrument: str, quantity: float) -> Position:
    return Position(f"SYNTHETIC {fund}", instrument, quantity, time=at(YESTERDAY), source=SOURCE)


def booked(fund: str, book: Mapping[str, tuple[Terms, float]]) -> list[Event]:
    """The terms of each instrument, and the fund's quantity of it."""
    events: list[Event] = []
    for name, (terms, quantity) in book.items():
        events += [Instrument(name, terms, source=SOURCE), holding(fund, name, quantity)]
    return events
