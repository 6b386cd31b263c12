"""One row of a table, and what its file shows of how numbers and dates are written."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time
from functools import lru_cache

from apreco.schemas.base import at
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.values import (
    DecimalMark,
    decimal_marks,
    folded,
    parse_date,
    parse_moment,
    parse_number,
    parse_time,
    serial_as_iso,
    unadorned,
)

PADDING = " \t\n\xa0\u200b\ufeff"

_YES = ("yes", "y", "sim", "s", "true", "verdadeiro", "1")
_NO = ("no", "n", "nao", "false", "falso", "0")
_BLANKS = ("", "-", "--", "\u2013", "\u2014", "n/a", "n/d")
_NO_FIGURE = re.compile(r"#?n[/.]?[ad]\.?(?: .*)?|nan|null|s/ ?\w+\.?|sem \w+", re.IGNORECASE)
_NUMBER_LIKE = re.compile(r"[-+(\u2212]?\s*[\d.,]+(?:[eE][-+]?\d+)?\s*%?[-)]?")
_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d\d")
_on = lru_cache(maxsize=512)(at)  # The rows of a day share one object.


class Typed(str):
    """A workbook's number or date, which no custom of spelling bears on."""

    __slots__ = ()


class Row:
    """One row's cells, by column name. A cell that cannot be read raises `BadInput`."""

    __slots__ = ("_cells", "_columns", "_day_first", "_mark", "line")

    def __init__(
        self,
        line: int,
        cells: list[str],
        columns: dict[str, int],
        mark: DecimalMark | None,
        day_first: Callable[[str, str], str] = lambda text, _what: text,
    ) -> None:
        self.line = line
        self._cells = cells
        self._columns = columns
        self._mark = mark
        self._day_first = day_first

    def get(self, name: str) -> str:
        """The text of a cell, which is empty where the file lacks the column."""
        index = self._columns.get(name)
        return "" if index is None else self.cell(index)

    def has(self, name: str) -> bool:
        """Whether a cell says anything. People put a dash where a column does not apply."""
        return name in self._columns and self.get(name).lower() not in _BLANKS

    def has_figure(self, name: str) -> bool:
        """Vendors write `#N/A` where the market gave none, and people `s/ cotação`."""
        text = self.get(name)
        return text[:1].isdigit() or (self.has(name) and not _NO_FIGURE.fullmatch(text))

    def cell(self, index: int) -> str:
        cell = self._cells[index] if index < len(self._cells) else ""
        return cell if type(cell) is Typed else cell.strip(PADDING)

    def text(self, name: str, may_wrap: bool = False) -> str:
        if not (text := " ".join(self.get(name).split()) if may_wrap else str(self.get(name))):
            raise BadInput(f"{name} is empty")
        if not text.isascii():  # Names that look the same must be the same name.
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        if not text.isprintable() or "\ufffd" in text:
            raise BadInput(f"{name} {quoted(text)} holds an unreadable character")
        if "+" in text and _ROUNDED_CODE.fullmatch(text):
            cause = f"{name} {quoted(text)} is a code that a spreadsheet has rounded"
            raise BadInput(cause, "format the column as text, and enter it again")
        return text

    def number(self, name: str, unit: str = "R$") -> float:
        """A number that may carry `unit`, and no other."""
        cell = self.get(name)
        digits, stated = unadorned(cell)
        if stated not in ("", unit) and stated != self.get("currency").upper().replace(
            "US$", "USD"
        ):
            mend = "check the column, and in a workbook the cell's format"
            raise BadInput(f"{name} {quoted(cell)} cannot be in {stated}", mend)
        return parse_number(digits or cell, name, "." if type(cell) is Typed else self._mark)

    def is_number(self, name: str) -> bool:
        return bool(_NUMBER_LIKE.fullmatch(self.get(name)))

    def number_in(self, part: str, name: str) -> float:
        """A rate inside a cell's text, such as the 1,125 of `CDI + 1,125%`."""
        return parse_number(part, name, "," if "," in part else ".")

    def percentage(self, name: str) -> float:
        """A number in %, with or without the sign."""
        figure = self.number(name, "%")
        if abs(figure) >= 1000 and len(decimal_marks(unadorned(self.get(name))[0])) > 1:
            cause = (
                f"by the other rows' decimal mark, {name} {quoted(self.get(name))} is {figure:g}%"
            )
            raise BadInput(cause, "write all the numbers of a file one way")
        return figure

    def answer(self, name: str) -> bool:
        if (word := folded(self.get(name))) not in (*_YES, *_NO):
            raise BadInput(f"{name} {quoted(self.get(name))} is not understood", "write yes or no")
        return word in _YES

    def date(self, name: str) -> date:
        return parse_date(self.spelt_date(name), name)

    def moment(self, name: str) -> datetime:
        return parse_moment(self.spelt_date(name), name)

    def when(self, usual_time: time) -> datetime:
        """From the columns `date` and `time`, either of which may hold both."""
        clock = self.get("time")
        if clock and self.get("date") and len(clock) <= len("23:59:59"):
            return at(self.date("date"), parse_time(clock, "time"))
        return self.moment_or_day("time" if clock else "date", usual_time)

    def moment_or_day(self, name: str, usual_time: time) -> datetime:
        try:
            return _on(self.date(name), usual_time)
        except BadInput:
            if ":" not in self.spelt_date(name):
                raise
            return self.moment(name)

    def spelt_date(self, name: str) -> str:
        """The cell with no serial number, and no month before its day."""
        return self._day_first(serial_as_iso(self.get(name)), name)
