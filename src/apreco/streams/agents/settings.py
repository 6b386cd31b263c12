"""How a worker is set up, and how it tells its surroundings what it does."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from apreco.schemas.rows import Alert, Close, Liquidity, Priced, Reject, Valuation
from apreco.streams.engine.ledger import Cycle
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


class Observer:
    """Override what you want to hear of. Calls come from the event loop and must not block."""

    def assigned(self, shards: Collection[int], shard_count: int) -> None:
        """The worker has caught up, and publishes these shards from now on."""

    def cycled(self, cycle: Cycle, events: int, latest: Mapping[str, Priced]) -> None:
        pass

    def controlled(self, rows: Sequence[Alert | Liquidity]) -> None:
        pass

    def valued(self, rows: Sequence[Valuation]) -> None:
        pass

    def rejected(self, rejects: Sequence[Reject]) -> None:
        pass

    def closed(self, close: Close) -> None:
        pass
