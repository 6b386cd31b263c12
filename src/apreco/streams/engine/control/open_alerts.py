"""From findings to alerts: grouped by cause, opened once, and resolved when nothing is left.

An alert is sent when it opens and when it resolves, both times with the figures that opened it. If
it breaks again that day, it has the same id. A group's members join and leave in silence, and it
resolves when the last has left. An alert that opened before its group stays open on its own.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import date
from itertools import filterfalse, repeat
from operator import itemgetter

from msgspec import structs

from apreco.schemas.rows import Alert, Severity
from apreco.streams.engine.control.findings import MOST_LISTED, SEVERITIES, Finding, far_outside
from apreco.streams.engine.control.stakes import Stakes

_Topic = tuple[str, str]
"""A rule and a subject: with the date, the identity of an alert."""


class OpenAlerts:
    """One day's alerts. Each owner, such as an instrument, says what it finds now."""

    def __init__(self, day: date, inherited: Iterable[Alert] = ()) -> None:
        self.date = day
        self.open: dict[_Topic, Alert] = {(each.rule, each.subject): each for each in inherited}
        self._inherited = set(self.open)
        """Until the first `settle`: alerts that are open, with their findings yet to be seen."""
        self._inherited_groups = [each for each in self.open.values() if each.instruments]
        self._owned: dict[Hashable, Sequence[_Topic]] = {}
        self._doubted: set[Hashable] = set()
        self._findings: dict[_Topic, Finding] = {}
        """Those that were `put_alike` share one, whose own subject is any of them."""
        self._members: dict[_Topic, set[str]] = {}
        """By rule and cause."""
        self._joined: set[_Topic] = set()
        self._left: set[_Topic] = set(self.open)

    def doubt_all(self) -> None:
        """An owner that puts nothing before the next `settle` loses its findings."""
        self._doubted = set(self._owned)

    def put(self, owner: Hashable, findings: Sequence[Finding]) -> None:
        """Replace the owner's findings."""
        before = self._owned.pop(owner, ())
        if not (before or findings):
            return
        self._doubted.discard(owner)
        kept = [each[:2] for each in findings if self._admit(each)]
        if kept:
            self._owned[owner] = kept
        for topic in before:
            if topic not in kept and topic in self._findings:
                self._remove(topic)

    def put_alike(self, finding: Finding, subjects: Sequence[str]) -> None:
        """One breach with a cause, of many subjects. Each is owned by its rule and subject."""
        new = [*zip(repeat(finding.rule), subjects)]
        known = {*new} if self._inherited else self._findings.keys() & new
        for topic in known:
            self.put(topic, [finding._replace(subject=topic[1])])
        if new := [*filterfalse(known.__contains__, new)]:
            self._owned.update(zip(new, zip(new), strict=True))
            self._findings.update(zip(new, repeat(finding)))
            self._members.setdefault(_group(finding), set()).update(map(itemgetter(1), new))
            self._joined.add(_group(finding))

    def settle(
        self, group_from: int, stakes_of: Callable[[Mapping[str, Finding]], Stakes]
    ) -> list[Alert]:
        """The alerts that resolve and those that open, after what was `put`."""
        for owner in list(self._doubted):
            self.put(owner, ())
        resolved = [
            resolve(self.open.pop(topic))
            for topic in sorted(self._left & self.open.keys())
            if topic not in self._findings and topic not in self._members
        ]
        opened = [each for topic in self._joined for each in self._due(topic, group_from)]
        opened = [structs.replace(x, **stakes_of(self._behind(x))._asdict()) for x in opened]
        self.open.update(((each.rule, each.subject), each) for each in opened)
        self._joined, self._left, self._inherited = set(), set(), set()
        return [*resolved, *sorted(opened, key=lambda alert: alert.id)]

    def _admit(self, finding: Finding) -> bool:
        topic = finding[:2]
        old = self._findings.get(topic)
        if old is None:
            if self._inherited:
                finding = self._adopted(finding)
            if not (finding.breach or self._inherited & {topic, _group(finding)}):
                return False
        elif old.cause == finding.cause:
            self._findings[topic] = finding
            return True
        elif _group(old) in self.open and not _is_worse(finding, old.severity):
            # It stays in the group that has announced it, or it would page a second time.
            self._findings[topic] = finding._replace(cause=old.cause)
            return True
        else:
            self._remove(topic)
        self._findings[topic] = finding
        self._members.setdefault(group := _group(finding), set()).add(finding.subject)
        self._joined.add(group)
        return True

    def _adopted(self, finding: Finding) -> Finding:
        """Back in the group that announced it, if its cause has changed since."""
        if _group(finding) not in self._inherited:
            for alert in self._inherited_groups:
                was_member = finding.subject in alert.instruments or (
                    finding.cause and alert.subject == far_outside(finding.cause)
                )
                if (
                    was_member
                    and alert.rule == finding.rule
                    and not _is_worse(finding, alert.severity)
                ):
                    return finding._replace(cause=alert.subject)
        return finding

    def _remove(self, topic: _Topic) -> None:
        group = _group(self._findings.pop(topic))
        self._members[group].discard(topic[1])
        if not self._members[group]:
            del self._members[group]
        self._left.update((topic, group))

    def _due(self, group: _Topic, group_from: int) -> list[Alert]:
        if group in self.open:
            return []
        rule, cause = group
        members, alike = self._members.get(group, ()), defaultdict[int, list[str]](list)
        for subject in members:
            alike[id(self._findings[rule, subject])].append(subject)
        most = max(MOST_LISTED, group_from)
        found = [
            self._findings[rule, subject]._replace(subject=subject)
            for subjects in alike.values()
            for subject in heapq.nsmallest(most, subjects)
        ]
        if len(members) < group_from:
            return [
                self._alert(each, each.subject, each.message, each.members[:MOST_LISTED])
                for each in found
                if (rule, each.subject) not in self.open
            ]
        worst = heapq.nsmallest(MOST_LISTED, found, key=lambda each: each.rank)
        message = f"{cause}: {len(members):,} instruments at once. The worst: {worst[0].message}"
        return [self._alert(worst[0], cause, message, tuple(each.subject for each in worst))]

    def _behind(self, alert: Alert) -> dict[str, Finding]:
        """By instrument."""
        rule = alert.rule
        if own := self._findings.get((rule, alert.subject)):
            return dict.fromkeys(own.members or [alert.subject], own)
        return {each: self._findings[rule, each] for each in self._members[rule, alert.subject]}

    def _alert(
        self, finding: Finding, subject: str, message: str, members: tuple[str, ...] = ()
    ) -> Alert:
        return Alert(
            id=f"{self.date}/{finding.rule}/{subject}",
            date=self.date,
            rule=finding.rule,
            subject=subject,
            state="open",
            severity=finding.severity,
            observed=_shown(finding.observed),
            limit=_shown(finding.limit),
            message=message,
            version=0,
            instruments=members,
        )


def resolve(alert: Alert) -> Alert:
    return structs.replace(alert, state="resolved", version=0)


def _group(finding: Finding) -> _Topic:
    """A finding with no cause is a group of its own."""
    return finding.rule, finding.cause or finding.subject


def _is_worse(finding: Finding, than: Severity) -> bool:
    return SEVERITIES.index(finding.severity) > SEVERITIES.index(than)


def _shown(figure: float | None) -> float | None:
    return None if figure is None else float(f"{figure:.10g}")
