"""The pricing agent's work: take what was read, run a cycle, publish what changed."""

import asyncio
import datetime as dt
import time
from collections import deque
from collections.abc import Sequence
from itertools import cycle as cycle_through

from apreco.schemas.codec import encode
from apreco.schemas.events import Clock
from apreco.schemas.rows import Priced, Reject
from apreco.streams.agents.closer import LEADER_SHARD, Closer
from apreco.streams.agents.control import ControlAgent
from apreco.streams.agents.retry import persistently
from apreco.streams.agents.schedule import Schedule
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.agents.valuation import ValuationAgent
from apreco.streams.engine.ledger import Cycle
from apreco.streams.engine.pricing.day import owns_all
from apreco.streams.log import checkpoints, commands, topics
from apreco.streams.log.base import Log
from apreco.streams.log.follower import Closing, Follower, Polled

_REJECTS_KEPT = 100_000
"""By a worker that is not the leader, in case the leader dies before it publishes them."""
_SCHEDULE_SECONDS = 1.0
_SLICE_ROWS = 1000
"""When a curve moves the whole book, other ticks wait for no more than this many marks."""
_REST_PER_CHECKPOINT = 20
"""Times as long as the last one took, so that a large state costs at most 5% of the time."""


class PricingAgent:
    def __init__(self, log: Log, settings: Settings, shard_count: int, observer: Observer) -> None:
        self.follower = Follower(log, packs_closes=settings.prices)
        self.engine_lock = asyncio.Lock()
        """Held while the engine is between taking events and repricing."""
        self.control = ControlAgent(log, self.follower, self.engine_lock, observer)
        self.valuation = ValuationAgent(log, self.follower, self.engine_lock, observer)
        self._log, self._settings, self._observer = log, settings, observer
        self._shard_count = shard_count
        self._closer = Closer(log, shard_count)
        self._schedule, self._scheduled_at = Schedule(), 0.0
        self._assigned: frozenset[int] = frozenset()
        self._assignments = self._assignments_seen = 0
        self._shards: frozenset[int] = frozenset()
        """Those that it has caught up for, and may publish."""
        self._sent: set[str] = set()
        """The instruments whose marks it has sent, while it has only some of the shards."""
        self._publishing = asyncio.Lock()
        self._rejects: deque[Reject] = deque(maxlen=_REJECTS_KEPT)
        self._checkpoint_names = cycle_through(("intraday/0", "intraday/1"))
        """In turn, so that a crash while one is written leaves the other whole."""
        self._checkpointed, self._no_checkpoint_before = 0, 0.0
        self.has_backlog = False

    @property
    def is_closing(self) -> bool:
        return not self._closer.is_idle

    async def recover(self) -> None:
        """The latest checkpoint plus the log, which is the same operation as a replay."""
        follower = self.follower
        await persistently(follower.restore)
        self._checkpointed = follower.version
        if follower.close and follower.ledger.closed:  # Its `close` row may not be out yet.
            follower.closings.append(Closing(follower.close, follower.ledger.closed, None))
        follower.ledger.own(lambda _: False)
        await persistently(follower.catch_up)
        self._observer.restored(self)

    def assign(self, shards: frozenset[int]) -> None:
        self._assigned, self._shards = shards, frozenset()
        self._assignments += 1

    async def revoke(self) -> None:
        """Returns once no mark of the old shards is on its way, so that versions never go back."""
        self.assign(frozenset())
        await self.valuation.set_active(False)
        await self.control.set_active(False)
        async with self._publishing:
            pass

    async def step(self, polled: Polled) -> None:
        follower = self.follower
        async with self.engine_lock:
            events_before, ticks = follower.events_read, polled.ticks_after(follower.offsets)
            await persistently(lambda: follower.take(polled))
            if self._assignments_seen != self._assignments:
                await self._take_shards()
            cycle = follower.ledger.cycle(_SLICE_ROWS)
            self.has_backlog = cycle.day is not None and cycle.day.has_backlog
            closings, follower.closings = follower.closings, []
            self.control.note(cycle)
            self.valuation.note(cycle)
            rows = self._own_rows(cycle) if self._settings.prices else []
        self._observer.cycled(cycle, follower.events_read - events_before, follower.ledger.latest)
        rejects, follower.rejects = follower.rejects, []
        if rows:
            await persistently(lambda: self._publish(rows))
        self._observer.published(rows, ticks)
        if not self._settings.prices:
            return
        self._rejects += rejects
        # Before any checkpoint, from which a restart would not find them again.
        if LEADER_SHARD in self._shards and self._rejects:
            await persistently(lambda: self._publish_rejects(rejects))
        for closing in closings:
            self._closer.add(closing)
        for close in await persistently(lambda: self._closer.advance(self._shards)):
            self._observer.closed(close)
        if LEADER_SHARD in self._shards:
            await persistently(self._lead)

    async def _take_shards(self) -> None:
        """Whoever had them may have published up to the log's end, so first get there."""
        assignment, shards = self._assignments, self._assigned
        await persistently(self.follower.catch_up)
        if assignment != self._assignments:
            return
        self._assignments_seen, self._shards, self._sent = assignment, shards, set()
        controls = self._settings.controls and LEADER_SHARD in shards
        values = self._settings.values and LEADER_SHARD in shards
        await self.valuation.set_active(values)
        await self.control.set_active(controls)
        if controls or values or (self._settings.prices and len(shards) == self._shard_count):
            self.follower.ledger.own(owns_all)
        elif self._settings.prices:
            self.follower.ledger.own(lambda key: topics.shard_of(key, self._shard_count) in shards)
        else:
            self.follower.ledger.own(lambda _: False)
        self._observer.assigned(shards, self._shard_count)

    def _own_rows(self, cycle: Cycle) -> list[Priced]:
        """The control agent needs the whole book priced, but only this worker's shards go out."""
        book = cycle.day or self.follower.ledger.closed
        if book is None or len(self._shards) == self._shard_count:
            return cycle.rows
        latest, sent, own = self.follower.ledger.latest, self._sent, []
        for row in cycle.rows:
            name = row.instrument
            if name not in latest:  # It has left the book, which no longer knows its shard.
                if name in sent:
                    own.append(row)
            elif topics.shard_of(book.shard_key(name), self._shard_count) in self._shards:
                sent.add(name)
                own.append(row)
            else:
                sent.discard(name)
        if len(sent) > len(latest):
            sent.intersection_update(latest)
        return own

    async def _publish(self, rows: Sequence[Priced]) -> None:
        async with self._publishing:
            if self._shards:
                records = topics.row_records(rows, self.follower.version)
                await self._log.append(topics.MARKS, records)

    async def _publish_rejects(self, new: Sequence[Reject]) -> None:
        rejects = new if len(new) > len(self._rejects) else list(self._rejects)
        records = [(topics.key_of(each).encode(), encode(each)) for each in rejects]
        await self._log.append(topics.REJECTS, records)
        self._rejects.clear()
        self._observer.rejected(rejects)

    async def _lead(self) -> None:
        """What one worker does for all: checkpoints during the day, and the schedule."""
        version = self.follower.version
        if self._closer.is_idle and version - self._checkpointed >= self._settings.checkpoint_every:
            await self._checkpoint()
        if self._settings.scheduled and time.monotonic() - self._scheduled_at > _SCHEDULE_SECONDS:
            self._scheduled_at = time.monotonic()
            due = self._schedule.due(dt.datetime.now(dt.UTC), self.follower.ledger)
            if isinstance(due, Clock):
                await commands.publish(self._log, [due])
            elif due:
                await commands.ask_close(self._log, due.date, due.cutoff, scheduled=True)

    async def _checkpoint(self) -> None:
        started = time.monotonic()
        if started >= self._no_checkpoint_before:
            packed = self.follower.pack()
            self._no_checkpoint_before = started + _REST_PER_CHECKPOINT * (
                time.monotonic() - started
            )
            await checkpoints.store(self._log, next(self._checkpoint_names), packed)
            self._checkpointed = self.follower.version
