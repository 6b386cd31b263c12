"""Shortcuts for the tests of shares and quotas. All the figures in these tests are synthetic."""

from apreco.schemas.events import Clock, CorporateAction, PolicyChange
from apreco.schemas.policy import EquityPolicy, Policy
from apreco.schemas.rows import Alert, Mark
from tests.support import close_of, day, marks_of, moment

EVE, TODAY = "2026-02-05", "2026-02-06"


def policy(**settings):
    return PolicyChange(Policy(equities=EquityPolicy(**settings)))


def on(date):
    return Clock(moment(date))


def ex(symbol, date, **terms):
    return CorporateAction(date, symbol, day(date), **terms)


def outcome(name, *events):
    """The PU, source, level and staleness, or else the reason."""
    row = marks_of(events)[name]
    return (row.pu, row.source, row.level, row.stale) if isinstance(row, Mark) else row.reason


def rows(kind, *events):
    return [row for row in close_of(events).rows if isinstance(row, kind)]


def alerts(*events):
    return {(alert.rule, alert.subject): alert for alert in rows(Alert, *events)}
