"""A ledger with a control agent on it, driven as the service drives them. Data is synthetic."""

from apreco.schemas.events import Clock, PolicyChange
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Alert, Liquidity
from apreco.streams.engine.control import Control
from apreco.streams.engine.ledger import Ledger
from tests.support import day, feed, moment

YESTERDAY, TODAY, NEXT_DAY = "2026-02-05", "2026-02-06", "2026-02-09"


class Desk:
    def __init__(self, *events):
        self.ledger, self.control = Ledger(), Control()
        self.states = []
        """The liquidity rows of the last step."""
        self.send(*events)

    def send(self, *events):
        """The alerts that these events open or resolve."""
        assert feed(self.ledger, events) == []
        cycle = self.ledger.cycle()
        if cycle.day is None:
            return []
        return self._split(self.control.observe(cycle.day, [cycle.marks.slots], cycle.changed))

    def close(self, date):
        return self._split(self.control.observe_close(self.ledger.close(day(date)).rows))

    def restart(self):
        self.ledger = Ledger(self.ledger.closed, self.ledger.entries())
        self.control = Control(self.control.open.values())

    @property
    def open(self):
        return {(alert.rule, alert.subject) for alert in self.control.open.values()}

    def _split(self, rows):
        self.states = [row for row in rows if isinstance(row, Liquidity)]
        return [row for row in rows if isinstance(row, Alert)]


def said(alerts):
    return [(alert.state, alert.rule, alert.subject) for alert in alerts]


def alerts_of(closed):
    return [row for row in closed.rows if isinstance(row, Alert)]


def clock(when):
    return Clock(moment(when))


def policy(when=None, **sections):
    return PolicyChange(Policy(**sections), when and moment(when))
