"""Delimited text that holds several small tables, each with its titles and its header."""

import csv
import re
from typing import NamedTuple

from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row
from apreco.streams.feeds.values import DecimalMark, decimal_marks

_NUMBERED = re.compile(r"\d@")


class Section(NamedTuple):
    layout: Layout
    titles: list[str]
    """The lines of one cell just above the header."""
    header: Row
    rows: list[Row]


def sections(source: Source, *layouts: Layout) -> list[Section]:
    """The tables in any of `layouts`, of which the source matches the first.

    A table ends at the next title. What follows is left out until another known header.
    """
    header = layouts[0].find_header(source)
    texts = list(source.lines())
    records = csv.reader(texts, delimiter=header.delimiter if header else ";")
    try:
        lines = [(records.line_num, cells) for cells in records if "".join(cells).strip()]
    except csv.Error as error:
        raise BadInput(f"the row cannot be split ({error})", line=records.line_num) from None
    if _NUMBERED.match(source.opening):  # ANBIMA's text form begins a line with its table's number.
        lines = [(line, cells[1:]) for line, cells in lines if cells[1:]]
    mark = _decimal_mark([cells for _, cells in lines])
    found: list[Section] = []
    titles: list[str] = []
    columns: dict[str, int] | None = None
    for line, cells in lines:
        if layout := next((each for each in layouts if each.columns_in(cells)), None):
            columns = layout.columns_in(cells)
            found.append(Section(layout, titles, Row(line, cells, {}, mark), []))
            titles = []
        elif not "".join(cells[1:]).strip() and not decimal_marks(cells[0].strip()):
            titles.append(cells[0].strip())
            columns = None
        elif columns:
            is_short = not "".join(cells[max(columns.values()) :]).strip()
            if is_short and not texts[line - 1].endswith("\n"):
                raise BadInput("the last line is cut short", line=line)
            found[-1].rows.append(Row(line, cells, columns, mark))
    if not found:
        raise BadInput("the header cannot be split into fields", "check its quotation marks")
    return found


def _decimal_mark(lines: list[list[str]]) -> DecimalMark:
    readings = (decimal_marks(cell.strip()) for cells in lines for cell in cells)
    shown = [marks[0] for marks in readings if len(marks) == 1]
    return "." if shown.count(".") > shown.count(",") else ","
