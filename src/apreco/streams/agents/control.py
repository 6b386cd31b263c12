"""The control agent's work: liquidity states and alerts, from the engine's last cycle."""

import asyncio
from collections.abc import Sequence
from functools import partial

from apreco.schemas.rows import Alert, Liquidity
from apreco.streams.agents.retry import persistently
from apreco.streams.agents.settings import Observer
from apreco.streams.agents.versions import Versions
from apreco.streams.engine.control import Control
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.ledger import ClosedDay, Cycle
from apreco.streams.engine.pricing.dependencies import Key
from apreco.streams.log import topics
from apreco.streams.log.base import Log
from apreco.streams.log.follower import Follower
from apreco.streams.log.ranges import read_rows


class ControlAgent:
    """It reads the same inputs through the same engine as the pricing workers.

    It never waits for their marks, so it cannot compare a price with inputs of another moment.
    """

    def __init__(self, log: Log, follower: Follower, observer: Observer) -> None:
        self.engine_lock = asyncio.Lock()
        """Held while the engine is between taking events and repricing."""
        self._log, self._follower, self._observer = log, follower, observer
        self._control: Control | None = None
        self._day: ValuedDay | None = None
        self._closed: ClosedDay | None = None
        self._moved: set[str] = set()
        self._changed: set[Key] = set()
        self._seen_version, self._versions = -1, Versions(follower)
        self._publishing = asyncio.Lock()

    @property
    def is_busy(self) -> bool:
        """Whether the engine has got further than what this agent has published."""
        return self._control is not None and (
            bool(self._moved) or self._seen_version != self._follower.version
        )

    async def set_active(self, active: bool) -> None:
        """Wait for rows on their way. On taking over, go on from the alerts left open."""
        self._control, self._closed, self._seen_version = None, None, -1
        self._versions = Versions(self._follower)
        async with self._publishing:
            pass
        still_open = None
        if active:
            alerts: list[Alert]
            alerts, _ = await persistently(lambda: read_rows(self._log, topics.ALERTS, Alert))
            latest = {alert.id: alert for alert in sorted(alerts, key=lambda each: each.version)}
            still_open = [alert for alert in latest.values() if alert.state == "open"]
            self._control = Control(topics.stamped(alert, 0) for alert in still_open)
        self._observer.controlling(still_open)

    def note(self, cycle: Cycle) -> None:
        if self._control is not None:
            self._day = cycle.day
            self._moved.update(cycle.instruments)
            self._changed.update(cycle.changed)

    async def step(self) -> None:
        async with self.engine_lock:
            if (version := self._versions.take(self._day)) is None:
                return
            control, rows = self._control, self._observe()
        alerts = [row for row in rows if isinstance(row, Alert)]
        states = [row for row in rows if isinstance(row, Liquidity)]
        for topic, batch in ((topics.ALERTS, alerts), (topics.LIQUIDITY, states)):
            if batch:
                await persistently(partial(self._publish, topic, batch, version, control))
        if control is self._control:
            self._seen_version = version

    async def _publish(
        self, topic: str, rows: Sequence[Alert | Liquidity], version: int, control: Control | None
    ) -> None:
        """After a handover the next leader finds them again, from the alerts that it reads."""
        async with self._publishing:
            if control is self._control:
                await self._log.append(topic, topics.row_records(rows, version))
                self._observer.controlled([topics.stamped(row, version) for row in rows])

    def _observe(self) -> list[Alert | Liquidity]:
        moved, changed, ledger = self._moved, self._changed, self._follower.ledger
        self._moved, self._changed = set(), set()
        if self._control is None:
            return []
        if self._day is not None:
            return self._control.observe(self._day, ledger.latest, moved, changed)
        if ledger.closed is None or ledger.closed is self._closed:
            return []
        self._closed = ledger.closed
        return self._control.observe_close(ledger.closed.rows)
