"""Reading a log between two sets of offsets."""

from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import aclosing, suppress
from typing import TypeVar

import msgspec

from apreco.schemas.codec import UNREADABLE
from apreco.streams.log.base import Log, Offsets, Record, RecordsGone

T = TypeVar("T")

_POLL_SECONDS = 0.5
_IDLE_POLLS = 10


async def read_range(
    log: Log, start: Mapping[str, int], end: Mapping[str, int]
) -> AsyncGenerator[tuple[str, Sequence[Record]], None]:
    """The records of each partition from `start` (by default 0) up to, not including, `end`."""
    left = {key: stop for key, stop in end.items() if start.get(key, 0) < stop}
    if not left:
        return
    reader = await log.reader({key: start.get(key, 0) for key in left})
    idle = 0
    try:
        while left:
            batches = await reader.poll(_POLL_SECONDS)
            for key in [key for key in batches if key in left]:
                records, stop = batches[key], left[key]
                if records[-1].offset + 1 >= stop:
                    records = [record for record in records if record.offset < stop]
                    del left[key]
                yield key, records
            if left and not any(key in left for key in batches):
                passed = await reader.passed()
                left = {key: stop for key, stop in left.items() if passed.get(key, 0) < stop}
                idle += not batches
                if idle and idle % _IDLE_POLLS == 0:
                    ends = await log.ends({key.partition("/")[0] for key in left})  # Or it is away.
                    if not covers(ends, left):
                        raise RecordsGone(f"the log ends at {ends}, before {left}")
    finally:
        await reader.close()


async def read_rows(
    log: Log, topic: str, row_type: type[T] | object, start: Offsets | None = None
) -> tuple[list[T], Offsets]:
    """What a topic holds now, from `start` or from its oldest record, and where that ends."""
    decoder: msgspec.json.Decoder[T] = msgspec.json.Decoder(row_type)
    end = await log.ends([topic])
    start = await log.starts([topic]) if start is None else start
    found = []
    async with aclosing(read_range(log, start, end)) as batches:
        async for _, records in batches:
            for record in records:
                with suppress(*UNREADABLE):  # A row of another type.
                    found.append(decoder.decode(record.value))
    return found, end


def covers(outer: Mapping[str, int], inner: Mapping[str, int]) -> bool:
    return all(offset <= outer.get(key, 0) for key, offset in inner.items())


def furthest(*cuts: Mapping[str, int]) -> Offsets:
    keys = sorted({key for cut in cuts for key in cut})
    return {key: max(cut.get(key, 0) for cut in cuts) for key in keys}
