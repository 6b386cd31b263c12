"""Whether a table's 02/06/2026 is in June, as in Brazil, or in February.

A file with decimal points, or between commas, may come from the United States. If nothing settles
its order, padded dates are read day first with a warning, and others are refused.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from apreco.pricers.conventions.calendars import calendar_on
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.row import PADDING, Typed
from apreco.streams.feeds.values import DecimalMark, parse_date

Records = Iterable[tuple[int, list[str]]]

_IN_FIGURES = re.compile(r"(\d\d?)([-/.])(\d\d?)(\2\d\d(?:\d\d)?(?:[ T].*)?)", re.ASCII)
_ISO_DAY = re.compile(r"\d{4}-\d\d-(\d\d)")
_WRITE_ISO = "write the dates as 2026-12-31"


class DateOrder:
    """A file has one order. A day past 12 proves which, and so may the market's calendar."""

    def __init__(
        self,
        records: Callable[[], Records],
        mark: DecimalMark | None,
        delimiter: str,
        market_dates: Sequence[int] = (),
    ) -> None:
        self._market_dates = market_dates
        self.doubt: str | None = None
        """Set once a date has been read day first with nothing to show that it is."""
        self._records = records
        self._is_brazilian = mark == ","
        self._is_foreign = mark == "." or (mark is None and delimiter == ",")
        self.month_first_line: int | None = None
        """The proof, once a date has been read month first."""

    def day_first(self, text: str, what: str) -> str:
        if not (match := _IN_FIGURES.fullmatch(text)) or int(match[1]) == int(match[3]):
            return text
        first, mark, second, rest = match.groups()
        day_proof, month_proof = self._proofs
        if month_proof and not day_proof and not self._is_brazilian:
            self.month_first_line = month_proof
            return f"{second}{mark}{first}{rest}"
        if int(first) <= 12 < int(second) <= 31:
            against = f"line {day_proof} has the day first" if day_proof else "numbers have commas"
            raise BadInput(f"{what} {quoted(text)} has the month first, but {against}", _WRITE_ISO)
        # A spreadsheet set to Brazil pads with zeros, and one set to the United States does not.
        is_unpadded = mark == "/" and len(first + second) < 4
        if not day_proof and (month_proof or (is_unpadded and self._is_foreign)):
            raise BadInput(
                f"{what} {quoted(text)} could have the day or the month first", _WRITE_ISO
            )
        if not day_proof and self._is_foreign and not self.doubt:
            self.doubt = f"{what} {quoted(text)} is read day first; if it is not, {_WRITE_ISO}"
        return text

    @cached_property
    def _proofs(self) -> tuple[int | None, int | None]:
        """The first line that can only have the day first, and the first that cannot."""
        day_proof = month_proof = None
        for line, cells in self._records():
            for match in filter(None, (_IN_FIGURES.fullmatch(x.strip(PADDING)) for x in cells)):
                first, second = int(match[1]), int(match[3])
                if second <= 12 < first <= 31:
                    return line, month_proof  # A date that says otherwise is refused by itself.
                if first <= 12 < second <= 31:
                    month_proof = month_proof or line
        if month_proof or not self._is_foreign:
            return day_proof, month_proof
        closed_if_day_first, closed_if_month_first = map(self._closed_day, ("{0}/{2}", "{2}/{0}"))
        if closed_if_day_first and closed_if_month_first:
            return None, None
        return closed_if_month_first, closed_if_day_first

    def _closed_day(self, order: str) -> int | None:
        """The first line whose market data would fall on no business day, in this order."""
        for line, cells in self._records() if self._market_dates else ():
            for cell in (cells[x] for x in self._market_dates if x < len(cells)):
                if match := _IN_FIGURES.fullmatch(cell.strip(PADDING)):
                    year = re.split("[ T]", match[4][1:])[0]
                    try:
                        day = parse_date(f"{order.format(*match.groups())}/{year}", "date")
                    except ValueError:
                        return line
                    if not calendar_on(day).is_business_day(day):
                        return line
        return None


def check_not_swapped(records: Records, columns: dict[str, int]) -> None:
    """A spreadsheet that expects the other order swaps the dates it can, and leaves the rest."""
    rows = list(records)
    for name, index in columns.items():
        cells = [(line, cells[index]) for line, cells in rows if index < len(cells)]
        made = [_ISO_DAY.match(cell) for _, cell in cells if type(cell) is Typed]
        days = [int(match[1]) for match in made if match]
        left = [(line, match) for line, cell in cells if (match := _IN_FIGURES.fullmatch(cell))]
        if days and left and max(days) <= 12 < min(max(int(m[1]), int(m[3])) for _, m in left):
            line, match = left[0]
            cause = f"{name} {quoted(match[0])} is text among dates whose days are all 12 or less"
            mend = "the spreadsheet may have swapped their days and months: enter them again"
            raise BadInput(cause, mend, line)
