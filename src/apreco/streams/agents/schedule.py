"""The day's life by the wall clock. It acts only by writing events, which replay like any other.

A `clock` event opens the day, and one each minute until the cut-off lets a silent feed go stale.
A day that was closed by command before its cut-off is closed again, as a revision.
"""

import datetime as dt
import logging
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
    """It leaves alone a log whose latest day is before the last business day: that is history.

    Once a log has a close, it passes over no business day.
    """

    def __init__(self) -> None:
        self._last_clock: dt.datetime | None = None
        self._not_before: dict[dt.date, dt.datetime] = {}
        self._missed: dt.date | None = None

    def due(
        self, now: dt.datetime, ledger: Ledger, asked_at: dt.datetime | None = None
    ) -> Clock | CloseIsDue | None:
        """`asked_at` is when the last close was. Before its cut-off, it was not the day's last."""
        today, waiting = day_of(now), ledger.open_days()
        closed = ledger.closed.date if ledger.closed else dt.date.min
        calendar = ledger.reference.calendar(today)
        yesterday = calendar.before(today)
        if ledger.closed is None:
            day = next((each for each in waiting if each >= yesterday), None)
        elif asked_at and is_too_early(asked_at, closed, ledger):
            waiting.append(day := closed)
        else:
            day = calendar.after(closed)
        if day in waiting and day >= yesterday:
            if self._may_close(day, now, ledger):
                self._not_before[day] = now + _RETRY_INTERVAL
                if older := [each for each in waiting if each < day and ledger.closed is None]:
                    text = "this close passes over %s to %s, which will have no closing rows"
                    logger.warning(text, older[0], older[-1])
                return CloseIsDue(day, at(day, ledger.reference.policy(day).day.cutoff_at))
        elif day and waiting:
            self._warn_of_missed(day)
        if max([closed, *waiting]) < yesterday:
            return None
        hours = ledger.reference.policy(today).day
        is_trading = at(today, hours.open_at) <= now <= at(today, hours.cutoff_at)
        if not is_trading or closed >= today or ledger.why_no_day(today):
            return None
        if self._last_clock and now - self._last_clock < _CLOCK_INTERVAL:
            return None
        self._last_clock = now
        return Clock(now)

    def _warn_of_missed(self, day: dt.date) -> None:
        """Its input may have stopped with the service, so a person must judge it."""
        if day != self._missed:
            self._missed = day
            logger.warning(
                "%s was missed, and the schedule closes no later day before it. Publish what it "
                "lacks and run `apreco close --date %s`; or close a later day to pass over it",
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


def is_too_early(moment: dt.datetime, day: dt.date, ledger: Ledger) -> bool:
    """Whether a close at that moment would leave out some of the day's trading."""
    hours = ledger.reference.policy(day).day
    return moment < at(day, min(hours.cutoff_at, hours.close_at))


def is_still_trading(now: dt.datetime, day: dt.date, ledger: Ledger) -> bool:
    return day == day_of(now) and is_too_early(now, day, ledger)
