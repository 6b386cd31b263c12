"""Events that stay in force until replaced, each with the day from which it counts."""

import sys
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from datetime import date
from itertools import chain
from typing import Any, TypeVar, assert_never, cast

from msgspec import Struct, structs

from apreco.pricers.conventions.calendars import Calendar, calendar_on
from apreco.pricers.conventions.index_releases import RELEASE_DAY, released_by
from apreco.schemas.codec import encode
from apreco.schemas.events import (
    Approval,
    CorporateAction,
    Entry,
    Event,
    Fixing,
    Fund,
    Holiday,
    Instrument,
    Origin,
    Override,
    PolicyChange,
    Position,
    Provision,
    ReferenceEvent,
    Registered,
)
from apreco.schemas.events.decisions import decision_id
from apreco.schemas.policy import Policy
from apreco.streams.engine.inputs import decisions
from apreco.streams.engine.inputs.decisions import NO_SAFEGUARDS, Ruling
from apreco.streams.engine.inputs.positions import cached_day_of, is_trade, stamp_of

EventT = TypeVar("EventT", bound=ReferenceEvent)

_DEFAULT_POLICY = Policy()
_DECISIONS = (Override, PolicyChange)
"""Each is an item of its own, since the latest may not count. `rulings` chooses among them."""


class _Version(Struct, gc=False):
    counts_from: date
    event: Any
    where: str
    offset: int
    earlier: "_Version | None" = None

    @property
    def entry(self) -> Entry:
        return Entry(self.event, (self.where, self.offset))

    def on(self, day: date) -> "_Version | None":
        version: _Version | None = self
        while version and version.counts_from > day:
            version = version.earlier
        return version

    @property
    def rank(self) -> tuple[float, bool, bytes]:
        is_trusted = type(self.event) in _DECISIONS and decisions.is_trusted(self.where)
        return stamp_of(self.event), is_trusted, encode(self.event)

    @property
    def is_change(self) -> bool:
        """A change's id is unique only within its day, so its earlier versions count too."""
        return type(self.event) is Position and self.event.change is not None


_Items = _Version | dict[Hashable, _Version]
"""The latest version of each of a subject's items. Most subjects have one, and need no dict."""


class Reference:
    """Keyed by event class, then by subject (an instrument, a series), then by item."""

    def __init__(self) -> None:
        self._subjects: defaultdict[type, dict[str, _Items]] = defaultdict(dict)
        self._traded: set[str] = set()
        """No other instrument has a change with a price."""
        self.ids_replace_through = date.min
        """Up to this day a change replaces those of earlier days with its id, as in edition 1."""

    def add(
        self, event: ReferenceEvent, origin: Origin, day: date | None = None
    ) -> tuple[date | None, Entry | None]:
        """The first day that the event changes, if any; and an event that says something else of
        the same thing, with nothing to order the two, or a change of another day with the same
        id. `day` is that of its time, if at hand.
        """
        day = day or (cached_day_of(event.time) if event.time else date.min)
        if type(event) is Fixing:
            day = max(day, _published(event))
        elif type(event) is Position:  # A large book names few funds, many times over.
            structs.force_setattr(event, "fund", sys.intern(event.fund))
            if event.change is not None and is_trade(event):
                self._traded.add(event.instrument)
        subjects, subject = self._subjects[type(event)], subject_of(event)
        new = _Version(day, event, origin[0], origin[1])
        items = subjects.setdefault(subject, new)
        if items is new:
            return day, None
        item, later = item_of(event), None
        if isinstance(items, _Version) and (other := item_of(items.event)) != item:
            items = subjects[subject] = {other: items}
        rival = items if isinstance(items, _Version) else items.get(item)
        while rival and rival.counts_from > day:
            later, rival = rival, rival.earlier
        new.earlier, tie = rival, None
        if rival and rival.counts_from == day:
            if rival.event.time == event.time and _claim(rival.event) != _claim(event):
                tie = rival.entry
            if new.rank <= rival.rank:
                return None, tie
            new.earlier = rival.earlier
        elif new.is_change and (namesake := rival or later):
            tie = namesake.entry
        elif type(event) in _DECISIONS:
            tie = next((x.entry for x in _versions([items]) if x.event.time == event.time), None)
        if later:
            later.earlier = new
        elif isinstance(items, _Version):
            subjects[subject] = new
        else:
            items[item] = new
        return day, tie

    def subjects(self, kind: type[ReferenceEvent]) -> Collection[str]:
        """Those with any event of the kind, of whatever day. A live view, with a fast `in`."""
        return self._subjects[kind].keys()

    def on(self, kind: type[EventT], subject: str, day: date) -> list[EventT]:
        """Of each of the subject's items, the version in force on `day`."""
        items = self._subjects[kind].get(subject)
        if items and kind in _DECISIONS:
            return [cast(EventT, each.event) for each in self.entries_on(kind, subject, day)]
        return [each.event for each in self._in_force(items, day)] if items else []

    def trades(self, instrument: str, since: date, day: date) -> list[Position]:
        """The priced changes after `since`, also those that a later statement includes."""
        if instrument not in self._traded:
            return []
        versions = _versions([self._subjects[Position].get(instrument, {})])
        return [x.event for x in versions if since < x.counts_from <= day and is_trade(x.event)]

    def entries_on(self, kind: type, subject: str, day: date) -> list[Entry]:
        if kind in _DECISIONS:
            found = self.rulings(kind, subject, day)
            return [Entry(x.event, x.origin) for x in found if x.state == "counts"][-1:]
        return [each.entry for each in self._in_force(self._subjects[kind].get(subject, {}), day)]

    def rulings(self, kind: type, subject: str, day: date) -> list[Ruling]:
        """The subject's overrides, or the policies, up to `day`, and whether each counts on it."""
        if not (known := self._in_force(self._subjects[kind].get(subject, {}), day)):
            return []
        return decisions.rulings(
            ((each.event, (each.where, each.offset)) for each in known),
            self.policy(day) if kind is Override else _DEFAULT_POLICY,
            lambda decision: self.on(Approval, decision, day),
        )

    def each_on(
        self, kind: type[Instrument], subjects: Iterable[str], day: date
    ) -> list[Instrument | None]:
        """For each subject, the event in force on `day`."""
        latest = cast(Iterable[_Version | None], map(self._subjects[kind].get, subjects))
        found = (x if x is None or x.counts_from <= day else x.on(day) for x in latest)
        return [version.event if version else None for version in found]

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
        known.ids_replace_through = self.ids_replace_through
        for each in self._versions():
            if each.counts_from <= day:
                known.add(each.event, (each.where, each.offset), each.counts_from)
        return known

    def forget_before(self, day: date) -> None:
        """Drop the versions that `day` and later days no longer see."""
        for version in self._versions():
            if version.earlier and version.counts_from <= (
                self.ids_replace_through if version.is_change else day
            ):
                version.earlier = None
        self._forget_decisions(day)

    def _forget_decisions(self, day: date) -> None:
        """Once a policy has had safeguards all stay, for each is judged by the one before."""
        replaced: list[tuple[type, str]] = [(Override, each) for each in self.subjects(Override)]
        if all(each.policy.decisions == NO_SAFEGUARDS for _, each in self.dated(PolicyChange)):
            replaced.append((PolicyChange, ""))
        for kind, subject in replaced:
            found = self.rulings(kind, subject, day)
            if gone := {id(x.event) for x in found[: max(decisions.place_in_force(found), 0)]}:
                kept = [each for each in self.history(kind, subject) if id(each.event) not in gone]
                self.replace(kind, subject, kept)
        if idle := {x.decision for _, x in self.dated(Approval)}:
            idle -= {x.decision for counts_from, x in self.dated(Approval) if counts_from >= day}
            idle -= {decision_id(x) for _, x in self.dated(Override)}
            idle -= {decision_id(x) for _, x in self.dated(PolicyChange)}
        for decision in idle:
            self.replace(Approval, decision, ())

    def entries(self) -> Iterator[Entry]:
        return (version.entry for version in self._versions())

    def dated(self, kind: type[EventT]) -> Iterator[tuple[date, EventT]]:
        """Every version of the kind with the day from which it counts, an item's latest first."""
        return ((x.counts_from, x.event) for x in _versions(self._subjects[kind].values()))

    def history(self, kind: type, subject: str) -> list[Entry]:
        return [each.entry for each in _versions([self._subjects[kind].get(subject, {})])]

    def replace(self, kind: type, subject: str, entries: Iterable[Entry]) -> None:
        """Forget all of a subject but these."""
        self._subjects[kind].pop(subject, None)
        for event, origin in entries:
            self.add(cast(ReferenceEvent, event), origin)

    def _in_force(self, items: _Items, day: date) -> list[_Version]:
        if isinstance(items, _Version):
            found = [version] if (version := items.on(day)) else []
        else:
            found = [version for each in items.values() if (version := each.on(day))]
        for each in found:
            if each.earlier and each.is_change and each.counts_from > self.ids_replace_through:
                found.append(each.earlier)
        if found and type(found[0].event) is Position and self._subjects[Fund]:
            return [each for each in found if not self.is_restated(each.event, day)]
        return found

    def is_restated(self, position: Position, day: date) -> bool:
        """Whether a complete statement of the position's fund has come after it."""
        items = self._subjects[Fund].get(position.fund, {})
        latest = items if isinstance(items, _Version) else items.get(True)
        if latest and latest.event.complete and (stated := latest.on(day)):
            return position.time is None or position.time < stated.event.time
        return False

    def _versions(self) -> Iterator[_Version]:
        return _versions(chain.from_iterable(each.values() for each in self._subjects.values()))


def _versions(subjects: Iterable[_Items]) -> Iterator[_Version]:
    version: _Version | None
    for items in subjects:
        for version in (items,) if isinstance(items, _Version) else items.values():
            while version:
                yield version
                version = version.earlier


def subject_of(event: ReferenceEvent) -> str:
    if type(event) is Position or type(event) is Override:
        return event.instrument
    if type(event) is Instrument or type(event) is Fund or type(event) is Registered:
        return event.id
    if type(event) is Fixing:
        return event.series
    if type(event) is Approval:
        return event.decision
    if type(event) is Provision:
        return event.instrument or event.issuer or ""
    return event.symbol if type(event) is CorporateAction else ""


def item_of(event: ReferenceEvent) -> Hashable:
    """Which of its subject's items the event gives a version of."""
    match event:
        case Instrument():
            return None
        case Override() | PolicyChange():
            return decision_id(event)
        case Approval():
            return event.author
        case Position():
            change = None if event.change is None else event.id
            return event.fund, change, event.lot.id if event.lot else None
        case Fixing():
            return event.date
        case Fund():
            return event.complete
        case Provision():
            return event.instrument is None
        case CorporateAction():
            return event.id
        case Registered():
            return type(event.facts), event.as_of
        case Holiday():
            return event.calendar, event.date
        case _:
            assert_never(event)


def _claim(event: Event) -> object:
    return event.value if isinstance(event, Fixing) else structs.replace(event, source="")


def _published(fixing: Fixing) -> date:
    if fixing.published is None and fixing.series in RELEASE_DAY:
        return released_by(fixing.series, fixing.date)
    return fixing.published or fixing.date
