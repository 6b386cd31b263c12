"""The checks that families ask for, run for the instruments in scope."""

from collections.abc import Collection, Iterator, Sequence

from apreco.pricers.family import Concern
from apreco.pricers.market import Need
from apreco.streams.engine.control import causes
from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Absent, Key

Check = Need[tuple[Concern, ...]]


class Concerns:
    def __init__(self, market: DayMarket) -> None:
        self._market = market
        self._asked: dict[str, Sequence[Check]] = {}
        self._askers: dict[Key, set[str]] = {}
        self._due: set[Check] = set()

    def ask(self, instrument: str, checks: Sequence[Check]) -> None:
        """Replace the checks that run for an instrument."""
        before = self._asked.get(instrument, ())
        if before != checks:
            self._asked[instrument] = checks
            for check in before:
                self._askers[check].discard(instrument)
            for check in checks:
                self._askers.setdefault(check, set()).add(instrument)
            self._due.update(before, checks)

    def news(self, changed: Collection[Key]) -> Iterator[tuple[Check, list[Finding]]]:
        """The findings of each check that is new, dropped or changed."""
        due, self._due = self._due, set()
        due.update(key for key in changed if isinstance(key, Need) and key in self._askers)
        for check in due:
            found = self._market.graph.peek(check) if self._askers[check] else ()
            yield check, [] if isinstance(found, Absent) else [*map(self._finding, found)]

    def _finding(self, concern: Concern) -> Finding:
        rule, subject, observed, limit, message = concern
        cause = causes.kind(self._market.listed(subject))
        return Finding(rule, subject, cause, "warning", observed, limit, "{0}", (message,))
