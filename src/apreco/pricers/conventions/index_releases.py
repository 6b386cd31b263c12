"""When the monthly price indexes come out."""

from datetime import date

from apreco.pricers.conventions.calendars import add_months

RELEASE_DAY = {"IPCA": 15, "IGPM": 1, "IGPDI": 15}
"""Of the month after the index's own: by then it has always been published."""


def released_by(index: str, month: date) -> date:
    """The day from which a month's figure counts, if its source does not say.

    >>> released_by("IPCA", date(2025, 12, 1))
    datetime.date(2026, 1, 15)
    """
    return add_months(month, 1).replace(day=RELEASE_DAY[index])


def last_anniversary(index: str, day: date) -> date:
    """The latest day, up to `day`, on which a whole month of IPCA or IGP-M has accrued."""
    anniversary = day.replace(day=RELEASE_DAY[index])
    return anniversary if anniversary <= day else add_months(anniversary, -1)
