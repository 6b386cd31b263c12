"""Checkpoints during the day, packed by a child process so that pricing goes on.

While the child runs, the worker takes about a third more memory. If it fails, that checkpoint is
left out with a warning.
"""

import logging
import time
from collections.abc import Awaitable
from itertools import cycle

from msgspec import msgpack

from apreco.streams.agents.background import Background, forked
from apreco.streams.agents.retry import persistently
from apreco.streams.log import checkpoints
from apreco.streams.log.base import Log
from apreco.streams.log.follower import Follower

_REST_PER_CHECKPOINT = 20
"""Times as long as the last one took, so that a large state costs at most 5% of the time."""

logger = logging.getLogger(__name__)


class Checkpointer:
    def __init__(self, log: Log, follower: Follower, every: int) -> None:
        self.writer = Background()
        self.version = 0
        """That of the last checkpoint."""
        self._log, self._follower, self._every = log, follower, every
        self._names = cycle(("intraday/0", "intraday/1"))
        """In turn, so that a crash while one is written leaves the other whole."""
        self._rested_at = 0.0

    def start_if_due(self) -> None:
        """It holds the follower as it is at this call."""
        follower, now = self._follower, time.monotonic()
        is_due = follower.version - self.version >= self._every and now >= self._rested_at
        if is_due and not self.writer.is_running():
            self.version = follower.version
            packing = forked(lambda: msgpack.encode(follower.pack()))
            self.writer.start(lambda: self._store(packing, now))

    async def _store(self, packing: Awaitable[bytes], started: float) -> None:
        try:
            packed = msgpack.decode(await packing, type=checkpoints.Packed)
        except OSError as error:
            logger.warning("a checkpoint is left out, so a restart reads more: %s", error)
            return
        finally:
            self._rested_at = started + _REST_PER_CHECKPOINT * (time.monotonic() - started)
        await persistently(self._follower.check_continuity)  # A checkpoint would hide a break.
        name = next(self._names)
        await persistently(lambda: checkpoints.store(self._log, name, packed))
