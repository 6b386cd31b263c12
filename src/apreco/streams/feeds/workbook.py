"""Excel workbooks, as rows of text that read like those of a `Table`."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from apreco.streams.feeds.errors import DOWNLOAD_AGAIN, BadInput, quoted
from apreco.streams.feeds.layout import MOST_TITLE_LINES, Layout
from apreco.streams.feeds.row import Row, Typed
from apreco.streams.feeds.source import XLS, Source
from apreco.streams.feeds.values import decimal_marks

LARGEST_WORKBOOK = 64 << 20
MOST_CELLS = 2_000_000

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
"""In a number's format, what is shown and does not scale it."""
_CURRENCY_SIGNS = {"US$": "USD", "U$": "USD", "[$$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}
_CURRENCY_SIGNS |= {code: code for code in ("USD", "EUR", "GBP", "JPY", "CHF")}
"""A bare $ is left out: Excel's own formats have it, and show the reader's currency."""

_Sheets = Iterator[tuple[str, bool, Iterator[list[str]]]]


class Sheet(NamedTuple):
    name: str
    cells: list[list[str]]
    """By row and column. A date is in ISO form, and a number reads only one way."""
    is_hidden: bool

    def as_source(self, workbook: str) -> Source:
        """As if saved as CSV. One column may hold the lines of a text file that was not split."""
        text = io.StringIO()
        if is_split := any(any(row[1:]) for row in self.cells):
            on_one_line = ([" ".join(cell.split()) for cell in row] for row in self.cells)
            csv.writer(text, delimiter=";").writerows(on_one_line)
        else:
            text.writelines("".join(row) + "\n" for row in self.cells)
        content = io.BytesIO(text.getvalue().encode(errors="replace"))
        source = Source(f"{workbook}!{self.name}", content)
        source.cells = self.cells if is_split else None
        return source

    def header(self, layout: Layout) -> tuple[int, dict[str, int]] | None:
        """The line that names the layout's columns, and where each one is."""
        for line, labels in enumerate(self.cells[: MOST_TITLE_LINES + 1], start=1):
            if columns := layout.columns_in(labels):
                return line, columns
        return None

    def rows(self, layout: Layout) -> Iterator[Row]:
        """Those under the header. Titles and footnotes among them are for the reader to skip."""
        if (header := self.header(layout)) is None:
            missing = ", ".join(layout.required)
            raise BadInput(f"sheet {quoted(self.name)} has no header with the columns {missing}")
        start, columns = header
        for line, cells in enumerate(self.cells[start:], start=start + 1):
            if any(cells):
                yield Row(line, cells, columns, None)


def has_sheet(source: Source, layout: Layout) -> bool:
    return any(sheet.header(layout) for sheet in sheets(source))


@lru_cache(maxsize=1)  # Each reader asks in turn about the same file.
def sheets(source: Source) -> list[Sheet]:
    """The sheets that are not empty; none if the file is no workbook."""
    if not source.is_workbook:
        return []
    content = bytearray()
    for chunk in source.chunks():
        content += chunk
        _check_size(len(content))
    found, count = [], 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read = _xls if content.startswith(XLS) else _xlsx
            for name, is_hidden, rows in read(bytes(content)):
                cells = []
                for row in rows:
                    if (count := count + len(row) + 1) > MOST_CELLS:
                        raise BadInput(f"the workbook has over {MOST_CELLS} cells", "leave it out")
                    cells.append(row)
                found.append(Sheet(name, cells, is_hidden))
    except BadInput:
        raise
    except Exception as error:  # Neither library has a class for all that damage makes it raise.
        cause = f"this is no Excel workbook, or it is cut short or damaged ({quoted(str(error))})"
        raise BadInput(cause, f"{DOWNLOAD_AGAIN}, or save the sheet as CSV") from None
    return [sheet for sheet in found if any(map(any, sheet.cells))]


def _check_size(size: int) -> None:
    if size > LARGEST_WORKBOOK:
        raise BadInput(f"the workbook holds over {LARGEST_WORKBOOK >> 20} MiB", "leave it out")


def _xls(content: bytes) -> _Sheets:
    import xlrd  # Both libraries are slow to import, and most inputs have no workbook.

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cell_text(moment if cell.value >= 1 else moment.time())
        if cell.ctype == xlrd.XL_CELL_ERROR:  # Its value is a code, which would pass for a number.
            return cell_text(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return cell_text(cell.value, shown.format_str if shown else "")
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for sheet in book.sheets():
        yield sheet.name, bool(sheet.visibility), (list(map(text, x)) for x in sheet.get_rows())


def _xlsx(content: bytes) -> _Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        for part in archive.namelist():
            is_xml = part.lower().endswith((".xml", ".rels"))
            if is_xml and b"<!DOCTYPE" in archive.read(part).replace(b"\0", b""):
                raise BadInput("the workbook's XML has a DTD", "save it again from a spreadsheet")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state a smaller size than they write.
        rows = (
            [cell_text(x.value, x.number_format or "") for x in row] for row in sheet.iter_rows()
        )
        yield sheet.title, sheet.sheet_state != "visible", rows


def cell_text(value: object, shown_as: str = "") -> str:
    """A cell that shows 14.9% holds 0.149.

    >>> [cell_text(value) for value in (7.154, 1994.0, None, " N/D ")], cell_text(0.149, "0.0%")
    (['7.1540', '1994', '', 'N/D'], '14.9%')
    """
    if isinstance(value, datetime | date | time):
        return Typed(value.isoformat().removesuffix("T00:00:00"))
    if not isinstance(value, float | int) or isinstance(value, bool):
        return "" if value is None else str(value).strip()
    if "%" in shown_as and "%" in _LITERALS.sub("", shown_as):
        return Typed(f"{Decimal(f'{value:.15g}').scaleb(2):f}%")
    text = repr(value).removesuffix(".0")
    text = f"{text}0" if "." in text and len(decimal_marks(text)) > 1 else text
    return Typed(_foreign_currency(shown_as) + text)


@lru_cache(maxsize=256)
def _foreign_currency(shown_as: str) -> str:
    plain = shown_as.replace("\\", "")
    return next((f"{code} " for sign, code in _CURRENCY_SIGNS.items() if sign in plain), "")
