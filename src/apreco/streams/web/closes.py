"""Past closes, as they were published."""

import asyncio
import datetime as dt
from collections import defaultdict
from contextlib import aclosing

from apreco.schemas.rows import Close
from apreco.streams.log import topics
from apreco.streams.log.base import Log, Offsets
from apreco.streams.log.ranges import covers, furthest, read_range
from apreco.streams.log.replay import closes_in
from apreco.streams.web.guards import Refusal


class Closes:
    """The first request goes through `closing_rows` once, to learn where each close lies."""

    def __init__(self, log: Log) -> None:
        self._log, self._one_at_a_time = log, asyncio.Lock()
        self._indexed_to: Offsets = {}
        self._starts: defaultdict[bytes, Offsets] = defaultdict(dict)
        self._ends: defaultdict[bytes, Offsets] = defaultdict(dict)

    async def read(self, date: dt.date, revision: int | None) -> tuple[Close, list[bytes]]:
        """The `close` row and the JSON of the others, each once."""
        closes = await closes_in(self._log)
        found = [each for each in closes if each.date == date and revision in (None, each.revision)]
        if not found:
            which = "complete close" if revision is None else f"revision {revision} of a close"
            raise Refusal(404, f"the log has no {which} of {date}")
        close = found[-1]
        name = f"{close.date}/{close.revision}".encode()
        rows: dict[bytes, bytes] = {}
        async with self._one_at_a_time:
            oldest = await self._log.starts([topics.CLOSING_ROWS])
            await self._index(oldest)
            start, end = self._starts[name], self._ends[name]
            if covers(start, {key: oldest[key] for key in start}):
                async with aclosing(read_range(self._log, start, end)) as batches:
                    async for _, records in batches:
                        rows |= {r.key or b"": r.value for r in records if _close_of(r.key) == name}
        prefixes = (name + b"/mark/", name + b"/unpriced/")
        if sum(key.startswith(prefixes) for key in rows) != close.marks + close.unpriced:
            raise Refusal(410, f"the log no longer has every row of {date}; replay its archive")
        return close, [rows[key] for key in sorted(rows)]

    async def _index(self, oldest: Offsets) -> None:
        start, end = furthest(self._indexed_to, oldest), await self._log.ends([topics.CLOSING_ROWS])
        async with aclosing(read_range(self._log, start, end)) as batches:
            async for partition, records in batches:
                for record in records:
                    name = _close_of(record.key)
                    self._starts[name].setdefault(partition, record.offset)
                    self._ends[name][partition] = record.offset + 1
                    self._indexed_to[partition] = record.offset + 1


def _close_of(key: bytes | None) -> bytes:
    """The date and revision that lead a key of `closing_rows`."""
    return b"/".join((key or b"").split(b"/", 2)[:2])
