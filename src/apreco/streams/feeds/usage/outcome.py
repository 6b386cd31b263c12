"""An input beside the close that it gave, indexed once for every check."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple, TypeVar

from apreco.schemas.base import day_of
from apreco.schemas.codec import encode
from apreco.schemas.events import Entry, Event, Instrument, Origin, Quote, Trade
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Alert, ClosingRow, Holding, Mark, Priced, Unpriced, Valuation
from apreco.schemas.terms import Terms
from apreco.streams.feeds import books
from apreco.streams.feeds.loading import Files

EventT = TypeVar("EventT", bound=Event)

_JSON_TEXT = re.compile(r'"((?:[^"\\]|\\.)*)"')


class Finding(NamedTuple):
    origin: Origin
    text: str
    unused: int = 1
    """How many of its file's events it says had no effect."""

    def __str__(self) -> str:
        return "{}:{}: ".format(*self.origin) + self.text


class Outcome:
    def __init__(
        self,
        entries: Sequence[Entry],
        files: Files,
        day: date,
        rows: Sequence[ClosingRow],
        policy: Policy,
    ) -> None:
        self.files, self.day, self.policy = files, day, policy
        self.prices: dict[str, Priced] = {}
        self.holdings: list[Holding] = []
        self.funds: set[str] = set()
        self.quarantined: dict[tuple[str, float | None], Alert] = {}
        for row in rows:
            if isinstance(row, Mark | Unpriced):
                self.prices[row.instrument] = row
            elif isinstance(row, Holding):
                self.holdings.append(row)
            elif isinstance(row, Valuation):
                self.funds.add(row.fund)
            elif isinstance(row, Alert) and row.rule in ("absurd_tick", "zero_price"):
                self.quarantined[row.subject, row.observed] = row
        self.held = {row.instrument for row in self.holdings}
        self.by_day: defaultdict[date, list[Entry]] = defaultdict(list)
        """Entries with no time are under `date.min`."""
        self._by_kind: defaultdict[type, list[Entry]] = defaultdict(list)
        last, its_day = None, date.min
        for entry in entries:
            event = entry[0]
            if event.time is not last:
                last = event.time
                its_day = day_of(last) if last else date.min
            self.by_day[its_day].append(entry)
            if its_day <= day:
                self._by_kind[type(event)].append(entry)

    def entries_of(self, *kinds: type[Event]) -> list[Entry]:
        """Up to the day of the close."""
        return [entry for kind in kinds for entry in self._by_kind[kind]]

    def own(self, kind: type[EventT]) -> Iterator[tuple[EventT, Origin]]:
        """Up to the day of the close, and not from a publisher's file."""
        published = self.files.published
        for event, origin in self._by_kind[kind]:
            if origin[0] not in published and isinstance(event, kind):
                yield event, origin

    @cached_property
    def terms(self) -> dict[str, tuple[Terms, Origin]]:
        given = sorted(self._by_kind[Instrument], key=lambda each: books.stamp(each.event))
        return {x.id: (x.terms, origin) for x, origin in given if isinstance(x, Instrument)}

    @cached_property
    def quoted(self) -> set[str]:
        ticks = self.entries_of(Quote, Trade)
        return {event.symbol for event, _ in ticks if isinstance(event, Quote | Trade)}

    @cached_property
    def named_in_terms(self) -> set[str]:
        """Every text in any terms, and so every underlying, index and issuer."""
        text = encode([terms for terms, _ in self.terms.values()]).decode()
        return set(_JSON_TEXT.findall(text))
