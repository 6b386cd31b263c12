"""Delimited text or a sheet, with a header, however it was saved."""

import csv
import re
from collections import Counter, defaultdict, deque
from collections.abc import Container, Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property
from itertools import islice

from apreco.streams.feeds.date_order import DateOrder, check_not_swapped
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout, split_line, unwrapped
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.row import PADDING, Typed
from apreco.streams.feeds.row import Row as Row
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.typed import columns as unknown
from apreco.streams.feeds.typed import titles
from apreco.streams.feeds.values import (
    DecimalMark,
    decimal_marks,
    folded,
    parse_date,
    parse_number,
    unadorned,
)

_REFERENCE_DATE = re.compile(r"Data (?:de )?Refer\S+ncia\W*([\d/-]+)", re.IGNORECASE)
_AMOUNT = re.compile(r"-?[\d.]*\d,\d\d|-?[\d,]*\d,\d{3}\.\d\d")
_MOST_KINDS = 12
"""A column with more different cells than this holds no side, frequency or currency."""
_LEAD_OF_A_MARK = 3
"""In a publisher's table, so that one odd number does not decide how the others are read."""


class Table:
    """The rows of a source that `layout` matches."""

    def __init__(
        self,
        source: Source,
        layout: Layout,
        lines: Container[int] | None = None,
        aside: int | None = None,
    ) -> None:
        """Where rows of several layouts share a header, `lines` are those of this one, and `aside`
        is the column that says so.
        """
        header = layout.find_header(source)
        if header is None:
            raise BadInput(f"no header names the columns {', '.join(layout.required)}")
        if aside is not None:
            labels = [unknown.IGNORED if i == aside else x for i, x in enumerate(header.labels)]
            header = header._replace(labels=labels)
        self._source, self._lines = source, lines
        self._layout = layout
        self._header = header
        self.columns = self._find_columns()
        self._last_line_ended = True
        self._width = max(i for i, label in enumerate(header.labels, start=1) if label.strip())
        self.title = source.head[: header.line - 1]
        self.delimiter = header.delimiter
        self._unread: list[int] = []
        self.words: dict[int, set[str]] = {}
        """The first different cells, folded, of each column that is not read."""
        self.inferred: dict[str, str] = {}
        """The label of each column that is known only by its cells."""
        if not layout.follows_table:
            self._check_title()
        if not layout.official:
            titles.check_units(self.title)
            self._sort_unread()

    def reference_date(self) -> date:
        """The date that ANBIMA states above a header."""
        if not (stated := _REFERENCE_DATE.search("\n".join(self.title))):
            raise BadInput('no "Data de Referência" line comes before the header')
        return parse_date(stated[1], "Data de Referência")

    def rows(self, sink: Sink, usual_mark: DecimalMark | None = None) -> Iterator[Row]:
        """The whole rows; the others go to `sink`.

        `usual_mark` settles a number such as 1.500 where no other in the file does.
        """
        is_typed = not self._layout.official
        mark = self.decimal_mark or usual_mark or (None if is_typed else ",")
        market_dates = [self.columns[x] for x in self._layout.market_dates if x in self.columns]
        order = DateOrder(self.records, mark, self.delimiter, market_dates)
        for name, index in self.columns.items() if is_typed else ():
            if folded(label := self._header.labels[index]) != folded(name):
                sink.labels[name] = " ".join(label.split())
        for name, label in self.inferred.items():
            sink.remark(self._header.line, f"column {quoted(label)} is read as the {name}")
        if self._unread:
            labels = ", ".join(quoted(self._header.labels[x].strip()) for x in self._unread)
            are = "column {} is" if len(self._unread) == 1 else "columns {} are"
            sink.remark(self._header.line, f"{are.format(labels)} not read")
        if self._source.cells:
            check_not_swapped(self.records(), self.columns)
        is_empty = True
        for line, cells in self._own_records():
            is_empty = False
            if fault := self._check_width(line, cells):
                is_cut = not self._last_line_ended and len(cells) < self._width
                (sink.refuse_file if is_cut else sink.refuse)(fault)
            elif is_typed and self.is_total(line, cells):
                sink.remark(line, titles.TOTAL_LEFT_OUT)
            else:
                yield Row(line, cells, self.columns, mark, order.day_first)
        if order.month_first_line:
            sink.remark(order.month_first_line, "dates are read month first, as this line has it")
        elif is_typed and order.doubt:
            sink.remark(self._header.line, order.doubt)
        if is_typed and self._source.doubt:
            sink.remark(self._header.line, self._source.doubt)
        if is_empty and self._layout.official:
            raise BadInput("there is a header but no rows", line=self._header.line)

    def is_total(self, line: int, cells: list[str]) -> bool:
        """It says so in one of its first cells, and lacks something that every row needs."""
        text = "".join(cells).lower()
        if ("tota" not in text and "soma" not in text) or self._is_whole(line, cells):
            return False
        first = [x.strip(PADDING) for x in cells if x.strip(PADDING)][:2]
        return any(titles.is_total_of(x, self._names_in_whole_rows) for x in first)

    def _is_whole(self, line: int, cells: list[str]) -> bool:
        return all(map(Row(line, cells, self.columns, None).has, self._layout.required))

    @cached_property
    def _names_in_whole_rows(self) -> set[str]:
        whole = (cells for line, cells in self.records() if self._is_whole(line, cells))
        return {cell.strip(PADDING) for cells in whole for cell in cells[:3]}

    def _find_columns(self) -> dict[str, int]:
        line, _, labels, _ = self._header
        found = enumerate(map(self._layout.ranked_column_of, labels))
        columns: dict[str, int] = {}
        for rank, name, index in sorted((*each, index) for index, each in found if each):
            if name in columns and not rank:
                cause = f"columns {quoted(labels[columns[name]])} and {quoted(labels[index])}"
                raise BadInput(f"{cause} are both the {name}", "remove or rename one", line)
            is_first = columns.setdefault(name, index) == index
            if (
                is_first
                and not self._layout.official
                and unknown.has_wrong_unit(labels[index], name)
            ):
                raise unknown.unit_fault(labels[index], name, line)
        return columns

    def _sort_unread(self) -> None:
        """Each other column is known by its cells, refused, or left to be named in a warning."""
        layout, (line, _, labels, _) = self._layout, self._header
        read = set(self.columns.values())
        others = [i for i, x in enumerate(labels) if i not in read and x != unknown.IGNORED]
        kinds = self._kinds_in([i for i in others if not unknown.is_descriptive(labels[i])])
        absent = {label: name for label, name in layout.names.items() if name not in self.columns}
        for index in others:
            label, cells = labels[index], kinds[index]
            if (
                self._lines is not None
                and cells <= {"na", "nd"}
                and not unknown.is_descriptive(label)
            ):
                continue  # It is for the rows of another layout.
            if cells == {"ativo"}:  # With no "passivo", it is a status.
                cells = set()
            shown = [x for x, words in layout.doubts.cells.items() if cells <= set(words)]
            is_vague = folded(label) in layout.vague_labels
            if is_vague and cells and shown and shown[0] not in self.columns:
                self.columns[shown[0]], self.inferred[shown[0]] = index, label
            elif doubt := layout.doubts.about(label, cells, absent):
                cause, _, mend = f"column {quoted(label)} {doubt}".rpartition("; ")
                raise BadInput(cause, f"{mend}, or, {unknown.how_to_ignore(label)}", line)
            elif label.strip() or cells:
                self._unread.append(index)
                self.words[index] = cells

    def _kinds_in(self, indexes: list[int]) -> defaultdict[int, set[str]]:
        """The different cells of some columns, folded, until each has shown many."""
        seen: dict[int, set[str]] = {index: set() for index in indexes}
        with suppress(BadInput):  # `rows` meets the same fault.
            for _, cells in self._own_records() if indexes else ():
                for index in indexes:
                    if index < len(cells):
                        seen[index].add(cells[index])
                if not (indexes := [x for x in indexes if len(seen[x]) <= _MOST_KINDS]):
                    break
        return defaultdict(set, {x: set(map(folded, each)) - {""} for x, each in seen.items()})

    def _check_title(self) -> None:
        """Sorting a sheet can move rows above its header, where they would be lost."""
        for line, text in enumerate(self.title, start=1):
            row = Row(line, split_line(text, self.delimiter), self.columns, None)
            if all(map(row.get, self._layout.required)) and any(
                decimal_marks(unadorned(row.get(name))[0]) for name in self._layout.numeric
            ):
                cause = f"a row of data comes before the header on line {self._header.line}"
                raise BadInput(cause, "move the header above the rows", line)

    def _own_records(self) -> Iterator[tuple[int, list[str]]]:
        lines = self._lines
        return self.records() if lines is None else (x for x in self.records() if x[0] in lines)

    def records(self) -> Iterator[tuple[int, list[str]]]:
        for line, cells in self._sheet_rows() if self._source.cells else self._text_rows():
            if "".join(cells).strip(PADDING) and cells != self._header.cells:
                yield line, cells

    def _sheet_rows(self) -> Iterator[tuple[int, list[str]]]:
        """What is beside a sheet's table is no part of it."""
        start, width = self._header.line, max(i + 1 for i, x in enumerate(self._header.labels) if x)
        for line, cells in enumerate((self._source.cells or [])[start:], start=start + 1):
            yield line, cells[:width] + [""] * (width - len(cells))

    def _text_rows(self) -> Iterator[tuple[int, list[str]]]:
        """A publisher does not escape a quotation mark in a name: that line is split as it is."""
        unread = islice(self._source.lines(), self._header.line, None)
        again, taken = deque[str](), list[str]()

        def lines() -> Iterator[str]:
            while text := again.popleft() if again else next(unread, ""):
                self._last_line_ended = text[-1] == "\n"
                taken.append(text)
                yield text

        line = self._header.line + 1
        while True:
            try:
                for cells in csv.reader(
                    lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True
                ):
                    yield line, unwrapped(cells, self.delimiter)
                    line += len(taken)
                    taken.clear()
                return
            except csv.Error as error:
                if not (self._layout.official and taken[0].endswith("\n")):
                    cause = f"the row cannot be split into fields ({error})"
                    raise BadInput(cause, "check its quotation marks", line) from None
            yield line, taken[0].split(self.delimiter)
            line += 1
            again.extendleft(reversed(taken[1:]))
            taken.clear()

    @cached_property
    def decimal_mark(self) -> DecimalMark | None:
        """That of the first number that can be read only one way, or else the plausible one."""
        numeric = [name for name in self._layout.numeric if name in self.columns]
        is_plausible, likely = self._layout.is_plausible, set[DecimalMark]()
        shown, lead = Counter[DecimalMark](), _LEAD_OF_A_MARK if self._layout.official else 1
        try:
            for line, cells in self.records():
                row = Row(line, cells, self.columns, None)
                for name in numeric:
                    if type(cell := row.get(name)) is Typed or not cell or cell.isdigit():
                        continue
                    digits = unadorned(cell)[0]
                    if len(marks := decimal_marks(digits)) == 1:
                        shown[marks[0]] += 1
                        if abs(shown[","] - shown["."]) == lead:
                            return marks[0]
                    if is_plausible and ("." in digits or "," in digits):
                        readings = ((x, parse_number(digits, name, x)) for x in marks)
                        if len(fit := [x for x, n in readings if is_plausible(row, name, n)]) == 1:
                            likely.add(fit[0])
                for index in () if likely else self._unread:
                    if _AMOUNT.fullmatch(amount := unadorned(row.cell(index))[0]):
                        likely.update(decimal_marks(amount))
        except BadInput:
            pass  # `rows` meets the same fault, after it has reported those on earlier lines.
        if shown[","] != shown["."]:
            return shown.most_common(1)[0][0]
        return likely.pop() if len(likely) == 1 else None

    @cached_property
    def _usual_width(self) -> int:
        """With the empty cells that may end every row."""
        lines = filter(str.strip, self._source.head[self._header.line :][:9])
        widths = Counter(
            [len(self._header.cells), *(len(split_line(x, self.delimiter)) for x in lines)]
        )
        return widths.most_common(1)[0][0]

    def _check_width(self, line: int, cells: list[str]) -> BadInput | None:
        if len(cells) == (width := self._width):
            return None
        cause = f"the row has {len(cells)} fields and the header has {width}"
        # Where the last cells are empty, a delimiter in a name would shift the others unseen.
        is_shifted = (
            self._layout.official and len(cells) > width and len(cells) != self._usual_width
        )
        if is_shifted or "".join(cells[width:]).strip(PADDING):
            mend = f'put any value that holds a "{self.delimiter}" in quotation marks'
            return BadInput(cause, None if self._layout.official else mend, line)
        if len(cells) >= (self._layout.shortest_row or width):
            return None
        if not self._last_line_ended:
            mend = "get the whole file, or end the line if it is whole"
            cause = f"the last line is cut short: {cause}"
            return BadInput(cause, None if self._layout.official else mend, line)
        return BadInput(cause, line=line) if self._layout.official else None
