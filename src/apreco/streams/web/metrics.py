"""The Prometheus metrics, worked out at each scrape. None has a label for an instrument."""

import asyncio
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import accumulate
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from apreco import __version__
from apreco.schemas.base import at
from apreco.schemas.rows import Mark, Priced, Severity
from apreco.streams.agents.settings import Worker
from apreco.streams.engine.pricing.marks import Marks
from apreco.streams.log import durability, topics
from apreco.streams.log.base import Log, LogError, UnsafeSetting
from apreco.streams.web.worker_state import Buckets, WorkerState

_LOG_SECONDS = 2.0
_TOTALS = {
    "events": "Input events taken in by cycles.",
    "repriced": "Instruments that a cycle priced again.",
    "skipped": "Instruments that a cycle left alone, since none of their inputs moved.",
    "published": "Rows sent to the marks topic.",
    "rejects": "Input records that were not used. Only the worker with shard 0 counts them.",
    "closes": "Closes that this worker has seen complete.",
}


async def lag_of(log: Log, worker: Worker) -> int | None:
    """The input records that the worker has yet to read, or None if the log does not answer."""
    try:
        async with asyncio.timeout(_LOG_SECONDS):
            ends = await log.ends(topics.INPUTS)
    except (LogError, TimeoutError):
        return None
    return sum(max(end - worker.follower.offsets.get(key, 0), 0) for key, end in ends.items())


class Metrics(Collector):
    def __init__(self, log: Log, worker_state: WorkerState) -> None:
        self._log, self._worker_state = log, worker_state
        self._lag: int | None = None
        self._held_back = 0
        self._risks: list[UnsafeSetting] = []
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    async def scrape(self) -> bytes:
        if worker := self._worker_state.worker:
            self._lag = await lag_of(self._log, worker)
        if self._lag is not None:
            with suppress(LogError, TimeoutError):
                async with asyncio.timeout(_LOG_SECONDS):
                    await self._inspect_topics()
        return generate_latest(self._registry)

    async def _inspect_topics(self) -> None:
        sent, ends = await self._log.sent(topics.DATA), await self._log.ends(topics.DATA)
        self._held_back = sum(max(at - ends.get(key, 0), 0) for key, at in sent.items())
        self._risks = await self._log.risks(topics.layout())

    def collect(self) -> Iterator[Metric]:
        worker_state = self._worker_state
        yield _gauges("build_info", "The release.", "version", {__version__: 1})
        yield _gauge(
            "ready", "1 once state is restored and shards are assigned.", worker_state.is_ready
        )
        yield _gauge("shards_owned", "Shards assigned to this worker.", worker_state.shards)
        yield _gauge("shards", "Shards in all.", worker_state.shard_count)
        latency = "From a tick's timestamp in the log to the publishing of its cycle's marks."
        yield _histogram("tick_to_mark_seconds", latency, worker_state.latency)
        yield _histogram("cycle_events", "Events taken in by one cycle.", worker_state.cycle_events)
        for name, meaning in _TOTALS.items():
            yield CounterMetricFamily(f"apreco_{name}", meaning, worker_state.totals[name])
        if worker_state.last_tick is not None:
            meaning = "When the latest tick was written to the log."
            yield _gauge("last_tick_timestamp_seconds", meaning, worker_state.last_tick)
        if worker_state.worker:
            yield from self._of_book(worker_state.worker)
            yield from _of_closes(worker_state.worker)
        yield from self._of_control()

    def _of_book(self, worker: Worker) -> Iterator[Metric]:
        yield _gauge("log_up", "1 if the log answered during this scrape.", self._lag is not None)
        if self._lag is not None:
            yield _gauge("lag_records", "Input records not yet read.", self._lag)
            meaning = "Input records that a producer's open transaction hides."
            yield _gauge("held_back_records", meaning, self._held_back)
            meaning = "Topics on which this setting can lose records."
            risky = _count((each.setting for each in self._risks), durability.RISKS)
            yield _gauges("topics_at_risk", meaning, "setting", risky)
        counts = _states(worker.follower.ledger.latest, worker.own_instruments)
        yield _gauges("instruments", "Those that this worker publishes.", "state", counts)

    def _of_control(self) -> Iterator[Metric]:
        alerts, states = self._worker_state.open_alerts, self._worker_state.liquidity.values()
        yield _gauge("controlling", "1 if the control agent is active here.", alerts is not None)
        if alerts is not None:
            counts = _count((each.severity for each in alerts.values()), get_args(Severity))
            yield _gauges("open_alerts", "Alerts that are not resolved.", "severity", counts)
            counts = _count(states, ("liquid", "illiquid"))
            yield _gauges("options", "Options by their state of liquidity.", "state", counts)


def _of_closes(worker: Worker) -> Iterator[Metric]:
    days = len(worker.follower.ledger.open_days())
    yield _gauge("open_days", "Trading days after the last close.", days)
    yield _gauge("close_pending", "1 while a close waits for some shard.", worker.is_closing)
    if close := worker.follower.close:
        start = at(close.date).timestamp()
        yield _gauge("last_close_date_seconds", "The start of the last day closed.", start)
        yield _gauge("last_close_revision", "Of the last close.", close.revision)
        yield _gauge("last_close_unpriced", "Instruments that it left unpriced.", close.unpriced)


def _states(latest: Mapping[str, Priced], own: Collection[str]) -> dict[str, int]:
    unpriced: Iterable[str]
    if isinstance(latest, Marks):
        slots, unpriced = latest.present(), latest.reasons
        stale = latest.rows(slots[latest.column("stale", slots) > 0]).instruments
    else:
        unpriced = [name for name, row in latest.items() if not isinstance(row, Mark)]
        stale = [name for name, row in latest.items() if isinstance(row, Mark) and row.stale]
    counts = {"stale": sum(x in own for x in stale), "unpriced": sum(x in own for x in unpriced)}
    return {"fresh": len(own) - sum(counts.values())} | counts


def _count(values: Iterable[str], names: Iterable[str]) -> dict[str, int]:
    counts = Counter(values)
    return {name: counts[name] for name in names}


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"apreco_{name}", meaning, float(value))


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, int]) -> Metric:
    family = GaugeMetricFamily(f"apreco_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _histogram(name: str, meaning: str, buckets: Buckets) -> Metric:
    pairs = list(zip(map(floatToGoString, buckets.bounds), accumulate(buckets.counts), strict=True))
    return HistogramMetricFamily(f"apreco_{name}", meaning, pairs, buckets.total)
