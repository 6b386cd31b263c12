"""The interface that Apache Kafka and the embedded journal share."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar

from msgspec import Struct

T = TypeVar("T")

Offsets = dict[str, int]
"""The next offset of each partition, keyed `topic/partition`."""

Outgoing = tuple[bytes | None, bytes]
"""A record's key and value."""

MAX_RECORD_BYTES = 1_000_000
"""Key and value together: what fits in a Kafka broker's default limit of 1 MiB."""


class LogError(Exception):
    """The log cannot be used. The message says which log, why, and what to do."""


class LogUnavailable(LogError):
    """The broker is away or the disk is full: the same call may work later."""


class RecordsGone(LogError):
    """Retention, a truncation or a new topic has taken records that are needed."""


class Topic(NamedTuple):
    name: str
    partitions: int
    compacted: bool = False
    """Only the latest record of each key is kept. Otherwise all are, with no time limit."""
    days_needed: float = math.inf
    """The shortest retention that is safe."""


class UnsafeSetting(NamedTuple):
    """A setting of a topic under which records can be lost."""

    topic: str
    setting: str
    message: str


class Record(Struct, frozen=True, array_like=True, gc=False):
    offset: int
    timestamp: float
    """When it was written, in POSIX seconds."""
    key: bytes | None
    value: bytes


class Reader(ABC):
    """Follows a set of partitions from given offsets, in no consumer group."""

    @abstractmethod
    async def poll(self, timeout: float, limit: int = 50_000) -> dict[str, Sequence[Record]]:
        """Up to `limit` waiting records, by partition, as soon as there is any.

        Waits out an absent broker, returning nothing. Raises `RecordsGone`.
        """

    async def passed(self) -> Offsets:
        """How far it has got, where that is past the last record: Kafka's transaction markers
        have offsets but are never returned.
        """
        return {}

    def was_interrupted(self) -> bool:
        """Whether a partition may have been cut or replaced, unseen, since this was last asked."""
        return False

    @abstractmethod
    async def close(self) -> None: ...


class Log(ABC):
    """Named topics of ordered partitions. Use it as an asynchronous context manager."""

    @abstractmethod
    async def __aenter__(self) -> "Log":
        """Raises `LogUnavailable`."""

    @abstractmethod
    async def __aexit__(self, *exception: object) -> None: ...

    @abstractmethod
    async def create(self, topics: Collection[Topic]) -> None:
        """Create those that do not exist. The others keep their partitions and settings."""

    @abstractmethod
    async def append(self, topic: str, records: Sequence[Outgoing]) -> None:
        """Return once all are stored. Records with the same key keep their order.

        After `LogUnavailable` some may have been stored; sending all again is safe for readers.
        A record over `MAX_RECORD_BYTES` or a missing topic is a `LogError`, and none is stored.
        """

    @abstractmethod
    async def starts(self, topics: Collection[str]) -> Offsets:
        """The oldest offset that is still kept. A topic that does not exist is left out."""

    @abstractmethod
    async def ends(self, topics: Collection[str]) -> Offsets:
        """The offset that the next record will get. A topic that does not exist is left out."""

    @abstractmethod
    async def reader(self, offsets: Mapping[str, int]) -> Reader:
        """Raises `LogError` if a partition does not exist. The caller closes the reader."""

    async def sent(self, topics: Collection[str]) -> Offsets:
        """As `ends`, which a producer's open transaction holds back, but with all that was sent."""
        return await self.ends(topics)

    async def records_at(self, offsets: Mapping[str, int]) -> dict[str, Record]:
        """Of each partition, the first record from an offset that is kept, if there is one."""
        found = {}
        for key, offset in offsets.items():
            reader = await self.reader({key: offset})
            try:
                if batches := await reader.poll(0, 1):
                    found[key] = batches[key][0]
            finally:
                await reader.close()
        return found

    async def risks(self, topics: Collection[Topic]) -> list[UnsafeSetting]:
        return []

    async def check_group(self, group: str) -> None:  # noqa: B027
        """Raises `LogError` if this client may not join that consumer group."""


def batched(items: Iterable[T]) -> Iterator[list[T]]:
    """In lists short enough that encoding one holds up no cycle, and takes little memory."""
    rest = iter(items)
    return iter(lambda: list(islice(rest, 1000)), [])


def check_name(topic: str) -> None:
    """Kafka's rule, which also keeps a journal's files inside its folder."""
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", topic) or topic in (".", ".."):
        raise LogError(f"{topic!r} cannot name a topic; use letters, digits, '.', '_' and '-'")


def check_sizes(topic: str, records: Sequence[Outgoing]) -> None:
    for key, value in records:
        if (size := len(value) + len(key or b"")) > MAX_RECORD_BYTES:
            raise LogError(
                f"a record of {size:,} bytes for {topic} is over the limit of "
                f"{MAX_RECORD_BYTES:,}; split it"
            )
