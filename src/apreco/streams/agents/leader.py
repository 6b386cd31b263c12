"""What the agents share that only the leader runs: its term, and the versions of their rows."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Generic

from apreco.streams.agents.lease import Lease
from apreco.streams.agents.retry import persistently
from apreco.streams.agents.settings import Observer
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.ledger import Cycle
from apreco.streams.engine.pricing import defects
from apreco.streams.log import topics
from apreco.streams.log.base import Log, batched
from apreco.streams.log.follower import Follower
from apreco.streams.log.topics import RowT


class LeaderAgent(ABC, Generic[RowT]):
    """It publishes rows that sum up many marks, from the engine's last cycle."""

    def __init__(
        self,
        log: Log,
        follower: Follower,
        engine_lock: asyncio.Lock,
        observer: Observer,
        lease: Lease,
    ) -> None:
        self._lease = lease
        self._log, self._follower, self._observer = log, follower, observer
        self._engine_lock, self._publishing = engine_lock, asyncio.Lock()
        self._term: object | None = None
        """Stands for one spell as the leader."""
        self._day: ValuedDay | None = None
        self._used_version = self._seen_version = -1
        self._has_new_marks = False

    @property
    def is_busy(self) -> bool:
        """Whether the engine has got further than what this agent has published."""
        return self._term is not None and (
            self._has_new_marks or self._seen_version != self._follower.version
        )

    async def set_active(self, active: bool) -> None:
        """Returns once no row of an earlier term is on its way."""
        self._term, self._seen_version = object() if active else None, -1
        self._used_version = self._follower.version  # The last leader may have used any up to now.
        async with self._publishing:
            pass
        await self._start_term()

    def note(self, cycle: Cycle) -> None:
        self._day = cycle.day
        self._has_new_marks |= bool(cycle.marks or cycle.others)

    async def step(self) -> None:
        async with self._engine_lock:
            if (term := self._term) is None or (version := self._take_version()) is None:
                return
            news, self._has_new_marks = self._news_or_none(), False
        if news is None:
            await self._start_term()
            return
        for topic, rows in news.items():
            for stamped in batched(topics.stamped(row, version) for row in rows):
                await persistently(partial(self._publish, topic, stamped, term))
        if term is self._term:
            self._seen_version = version

    def _news_or_none(self) -> Mapping[str, Sequence[RowT]] | None:
        """None after a product's bug: the next cycle starts the day afresh, and so must this."""
        try:
            return self._news()
        except defects.SURVIVED as fault:
            if self._day is None:
                raise
            self._follower.ledger.set_aside(self._day, fault)
            return None

    def _take_version(self) -> int | None:
        """None if the rows must wait for more of the backlog, or for more input.

        The slices of a backlog share one cut, and a key must never have two rows of one version.
        So a book that is only partly priced goes out under the version before, if that is unused.
        """
        version = self._follower.version
        if self._day is not None and self._day.has_backlog:
            version -= 1
            if version <= self._used_version:
                return None
        self._used_version = version
        return version

    async def _publish(self, topic: str, rows: Sequence[RowT], term: object) -> None:
        """What a handover drops, the next leader finds again."""
        async with self._publishing:
            if term is self._term:
                self._lease.check()
                await self._log.append(topic, topics.records_of(rows))
                self._report(rows)

    @abstractmethod
    async def _start_term(self) -> None:
        """Forget the last term. It is called also when none follows."""

    @abstractmethod
    def _news(self) -> Mapping[str, Sequence[RowT]]:
        """The rows that have changed, by topic."""

    @abstractmethod
    def _report(self, rows: Sequence[RowT]) -> None:
        """Tell the observer of rows that are in the log."""
