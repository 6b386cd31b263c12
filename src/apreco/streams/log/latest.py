"""Following output topics by the version rule: of each key's rows, the highest version stands."""

import asyncio
import datetime as dt
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec

from apreco.schemas.codec import UNREADABLE
from apreco.streams.log.base import Log, Offsets, Record
from apreco.streams.log.ranges import covers, furthest

_POLL_SECONDS = 0.25
_RECORDS_AT_ONCE = 2_000
"""Few enough that a pricing cycle on the same event loop hardly waits."""


class Heading(msgspec.Struct, frozen=True, gc=False):
    """All that is decoded of a row."""

    type: str
    version: int
    date: dt.date
    state: str | None = None


class LatestRow(NamedTuple):
    topic: str
    key: str
    heading: Heading
    json: bytes


class News(NamedTuple):
    rows: list[LatestRow]
    is_caught_up: bool
    """Whether all has been read that the topics held when the following began."""


_decode = msgspec.json.Decoder(Heading).decode


class Latest:
    def __init__(self, log: Log, topics: Collection[str]) -> None:
        self.rows: dict[str, dict[str, LatestRow]] = {topic: {} for topic in topics}
        """By topic and key."""
        self._log = log
        self._offsets: Offsets = {}

    async def follow(self) -> AsyncGenerator[News, None]:
        """What replaces known rows, a few times a second at least. It goes on where it left off."""
        end, oldest = await self._log.ends(self.rows), await self._log.starts(self.rows)
        self._offsets = furthest(self._offsets, oldest)
        reader = await self._log.reader(self._offsets)
        try:
            batches: Mapping[str, Sequence[Record]] = {}
            while True:
                rows = [row for each in batches.items() for row in self._take(*each)]
                yield News(rows, covers(self._offsets, end))
                await asyncio.sleep(0)
                batches = await reader.poll(_POLL_SECONDS, _RECORDS_AT_ONCE)
                if not batches:
                    self._offsets = furthest(self._offsets, await reader.passed())
        finally:
            await reader.close()

    def _take(self, partition: str, records: Sequence[Record]) -> Iterator[LatestRow]:
        topic = partition.partition("/")[0]
        rows = self.rows[topic]
        for record in records:
            try:
                key, heading = (record.key or b"").decode(), _decode(record.value)
            except UNREADABLE:  # No row of ours.
                continue
            known = rows.get(key)
            if known and (known.heading.version > heading.version or known.json == record.value):
                continue
            row = rows[key] = LatestRow(topic, key, heading, record.value)
            yield row
        self._offsets[partition] = records[-1].offset + 1
