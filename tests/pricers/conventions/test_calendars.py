import datetime as dt
import random

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
import xlrd

from apreco.pricers.conventions.calendars import add_months, calendar_on
from tests.support import day

TODAY = calendar_on(day("2026-02-06"))


def weekdays(first_year, last_year):
    days = range(dt.date(first_year, 1, 1).toordinal(), dt.date(last_year, 12, 31).toordinal() + 1)
    return [each for each in map(dt.date.fromordinal, days) if each.weekday() < 5]


def anbima_holidays(data, edition):
    book = xlrd.open_workbook(data / "anbima" / "holidays" / f"feriados_nacionais_{edition}.xls")
    cells = (cell for cell in book.sheet_by_index(0).col(0) if cell.ctype == xlrd.XL_CELL_DATE)
    return {xlrd.xldate_as_datetime(cell.value, book.datemode).date() for cell in cells}


@pytest.mark.parametrize(
    ("edition", "valued_on", "count"),
    [("2023-11", "2023-12-22", 958), ("2024-12", "2023-12-26", 1013)],
)
def test_holidays_from_2001_to_2099_are_those_of_anbimas_list(data, edition, valued_on, count):
    calendar = calendar_on(day(valued_on))
    ours = {each for each in weekdays(2001, 2099) if not calendar.is_business_day(each)}
    assert ours == {each for each in anbima_holidays(data, edition) if each.weekday() < 5}
    assert len(ours) == count


def test_days_without_a_session_from_2000_to_2025_are_those_of_b3s_list(data):
    listed = map(day, (data / "b3" / "holidays" / "B3.cal").read_text().split()[2:])
    ours = {each for each in weekdays(2000, 2025) if not TODAY.has_session(each)}
    assert ours == {each for each in listed if each.weekday() < 5}
    assert len(ours) == 339


def test_holidays_to_2150_with_their_easters_are_quantlibs():
    theirs = ql.Brazil(ql.Brazil.Settlement).holidayList(ql.Date(1, 1, 1990), ql.Date(31, 12, 2150))
    ours = [each for each in weekdays(1990, 2150) if not TODAY.is_business_day(each)]
    assert ours == [each.to_date() for each in theirs]
    assert len(ours) > 1500


def test_counts_are_numpys_on_anbimas_list(data):
    holidays, rng = sorted(anbima_holidays(data, "2024-12")), random.Random(1)
    for _ in range(200):
        start = day("2001-01-01") + dt.timedelta(rng.randrange(18_000))
        end = start + dt.timedelta(rng.choice((0, 1, 3, rng.randrange(18_000))))
        expected = np.busday_count(start, end, holidays=holidays)
        assert TODAY.business_days(start, end) == expected
        assert TODAY.business_days_to(start, [end]).tolist() == [expected]
        assert len(TODAY.days_between(start, end)) == expected


@pytest.mark.parametrize(
    ("start", "end", "count"),
    [
        ("2008-05-21", "2010-07-01", 532),
        ("2026-02-06", "2032-01-01", 1476),  # Ends on a holiday.
        ("2021-10-12", "2021-10-13", 0),  # Starts on one.
        ("2026-02-13", "2026-02-19", 2),  # Carnival, but not Ash Wednesday.
        ("2023-12-22", "2025-01-02", 259),  # 20 November is not yet a holiday.
        ("2023-12-26", "2025-01-02", 257),
        ("2026-12-23", "2027-01-04", 6),
    ],
)
def test_worked_counts(start, end, count):
    assert calendar_on(day(start)).business_days(day(start), day(end)) == count


def test_business_days_in_each_year():
    counts = [
        TODAY.business_days(dt.date(y, 1, 1), dt.date(y + 1, 1, 1)) for y in range(2023, 2029)
    ]
    assert counts == [249, 253, 252, 249, 251, 248]


def test_the_valuation_date_picks_the_calendar_and_not_the_start_of_the_count():
    assert TODAY.business_days(day("2023-06-01"), day("2025-01-02")) == 399


def test_two_business_days_at_the_years_end_have_no_session():
    days = TODAY.days_between(day("2026-12-23"), day("2027-01-04"))
    assert [str(each) for each in days if not TODAY.has_session(each)] == [
        "2026-12-24",
        "2026-12-31",
    ]


def test_an_added_holiday_stops_the_count_and_an_added_closure_only_the_session():
    monday, tuesday = day("2026-03-02"), day("2026-03-03")
    calendar = calendar_on(monday, holidays=[monday], closures=[tuesday])
    assert calendar.business_days(monday, day("2026-03-04")) == 1
    assert (calendar.following(monday), calendar.before(tuesday)) == (tuesday, day("2026-02-27"))
    assert not calendar.has_session(tuesday)
    assert calendar.why_closed(monday) == "2026-03-02 is not a business day (an added holiday)"


def test_a_valuation_date_outside_the_calendar_is_refused():
    with pytest.raises(ValueError, match="2151-01-04 is outside the calendar"):
        calendar_on(day("2151-01-04"))


def test_adding_months_stops_at_a_short_months_end():
    assert add_months(day("2028-08-31"), -6) == day("2028-02-29")
    assert add_months(day("2026-12-15"), 1) == day("2027-01-15")
