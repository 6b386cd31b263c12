"""Long work on the ledger. A forked child does it, so that live pricing goes on."""

import asyncio
import os
from collections.abc import Callable

from apreco.streams.agents.background import forked
from apreco.streams.engine.ledger import DayRefused, Ledger
from apreco.streams.web.guards import Refusal
from apreco.streams.web.ledger_views import LedgerViews

_MOST_WAITING = 8
_NICENESS = 10
_OK = b"200"


class Forks:
    """One child runs at a time, since each may take as much memory as the worker."""

    def __init__(self, views: LedgerViews) -> None:
        self._views, self._turn, self._waiting = views, asyncio.Lock(), 0

    async def run(self, work: Callable[[Ledger], bytes]) -> bytes:
        """It may change its copy of the ledger, and raise a `Refusal`."""
        if self._waiting >= _MOST_WAITING:
            raise Refusal(429, f"{_MOST_WAITING} long requests are waiting; ask again later")
        self._waiting += 1
        try:
            async with self._turn:
                async with (worker := self._views.worker).engine_lock:
                    ledger = worker.follower.ledger
                    child = forked(lambda: _in_child(work, ledger))
                answer = await child
        except OSError as error:
            raise Refusal(503, f"the answer could not be computed: {error}") from None
        finally:
            self._waiting -= 1
        status, body = answer[: len(_OK)], answer[len(_OK) :]
        if status != _OK:
            raise Refusal(int(status), body.decode())
        return body


def _in_child(work: Callable[[Ledger], bytes], ledger: Ledger) -> bytes:
    """The HTTP status, and then the body or the reason."""
    os.nice(_NICENESS)
    try:
        return _OK + work(ledger)
    except DayRefused as refusal:
        return f"409{refusal}".encode()
    except Refusal as refusal:
        return f"{refusal.status}{refusal}".encode()
