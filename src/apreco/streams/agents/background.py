"""Work that goes on beside the pricing cycles: in a task, or in a forked process."""

import asyncio
import gc
import os
import signal
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

_CHILD_SECONDS = 900
"""A child inherits any lock that another thread held, so one that hangs must end by itself."""


class Background:
    """One task at a time. If it fails, the next call raises its error, which stops the worker."""

    def __init__(self) -> None:
        self._task: asyncio.Task[None] | None = None
        self._is_cancelled = False

    def is_running(self) -> bool:
        if self._task and self._task.done():
            self._task.result()
            self._task = None
        return self._task is not None

    def start(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Unless the last is still running."""
        if not (self._is_cancelled or self.is_running()):
            self._task = asyncio.create_task(work())

    async def finish(self) -> None:
        if self._task:
            await asyncio.shield(self._task)

    async def cancel(self) -> None:
        """For good."""
        self._is_cancelled = True
        if self._task:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)


def forked(work: Callable[[], bytes]) -> Awaitable[bytes]:
    """Run it on a copy of the process as it is at this call. The result may raise `OSError`.

    The copy is made page by page, only as either side writes, so the caller hardly waits.
    """
    reading, writing = os.pipe()
    try:
        if not (child := os.fork()):
            _run_as_child(work, writing)
    except OSError as error:
        os.close(reading)
        failed = asyncio.get_running_loop().create_future()
        failed.set_exception(error)
        return failed
    finally:
        os.close(writing)
    return _result_of(child, reading)


def _run_as_child(work: Callable[[], bytes], pipe: int) -> None:
    try:
        gc.disable()  # A collection would write to every object, and so copy every page.
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_CHILD_SECONDS)
        os.dup2(pipe, 3)
        os.closerange(4, os.sysconf("SC_OPEN_MAX"))  # They would keep the parent's locks and ports.
        with os.fdopen(3, "wb") as output:
            output.write(work())
        os._exit(0)
    finally:
        os._exit(1)


async def _result_of(child: int, pipe: int) -> bytes:
    def read() -> bytes:
        with os.fdopen(pipe, "rb") as output:
            return output.read()

    try:
        result = await asyncio.to_thread(read)
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        _, status = await asyncio.to_thread(os.waitpid, child, 0)
    if status:
        raise ChildProcessError(f"its process ended with {os.waitstatus_to_exitcode(status)}")
    return result
