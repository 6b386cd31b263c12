"""B3's rules for an expiry. Each takes the first day of the contract's month."""

from calendar import FRIDAY, MONDAY, THURSDAY, WEDNESDAY
from collections.abc import Callable
from datetime import date, timedelta

from apreco.pricers.conventions.calendars import Calendar, add_months

Rule = Callable[[date, Calendar], date]

_STOCKS_MOVED_TO_FRIDAY = date(2021, 5, 1)
_CURRENCIES_MOVED_TO_MID_MONTH = date(2025, 9, 1)


def session_from(day: date, calendar: Calendar) -> date:
    """The day itself, or the next session."""
    while not calendar.has_session(day):
        day = calendar.after(day)
    return day


def session_before(day: date, calendar: Calendar, sessions: int = 1) -> date:
    while sessions:
        day = calendar.before(day)
        sessions -= calendar.has_session(day)
    return day


def first_day(month: date, calendar: Calendar) -> date:
    return calendar.following(month)


def fifteenth(month: date, calendar: Calendar) -> date:
    return calendar.following(month.replace(day=15))


def wednesday_nearest_fifteenth(month: date, calendar: Calendar) -> date:
    return session_from(_weekday_from(month.replace(day=12), WEDNESDAY), calendar)


def third_thursday(month: date, calendar: Calendar) -> date:
    return session_from(_third(month, THURSDAY), calendar)


def third_friday(month: date, calendar: Calendar) -> date:
    return session_from(_third(month, FRIDAY), calendar)


def last_friday(month: date, calendar: Calendar) -> date:
    friday = _weekday_from(add_months(month, 1) - timedelta(days=7), FRIDAY)
    return session_before(friday + timedelta(days=1), calendar)


def like_stock_options(month: date, calendar: Calendar) -> date:
    if month < _STOCKS_MOVED_TO_FRIDAY:
        return session_from(_third(month, MONDAY), calendar)
    return session_before(_third(month, FRIDAY) + timedelta(days=1), calendar)


def second_friday_of_month_before(month: date, calendar: Calendar) -> date:
    friday = _weekday_from(add_months(month, -1).replace(day=8), FRIDAY)
    return session_before(friday + timedelta(days=1), calendar)


def like_chicago_grain_options(month: date, calendar: Calendar) -> date:
    """The last Friday that is two sessions or more before the last one of the month before."""
    latest = session_before(month, calendar, sessions=3)
    return session_from(_weekday_from(latest - timedelta(days=6), FRIDAY), calendar)


def like_currencies_abroad(month: date, calendar: Calendar) -> date:
    """The session after the fixing, which is on the third Monday."""
    if month < _CURRENCIES_MOVED_TO_MID_MONTH:
        return first_day(month, calendar)
    return session_from(_third(month, MONDAY) + timedelta(days=1), calendar)


def sessions_before_month(sessions: int) -> Rule:
    return lambda month, calendar: session_before(month, calendar, sessions)


def sessions_before_next_month(sessions: int) -> Rule:
    return lambda month, calendar: session_before(add_months(month, 1), calendar, sessions)


def _third(month: date, weekday: int) -> date:
    return _weekday_from(month.replace(day=15), weekday)


def _weekday_from(day: date, weekday: int) -> date:
    return day + timedelta((weekday - day.weekday()) % 7)
