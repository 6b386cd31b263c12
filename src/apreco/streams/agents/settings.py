"""How a worker is set up, and how it tells its surroundings what it does."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from apreco.schemas.rows import Alert, Close, Liquidity, Priced, Reject, Valuation
from apreco.streams.engine.ledger import Cycle
from apreco.streams.log.base import Record
from apreco.streams.log.follower import Follower
from apreco.streams.log.security import PLAINTEXT, Security
from apreco.streams.log.topics import DEFAULT_PARTITIONS


@dataclass(frozen=True)
class Settings:
    broker: str | None = None
    """With none, the worker is alone and has every shard."""
    prefix: str = ""
    partitions: int = DEFAULT_PARTITIONS
    prices: bool = True
    controls: bool = True
    values: bool = True
    scheduled: bool = True
    checkpoint_every: int = 200_000
    """In input records."""
    session_timeout: float = 10.0
    """Seconds of silence after which a worker's shards go to the others."""
    security: Security = PLAINTEXT


class Worker(Protocol):
    """What an observer may look into."""

    @property
    def follower(self) -> Follower: ...

    @property
    def engine_lock(self) -> asyncio.Lock:
        """Hold it to find the ledger whole, and not between taking events and repricing."""

    @property
    def own_instruments(self) -> Collection[str]:
        """Those of the book whose marks this worker publishes."""

    @property
    def is_closing(self) -> bool:
        """Whether a close has been computed that some shard has yet to report."""


class Observer:
    """Override what you want to hear of. Calls come from the event loop and must not block."""

    def restored(self, worker: Worker) -> None:
        """The worker has read its checkpoint and the log after it. It has no shards yet."""

    def assigned(self, shards: Collection[int], shard_count: int) -> None:
        """The worker has caught up, and publishes these shards from now on."""

    def cycled(self, cycle: Cycle, events: int, latest: Mapping[str, Priced]) -> None:
        pass

    def published(self, count: int, ticks: Sequence[Record]) -> None:
        """That many marks, perhaps none, are in the log in answer to these ticks."""

    def controlling(self, still_open: Sequence[Alert] | None) -> None:
        """The worker takes over control with these alerts open; with None, it leaves control."""

    def controlled(self, rows: Sequence[Alert | Liquidity]) -> None:
        pass

    def valued(self, rows: Sequence[Valuation]) -> None:
        pass

    def rejected(self, rejects: Sequence[Reject]) -> None:
        pass

    def closed(self, close: Close) -> None:
        pass


class Observers(Observer):
    """Tells each of several, in order."""

    def __init__(self, *observers: Observer) -> None:
        self._observers = observers

    def restored(self, worker: Worker) -> None:
        for each in self._observers:
            each.restored(worker)

    def assigned(self, shards: Collection[int], shard_count: int) -> None:
        for each in self._observers:
            each.assigned(shards, shard_count)

    def cycled(self, cycle: Cycle, events: int, latest: Mapping[str, Priced]) -> None:
        for each in self._observers:
            each.cycled(cycle, events, latest)

    def published(self, count: int, ticks: Sequence[Record]) -> None:
        for each in self._observers:
            each.published(count, ticks)

    def controlling(self, still_open: Sequence[Alert] | None) -> None:
        for each in self._observers:
            each.controlling(still_open)

    def controlled(self, rows: Sequence[Alert | Liquidity]) -> None:
        for each in self._observers:
            each.controlled(rows)

    def valued(self, rows: Sequence[Valuation]) -> None:
        for each in self._observers:
            each.valued(rows)

    def rejected(self, rejects: Sequence[Reject]) -> None:
        for each in self._observers:
            each.rejected(rejects)

    def closed(self, close: Close) -> None:
        for each in self._observers:
            each.closed(close)
