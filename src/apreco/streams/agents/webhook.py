"""Alerts posted to a URL, in order, without ever holding up pricing.

A time-out, a broken connection or a status that may pass is tried again, after pauses that double.
A redirect or any other 4xx drops the alerts, and the log says so.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlsplit

import aiohttp

from apreco.schemas.codec import encode
from apreco.schemas.rows import Alert

_log = logging.getLogger(__name__)

_MOST_IN_A_POST = 100
_MOST_IDS_LOGGED = 10
_LONGEST_PAUSE = 30.0
_WORTH_RETRYING = (408, 425, 429)
"""Beside the server's own faults, from 500 up."""


class Webhook:
    """Posts `{"text": ..., "alerts": [...]}`, at least once. Times are in seconds.

    A URL's path, query and user are often its secret, so only the host is ever shown.
    """

    def __init__(
        self,
        url: str,
        *,
        capacity: int = 10_000,
        attempts: int = 10,
        timeout: float = 10.0,
        first_pause: float = 1.0,
    ) -> None:
        self._url, self._host = url, _host_of(url)
        self._capacity, self._attempts = capacity, attempts
        self._timeout, self._first_pause = timeout, first_pause
        self._waiting: deque[Alert] = deque()
        self._posting: list[Alert] = []
        self._has_work = asyncio.Event()
        self._is_idle = asyncio.Event()
        self._is_idle.set()

    def offer(self, alerts: Sequence[Alert]) -> None:
        """Queue alerts, from the thread of the event loop. A full queue drops its oldest."""
        if not alerts:
            return
        self._waiting.extend(alerts)
        dropped = [self._waiting.popleft() for _ in range(len(self._waiting) - self._capacity)]
        if dropped:
            self._report("dropped", dropped, "its queue is full")
        self._is_idle.clear()
        self._has_work.set()

    async def run(self) -> None:
        """Deliver until cancelled."""
        timeout = aiohttp.ClientTimeout(total=self._timeout)
        async with aiohttp.ClientSession(timeout=timeout) as session:
            while True:
                await self._has_work.wait()
                while self._waiting:
                    size = min(len(self._waiting), _MOST_IN_A_POST)
                    self._posting = [self._waiting.popleft() for _ in range(size)]
                    await self._deliver(session, self._posting)
                    self._posting = []
                self._has_work.clear()
                self._is_idle.set()

    async def drain(self, timeout: float) -> None:
        """Wait for `run` to empty the queue, and log what is left if it does not in time."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._is_idle.wait(), timeout)
        if left := [*self._posting, *self._waiting]:
            self._report("has not delivered", left, f"still queued after {timeout:g} s")

    async def _deliver(self, session: aiohttp.ClientSession, alerts: list[Alert]) -> None:
        body = encode({"text": "\n".join(map(_line, alerts)), "alerts": alerts})
        for attempt in range(1, self._attempts + 1):
            failure, may_pass = await self._post(session, body)
            if failure is None:
                return
            if not may_pass or attempt == self._attempts:
                self._report("dropped", alerts, f"{failure} on attempt {attempt}")
                return
            pause = min(self._first_pause * 2 ** (attempt - 1), _LONGEST_PAUSE)
            _log.warning("webhook %s: %s; trying again in %g s", self._host, failure, pause)
            await asyncio.sleep(pause)

    async def _post(self, session: aiohttp.ClientSession, body: bytes) -> tuple[str | None, bool]:
        """What went wrong, if anything, and whether it may pass."""
        headers = {"Content-Type": "application/json"}
        try:
            # A redirect would turn the POST into a GET, or hand the alerts to another host.
            post = session.post(self._url, data=body, headers=headers, allow_redirects=False)
            async with post as response:
                status = response.status
        except Exception as error:  # Named by its type alone, since its text may hold the URL.
            return type(error).__name__, True
        if 200 <= status < 300:
            return None, False
        return f"HTTP {status}", status >= 500 or status in _WORTH_RETRYING

    def _report(self, what: str, alerts: list[Alert], why: str) -> None:
        ids = ", ".join(f"{each.id!r} ({each.state})" for each in alerts[:_MOST_IDS_LOGGED])
        more = ", ..." if len(alerts) > _MOST_IDS_LOGGED else ""
        _log.error(
            "webhook %s %s %d alerts (%s): %s%s", self._host, what, len(alerts), why, ids, more
        )


def _host_of(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname:
            return f"{parts.hostname}:{parts.port}" if parts.port else parts.hostname
    raise ValueError("a webhook needs a URL that starts with http:// or https:// and names a host")


def _line(alert: Alert) -> str:
    status = alert.severity if alert.state == "open" else alert.state
    return f"[{status}] {alert.rule}: {alert.message}"
