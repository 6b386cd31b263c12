"""Risk for the HTTP API. A forked child does the work, so that live pricing goes on."""

import asyncio
import os
from collections.abc import Callable, Sequence

from apreco.schemas.codec import encode
from apreco.schemas.rows import RiskRow
from apreco.schemas.shocks import BadShock, parse_shock
from apreco.schemas.views import RiskView, WhatIf
from apreco.streams.agents.background import forked
from apreco.streams.engine.ledger import Ledger
from apreco.streams.web.guards import Refusal
from apreco.streams.web.ledger_views import LedgerViews

_MOST_WAITING = 8
_NICENESS = 10
_OK = b"200"


class RiskViews:
    """One child runs at a time, since each may take as much memory as the worker."""

    def __init__(self, views: LedgerViews) -> None:
        self._views, self._turn, self._waiting = views, asyncio.Lock(), 0

    async def sensitivities(self, fund: str | None) -> bytes:
        return await self._answer(fund, None)

    async def scenarios(self, asked: WhatIf) -> bytes:
        return await self._answer(asked.fund, asked.scenarios)

    async def _answer(self, fund: str | None, scenarios: dict[str, list[str]] | None) -> bytes:
        if self._waiting >= _MOST_WAITING:
            raise Refusal(429, f"{_MOST_WAITING} requests for risk are waiting; ask again later")
        self._waiting += 1
        try:
            async with self._turn:
                async with (worker := self._views.worker).engine_lock:
                    ledger = worker.follower.ledger
                    child = forked(lambda: _in_child(lambda: _view(ledger, fund, scenarios)))
                answer = await child
        except OSError as error:
            raise Refusal(503, f"the risk could not be computed: {error}") from None
        finally:
            self._waiting -= 1
        status, body = answer[: len(_OK)], answer[len(_OK) :]
        if status != _OK:
            raise Refusal(int(status), body.decode())
        return body


def _in_child(work: Callable[[], RiskView]) -> bytes:
    """The HTTP status, and then the body or the reason."""
    os.nice(_NICENESS)
    try:
        return _OK + encode(work())
    except BadShock as fault:
        return b"400" + str(fault).encode()
    except Refusal as refusal:
        return f"{refusal.status}{refusal}".encode()


def _view(ledger: Ledger, fund: str | None, scenarios: dict[str, list[str]] | None) -> RiskView:
    asked = {name: [*map(parse_shock, shocks)] for name, shocks in (scenarios or {}).items()}
    if days := ledger.open_days():
        risk = ledger.risk(days[-1])
    elif ledger.closed:
        risk = ledger.risk(ledger.closed.date, is_over=True, cutoff=ledger.closed.time)
    else:
        raise Refusal(404, "no trading day has opened")
    if fund is not None and fund not in risk.funds:
        raise Refusal(404, f"the book has no fund {fund!r}")
    rows: Sequence[RiskRow] = risk.scenarios(asked, _no_warning) if asked else risk.sensitivities()
    return RiskView(risk.date, risk.time, [row for row in rows if fund in (None, row.fund)])


def _no_warning(problem: str) -> None:
    raise BadShock(problem)
