"""Handing work to a Faust agent."""

import asyncio
import time
from collections.abc import AsyncIterable, Awaitable, Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar

import faust

T = TypeVar("T")

_CALL_AGAIN_SECONDS = 0.5


class Mailbox(Generic[T]):
    """An agent, and the one item that waits for it.

    At each rebalance Faust empties its channels and cancels whoever is waiting to fill one. So
    the item waits here, and the channel carries only a call, which is repeated until answered.
    """

    def __init__(self, app: faust.App, name: str, work: Callable[[T], Awaitable[None]]) -> None:
        self._channel: Any = app.channel()
        self._item: T | None = None
        self._called_at = 0.0
        self._emptied = asyncio.Event()

        @app.agent(self._channel, name=name)
        async def agent(calls: AsyncIterable[bool]) -> None:
            async for _ in calls:
                item, self._item = self._item, None
                self._emptied.set()
                if item is not None:
                    await work(item)

    @property
    def is_empty(self) -> bool:
        return self._item is None

    @property
    def waiting(self) -> T | None:
        return self._item

    async def put(self, item: T) -> None:
        """It replaces one that is still waiting."""
        was_empty, self._item = self.is_empty, item
        if was_empty or time.monotonic() - self._called_at >= _CALL_AGAIN_SECONDS:
            self._called_at = time.monotonic()
            await self._channel.put(True)

    async def wait_until_empty(self) -> None:
        while self._item is not None:
            self._emptied.clear()
            await self.put(self._item)
            with suppress(TimeoutError):
                async with asyncio.timeout(_CALL_AGAIN_SECONDS):
                    await self._emptied.wait()
