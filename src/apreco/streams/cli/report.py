"""The closing report's file: CSV for programs, or a workbook for people."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from enum import StrEnum
from pathlib import Path

from apreco.schemas.rows import Close, ClosingRow
from apreco.streams.cli.options import Refused
from apreco.streams.cli.output import inert
from apreco.streams.reports.records import funds_and_positions


class Language(StrEnum):
    EN = "en"
    PT = "pt"


class Numbers(StrEnum):
    INTERNATIONAL = "international"
    BRAZILIAN = "brazilian"


def check_report_path(path: Path) -> None:
    """Before a close, which on a log cannot be taken back."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise Refused(f"{path}: a report's name must end in .csv or .xlsx")
    if path.is_dir() or not path.parent.is_dir():
        raise Refused(f"{path}: a report needs a file name in a folder that exists")


def write_report(
    path: Path, close: Close, rows: Sequence[ClosingRow], numbers: Numbers, language: Language
) -> None:
    """An earlier file of that name is replaced only by a whole report."""
    if path.suffix.lower() == ".xlsx":
        from apreco.streams.reports.workbook import TooManyRows, closing_workbook  # Slow to import.

        try:
            content = closing_workbook(close, rows, language.value)
        except TooManyRows as error:
            raise Refused(f"{path}: {error}; use .csv") from None
    else:
        content = _csv(close, rows, numbers)
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise Refused(f"{path}: the report cannot be written ({error.strerror})") from None


def _csv(close: Close, rows: Sequence[ClosingRow], numbers: Numbers) -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    funds, positions = funds_and_positions(close, rows)
    records = [{"type": "position", **each} for each in positions.records]
    records += ({"type": "fund", **each} for each in funds.records)
    records.sort(key=lambda each: str(each["fund"]))
    names = list(dict.fromkeys(["type", *positions.names, *funds.names]))
    delimiter, mark = (";", ",") if numbers is Numbers.BRAZILIAN else (",", ".")
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [f"{c:f}".replace(".", mark) if isinstance(c, Decimal) else inert(c or "") for c in row]
        for row in (names, *(map(each.get, names) for each in records))
    )
    return text.getvalue().encode("utf-8-sig")
