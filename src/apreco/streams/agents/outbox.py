"""Marks on their way to the log, so that a cycle need not wait for the last one's to arrive."""

import asyncio
from collections.abc import Sequence
from functools import partial

from apreco.streams.agents.background import Background
from apreco.streams.agents.lease import Lease
from apreco.streams.agents.retry import persistently
from apreco.streams.agents.settings import Observer
from apreco.streams.log import topics
from apreco.streams.log.base import Log, Outgoing, Record

_ROOM = 10_000
"""In marks and ticks that wait. With less, a distant broker would set the pace of pricing."""


class Outbox:
    """One append is under way at a time, and what comes meanwhile joins the next.

    That holds only the last mark of each instrument, so to repeat it takes no version back.
    """

    def __init__(
        self, log: Log, observer: Observer, room: int = _ROOM, lease: Lease | None = None
    ) -> None:
        self._lease = lease or Lease()
        self.sender = Background()
        self._log, self._observer, self._room = log, observer, room
        self._waiting: dict[bytes | None, bytes] = {}
        self._ticks: list[Record] = []
        self._sending: list[Outgoing] = []
        self._appending, self._taken = asyncio.Lock(), asyncio.Event()

    async def put(self, records: Sequence[Outgoing], ticks: Sequence[Record] = ()) -> None:
        """`ticks` are those that the marks answer. Returns once there is room for more."""
        self._waiting.update(records)
        self._ticks += ticks
        self.sender.start(self._send)
        if len(self._waiting) + len(self._ticks) >= self._room:
            self._taken.clear()
            await self._taken.wait()

    async def empty(self) -> None:
        """Drop what is not in the log yet. Returns once none of it is on its way."""
        self._waiting, self._ticks, self._sending = {}, [], []
        async with self._appending:
            pass

    async def _send(self) -> None:
        try:
            while self._waiting:
                self._sending, ticks = list(self._waiting.items()), self._ticks
                self._waiting, self._ticks = {}, []
                self._taken.set()
                await persistently(partial(self._append, ticks))
        finally:
            self._taken.set()

    async def _append(self, ticks: Sequence[Record]) -> None:
        async with self._appending:
            if records := self._sending:
                self._lease.check()
                await self._log.append(topics.MARKS, records)
                self._observer.published(len(records), ticks)
