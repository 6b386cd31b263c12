"""National business days and B3 sessions.

A count of business days includes its first day and excludes its last, so a payment that a holiday
moves to the next business day keeps its count. B3 also closes on 24 December and on the year's last
weekday and, through 2021, on São Paulo's holidays.
"""

from calendar import monthrange
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from apreco.pricers.arrays import Ints
from apreco.schemas.base import FIRST_DATE, LAST_DATE, check_dates

DAYS_PER_YEAR = 252
PERCENT_DAYS = 36_000
"""A linear rate in % a year, times calendar days, over this is the interest on 1."""
ONE_DAY = timedelta(days=1)

# 20 November became a holiday by a law of 2023-12-21; ANBIMA's prices count it from this day.
_BLACK_AWARENESS_KNOWN = date(2023, 12, 26)

_FIXED_HOLIDAYS = {
    (1, 1): "New Year's Day",
    (4, 21): "Tiradentes",
    (5, 1): "Labour Day",
    (9, 7): "Independence Day",
    (10, 12): "Our Lady of Aparecida",
    (11, 2): "All Souls' Day",
    (11, 15): "Republic Day",
    (12, 25): "Christmas",
}
_EASTER_HOLIDAYS = {-48: "Carnival", -47: "Carnival", -2: "Good Friday", 60: "Corpus Christi"}

# A year of margin lets a date at either end roll to its next or previous business day.
_YEARS = range(FIRST_DATE.year - 1, LAST_DATE.year + 2)
_ORIGIN = date(_YEARS[0], 1, 1).toordinal()


class Calendar:
    """The holidays that were known on one valuation date. Get one from `calendar_on`."""

    def __init__(self, holidays: dict[date, str], closures: frozenset[date]) -> None:
        self._holidays = holidays
        self._closures = closures
        ordinals = np.arange(_ORIGIN, date(_YEARS[-1], 12, 31).toordinal() + 1)
        is_open = (ordinals - 1) % 7 < 5
        is_open[[day.toordinal() - _ORIGIN for day in holidays]] = False
        self._open_ordinals = ordinals[is_open]
        self._open_before: Ints = np.cumsum(is_open) - is_open

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self._holidays

    def has_session(self, day: date) -> bool:
        """Whether B3 trades. DI accrues on every business day, with a session or not."""
        return self.is_business_day(day) and day not in self._closures

    def why_closed(self, day: date) -> str | None:
        """A sentence that names a day as no business day, or None if it is one."""
        if self.is_business_day(day):
            return None
        name = self._holidays.get(day) or ("a Saturday" if day.weekday() == 5 else "a Sunday")
        return f"{day} is not a business day ({name})"

    def business_days(self, start: date, end: date) -> int:
        """How many business days there are from `start`, included, to `end`, excluded.

        >>> calendar_on(date(2026, 2, 6)).business_days(date(2026, 2, 6), date(2032, 1, 1))
        1476
        """
        before = self._open_before
        return int(before[end.toordinal() - _ORIGIN] - before[start.toordinal() - _ORIGIN])

    def business_days_to(self, start: date, ends: Sequence[date]) -> Ints:
        """`business_days` to many dates at once."""
        indexes = np.fromiter(map(date.toordinal, ends), np.int64, len(ends)) - _ORIGIN
        counts: Ints = self._open_before[indexes] - self._open_before[start.toordinal() - _ORIGIN]
        return counts

    def days_between(self, start: date, end: date) -> list[date]:
        """The days that `business_days` counts."""
        first, last = (self._open_before[day.toordinal() - _ORIGIN] for day in (start, end))
        return [date.fromordinal(day) for day in self._open_ordinals[first:last].tolist()]

    def following(self, day: date) -> date:
        """The day itself, or the next business day."""
        while not self.is_business_day(day):
            day += ONE_DAY
        return day

    def after(self, day: date) -> date:
        return self.following(day + ONE_DAY)

    def before(self, day: date) -> date:
        day -= ONE_DAY
        while day.weekday() > 4 or day in self._holidays:
            day -= ONE_DAY
        return day


def calendar_on(
    valuation_date: date, holidays: Iterable[date] = (), closures: Iterable[date] = ()
) -> Calendar:
    """The calendar that prices `valuation_date`, with a user's extra holidays and B3 closures."""
    check_dates(valuation_date)
    knows_20_november = valuation_date >= _BLACK_AWARENESS_KNOWN
    return _build(knows_20_november, frozenset(holidays), frozenset(closures))


@lru_cache(maxsize=1 << 16)  # A large book's schedules share few dates.
def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    day_of_month = day.day if day.day <= 28 else min(day.day, monthrange(year, month + 1)[1])
    return date(year, month + 1, day_of_month)


@lru_cache(maxsize=16)
def _build(knows_20_november: bool, extra: frozenset[date], closures: frozenset[date]) -> Calendar:
    holidays = dict.fromkeys(extra, "an added holiday")
    for year in _YEARS:
        holidays |= {date(year, *day): name for day, name in _FIXED_HOLIDAYS.items()}
        easter = _easter(year)
        holidays |= {easter + timedelta(days): name for days, name in _EASTER_HOLIDAYS.items()}
        if knows_20_november and year >= 2024:
            holidays[date(year, 11, 20)] = "Black Awareness Day"
    return Calendar(holidays, closures.union(*map(_b3_closures, _YEARS)))


def _b3_closures(year: int) -> set[date]:
    """Business days on which B3 holds no session."""
    last_weekday = date(year, 12, 31)
    last_weekday -= timedelta(max(0, last_weekday.weekday() - 4))
    closures = {date(year, 12, 24), last_weekday}
    if year <= 2021:  # São Paulo's own holidays. In 2020 the city moved two of them.
        closures.add(date(year, 1, 25))
        if year >= 1997 and year != 2020:
            closures.add(date(year, 7, 9))
        if year >= 2006 and year != 2020:
            closures.add(date(year, 11, 20))
    if year == 2014:
        closures.add(date(2014, 6, 12))  # The World Cup opened in São Paulo.
    return closures


def _easter(year: int) -> date:
    """Easter Sunday, by the Gregorian computus."""
    golden, century = year % 19, year // 100
    moon = (century - century // 4 - (8 * century + 13) // 25 + 19 * golden + 15) % 30
    full_moon = date(year, 3, 21) + timedelta(moon - (moon + golden // 11) // 29)
    return full_moon + timedelta(7 - full_moon.isoweekday() % 7)
