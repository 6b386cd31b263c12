"""Past closes, as they were published."""

import asyncio
import datetime as dt
import zlib
from array import array
from collections import defaultdict
from contextlib import aclosing

import numpy as np
from msgspec import Raw

from apreco.schemas.rows import Close
from apreco.streams.log import topics
from apreco.streams.log.base import Log, Offsets, Record
from apreco.streams.log.ranges import covers, furthest, read_range
from apreco.streams.log.replay import closes_in
from apreco.streams.web.guards import Refusal

MOST_PAST_DAYS = 90
_PRICES = (b"mark", b"unpriced")


class Closes:
    """The first request goes through `closing_rows` once, to learn where each close lies."""

    def __init__(self, log: Log) -> None:
        self._log, self._one_at_a_time = log, asyncio.Lock()
        self._indexed_to: Offsets = {}
        self._starts: defaultdict[bytes, Offsets] = defaultdict(dict)
        self._ends: defaultdict[bytes, Offsets] = defaultdict(dict)
        self._prices: dict[bytes, defaultdict[str, array[int]]] = {}
        """By close and partition: the CRC of an instrument and its row's place, in turn."""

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

    async def prices(self, instrument: str, days: int) -> list[dict[str, object]]:
        """Its row in the latest revision of each of the last closes, where the log still has it."""
        latest = {each.date: each for each in await closes_in(self._log)}
        found: list[dict[str, object]] = []
        async with self._one_at_a_time:
            await self._index(oldest := await self._log.starts([topics.CLOSING_ROWS]))
            for date in sorted(latest)[-days:]:
                revision = latest[date].revision
                if row := await self._price(f"{date}/{revision}".encode(), instrument, oldest):
                    found.append({"revision": revision, "price": Raw(row)})
        return found

    async def _price(self, close: bytes, instrument: str, oldest: Offsets) -> bytes | None:
        name = instrument.encode()
        keys = [b"/".join((close, kind, name)) for kind in _PRICES]
        for partition, pairs in self._prices.get(close, {}).items():
            crcs, places = np.array(pairs, np.int64).reshape(-1, 2).T
            offsets = self._starts[close][partition] + places[crcs == zlib.crc32(name)]
            for offset in offsets[offsets >= oldest[partition]].tolist():
                record = (await self._log.records_at({partition: offset})).get(partition)
                if record and record.key in keys:
                    return record.value
        return None

    async def _index(self, oldest: Offsets) -> None:
        start, end = furthest(self._indexed_to, oldest), await self._log.ends([topics.CLOSING_ROWS])
        async with aclosing(read_range(self._log, start, end)) as batches:
            async for partition, records in batches:
                for record in records:
                    name = _close_of(record.key)
                    self._starts[name].setdefault(partition, record.offset)
                    self._ends[name][partition] = record.offset + 1
                    self._indexed_to[partition] = record.offset + 1
                    self._note_price(name, partition, record)
        if dropped := set(sorted({_date_of(each) for each in self._prices})[:-MOST_PAST_DAYS]):
            self._prices = {k: v for k, v in self._prices.items() if _date_of(k) not in dropped}

    def _note_price(self, close: bytes, partition: str, record: Record) -> None:
        kind, _, instrument = (record.key or b"")[len(close) + 1 :].partition(b"/")
        if kind in _PRICES:
            if close not in self._prices:
                self._prices[close] = defaultdict(lambda: array("I"))
            place = record.offset - self._starts[close][partition]
            self._prices[close][partition].extend((zlib.crc32(instrument), place))


def _date_of(close: bytes) -> bytes:
    return close.partition(b"/")[0]


def _close_of(key: bytes | None) -> bytes:
    """The date and revision that lead a key of `closing_rows`."""
    return b"/".join((key or b"").split(b"/", 2)[:2])
