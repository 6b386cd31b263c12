"""An input beside the close that it gave, indexed once for every check."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from apreco.schemas.codec import encode
from apreco.schemas.events import Entry, Event, Instrument, Origin, Quote, Trade
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Alert, ClosingRow, Holding, Mark, Priced, Unpriced, Valuation
from apreco.streams.feeds import books
from apreco.streams.feeds.entries import EventT, days_by_time
from apreco.streams.feeds.errors import place
from apreco.streams.feeds.loading import Files

_JSON_TEXT = re.compile(r'"((?:[^"\\]|\\.)*)"')


class Finding(NamedTuple):
    origin: Origin
    text: str
    unused: int = 1
    """How many of its file's events it says had no effect."""

    def __str__(self) -> str:
        return f"{place(self.origin)}: {self.text}"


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
            if type(row) is Mark or type(row) is Unpriced:
                self.prices[row.instrument] = row
            elif type(row) is Holding:
                self.holdings.append(row)
            elif type(row) is Valuation:
                self.funds.add(row.fund)
            elif type(row) is Alert and row.rule in ("absurd_tick", "zero_price"):
                self.quarantined[row.subject, row.observed] = row
        self.held = {row.instrument for row in self.holdings}
        self.by_day: defaultdict[date, list[Entry]] = defaultdict(list)
        """Entries with no time are under `date.min`."""
        self._by_kind: defaultdict[type, list[Any]] = defaultdict(list)
        days = days_by_time(entries)
        for entry in entries:
            its_day = days[entry[0].time]
            self.by_day[its_day].append(entry)
            if its_day <= day:
                self._by_kind[type(entry[0])].append(entry)

    def entries_of(self, *kinds: type[Event]) -> list[Entry]:
        """Up to the day of the close."""
        return [entry for kind in kinds for entry in self._by_kind[kind]]

    def own(self, kind: type[EventT]) -> list[tuple[EventT, Origin]]:
        """Up to the day of the close, and not from a publisher's file."""
        published, found = self.files.published, self._by_kind[kind]
        return [each for each in found if each[1][0] not in published] if published else found

    @cached_property
    def terms(self) -> dict[str, tuple[Instrument, Origin]]:
        """The event in force for each id."""
        given = self._by_kind[Instrument]
        timed = sorted((each for each in given if each[0].time), key=lambda x: books.stamp(x[0]))
        return {each[0].id: each for each in (*given, *timed)}

    @cached_property
    def quoted(self) -> set[str]:
        return {each[0].symbol for kind in (Quote, Trade) for each in self._by_kind[kind]}

    @cached_property
    def named_in_terms(self) -> set[str]:
        """Every text in any terms, and so every underlying, index and issuer."""
        text = encode([each.terms for each, _ in self.terms.values()]).decode()
        return set(_JSON_TEXT.findall(text))
