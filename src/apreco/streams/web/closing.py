"""Closing a day over HTTP, and seeing first what the close would lack."""

import asyncio
import datetime as dt
from typing import TypeVar

from apreco.schemas.base import SAO_PAULO
from apreco.schemas.rows import Alert, Change, Close, Holding, Valuation
from apreco.schemas.views import ClosePreview, NewClose
from apreco.streams.agents.schedule import is_still_trading
from apreco.streams.engine.ledger import DayRefused, Ledger
from apreco.streams.log import commands
from apreco.streams.log.base import Log
from apreco.streams.log.replay import closes_in
from apreco.streams.web.decisions import overrides
from apreco.streams.web.guards import Refusal
from apreco.streams.web.ledger_views import LedgerViews, check_day, days_to_close

T = TypeVar("T")

_PATIENCE_SECONDS = 120.0


def preview(ledger: Ledger, date: dt.date | None) -> ClosePreview:
    """It takes as long as a close, so give it a ledger from `Forks`."""
    if not (days := days_to_close(ledger)):
        raise Refusal(404, "no trading day has opened")
    check_day(ledger, date := date or days[-1])
    result = ledger.would_close(date)

    def rows(kind: type[T]) -> list[T]:
        return [each for each in result.rows if isinstance(each, kind)]

    return ClosePreview(
        date=date,
        revision=result.revision,
        is_trading=_is_trading(ledger, date),
        passes_over=_passed_over(ledger, date),
        late_sources=ledger.late_sources(date),
        unvalued=[each for each in rows(Holding) if each.value is None],
        stale=[each for each in rows(Holding) if each.stale],
        overrides=list(overrides(ledger, date)),
        alerts=sorted(rows(Alert), key=lambda alert: alert.rank),
        valuations=rows(Valuation),
        changes=rows(Change),
    )


class CloseRequests:
    def __init__(self, log: Log, views: LedgerViews) -> None:
        self._log, self._views, self._turn = log, views, asyncio.Lock()

    async def close(self, asked: NewClose, author: str) -> Close:
        """Of two who ask for the same revision, the second is refused."""
        async with self._turn:
            closes = await closes_in(self._log)  # This worker may be behind the others.
            made = max((each.revision for each in closes if each.date == asked.date), default=0)
            ledger = self._views.worker.follower.ledger
            await self._views.in_turn(lambda: _check(ledger, asked, made))
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    watch = await commands.Watch.begin(self._log)
                    command = await commands.ask_close(self._log, asked.date, author=author)
                    return (await watch.outcome(command))[0]
            except DayRefused as refusal:
                raise Refusal(409, str(refusal)) from None
            except TimeoutError:
                raise Refusal(
                    504, f"the close of {asked.date} is not complete yet; the workers will go on"
                ) from None


def _check(ledger: Ledger, asked: NewClose, published: int) -> None:
    date, closed = asked.date, ledger.closed
    check_day(ledger, date)
    revision = max(published, closed.revision if closed and closed.date == date else 0) + 1
    if asked.revision != revision:
        raise Refusal(409, f"the next close of {date} is revision {revision}; look at it again")
    if _is_trading(ledger, date) and not asked.anyway:
        raise Refusal(409, f"{date} is still trading; to close it now, send `anyway`")
    if (days := _passed_over(ledger, date)) and not asked.anyway:
        raise Refusal(409, f"this close passes over {days[0]}; close that first, or send `anyway`")


def _is_trading(ledger: Ledger, date: dt.date) -> bool:
    return is_still_trading(dt.datetime.now(SAO_PAULO), date, ledger)


def _passed_over(ledger: Ledger, date: dt.date) -> list[dt.date]:
    """Before a log's first close, earlier days are only history."""
    return [each for each in ledger.open_days() if each < date] if ledger.closed else []
