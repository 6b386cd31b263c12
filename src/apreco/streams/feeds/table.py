"""Delimited text or a sheet, with a header, however it was saved."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from apreco.streams.feeds.date_order import DateOrder, check_not_swapped
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.row import PADDING, Typed
from apreco.streams.feeds.row import Row as Row
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import DecimalMark, decimal_marks, folded, parse_date, unadorned

MOST_TITLE_LINES = 30

_DELIMITERS = ",;\t@|"
_REFERENCE_DATE = re.compile(r"Data (?:de )?Refer\S+ncia\W*([\d/-]+)", re.IGNORECASE)
_UNIT = re.compile(r"\((?:R\$|%(?: ?a\.? ?a\.?)?)\)", re.IGNORECASE)


class _Header(NamedTuple):
    line: int
    delimiter: str
    labels: list[str]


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

    @cached_property
    def names(self) -> dict[str, str]:
        """The column that each folded label stands for."""
        columns = {**self.required, **self.optional}
        return {folded(label): name for name in columns for label in (name, *columns[name])}

    def column_of(self, label: str) -> str | None:
        """People add a unit to a label: `Taxa (% a.a.)`."""
        name = self.names.get(folded(label))
        return name if name or self.official else self.names.get(folded(_UNIT.sub("", label)))

    def matches(self, source: Source) -> bool:
        return self.find_header(source) is not None

    def near_miss(self, source: Source) -> BadInput | None:
        """What is wrong with a file that would match but for one column."""
        if (header := self.find_header(source, may_lack=1)) is None:
            return None
        name = self._lacking(header.labels)[0]
        mend = f"add one headed {' or '.join((name, *self.required[name][:1]))}"
        return BadInput(f"the header has no {name} column", mend, header.line)

    def find_header(self, source: Source, may_lack: int = 0) -> _Header | None:
        for number, line in enumerate(source.head[: MOST_TITLE_LINES + 1], start=1):
            for delimiter in filter(line.__contains__, _DELIMITERS):
                labels = _split(line, delimiter)
                if len(self._lacking(labels)) <= may_lack:
                    return _Header(number, delimiter, labels)
        return None

    def columns_in(self, labels: list[str]) -> dict[str, int] | None:
        """Where each column is, if these cells are the layout's header."""
        names = map(self.column_of, labels)
        columns = {name: index for index, name in enumerate(names) if name}
        return columns if columns.keys() >= self.required.keys() else None

    def _lacking(self, labels: list[str]) -> list[str]:
        present = set(map(self.column_of, labels))
        return [name for name in self.required if name not in present]


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return _unwrapped(cells, delimiter)


def _unwrapped(cells: list[str], delimiter: str) -> list[str]:
    """A spreadsheet that did not split a line saves all of it as one quoted cell."""
    if len(cells) == 1 and delimiter in cells[0] and "\n" not in cells[0]:
        return next(csv.reader(cells, delimiter=delimiter, skipinitialspace=True))
    return cells


class Table:
    """The rows of a source that `layout` matches."""

    def __init__(self, source: Source, layout: Layout) -> None:
        header = layout.find_header(source)
        if header is None:
            raise BadInput(f"no header names the columns {', '.join(layout.required)}")
        self._source = source
        self._layout = layout
        self._header = header
        self._columns = self._find_columns()
        self._last_line_ended = True
        self.title = source.head[: header.line - 1]
        self.delimiter = header.delimiter
        if not layout.follows_table:
            self._check_title()

    def reference_date(self) -> date:
        """The date that ANBIMA states above a header."""
        if not (stated := _REFERENCE_DATE.search("\n".join(self.title))):
            raise BadInput('no "Data de Referência" line comes before the header')
        return parse_date(stated[1], "Data de Referência")

    def rows(self, sink: Sink, usual_mark: DecimalMark | None = None) -> Iterator[Row]:
        """The whole rows; the others go to `sink`.

        `usual_mark` settles a number such as 1.500 where no other in the file does.
        """
        mark = self._decimal_mark() or usual_mark or ("," if self._layout.official else None)
        order = DateOrder(self._records, mark, self.delimiter)
        if self._source.cells:
            check_not_swapped(self._records(), self._columns)
        is_empty = True
        for line, cells in self._records():
            is_empty = False
            if fault := self._check_width(line, cells):
                sink.refuse(fault)
            else:
                yield Row(line, cells, self._columns, mark, order.day_first)
        if order.month_first_line:
            sink.remark(order.month_first_line, "dates are read month first, as this line has it")
        if is_empty and self._layout.official:
            raise BadInput("there is a header but no rows", line=self._header.line)

    def _find_columns(self) -> dict[str, int]:
        line, _, labels = self._header
        names = self._layout.names
        columns: dict[str, int] = {}
        for index, label in enumerate(labels):
            if (name := self._layout.column_of(label)) is None:
                continue
            if name in columns:
                cause = f"columns {quoted(labels[columns[name]])} and {quoted(label)} are both"
                raise BadInput(f"{cause} the {name}", "remove or rename one", line)
            columns[name] = index
        # Other columns are ignored, but a misspelt optional one must not pass as one of them.
        absent = [label for label, name in names.items() if name not in columns]
        for label in () if self._layout.official else labels:
            if not self._layout.column_of(label) and (
                close := get_close_matches(folded(label), absent, n=1, cutoff=0.8)
            ):
                mend = f"write {names[close[0]]}, or a name less like it"
                raise BadInput(f"column {quoted(label)} is not known", mend, line)
        return columns

    def _check_title(self) -> None:
        """Sorting a sheet can move rows above its header, where they would be lost."""
        for line, text in enumerate(self.title, start=1):
            row = Row(line, _split(text, self.delimiter), self._columns, None)
            if all(map(row.get, self._layout.required)) and any(
                decimal_marks(unadorned(row.get(name))[0]) for name in self._layout.numeric
            ):
                cause = f"a row of data comes before the header on line {self._header.line}"
                raise BadInput(cause, "move the header above the rows", line)

    def _lines(self) -> Iterator[str]:
        for line in islice(self._source.lines(), self._header.line, None):
            self._last_line_ended = line.endswith("\n")
            yield line

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        for line, cells in self._sheet_rows() if self._source.cells else self._text_rows():
            if "".join(cells).strip(PADDING) and cells != self._header.labels:
                yield line, cells

    def _sheet_rows(self) -> Iterator[tuple[int, list[str]]]:
        """What is beside a sheet's table is no part of it."""
        start, width = self._header.line, len(self._header.labels)
        while not self._header.labels[width - 1]:
            width -= 1
        for line, cells in enumerate((self._source.cells or [])[start:], start=start + 1):
            yield line, cells[:width] + [""] * (width - len(cells))

    def _text_rows(self) -> Iterator[tuple[int, list[str]]]:
        records = csv.reader(
            self._lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        line = self._header.line + 1
        try:
            for cells in records:
                yield line, _unwrapped(cells, self.delimiter)
                line = self._header.line + records.line_num + 1
        except csv.Error as error:
            cause = f"the row cannot be split into fields ({error})"
            raise BadInput(cause, "check its quotation marks", line) from None

    def _decimal_mark(self) -> DecimalMark | None:
        """The mark of the first number that can be read only one way."""
        try:
            for line, cells in self._records():
                row = Row(line, cells, self._columns, None)
                for cell in map(row.get, self._layout.numeric):
                    marks = decimal_marks(unadorned(cell)[0])
                    if len(marks) == 1 and type(cell) is not Typed:
                        return marks[0]
        except BadInput:
            pass  # `rows` meets the same fault, after it has reported those on earlier lines.
        return None

    def _check_width(self, line: int, cells: list[str]) -> BadInput | None:
        width = len(self._header.labels)
        while not self._header.labels[width - 1].strip():
            width -= 1
        if len(cells) == width:
            return None
        cause = f"the row has {len(cells)} fields and the header has {width}"
        if "".join(cells[width:]).strip(PADDING):
            mend = f'put any value that holds a "{self.delimiter}" in quotation marks'
            return BadInput(cause, None if self._layout.official else mend, line)
        if len(cells) >= (self._layout.shortest_row or width):
            return None
        if not self._last_line_ended:
            mend = "get the whole file, or end the line if it is whole"
            cause = f"the last line is cut short: {cause}"
            return BadInput(cause, None if self._layout.official else mend, line)
        return BadInput(cause, line=line) if self._layout.official else None
