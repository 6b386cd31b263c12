"""The columns of a table, and how its header is found."""

import csv
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.typed import columns as unknown
from apreco.streams.feeds.typed.columns import Doubts, label_key
from apreco.streams.feeds.values import (
    folded,
)

MOST_TITLE_LINES = 30
_DELIMITERS = ",;\t@|"
_UNIT = re.compile(r"[(\[]?(?:em )?(?:R\$|BRL|%(?: ?[ap]\.? ?a\.?)?)[)\]]?\s*$", re.IGNORECASE)
_ANY_UNIT = re.compile(r"(?:[(\[]| (?:em|in|x) ?| (?:US|R\$|EUR|mil)).*", re.IGNORECASE)


class _Header(NamedTuple):
    line: int
    delimiter: str
    labels: list[str]
    cells: list[str]
    """As written, where `labels` lacks those that the user has set aside."""


@dataclass(frozen=True)
class Layout:
    """The columns of a table: each one's name, and the other labels that it goes by."""

    required: Mapping[str, tuple[str, ...]]
    optional: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    numeric: tuple[str, ...] = ()
    """The columns that show which decimal mark a file uses."""
    official: bool = False
    """A publisher's table has rows, all of them whole, and by default a decimal comma."""
    shortest_row: int | None = None
    """How many fields make a row whole, where that is fewer than the header has."""
    follows_table: bool = False
    """The rows above its header are those of another table, which is not read."""
    other_labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """More columns and labels, in order, which count where no label above gives the column."""
    vague_labels: tuple[str, ...] = ()
    """Those, like `Tipo`, that stand for whichever column of `doubts` the cells show."""
    doubts: Doubts = field(default_factory=Doubts)
    is_plausible: Callable[[Row, str, float], bool] | None = None
    """Whether a row's column can hold a number. It settles a decimal mark that nothing shows."""
    market_dates: tuple[str, ...] = ()
    """The columns whose dates must be business days."""

    @cached_property
    def names(self) -> dict[str, str]:
        """The column that each folded label stands for."""
        columns = {**self.required, **self.optional}
        return {folded(label): name for name in columns for label in (name, *columns[name])}

    @cached_property
    def _other_names(self) -> dict[str, tuple[int, str]]:
        labels = [(x, name) for name, each in self.other_labels.items() for x in (name, *each)]
        return {label_key(x): (rank, name) for rank, (x, name) in enumerate(labels, start=1)}

    def ranked_column_of(self, label: str) -> tuple[int, str] | None:
        """People add a unit to a label: `Taxa (% a.a.)`. A column's first labels rank 0."""
        for text in (label,) if self.official else (label, _UNIT.sub("", label)):
            if name := self.names.get(folded(text)):
                return 0, name
            if found := self._other_names.get(label_key(text)):
                return found
        return None

    def column_of(self, label: str) -> str | None:
        found = self.ranked_column_of(label)
        return found[1] if found else None

    def matches(self, source: Source) -> bool:
        return self.find_header(source) is not None

    def users_reader(
        self, description: str, read: Callable[[Source, Sink], None], **traits: Any
    ) -> Reader:
        """Of a table that people type."""
        traits |= {"near_miss": self.near_miss, "is_users_own": True}
        return Reader(description, self.matches, read, "correct the row", **traits)

    def near_miss(self, source: Source) -> BadInput | None:
        """What is wrong with a file that would match but for one column."""
        if (header := self.find_header(source, may_lack=1)) is None:
            return None
        name = self._lacking(header.labels)[0]
        for label in header.labels:
            if self.column_of(_ANY_UNIT.sub("", label)) == name:
                return unknown.unit_fault(label, name, header.line)
        mend = f"add one headed {' or '.join((name, *self.required[name][:1]))}"
        return BadInput(f"the header has no {name} column", mend, header.line)

    def find_header(self, source: Source, may_lack: int = 0) -> _Header | None:
        for number, line in enumerate(source.head[: MOST_TITLE_LINES + 1], start=1):
            lone = ";" if len(self.required) == 1 else ""  # One column needs no delimiter.
            for delimiter in [*filter(line.__contains__, _DELIMITERS)] or lone:
                cells = split_line(line, delimiter)
                labels = cells if self.official else unknown.without_ignored(cells)
                if len(self._lacking(labels)) <= may_lack:
                    return _Header(number, delimiter, labels, cells)
        return None

    def columns_in(self, labels: list[str]) -> dict[str, int] | None:
        """Where each column is, if these cells are the layout's header."""
        names = map(self.column_of, labels)
        columns = {name: index for index, name in enumerate(names) if name}
        return columns if columns.keys() >= self.required.keys() else None

    def _lacking(self, labels: list[str]) -> list[str]:
        present = set(map(self.column_of, labels))
        return [name for name in self.required if name not in present]


def split_line(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return unwrapped(cells, delimiter)


def unwrapped(cells: list[str], delimiter: str) -> list[str]:
    """A spreadsheet that did not split a line saves all of it as one quoted cell."""
    if len(cells) == 1 and delimiter in cells[0] and "\n" not in cells[0]:
        return next(csv.reader(cells, delimiter=delimiter, skipinitialspace=True))
    return cells
