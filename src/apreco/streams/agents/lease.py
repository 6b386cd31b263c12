"""How long a worker may take its shards for its own.

One that was paused, or cut off from its group, learns only later that they went to another.
What it published meanwhile would follow that worker's newer rows, and compaction keeps the last.
"""

import math
import time
from typing import Any

from apreco.streams.log.base import LogUnavailable

_SHARE_OF_SESSION = 0.75
"""The rest is for an append that is on its way."""


class Lease:
    """With no group, it never ends."""

    def __init__(self) -> None:
        self._ends_at = math.inf
        self._coordinator: object = None

    def follow(self, coordinator: Any, session_timeout: float) -> None:
        """On each assignment. Kafka keeps a member for a session after a heartbeat that it took.

        aiokafka has no hook for those, so the method of its `GroupCoordinator` is wrapped.
        """
        seconds = _SHARE_OF_SESSION * session_timeout
        self._ends_at = time.monotonic() + seconds
        if coordinator is self._coordinator:
            return
        self._coordinator, heartbeat = coordinator, coordinator._do_heartbeat

        async def renewing() -> bool:
            sent_at = time.monotonic()
            if is_member := await heartbeat():
                self._ends_at = sent_at + seconds
            return bool(is_member)

        coordinator._do_heartbeat = renewing

    def check(self) -> None:
        if time.monotonic() > self._ends_at:
            raise LogUnavailable("Kafka has not confirmed lately that this worker has its shards")
