"""The checks that families ask for, run for the instruments in scope."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, compress
from typing import Any

from apreco.pricers import registry
from apreco.pricers.family import Checks, Concern
from apreco.pricers.market import Listed
from apreco.streams.engine.control import causes
from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.dependencies import Absent, Key


class Concerns:
    def __init__(self, day: Day) -> None:
        self._market, self._names = day.market, day.marks.instruments
        self._asked: list[Checks] = []
        """By slot."""
        self._askers: Counter[Any] = Counter()
        """How many instruments ask for each check."""
        self._due: set[Any] = set()

    def ask(self, slots: Sequence[int], in_scope: Sequence[int]) -> None:
        """Replace the checks that run for these slots."""
        asked, names, book = self._asked, self._names, self._market.listing.book
        asked += [()] * (len(names) - len(asked))
        checks = Counter[Any]()
        for slot in filter(asked.__getitem__, slots):
            checks.subtract(asked[slot])
            asked[slot] = ()
        alike: defaultdict[type, dict[int, Listed[Any]]] = defaultdict(dict)
        for slot in in_scope:
            if isinstance(listed := book[names[slot]], Listed):
                alike[type(listed.terms)][slot] = listed
        for own in alike.values():
            instruments = [*own.values()]
            found = registry.family_of(instruments[0].terms).checks_of(instruments, self._market)
            checks.update(chain.from_iterable(found))
            for slot, each in compress(zip(own, found, strict=True), found):
                asked[slot] = each
        self._askers.update(checks)
        self._due.update(check for check, change in checks.items() if change)

    def news(self, changed: Collection[Key]) -> Iterator[tuple[Key, list[Finding]]]:
        """The findings of each check that is new, dropped or changed."""
        due, self._due = self._due, set()
        due.update(key for key in changed if key in self._askers)
        for check in due:
            found = self._market.graph.peek(check) if self._askers[check] else ()
            yield check, [] if isinstance(found, Absent) else [*map(self._finding, found)]

    def _finding(self, concern: Concern) -> Finding:
        rule, subject, observed, limit, message, breach = concern
        cause = causes.kind(self._market.listed(subject))
        return Finding(rule, subject, cause, "warning", observed, limit, "{0}", (message,), breach)
