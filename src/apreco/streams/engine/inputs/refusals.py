"""Why an event may not count, or a day cannot be priced, and what to do about it."""

import datetime as dt

from apreco.schemas.base import FIRST_DATE
from apreco.schemas.events import Entry
from apreco.streams.engine.inputs.reference import Reference


class DayRefused(ValueError):
    """A date cannot be priced or closed. The message says why."""


def before_close(day: dt.date, last_close: dt.date, reference: Reference) -> str:
    day = max(day, FIRST_DATE)
    first = reference.calendar(last_close).following(day)
    return (
        f"{day} is before the last close, of {last_close}. To revise it and every close since, "
        f"run `apreco close --date {first} --reopen`"
    )


def late(day: dt.date) -> str:
    return (
        f"late: it came after the close of {day}, which takes it in only if closed again, "
        f"as by `apreco close --date {day} --reopen`"
    )


def same_id(rival: Entry) -> str:
    where, offset = rival.origin
    return (
        f"same id: {where}:{offset} is a change of another day with this id, and both count. If "
        "one was meant to correct the other, send the fund's present quantity"
    )


def tie(rival: Entry) -> str:
    where, offset = rival.origin
    return (
        f"tie: it contradicts {where}:{offset} and has the same time, so a fixed tie-break picks "
        "one; send a correction with a later time, or use `apreco publish --correction`"
    )
