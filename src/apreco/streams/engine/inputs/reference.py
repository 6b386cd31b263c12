"""Events that stay in force until replaced, each with the day from which it counts."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from datetime import date
from typing import NamedTuple, TypeVar, assert_never, cast

from msgspec import structs

from apreco.pricers.conventions.calendars import Calendar, calendar_on
from apreco.pricers.conventions.index_releases import RELEASE_DAY, released_by
from apreco.schemas.base import day_of
from apreco.schemas.codec import encode
from apreco.schemas.events import (
    CorporateAction,
    Entry,
    Event,
    Fixing,
    Fund,
    Holiday,
    Instrument,
    Override,
    PolicyChange,
    Position,
    Provision,
    ReferenceEvent,
)
from apreco.schemas.policy import Policy

EventT = TypeVar("EventT", bound=ReferenceEvent)

_DEFAULT_POLICY = Policy()


class _Version(NamedTuple):
    counts_from: date
    stamp: float
    entry: Entry


class Reference:
    """Keyed by event class, then by subject (an instrument, a series), then by item."""

    def __init__(self) -> None:
        self._versions: defaultdict[type, dict[str, dict[Hashable, list[_Version]]]]
        self._versions = defaultdict(dict)

    def add(self, event: ReferenceEvent, entry: Entry) -> date | None:
        """The first day that the event changes, or None if it changes nothing."""
        subject, item = locate(event)
        versions = self._versions[type(event)].setdefault(subject, {}).setdefault(item, [])
        new = _Version(
            _counts_from(event), event.time.timestamp() if event.time else -math.inf, entry
        )
        for index, rival in enumerate(versions):
            if rival.counts_from == new.counts_from:
                if (new.stamp, encode(event)) <= (rival.stamp, encode(rival.entry.event)):
                    return None
                del versions[index]
                break
        versions.append(new)
        versions.sort(key=lambda version: version.counts_from, reverse=True)
        return new.counts_from

    def tied_with(self, event: ReferenceEvent) -> Entry | None:
        """An event that says something else of the same thing, with nothing to order the two."""
        subject, item = locate(event)
        for counts_from, _, entry in self._versions[type(event)].get(subject, {}).get(item, ()):
            if entry.event.time == event.time and counts_from == _counts_from(event):
                return entry if _claim(entry.event) != _claim(event) else None
        return None

    def subjects(self, kind: type[ReferenceEvent]) -> list[str]:
        return list(self._versions[kind])

    def entries_on(self, kind: type, subject: str, day: date) -> list[Entry]:
        """Of each of the subject's items, the version in force on `day`."""
        found = []
        for versions in self._versions[kind].get(subject, {}).values():
            for version in versions:
                if version.counts_from <= day:
                    found.append(version.entry)
                    break
        if kind is Position and self._versions[Fund]:
            return [each for each in found if not self._is_restated(each, day)]
        return found

    def on(self, kind: type[EventT], subject: str, day: date) -> list[EventT]:
        if subject not in self._versions[kind]:
            return []
        return [cast(EventT, entry.event) for entry in self.entries_on(kind, subject, day)]

    def policy(self, day: date) -> Policy:
        changes = self.on(PolicyChange, "", day)
        return changes[0].policy if changes else _DEFAULT_POLICY

    def calendar(self, day: date) -> Calendar:
        added = self.on(Holiday, "", day)
        return calendar_on(
            day,
            holidays=(each.date for each in added if each.calendar == "national"),
            closures=(each.date for each in added if each.calendar == "b3"),
        )

    def as_of(self, day: date) -> "Reference":
        """A copy without what counts only from later days."""
        known = Reference()
        for versions in self._histories():
            for version in versions:
                if version.counts_from <= day:
                    known.add(cast(ReferenceEvent, version.entry.event), version.entry)
        return known

    def forget_before(self, day: date) -> None:
        """Drop the versions that `day` and later days no longer see."""
        for versions in self._histories():
            while len(versions) > 1 and versions[-2].counts_from <= day:
                versions.pop()

    def entries(self) -> Iterator[Entry]:
        return (version.entry for versions in self._histories() for version in versions)

    def _is_restated(self, entry: Entry, day: date) -> bool:
        """Whether a complete statement of the position's fund has come after it."""
        position = cast(Position, entry.event)
        return any(
            each.complete and each.time and (position.time is None or position.time < each.time)
            for each in self.on(Fund, position.fund, day)
        )

    def _histories(self) -> Iterator[list[_Version]]:
        for subjects in self._versions.values():
            for items in subjects.values():
                yield from items.values()


def locate(event: ReferenceEvent) -> tuple[str, Hashable]:
    """The subject of an event, and which of the subject's items it gives a version of."""
    match event:
        case Fixing():
            return event.series, event.date
        case Position():
            change = None if event.change is None else event.id
            return event.instrument, (event.fund, change, event.lot.id if event.lot else None)
        case Fund():
            return event.id, event.complete
        case Provision():
            return event.instrument or event.issuer or "", event.instrument is None
        case Instrument():
            return event.id, None
        case Override():
            return event.instrument, None
        case CorporateAction():
            return event.symbol, event.id
        case Holiday():
            return "", (event.calendar, event.date)
        case PolicyChange():
            return "", None
        case _:
            assert_never(event)


def _claim(event: Event) -> object:
    return event.value if isinstance(event, Fixing) else structs.replace(event, source="")


def _counts_from(event: ReferenceEvent) -> date:
    day = day_of(event.time) if event.time else date.min
    if not isinstance(event, Fixing):
        return day
    if event.published:
        return max(day, event.published)
    if event.series in RELEASE_DAY:
        return max(day, released_by(event.series, event.date))
    return max(day, event.date)
