"""What a worker has told of itself, kept as cheaply as can be until somebody asks."""

import datetime as dt
import math
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from apreco.schemas.rows import Alert, Close, Liquidity, Priced, Reject
from apreco.streams.agents.settings import Observer, Worker
from apreco.streams.engine.ledger import Cycle
from apreco.streams.engine.pricing.day import Day
from apreco.streams.log.base import Record
from apreco.streams.log.topics import CLOCK_KEY

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_SIZES = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)


class Buckets:
    """A histogram."""

    def __init__(self, bounds: Sequence[float]) -> None:
        self.bounds = [*bounds, math.inf]
        self.counts = [0] * len(self.bounds)
        self.total = 0.0

    def observe(self, value: float, times: int = 1) -> None:
        self.counts[bisect_left(self.bounds, value)] += times
        self.total += value * times


class WorkerState(Observer):
    def __init__(self) -> None:
        self.worker: Worker | None = None
        self.day: Day | None = None
        """The live day, as of the last cycle."""
        self.is_ready = False
        self.shards = self.shard_count = 0
        self.last_tick: float | None = None
        """When the latest quote, trade or curve was written to the log, in POSIX seconds."""
        self.latency = Buckets(_SECONDS)
        self.cycle_events = Buckets(_SIZES)
        self.totals: Counter[str] = Counter()
        self.open_alerts: dict[str, Alert] | None = None
        """None on a worker that does not run the control agent."""
        self.liquidity: dict[str, str] = {}
        """The state of each option on the latest day that has any."""
        self._liquidity_day = dt.date.min

    def restored(self, worker: Worker) -> None:
        self.worker = worker

    def assigned(self, shards: Collection[int], shard_count: int) -> None:
        self.is_ready, self.shards, self.shard_count = True, len(shards), shard_count

    def cycled(self, cycle: Cycle, events: int, latest: Mapping[str, Priced]) -> None:
        self.day = cycle.day
        if events or cycle.repriced:
            self.cycle_events.observe(events)
            skipped = max(len(latest) - cycle.repriced, 0)
            self.totals.update(events=events, repriced=cycle.repriced, skipped=skipped)

    def published(self, count: int, ticks: Sequence[Record]) -> None:
        self.totals["published"] += count
        now, stamps = time.time(), [tick.timestamp for tick in ticks if tick.key != CLOCK_KEY]
        if stamps:
            self.last_tick = max(max(stamps), self.last_tick or 0.0)
        for stamp, times in Counter(stamps).items() if count else ():
            self.latency.observe(max(now - stamp, 0.0), times)  # The producer's clock may be ahead.

    def controlling(self, still_open: Sequence[Alert] | None) -> None:
        self.open_alerts = None if still_open is None else {each.id: each for each in still_open}
        self.liquidity, self._liquidity_day = {}, dt.date.min

    def controlled(self, rows: Sequence[Alert | Liquidity]) -> None:
        if self.open_alerts is None:
            return
        for row in rows:
            if isinstance(row, Liquidity):
                if row.date > self._liquidity_day:
                    self.liquidity, self._liquidity_day = {}, row.date
                if row.date == self._liquidity_day:
                    self.liquidity[row.instrument] = row.state
            elif row.state == "open":
                self.open_alerts[row.id] = row
            else:
                self.open_alerts.pop(row.id, None)

    def rejected(self, rejects: Sequence[Reject]) -> None:
        self.totals["rejects"] += len(rejects)

    def closed(self, close: Close) -> None:
        self.totals["closes"] += 1
