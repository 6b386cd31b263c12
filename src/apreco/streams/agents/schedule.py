"""The day's life by the wall clock. It acts only by writing events, which replay like any other."""

import datetime as dt
import logging
from collections.abc import Iterable
from typing import NamedTuple

from apreco.schemas.base import at, day_of
from apreco.schemas.events import Clock
from apreco.streams.engine.ledger import Ledger

_CLOCK_INTERVAL = dt.timedelta(minutes=1)
_SETTLING_TIME = dt.timedelta(minutes=2)
"""A day that is overdue when first seen may still be arriving, as when its files are published."""
_RETRY_INTERVAL = dt.timedelta(minutes=5)

logger = logging.getLogger(__name__)


class CloseIsDue(NamedTuple):
    date: dt.date
    cutoff: dt.datetime


class Schedule:
    """It leaves alone a log whose latest day is before the last business day: that is history."""

    def __init__(self) -> None:
        self._last_clock: dt.datetime | None = None
        self._not_before: dict[dt.date, dt.datetime] = {}
        self._missed = dt.date.min

    def due(self, now: dt.datetime, ledger: Ledger) -> Clock | CloseIsDue | None:
        today, open_days = day_of(now), ledger.open_days()
        closed = ledger.closed.date if ledger.closed else dt.date.min
        yesterday = ledger.reference.calendar(today).before(today)
        if ledger.closed:
            self._warn_of_missed(day for day in open_days if day < yesterday)
        if max([closed, *open_days]) < yesterday:
            return None
        for day in open_days:
            if day >= yesterday and self._may_close(day, now, ledger):
                self._not_before[day] = now + _RETRY_INTERVAL
                return CloseIsDue(day, at(day, ledger.reference.policy(day).day.cutoff_at))
        hours = ledger.reference.policy(today).day
        is_trading = at(today, hours.open_at) <= now <= at(today, hours.cutoff_at)
        if not is_trading or closed >= today or ledger.why_no_day(today):
            return None
        if self._last_clock and now - self._last_clock < _CLOCK_INTERVAL:
            return None
        self._last_clock = now
        return Clock(now)

    def _warn_of_missed(self, days: Iterable[dt.date]) -> None:
        """Their input may have stopped with the service, so a person must judge it."""
        for day in days:
            if day > self._missed:
                self._missed = day
                logger.warning(
                    "%s was never closed, and is too old for the schedule. Publish what it lacks "
                    "and run `apreco close --date %s` now: after a later close it cannot have one",
                    day,
                    day,
                )

    def _may_close(self, day: dt.date, now: dt.datetime, ledger: Ledger) -> bool:
        hours = ledger.reference.policy(day).day
        if now < max(
            self._not_before.setdefault(day, now + _SETTLING_TIME), at(day, hours.close_at)
        ):
            return False
        return now >= at(day, hours.deadline_at) or not ledger.late_sources(day)
