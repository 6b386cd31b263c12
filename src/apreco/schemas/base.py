"""Field types and the base class that every schema shares."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct

SAO_PAULO = ZoneInfo("America/Sao_Paulo")
FIRST_DATE = date(1990, 1, 1)
LAST_DATE = date(2150, 12, 31)
CLOSING_TIME = time(18)
"""Of a market value that is given with only its date."""
MICROSECOND = timedelta(microseconds=1)
"""It puts one event just after another."""

LARGEST = 1e15

Name = Annotated[str, Meta(min_length=1, max_length=200)]
Text = Annotated[str, Meta(min_length=1, max_length=2000)]
Time = Annotated[datetime, Meta(tz=True)]
DecisionId = Annotated[str, Meta(pattern="^[0-9a-f]{16}$")]
Language = Literal["en", "pt"]
# The bounds also keep out NaN and the infinities.
Number = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Meta(gt=0, le=LARGEST)]
NonNegative = Annotated[float, Meta(ge=0, le=LARGEST)]


class Schema(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    """Immutable, and strict: a misspelt field is an error, never a silent default."""


def day_of(moment: datetime) -> date:
    """The trading day of a moment, which is São Paulo's.

    >>> day_of(datetime.fromisoformat("2026-02-07T01:00:00Z"))
    datetime.date(2026, 2, 6)
    """
    return moment.astimezone(SAO_PAULO).date()


def at(day: date, clock: time = time.min) -> datetime:
    """A time of day in São Paulo."""
    return datetime.combine(day, clock, SAO_PAULO)


def check_dates(*days: date | None) -> None:
    """Raise `ValueError` for a date or time that the calendars do not cover."""
    for day in days:
        if day is not None and not FIRST_DATE.year <= day.year <= LAST_DATE.year:
            raise ValueError(f"{day} is outside the calendar ({FIRST_DATE} to {LAST_DATE})")
