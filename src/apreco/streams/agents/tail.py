"""Reading every input partition as it grows, and those that are added meanwhile."""

import logging
import time
from collections.abc import AsyncGenerator
from functools import partial

from apreco.streams.agents.retry import persistently
from apreco.streams.log import continuity, topics
from apreco.streams.log.base import Log, LogUnavailable, Offsets, RecordsGone
from apreco.streams.log.continuity import Bookmarks
from apreco.streams.log.follower import Follower, Polled

_POLL_SECONDS = 0.2
_DISCOVERY_SECONDS = 5.0

logger = logging.getLogger(__name__)


async def tail(log: Log, follower: Follower) -> AsyncGenerator[Polled, None]:
    """It yields an empty poll when there is nothing, and ends only if the log loses records."""
    partitions = await persistently(lambda: log.ends(topics.INPUTS))
    position = dict.fromkeys(partitions, 0) | follower.offsets
    bookmarks = dict(follower.bookmarks)
    while True:
        reader = await persistently(partial(log.reader, position))
        added: list[str] = []
        try:
            while not added:
                look_at = time.monotonic() + _DISCOVERY_SECONDS
                while time.monotonic() < look_at:
                    try:
                        batches = await reader.poll(_POLL_SECONDS)
                    except RecordsGone:
                        await _check(log, position, bookmarks)  # It can tell the cause.
                        raise
                    if reader.was_interrupted():
                        await _check(log, position, bookmarks)
                    start = position
                    position = start | {key: batch[-1].offset + 1 for key, batch in batches.items()}
                    for key, batch in batches.items():
                        bookmarks[key] = continuity.bookmark(batch[-1])
                    yield Polled(start, position, batches)
                added = await _added(log, position)
        finally:
            await reader.close()
        logger.info("reading the new partitions %s", ", ".join(added))
        position = position | dict.fromkeys(added, 0)


async def _check(log: Log, position: Offsets, bookmarks: Bookmarks) -> None:
    await persistently(lambda: continuity.check(log, position, bookmarks))


async def _added(log: Log, known: Offsets) -> list[str]:
    try:
        return sorted((await log.ends(topics.INPUTS)).keys() - known.keys())
    except LogUnavailable:
        return []
