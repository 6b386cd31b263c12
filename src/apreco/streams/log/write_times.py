"""Judgements that need the wall clock. They read a record's timestamp, and so replay the same."""

import datetime as dt
from collections.abc import Sequence
from contextlib import aclosing, suppress

from apreco.schemas.base import CLOSING_TIME, LAST_DATE, SAO_PAULO, at, day_of
from apreco.schemas.events import Event, Fixing, MarketEvent
from apreco.schemas.rows import Close
from apreco.streams.log.base import Log, Record, RecordsGone
from apreco.streams.log.ranges import read_range
from apreco.streams.log.topics import COMMAND_PARTITION

_SKEW_SECONDS = 300
"""By which the clock of a tick's source may be fast. It pins a price for no longer."""
_DAY_SKEW_SECONDS = 3600
"""The same for a value of the whole day, of which only the date is judged."""
_FAR_AHEAD = dt.timedelta(days=180)
"""A policy or a position may be sent ahead of its day. This much is rather a mistyped year."""
_EVENTS_AT_ONCE = 200
"""A replay's batch spans more than the skew, so its last event is ahead of its first record."""
_LAST_TIMESTAMP = at(LAST_DATE, dt.time(23)).timestamp()


def written_at(timestamp: float) -> dt.datetime:
    """A producer sets its records' timestamps, and may give them in the wrong unit."""
    return dt.datetime.fromtimestamp(min(max(timestamp, 0), _LAST_TIMESTAMP), SAO_PAULO)


def may_be_ahead(events: Sequence[Event], homes: Sequence[Record]) -> bool:
    """A quick look at a whole batch, after which most need no other."""
    for start in range(0, len(events), _EVENTS_AT_ONCE):
        part = slice(start, start + _EVENTS_AT_ONCE)
        times = [event.time for event in events[part] if event.time]
        written = min([record.timestamp for record in homes[part]])
        if times and max(times).timestamp() > written + _SKEW_SECONDS:
            return True
    return Fixing in map(type, events)


def why_ahead(event: Event, timestamp: float) -> str | None:
    """A market event with a reason must be left out. Any other only waits for its day."""
    if isinstance(event, MarketEvent):
        if event.time.timestamp() <= timestamp + _SKEW_SECONDS:
            return None
        day = day_of(event.time)
        is_of_the_day = getattr(event, "closing", False) or event.time == at(day, CLOSING_TIME)
        if is_of_the_day and day <= written_at(timestamp + _DAY_SKEW_SECONDS).date():
            return None
        return (
            f"its time, {event.time.isoformat()}, is in the future: it was written at "
            f"{written_at(timestamp).isoformat(timespec='seconds')}. Check its date and offset"
        )
    day = day_of(event.time) if event.time else dt.date.min
    if isinstance(event, Fixing):
        day = max(day, event.published or event.date)
    if day <= written_at(timestamp).date() + _FAR_AHEAD:
        return None
    return (
        f"ahead: it counts only from {day}, though it was written on "
        f"{written_at(timestamp).date()}. Check the year"
    )


async def asked_at(log: Log, close: Close) -> dt.datetime | None:
    """When the close's command was written, unless that record is gone."""
    end = close.offsets[COMMAND_PARTITION]
    if not end:  # The log was restored since.
        return None
    only = {COMMAND_PARTITION: end - 1}, {COMMAND_PARTITION: end}
    with suppress(RecordsGone):
        async with aclosing(read_range(log, *only)) as batches:
            async for _, records in batches:
                return written_at(records[0].timestamp) if records else None
    return None
