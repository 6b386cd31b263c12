"""The valuation agent's work: each fund's value, from the engine's last cycle."""

import asyncio

from apreco.schemas.rows import Valuation
from apreco.streams.agents.retry import persistently
from apreco.streams.agents.settings import Observer
from apreco.streams.agents.versions import Versions
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.ledger import Cycle
from apreco.streams.log import topics
from apreco.streams.log.base import Log
from apreco.streams.log.follower import Follower


class ValuationAgent:
    """It values the leader's whole book, so a fund never mixes prices of different moments.

    Nothing else writes to `valuations`. A close's cut can be older than what was last published,
    so its values go out from here too, with the version of what has been read since.
    """

    def __init__(
        self, log: Log, follower: Follower, engine_lock: asyncio.Lock, observer: Observer
    ) -> None:
        self._log, self._follower, self._observer = log, follower, observer
        self._engine_lock, self._publishing = engine_lock, asyncio.Lock()
        self._term: object | None = None
        """Stands for one spell as the leader."""
        self._day: ValuedDay | None = None
        self._published: dict[str, Valuation] = {}
        self._seen_version, self._has_new_marks = -1, False
        self._versions = Versions(follower)

    @property
    def is_busy(self) -> bool:
        return self._term is not None and (
            self._has_new_marks or self._seen_version != self._follower.version
        )

    async def set_active(self, active: bool) -> None:
        """Returns once no row of an earlier term is on its way. A new term sends every fund."""
        self._term, self._published, self._seen_version = object() if active else None, {}, -1
        self._versions = Versions(self._follower)
        async with self._publishing:
            pass

    def note(self, cycle: Cycle) -> None:
        self._day = cycle.day
        self._has_new_marks |= bool(cycle.marks or cycle.others)

    async def step(self) -> None:
        async with self._engine_lock:
            if (version := self._versions.take(self._day)) is None:
                return
            term = self._term
            rows, self._has_new_marks = self._news() if term else [], False
        if rows:
            await persistently(lambda: self._publish(rows, version, term))
        if term is self._term:
            self._seen_version = version

    def _news(self) -> list[Valuation]:
        ledger = self._follower.ledger
        if day := self._day:
            rows = [each.row(day.date) for each in day.funds.changed(self._term)]
        else:
            closing = ledger.closed.rows if ledger.closed else ()
            rows = [row for row in closing if isinstance(row, Valuation)]
        news = [row for row in rows if self._published.get(row.fund) != row]
        self._published.update((row.fund, row) for row in news)
        return news

    async def _publish(self, rows: list[Valuation], version: int, term: object) -> None:
        async with self._publishing:
            if term is self._term:
                await self._log.append(topics.VALUATIONS, topics.row_records(rows, version))
                self._observer.valued([topics.stamped(row, version) for row in rows])
