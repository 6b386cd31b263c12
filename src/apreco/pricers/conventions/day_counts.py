"""A period as a share of a year, by each market's rule."""

from calendar import monthrange
from datetime import date

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar
from apreco.schemas.terms.credit import DayCount
from apreco.schemas.terms.offshore_rates import FixedYear


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def year_fraction(start: date, end: date, day_count: FixedYear) -> float:
    """`30U/360` is the American rule, in which the end of February counts as the 30th.

    >>> year_fraction(date(2026, 2, 28), date(2026, 8, 31), "30U/360")
    0.5
    """
    if day_count in ("actual/360", "actual/365"):
        return (end - start).days / (360 if day_count == "actual/360" else 365)
    first, last = min(start.day, 30), end.day
    if day_count == "30U/360" and start.month == 2 and start == month_end(start):
        first, last = 30, 30 if end.month == 2 and end == month_end(end) else last
    if day_count == "30E/360" or first == 30:
        last = min(last, 30)
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


def years_between(start: date, end: date, day_count: DayCount, calendar: Calendar) -> float:
    """On the day counts of Brazilian paper, whose `30/360` is the European rule."""
    if day_count == "business/252":
        return calendar.business_days(start, end) / DAYS_PER_YEAR
    return year_fraction(start, end, "30E/360" if day_count == "30/360" else day_count)
