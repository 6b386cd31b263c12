"""Tables as the sheets of a workbook. A cell is text, a number or a date, and never a formula."""

import datetime as dt
import io
import math
from collections.abc import Container, Sequence
from functools import cache
from typing import Any, NamedTuple

import xlsxwriter

from apreco.schemas.base import SAO_PAULO

Cell = str | float | dt.date | None

_MOST_ROWS = 1_048_576
_MOST_DECIMALS, _MOST_DIGITS = 12, 15
_NARROWEST, _WIDEST = 9, 70
_LINE_HEIGHT, _TALLEST = 15, 409
_INK, _RED, _GREY, _RULE = "#1F3864", "#B00020", "#595959", "#D9D9D9"
_A4 = 9


class TooManyRows(ValueError):
    pass


class Column(NamedTuple):
    label: str
    cells: Sequence[Cell]
    decimals: int | None = None
    """Of its numbers. By default, as many as they have."""


class Sheet(NamedTuple):
    name: str
    columns: Sequence[Column]
    heading: Sequence[str] = ()
    """A title and the lines under it. Without one, the header is the first row."""
    keys: int = 1
    """How many columns stay in view."""
    red_rows: Container[int] = ()
    if_empty: str = ""


def workbook(sheets: Sequence[Sheet], made: dt.datetime, date_format: str, footer: str) -> bytes:
    """The same sheets always give the same bytes."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": sheets[0].heading[0], "created": made.astimezone(dt.UTC)})
        writer = _Writer(book, date_format)
        for sheet in sheets:
            writer.add(sheet).set_footer(f"&L&8{footer}&R&8&A  &P/&N")
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any, date_format: str) -> None:
        self._book, self._date_format = book, date_format
        self._style = cache(lambda **properties: book.add_format(properties))

    def add(self, sheet: Sheet) -> Any:
        top = len(sheet.heading) + 1 if sheet.heading else 0
        count = len(sheet.columns[0].cells)
        if top + count >= _MOST_ROWS:
            raise TooManyRows(f"{count:,} rows do not fit the sheet {sheet.name}")
        page = self._book.add_worksheet(sheet.name)
        for row, line in enumerate(sheet.heading):
            font = {"font_color": _GREY} if row else {"bold": 1, "size": 15, "font_color": _INK}
            page.write_string(row, 0, line, self._style(**font))
        lines = [1] * count
        for place, column in enumerate(sheet.columns):
            self._add_column(page, top, place, column, sheet.red_rows, lines)
        for row, needed in enumerate(lines, top + 1):
            if needed > 1:  # Excel does not always fit a row to its wrapped text.
                page.set_row(row, min(needed * _LINE_HEIGHT, _TALLEST))
        if not count:
            page.write_string(top + 1, 0, sheet.if_empty, self._style(italic=1, font_color=_GREY))
        page.set_row(top, 2 * _LINE_HEIGHT + 2)
        page.freeze_panes(top + 1, sheet.keys)
        page.autofilter(top, 0, top + count, len(sheet.columns) - 1)
        page.hide_gridlines(2)
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        page.set_landscape()
        page.set_paper(_A4)
        page.set_margins(0.4, 0.4, 0.5, 0.7)
        page.fit_to_pages(1, 0)
        page.repeat_rows(top)
        return page

    def _add_column(
        self, page: Any, top: int, place: int, column: Column, red: Container[int], lines: list[int]
    ) -> None:
        """It raises `lines` to what each of its texts needs."""
        numbers = {x for x in column.cells if isinstance(x, float | int) and math.isfinite(x)}
        decimals = _decimals_of(numbers) if column.decimals is None else column.decimals
        width = _width(column, numbers, decimals)
        page.set_column(place, place, width)
        header = {"bold": 1, "font_color": "#FFFFFF", "bg_color": _INK, "text_wrap": 1}
        header |= {"align": "right", "indent": 2} if numbers else {"align": "left", "indent": 1}
        page.write_string(top, place, column.label, self._style(valign="vcenter", **header))
        plain = {"valign": "top", "bottom": 1, "bottom_color": _RULE}
        left = plain | {"align": "left", "indent": 1}
        digits = f"#,##0.{'0' * decimals}".rstrip(".") + "_0_0"  # In line with the header.
        number = self._style(num_format=f"{digits};[Red]-{digits}", **plain)
        # The format @ keeps a cell text even when somebody edits it.
        text = self._style(num_format="@", text_wrap=1, **left)
        red_text = self._style(num_format="@", text_wrap=1, font_color=_RED, **left)
        day = self._style(num_format=self._date_format, **left)
        moment = self._style(num_format=f"{self._date_format} hh:mm:ss", **left)
        for index, cell in enumerate(column.cells):
            row = top + 1 + index
            if cell in numbers:
                page.write_number(row, place, cell, number)
            elif isinstance(cell, str) and cell:
                page.write_string(row, place, cell, red_text if index in red else text)
                needed = math.ceil(len(cell) / _WIDEST) + cell.count("\n")
                lines[index] = max(lines[index], needed)
            elif isinstance(cell, dt.datetime):
                local = cell.astimezone(SAO_PAULO).replace(tzinfo=None)
                page.write_datetime(row, place, local, moment)
            elif isinstance(cell, dt.date):
                page.write_datetime(row, place, cell, day)
            else:
                page.write_blank(row, place, None, text if not numbers else number)


def _decimals_of(numbers: set[float]) -> int:
    """A spreadsheet would show zeros past its last digit."""
    whole_digits = len(f"{max(map(abs, numbers), default=0):.0f}")
    most = max(min(_MOST_DECIMALS, _MOST_DIGITS - whole_digits), 0)
    return next((n for n in range(most) if all(round(x, n) == x for x in numbers)), most)


def _width(column: Column, numbers: set[float], decimals: int) -> float:
    """Enough for every number, which would else show as ####, and for a label on two lines."""
    ends = (min(numbers), max(numbers)) if numbers else ()
    texts = (str(x)[: 19 if isinstance(x, dt.date) else None] for x in {*column.cells} - numbers)
    label = column.label
    halves = [max(at, len(label) - at - 1) for at, sign in enumerate(label) if sign == " "]
    widest = max(
        _NARROWEST,
        min([len(label), *halves]) + 5,
        *(len(f"{x:,.{decimals}f}") + 4 for x in ends),
        *(min(len(x) + sum(map(str.isupper, x)) * 0.3, _WIDEST) + 3 for x in texts),
    )
    return round(widest, 1)
