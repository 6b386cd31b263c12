"""A row that is edited and published again has the time of the row that it corrects."""

from collections import defaultdict
from collections.abc import Container, Iterable
from datetime import date, timedelta

from msgspec.structs import replace

from apreco.schemas.base import MICROSECOND, at, day_of
from apreco.schemas.events import (
    CorporateAction,
    Curve,
    Entry,
    Event,
    Fund,
    Instrument,
    Override,
    Position,
    Provision,
    VolGrid,
)
from apreco.streams.feeds.books import stamp
from apreco.streams.feeds.errors import place

_NO_HOUR = timedelta(seconds=1)
"""Within this of midnight, a time is that of a row with only a date, or of its edit."""


def placed_on(
    logged: Iterable[Entry], entries: Iterable[Entry], sheets: Container[str]
) -> tuple[list[Entry], list[str]]:
    """A decision with no hour goes after the log's others of its day. Other edits are named."""
    known: defaultdict[object, list[Event]] = defaultdict(list)
    for event, _ in logged:
        if subject := _subject(event):
            known[subject].append(event)
    placed, remarks = [], []
    for event, origin in entries:
        versions = known.get(_subject(event), []) if origin[0] in sheets else []
        rivals = sorted((x for x in versions if _day(x) == _day(event)), key=stamp)
        is_corrected = any(stamp(x) > stamp(event) and _says(x, event) for x in versions)
        if rivals and isinstance(event, Override | Provision | Fund) and _has_no_hour(event):
            event = _after(event, rivals)
        elif not is_corrected and any(x.time == event.time and x != event for x in rivals):
            cause = "the log has another version of this row, and nothing says which is the later"
            remarks.append(f"{place(origin)}: {cause}; publish it with --correction")
        placed.append(Entry(event, origin))
    return placed, remarks


def _after(event: Event, rivals: list[Event]) -> Event:
    """A repeat keeps its time, and so its approval. It does not undo what was sent with an hour."""
    last = rivals[-1]
    same = [x for x in rivals if _says(x, event)]
    if same and (same[-1] is last or not _has_no_hour(last)):
        return same[-1]
    return replace(event, time=last.time and last.time + MICROSECOND)


def _says(known: Event, event: Event) -> bool:
    return replace(known, time=event.time) == event


def _day(event: Event) -> date | None:
    return day_of(event.time) if event.time else None


def _has_no_hour(event: Event) -> bool:
    return event.time is not None and event.time - at(day_of(event.time)) < _NO_HOUR


def _subject(event: Event) -> tuple[object, ...] | None:
    """What two events share if one replaces the other."""
    match event:
        case Override():
            about: object = event.instrument
        case Provision():
            about = event.instrument, event.issuer
        case Fund() if event.quotas and event.time and not event.complete:
            about = event.id
        case Instrument():
            about = event.id
        case CorporateAction():
            about = event.symbol, event.id
        case Position() if event.change is not None:
            about = event.fund, event.instrument, event.id
        case Curve():
            about = event.name, event.source, event.closing
        case VolGrid():
            about = event.underlying, event.expiry, event.source, event.closing
        case _:
            return None
    return type(event), about
