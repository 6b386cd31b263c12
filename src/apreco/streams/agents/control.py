"""The control agent's work: liquidity states and alerts, from the engine's last cycle."""

from collections.abc import Sequence

from apreco.pricers.arrays import Ints
from apreco.schemas.rows import Alert, Liquidity
from apreco.streams.agents.leader import LeaderAgent
from apreco.streams.agents.retry import persistently
from apreco.streams.engine.control import Control
from apreco.streams.engine.ledger import ClosedDay, Cycle
from apreco.streams.engine.pricing.dependencies import Key
from apreco.streams.log import topics
from apreco.streams.log.ranges import read_rows


class ControlAgent(LeaderAgent[Alert | Liquidity]):
    """It reads the same inputs through the same engine as the pricing workers.

    It never waits for their marks, so it cannot compare a price with inputs of another moment.
    """

    async def _start_term(self) -> None:
        """Go on from the alerts left open."""
        self._closed: ClosedDay | None = None
        self._moved: list[Ints] = []
        self._changed: set[Key] = set()
        still_open = await persistently(self._open_alerts) if self._term else []
        self._control = Control(topics.stamped(alert, 0) for alert in still_open)
        self._observer.controlling(still_open if self._term else None)

    async def _open_alerts(self) -> list[Alert]:
        alerts: list[Alert] = (await read_rows(self._log, topics.ALERTS, Alert))[0]
        latest = {alert.id: alert for alert in sorted(alerts, key=lambda each: each.version)}
        return [alert for alert in latest.values() if alert.state == "open"]

    def note(self, cycle: Cycle) -> None:
        super().note(cycle)
        if self._term:
            self._moved.append(cycle.marks.slots)
            self._changed.update(cycle.changed)

    def _news(self) -> dict[str, Sequence[Alert | Liquidity]]:
        rows = self._observe()
        return {
            topics.ALERTS: [row for row in rows if isinstance(row, Alert)],
            topics.LIQUIDITY: [row for row in rows if isinstance(row, Liquidity)],
        }

    def _observe(self) -> list[Alert | Liquidity]:
        moved, changed, ledger = self._moved, self._changed, self._follower.ledger
        self._moved, self._changed = [], set()
        if self._day is not None:
            return self._control.observe(self._day, moved, changed)
        if ledger.closed is None or ledger.closed is self._closed:
            return []
        self._closed = ledger.closed
        return self._control.observe_close(ledger.closed.rows)

    def _report(self, rows: Sequence[Alert | Liquidity]) -> None:
        self._observer.controlled(rows)
