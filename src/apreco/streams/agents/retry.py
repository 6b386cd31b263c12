"""Calls to the log that wait out an absent broker or a full disk."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from apreco.streams.log.base import LogUnavailable

T = TypeVar("T")

_FIRST_PAUSE_SECONDS = 0.2
_LONGEST_PAUSE_SECONDS = 5.0

logger = logging.getLogger(__name__)


async def persistently(call: Callable[[], Awaitable[T]]) -> T:
    """Try until it works. The call must be safe to repeat."""
    pause, said = _FIRST_PAUSE_SECONDS, ""
    while True:
        try:
            result = await call()
        except LogUnavailable as error:
            if str(error) != said:
                said = str(error)
                logger.warning("%s; trying again until it works", error)
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
        else:
            if said:
                logger.info("the log is available again")
            return result


async def unless_stopped(
    work: Coroutine[Any, Any, T], stop: asyncio.Event, grace: float = 0.0
) -> T | None:
    """Its result, or None if it is still not done `grace` seconds after `stop` is set."""
    working, stopping = asyncio.create_task(work), asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
        done, _ = await asyncio.wait([working], timeout=grace)
    finally:
        working.cancel()
        stopping.cancel()
        await asyncio.gather(working, return_exceptions=True)
    return working.result() if done else None
