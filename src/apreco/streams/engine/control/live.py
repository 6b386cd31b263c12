"""The control agent's memory: what it has announced, so that it announces only changes."""

import datetime as dt
from collections.abc import Collection, Iterable, Sequence

from msgspec import structs

from apreco.pricers.arrays import Ints
from apreco.schemas.events import Position
from apreco.schemas.rows import Alert, ClosingRow, Liquidity
from apreco.streams.engine.control.inspector import Inspector
from apreco.streams.engine.control.open_alerts import OpenAlerts, resolve
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.pricing.dependencies import Key
from apreco.streams.engine.pricing.liquidity import liquidity_rows


class Control:
    """Follows a live book. `open_alerts` are those that an earlier process left open."""

    def __init__(self, open_alerts: Iterable[Alert] = ()) -> None:
        self.open: dict[str, Alert] = {
            each.id: each for each in open_alerts if each.state == "open"
        }
        self._alerts: OpenAlerts | None = None
        self._inspector: Inspector | None = None
        self._entered_illiquid: set[str] = set()
        self._states: dict[str, Liquidity] = {}

    def observe(
        self, day: ValuedDay, moved: Sequence[Ints], changed: Collection[Key]
    ) -> list[Alert | Liquidity]:
        """What changed, given the slots and keys that cycles have changed since the last call.

        `day` prices the whole book. If it is not the last call's, everything is looked at.
        """
        alerts = []
        if self._alerts is None or self._alerts.date != day.date:
            alerts = [resolve(each) for each in self._sorted() if each.date != day.date]
            self._alerts = self._alerts_for(day.date)
        if self._inspector and self._inspector.day is day:
            states = self._inspector.inspect(moved, changed)
        else:
            self._inspector = Inspector(day, self._alerts, self._entered_illiquid)
            states = liquidity_rows(day.market, day.market.reference.subjects(Position))
            self._inspector.inspect_all(states)
        alerts += self._inspector.settle()
        return self._announce(states, alerts)

    def observe_close(self, rows: Iterable[ClosingRow]) -> list[Alert | Liquidity]:
        """Make a close's alerts the open ones. Those of a later day, already live, stay open."""
        rows = list(rows)
        date = rows[0].date if rows else dt.date.max
        closing = {
            row.id: structs.replace(row, version=0) for row in rows if isinstance(row, Alert)
        }
        alerts = [resolve(e) for e in self._sorted() if e.date <= date and e.id not in closing]
        alerts += [each for each in closing.values() if each.id not in self.open]
        self.open.update(closing)
        self._alerts = self._inspector = None
        states = (structs.replace(row, version=0) for row in rows if isinstance(row, Liquidity))
        return self._announce(states, alerts)

    def _alerts_for(self, date: dt.date) -> OpenAlerts:
        inherited = [each for each in self.open.values() if each.date == date]
        self._inspector = None
        self._entered_illiquid = {e.subject for e in inherited if e.rule == "liquidity_transition"}
        return OpenAlerts(date, inherited)

    def _sorted(self) -> list[Alert]:
        return [self.open[each] for each in sorted(self.open)]

    def _announce(
        self, states: Iterable[Liquidity], alerts: list[Alert]
    ) -> list[Alert | Liquidity]:
        news = []
        for state in states:
            known = self._states.get(state.instrument)
            if known is None or (known != state and known.date <= state.date):
                self._states[state.instrument] = state
                news.append(state)
        for alert in alerts:
            if alert.state == "open":
                self.open[alert.id] = alert
            else:
                del self.open[alert.id]
        return [*news, *alerts]
