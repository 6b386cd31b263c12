"""The day's life by the clock, with time as an input. Synthetic events."""

import datetime as dt

from apreco.schemas.events import Clock, PolicyChange
from apreco.schemas.policy import DayPolicy, Policy
from apreco.streams.agents.schedule import CloseIsDue, Schedule
from tests.support import day, feed, ledger_of, moment, quote

FRIDAY = "2026-02-13"  # The Friday before Carnival.


def live(ledger, start, end, arrivals=(), asked=None):
    """Run the schedule minute by minute. Returns when each day opened and closed."""
    schedule, now, opened, closed = Schedule(), moment(start), {}, {}
    asked = asked and moment(asked)
    while now < moment(end):
        feed(ledger, [event for event in arrivals if event.time == now])
        due = schedule.due(now, ledger, asked)
        if isinstance(due, Clock):
            opened.setdefault(f"{now:%a}", f"{now:%H:%M}")
            feed(ledger, [due])
        elif isinstance(due, CloseIsDue):
            closed[f"{now:%a %H:%M}"] = ledger.close(due.date, due.cutoff)
            asked = now
        now += dt.timedelta(minutes=1)
    return opened, closed


def test_the_service_opens_and_closes_each_business_day_and_carries_prices():
    ledger = ledger_of([quote(FRIDAY, "LTN-2032-01-01", "rate", 13.5)])
    opened, closed = live(ledger, f"{FRIDAY} 10:00", "2026-02-19 12:00")
    assert opened == {"Fri": "10:00", "Wed": "09:00", "Thu": "09:00"}
    assert list(closed) == ["Fri 20:00", "Wed 20:00"]
    friday, wednesday = (each.prices["LTN-2032-01-01"] for each in closed.values())
    assert friday.time == moment(f"{FRIDAY} 18:00")
    assert (wednesday.source, wednesday.stale) == ("last_close_rate", True)
    assert abs(wednesday.pu - friday.pu * 1.135 ** (1 / 252)) < 2e-6


def test_a_log_of_past_days_is_left_alone():
    ledger = ledger_of([quote("2025-02-11", "PETR4", "price", 30)])
    assert live(ledger, f"{FRIDAY} 08:00", f"{FRIDAY} 23:00") == ({}, {})
    assert ledger.open_days() == [day("2025-02-11")]


def test_the_close_waits_for_a_late_source_until_the_deadline():
    policy = PolicyChange(Policy(day=DayPolicy(required_sources=("ANBIMA",))))
    start = [policy, quote(FRIDAY, "LTN-2032-01-01", "rate", 13.5)]
    late = quote(f"{FRIDAY} 20:10", "LTN-2032-01-01", "rate", 13.4, source="ANBIMA", closing=True)
    for arrivals, when, rate, alerted in (
        ([late], "20:10", 13.4, False),
        ([], "20:30", 13.5, True),
    ):
        _, closed = live(ledger_of(start), f"{FRIDAY} 19:00", f"{FRIDAY} 21:00", arrivals)
        close = closed[f"Fri {when}"]
        assert close.prices["LTN-2032-01-01"].rate == rate
        assert any(getattr(row, "rule", "") == "late_source" for row in close.rows) == alerted


def test_a_day_missed_in_a_long_outage_is_named_once_and_left_to_a_person(caplog):
    ledger = ledger_of([quote(f"2026-02-{each}", "PETR4", "price", 30) for each in (10, 11)])
    ledger.close(day("2026-02-10"))
    assert live(ledger, f"{FRIDAY} 08:00", f"{FRIDAY} 08:30") == ({}, {})
    [warning] = caplog.messages
    assert "apreco close --date 2026-02-11" in warning


def test_after_an_outage_no_close_passes_over_a_day(caplog):
    """The 10th has ticks, and the 11th has none yet."""
    ledger = ledger_of([quote(f"2026-02-{n:02}", "PETR4", "price", 30) for n in (9, 10, 12, 13)])
    ledger.close(day("2026-02-09"))
    for missed in ("2026-02-10", "2026-02-11"):
        opened, closed = live(ledger, f"{FRIDAY} 10:00", f"{FRIDAY} 10:10")
        assert (opened, closed) == ({"Fri": "10:00"}, {})
        [warning] = caplog.messages
        assert f"apreco close --date {missed}" in warning
        caplog.clear()
        ledger.close(day(missed))
    _, closed = live(ledger, f"{FRIDAY} 19:50", f"{FRIDAY} 20:10")
    assert [each.date for each in closed.values()] == [day("2026-02-12"), day(FRIDAY)]


def test_a_day_that_was_closed_before_its_cutoff_is_closed_again_in_the_evening():
    for asked, revised in (("12:00", [(2, 31)]), ("18:30", [])):
        ledger = ledger_of([quote(FRIDAY, "PETR4", "price", 30)])
        ledger.close(day(FRIDAY))
        feed(ledger, [quote(f"{FRIDAY} 17:55", "PETR4", "price", 31)])
        _, closed = live(ledger, f"{FRIDAY} 19:00", f"{FRIDAY} 21:00", asked=f"{FRIDAY} {asked}")
        assert [(x.revision, x.prices["PETR4"].pu) for x in closed.values()] == revised
