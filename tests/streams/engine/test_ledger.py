"""Days: their roll, their close, and what comes late for them."""

import datetime as dt
import hashlib

import pytest

from apreco.schemas.events import Clock, Holiday, Override, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Change, Mark, Unpriced
from apreco.streams.engine.ledger import DayRefused, Ledger
from tests.support import (
    close_of,
    closing,
    day,
    feed,
    ledger_of,
    marks_of,
    moment,
    position,
    quote,
    republished,
)

EVE, TODAY, MONDAY = "2026-02-05", "2026-02-06", "2026-02-09"


def price(when, value):
    return quote(when, "X", "price", value)


def test_the_first_event_of_a_day_rolls_the_whole_book_into_it():
    ledger = ledger_of([price(EVE, 30), closing(EVE, "LTN-2032-01-01", "rate", 13.4954)])
    ledger.cycle()
    rows = republished(ledger, [Clock(moment(TODAY))])
    assert {(row.date, row.stale) for row in rows.values()} == {(day(TODAY), True)}
    assert [rows["X"].pu, rows["LTN-2032-01-01"].pu] == [30, 476.413959]


def test_a_late_tick_of_an_open_day_reaches_the_next_days_marks():
    ledger = ledger_of([price(EVE, 30), Clock(moment(TODAY))])
    ledger.cycle()
    assert republished(ledger, [price(f"{EVE} 17:00", 31)])["X"].pu == 31


def test_a_late_tick_of_a_closed_day_counts_only_in_a_new_revision():
    ledger = ledger_of([price(EVE, 30), Clock(moment(TODAY))])
    first = ledger.close(day(EVE))
    (reason,) = feed(ledger, [price(f"{EVE} 17:00", 31)])
    assert reason.startswith("late")
    assert [row.pu for row in ledger.cycle().rows] == [30]

    second = ledger.close(day(EVE))
    assert (second.revision, second.digest != first.digest) == (2, True)
    assert [(row.before, row.after) for row in second.rows if isinstance(row, Change)] == [(30, 31)]
    assert [row.pu for row in ledger.cycle().rows] == [31]


def test_a_look_at_the_next_day_does_not_freeze_today():
    ledger = ledger_of([price(TODAY, 30)])
    ledger.cycle()
    ledger.day(day(MONDAY))
    assert republished(ledger, [price(f"{TODAY} 17:00", 31), Clock(moment(MONDAY))])["X"].pu == 31


def test_a_close_judges_staleness_at_its_cutoff():
    ledger = ledger_of([price(TODAY, 30)])
    assert not ledger.close(day(TODAY)).prices["X"].stale
    assert ledger.close(day(TODAY), moment(f"{TODAY} 18:00")).prices["X"].stale


def test_a_day_that_is_no_business_day_is_named():
    ledger = Ledger()
    assert feed(ledger, [price("2026-02-16", 30)]) == [
        "2026-02-16 is not a business day (Carnival)"
    ]
    with pytest.raises(DayRefused, match=r"2026-02-07 is not a business day \(a Saturday\)"):
        ledger.close(day("2026-02-07"))


@pytest.mark.parametrize("time", ["1990-01-01T00:00:00Z", "2150-12-31T23:59:00-12:00"])
def test_a_time_whose_offset_leaves_the_calendar_is_refused(time):
    ledger = ledger_of([price(TODAY, 30)])
    (reason,) = feed(ledger, [Clock(dt.datetime.fromisoformat(time))])
    assert "outside the calendar" in reason
    assert [row.date for row in ledger.cycle().rows] == [day(TODAY)]


@pytest.mark.parametrize(("known", "days"), [(None, 1475), (TODAY, 1475), (MONDAY, 1476)])
def test_an_added_holiday_counts_from_its_time_or_else_always(known, days):
    holiday = Holiday(day("2027-03-03"), time=known and moment(known))
    mark = marks_of([quote(TODAY, "LTN-2032-01-01", "rate", 13.4954), holiday])["LTN-2032-01-01"]
    assert mark.pu == pytest.approx(1000 / 1.134954 ** (days / 252), abs=1e-6)


def test_a_policy_counts_from_its_day_and_a_close_too_old_for_it_gives_no_price():
    events = [price(EVE, 30), position(EVE, "F1", "X", 1), Clock(moment(TODAY))]
    events += [PolicyChange(Policy(PricePolicy(max_unquoted_days=0)), moment(MONDAY))]
    assert isinstance(close_of(events, TODAY).prices["X"], Mark)
    assert isinstance(close_of(events, MONDAY).prices["X"], Unpriced)


def test_old_prices_do_not_renew_each_other():
    events = [PolicyChange(Policy(PricePolicy(max_unquoted_days=2)))]
    events += [position(None, "F1", name, 1) for name in ("DI1F27", "DI1F28")]
    events += [
        closing("2026-02-02", "DI1F27", "rate", 14),
        closing("2026-02-03", "DI1F28", "rate", 14),
    ]
    events += [Clock(moment(date)) for date in ("2026-02-04", EVE, TODAY)]
    assert {type(row) for row in close_of(events, EVE).prices.values()} == {Mark}
    assert {type(row) for row in close_of(events, TODAY).prices.values()} == {Unpriced}


def test_a_mark_is_voided_when_a_correction_takes_its_instrument_out_of_the_book():
    def override(clock, expiry):
        return Override(moment(f"{TODAY} {clock}"), "Y", "price", 5.0, "Desk", "Typo", day(expiry))

    ledger = ledger_of([price(TODAY, 30), override("10:00", MONDAY)])
    ledger.cycle()
    assert (
        republished(ledger, [override("11:00", EVE)])["Y"].reason
        == f"Y has left the book of {TODAY}"
    )
    assert list(ledger.latest) == ["X"]


def test_the_digest_is_sha256_of_the_prices_and_states():
    lines = b'["close","2026-02-06"]\n["mark","X","30.0","last_trade",1,false]'
    assert close_of([price(TODAY, 30)]).digest == hashlib.sha256(lines).hexdigest()
