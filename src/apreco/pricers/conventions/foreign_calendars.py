"""Foreign calendars and schedules."""

from datetime import date
from itertools import count, takewhile

from apreco.pricers.availability import Missing
from apreco.pricers.conventions.calendars import ONE_DAY, add_months
from apreco.pricers.conventions.day_counts import month_end
from apreco.pricers.conventions.holiday_lists import cached, holiday_list


def is_open(day: date, centres: str) -> bool:
    for centre in centres.split("+"):
        known = holiday_list(centre, day.year)
        if known.reason:
            raise Missing(known.reason)
        if day.weekday() in known.weekend or day in known.dates:
            return False
    return True


def following(day: date, centres: str) -> date:
    return day if is_open(day, centres) else advance(day, 1, centres)


def modified_following(day: date, centres: str) -> date:
    later = following(day, centres)
    return later if later.month == day.month else advance(day, -1, centres)


def advance(day: date, business_days: int, centres: str) -> date:
    """
    >>> advance(date(2026, 7, 2), 1, "XNYS")
    datetime.date(2026, 7, 6)
    """
    step = ONE_DAY if business_days > 0 else -ONE_DAY
    for _ in range(abs(business_days)):
        day += step
        while not is_open(day, centres):
            day += step
    return day


@cached
def sessions(after: date, until: date, centres: str) -> int:
    return sum(is_open(after + ONE_DAY * (n + 1), centres) for n in range((until - after).days))


def no_session_since(day: date, today: date, centres: str | None) -> bool:
    """Whether a value of an earlier `day` is still the market's latest."""
    return centres is not None and not sessions(day, today, centres)


def grid(start: date, end: date, months: int, keeps_month_end: bool = False) -> list[date]:
    """Regular dates back from `end`, oldest first. The first is on or before `start`."""
    to_month_end = keeps_month_end and end == month_end(end)

    def back(periods: int) -> date:
        day = add_months(end, -months * periods)
        return month_end(day) if to_month_end else day

    later = list(takewhile(lambda day: day > start, map(back, count())))
    return [back(len(later)), *reversed(later)]
