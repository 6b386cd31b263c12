"""Reading every input partition as it grows, and those that are added meanwhile."""

import logging
import time
from collections.abc import AsyncGenerator, Mapping
from functools import partial

from apreco.streams.agents.retry import persistently
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogUnavailable, Offsets
from apreco.streams.log.follower import Polled

_POLL_SECONDS = 0.2
_DISCOVERY_SECONDS = 5.0

logger = logging.getLogger(__name__)


async def tail(log: Log, offsets: Mapping[str, int]) -> AsyncGenerator[Polled, None]:
    """It never ends, and yields an empty poll when there is nothing."""
    partitions = await persistently(lambda: log.ends(topics.INPUTS))
    position = dict.fromkeys(partitions, 0) | dict(offsets)
    while True:
        reader = await persistently(partial(log.reader, position))
        added: list[str] = []
        try:
            while not added:
                look_at = time.monotonic() + _DISCOVERY_SECONDS
                while time.monotonic() < look_at:
                    batches = await reader.poll(_POLL_SECONDS)
                    start = position
                    position = start | {key: batch[-1].offset + 1 for key, batch in batches.items()}
                    yield Polled(start, position, batches)
                added = await _added(log, position)
        finally:
            await reader.close()
        logger.info("reading the new partitions %s", ", ".join(added))
        position = position | dict.fromkeys(added, 0)


async def _added(log: Log, known: Offsets) -> list[str]:
    try:
        return sorted((await log.ends(topics.INPUTS)).keys() - known.keys())
    except LogUnavailable:
        return []
