"""The pricing agent's work: take what was read, run a cycle, publish what changed."""

import asyncio
import datetime as dt
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Sequence
from functools import partial
from itertools import chain

from apreco.schemas.codec import encode
from apreco.schemas.events import Clock
from apreco.schemas.rows import Close, Reject
from apreco.streams.agents.background import Background
from apreco.streams.agents.checkpointer import Checkpointer
from apreco.streams.agents.closer import LEADER_SHARD, Closer
from apreco.streams.agents.control import ControlAgent
from apreco.streams.agents.lease import Lease
from apreco.streams.agents.outbox import Outbox
from apreco.streams.agents.own_marks import OwnMarks
from apreco.streams.agents.retry import persistently
from apreco.streams.agents.schedule import Schedule
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.agents.valuation import ValuationAgent
from apreco.streams.engine.ledger import Cycle
from apreco.streams.engine.pricing.day import owns_all
from apreco.streams.log import commands, continuity, topics, write_times
from apreco.streams.log.base import Log, LogUnavailable, Record, batched
from apreco.streams.log.follower import Closing, Follower, Polled

_REJECTS_KEPT = 100_000
"""By a worker that is not the leader, in case the leader dies before it publishes them."""
_SCHEDULE_SECONDS = 1.0
_SLICE_ROWS = 500
"""When a curve moves the whole book, other ticks wait for no more than this many marks."""

logger = logging.getLogger(__name__)


class PricingAgent:
    def __init__(self, log: Log, settings: Settings, shard_count: int, observer: Observer) -> None:
        self.follower = Follower(log, packs_closes=settings.prices)
        self.engine_lock = asyncio.Lock()
        """Held while the engine is between taking events and repricing."""
        self.lease = Lease()
        self.control = ControlAgent(log, self.follower, self.engine_lock, observer, self.lease)
        self.valuation = ValuationAgent(log, self.follower, self.engine_lock, observer, self.lease)
        self._log, self._settings, self._observer = log, settings, observer
        self._shard_count = shard_count
        self._closer = Closer(log, shard_count)
        self._schedule, self._scheduled_at = Schedule(), 0.0
        self._last_close: Close | None = None
        self._asked_at: dt.datetime | None = None
        self._assigned: frozenset[int] = frozenset()
        self._assignments = self._assignments_seen = 0
        self._shards: frozenset[int] = frozenset()
        """Those that it has caught up for, and may publish."""
        self._own_marks: OwnMarks | None = None
        self._outbox = Outbox(log, observer, lease=self.lease)
        self._checkpointer = Checkpointer(log, self.follower, settings.checkpoint_every)
        self._closing, self._asking = Background(), Background()
        self._background = (self._outbox.sender, self._closing, self._checkpointer.writer)
        self._rejects: deque[Reject] = deque(maxlen=_REJECTS_KEPT)
        self.has_backlog = False

    @property
    def is_closing(self) -> bool:
        return not self._closer.is_idle

    @property
    def is_publishing(self) -> bool:
        return self._outbox.sender.is_running()

    @property
    def own_instruments(self) -> Collection[str]:
        if not (self._settings.prices and self._shards):
            return ()
        return self._own_marks.instruments if self._own_marks else self.follower.ledger.latest

    async def recover(self) -> None:
        """The latest checkpoint plus the log, which is the same operation as a replay."""
        follower = self.follower
        await persistently(follower.restore)
        self._checkpointer.version = follower.version
        if follower.close and follower.ledger.closed:  # Its `close` row may not be out yet.
            follower.closings.append(Closing(follower.close, follower.ledger.closed, None))
        follower.ledger.own(lambda _: False)
        await persistently(follower.catch_up)
        await persistently(lambda: continuity.check_versions(self._log, follower.version_base))
        self._observer.restored(self)

    def assign(self, shards: frozenset[int]) -> None:
        self._assigned, self._shards = shards, frozenset()
        self._assignments += 1

    async def revoke(self) -> None:
        """Returns once no mark of the old shards is on its way, so that versions never go back."""
        self.assign(frozenset())
        await self._outbox.empty()
        await self.valuation.set_active(False)
        await self.control.set_active(False)

    async def flush(self) -> None:
        """Returns once all that the steps so far have begun is in the log."""
        for each in self._background:
            await each.finish()
        self._closing.start(self._close)  # A close may have come while the last was published.
        await self._closing.finish()

    def raise_if_failed(self) -> None:
        for each in (*self._background, self._asking):
            each.is_running()

    async def cancel(self) -> None:
        await asyncio.gather(*(each.cancel() for each in (*self._background, self._asking)))

    async def step(self, polled: Polled) -> None:
        follower = self.follower
        async with self.engine_lock:
            events_before, ticks = follower.events_read, polled.ticks_after(follower.offsets)
            await persistently(lambda: follower.take(polled))
            if self._assignments_seen != self._assignments:
                await self._take_shards()
            elif follower.closings:  # Or ticks that came during it would wait for control too.
                await persistently(follower.catch_up)
            cycle = follower.ledger.cycle(_SLICE_ROWS)
            self.has_backlog = cycle.day is not None and cycle.day.has_backlog
            closings, follower.closings = follower.closings, []
            self.control.note(cycle)
            self.valuation.note(cycle)
        self._observer.cycled(cycle, follower.events_read - events_before, follower.ledger.latest)
        rejects, follower.rejects = follower.rejects, []
        await self._publish(cycle, ticks)
        if not self._settings.prices:
            return
        self._rejects += rejects
        # Before any checkpoint, from which a restart would not find them again.
        if LEADER_SHARD in self._shards and self._rejects:
            await persistently(lambda: self._publish_rejects(rejects))
        for closing in closings:
            await self._outbox.sender.finish()  # Whoever sees the close finds its marks live.
            self._closer.add(closing)
        if not self._closer.is_idle:
            self._closing.start(self._close)
        if LEADER_SHARD in self._shards:
            await persistently(self._lead)

    async def _take_shards(self) -> None:
        """Whoever had them may have published up to the log's end, so first get there."""
        assignment, shards = self._assignments, self._assigned
        await persistently(self.follower.catch_up)
        if assignment != self._assignments:
            return
        self._assignments_seen, self._shards = assignment, shards
        controls = self._settings.controls and LEADER_SHARD in shards
        values = self._settings.values and LEADER_SHARD in shards
        await self.valuation.set_active(values)
        await self.control.set_active(controls)
        prices, has_all = self._settings.prices, len(shards) == self._shard_count

        def owns(shard_key: str) -> bool:
            return prices and topics.shard_of(shard_key, self._shard_count) in shards

        # The leader's agents need the whole book priced, but only this worker's shards go out.
        prices_all = controls or values or (prices and has_all)
        self._own_marks = OwnMarks(owns) if prices_all and not has_all else None
        self.follower.ledger.own(owns_all if prices_all else owns)
        self._observer.assigned(shards, self._shard_count)

    async def _publish(self, cycle: Cycle, ticks: Sequence[Record]) -> None:
        """A list of rows at a time, so that a whole book's are never all in memory."""
        if self._own_marks and self._settings.prices:
            cycle = self._own_marks.of(cycle, self.follower.ledger)
        version, left = self.follower.version, len(cycle.marks) + len(cycle.others)
        if not (left and self._settings.prices):
            self._observer.published(0, ticks)
            return
        others = batched(topics.stamped(row, version) for row in cycle.others)
        for rows in chain(cycle.marks.in_lists(version), others):
            if not self._shards:
                return
            left -= len(rows)
            await self._outbox.put(topics.records_of(rows), () if left else ticks)

    async def _close(self) -> None:
        for close in await persistently(lambda: self._closer.advance(self._shards)):
            self._observer.closed(close)

    async def _publish_rejects(self, new: Sequence[Reject]) -> None:
        rejects = new if len(new) > len(self._rejects) else list(self._rejects)
        records = [(topics.key_of(each).encode(), encode(each)) for each in rejects]
        await self._log.append(topics.REJECTS, records)
        self._rejects.clear()
        self._observer.rejected(rejects)

    async def _lead(self) -> None:
        """What one worker does for all: checkpoints during the day, and the schedule."""
        if self._closer.is_idle:
            self._checkpointer.start_if_due()
        if self._settings.scheduled and time.monotonic() - self._scheduled_at > _SCHEDULE_SECONDS:
            self._scheduled_at = time.monotonic()
            await self.keep_schedule(dt.datetime.now(dt.UTC))

    async def keep_schedule(self, now: dt.datetime) -> None:
        close = self.follower.close
        if close is not self._last_close:
            self._asked_at = await write_times.asked_at(self._log, close) if close else None
            self._last_close = close
        due = self._schedule.due(now, self.follower.ledger, self._asked_at)
        if isinstance(due, Clock):
            await commands.publish(self._log, [due])
        elif due:
            is_first = close is None or close.date < due.date
            ask = partial(commands.ask_close, self._log, due.date, due.cutoff, scheduled=is_first)
            try:
                await ask(patience=0)
            except commands.TransactionOpen:
                logger.info("the close of %s waits for a producer's open transaction", due.date)
                self._asking.start(lambda: _ask_patiently(ask))


async def _ask_patiently(ask: Callable[[], Awaitable[object]]) -> None:
    try:
        await ask()
    except (commands.TransactionOpen, LogUnavailable) as error:
        logger.error("%s. The schedule will try again", error)
