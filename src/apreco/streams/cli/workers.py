"""A worker inside another command, and the rule of one worker to a journal."""

import asyncio
import fcntl
import signal
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from pathlib import Path

from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log.base import Log, LogError
from apreco.streams.log.follower import Follower


def stop_on_signal() -> asyncio.Event:
    """An event that SIGTERM or Ctrl-C sets."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


@contextmanager
def sole_worker(journal: Path | None, agents: Collection[str]) -> Iterator[bool]:
    """A journal has no consumer group, so a lock keeps each agent to one process."""
    with ExitStack() as locks:
        is_sole = True
        try:
            for lock in [journal / f"{agent}.lock" for agent in agents] if journal else []:
                lock.parent.mkdir(parents=True, exist_ok=True)
                file = locks.enter_context(lock.open("a"))
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_sole = False
        except OSError as error:
            raise LogError(f"cannot use {journal} as a journal: {error.strerror}") from error
        yield is_sole


@asynccontextmanager
async def worker_if_none(log: Log, journal: Path | None) -> AsyncIterator[None]:
    """On a journal that no worker is running on, run one for the length of the block."""
    with sole_worker(journal, ["pricing"]) as is_sole:
        if journal is None or not is_sole:
            yield
            return
        async with background_worker(log, Settings(scheduled=False), Observer()):
            yield


@asynccontextmanager
async def background_worker(
    log: Log, settings: Settings, observer: Observer
) -> AsyncIterator[None]:
    """A worker that drains when the block ends. If it fails, the block is interrupted."""
    from apreco.streams.agents.app import serve  # Faust is slow to import.

    stop, block = asyncio.Event(), asyncio.current_task()
    worker = asyncio.create_task(serve(log, settings, observer, stop))
    worker.add_done_callback(lambda _: stop.is_set() or (block and block.cancel()))
    try:
        yield
    finally:
        stop.set()
        await worker


async def caught_up(log: Log) -> Ledger:
    return (await Follower.caught_up(log)).ledger
