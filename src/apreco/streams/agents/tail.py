"""Reading every input partition as it grows, and those that are added meanwhile."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from functools import partial

from apreco.streams.agents.background import Background
from apreco.streams.agents.retry import persistently
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogUnavailable, Offsets, Reader, RecordsGone
from apreco.streams.log.continuity import BookmarkCheck, Bookmarks
from apreco.streams.log.follower import Follower, Polled

_POLL_SECONDS = 0.2
_DISCOVERY_SECONDS = 5.0
_RECHECK_SECONDS = 15.0

logger = logging.getLogger(__name__)


async def tail(log: Log, follower: Follower) -> AsyncGenerator[Polled, None]:
    """It yields an empty poll when there is nothing, and ends only if the log loses records."""
    partitions = await persistently(lambda: log.ends(topics.INPUTS))
    progress = _Progress(
        log, dict.fromkeys(partitions, 0) | follower.offsets, follower.bookmarks.latest
    )
    while True:
        reader = await persistently(partial(log.reader, progress.position))
        added: list[str] = []
        rechecking = Background()
        try:
            while not added:
                look_at = time.monotonic() + _DISCOVERY_SECONDS
                while time.monotonic() < look_at:
                    rechecking.start(progress.keep_checking)
                    yield await progress.poll(reader)
                added = await _added(log, progress.position)
        finally:
            await rechecking.cancel()
            await reader.close()
        logger.info("reading the new partitions %s", ", ".join(added))
        progress.position = progress.position | dict.fromkeys(added, 0)


class _Progress:
    """How far the inputs were read, and whether the log still holds that."""

    def __init__(self, log: Log, position: Offsets, bookmarks: Bookmarks) -> None:
        self._log, self.position, self._bookmarks = log, position, BookmarkCheck(bookmarks)

    async def poll(self, reader: Reader) -> Polled:
        try:
            batches = await reader.poll(_POLL_SECONDS)
        except RecordsGone:
            await self._check()  # It can tell the cause.
            raise
        if reader.was_interrupted():
            await self._check()
        start = self.position
        self.position = start | {key: batch[-1].offset + 1 for key, batch in batches.items()}
        for key, batch in batches.items():
            self._bookmarks.note(key, batch[-1])
        return Polled(start, self.position, batches)

    async def keep_checking(self) -> None:
        while True:
            await asyncio.sleep(_RECHECK_SECONDS)
            await self._check()

    async def _check(self) -> None:
        await persistently(lambda: self._bookmarks.check(self._log, self.position))


async def _added(log: Log, known: Offsets) -> list[str]:
    try:
        return sorted((await log.ends(topics.INPUTS)).keys() - known.keys())
    except LogUnavailable:
        return []
