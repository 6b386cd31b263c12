"""Standard output: rows as tables, CSV, JSON Lines or Parquet."""

import csv
import io
import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from enum import StrEnum
from importlib.util import find_spec
from itertools import groupby, islice, repeat
from typing import Any

from apreco.schemas.codec import encode, encode_lines
from apreco.streams.cli.row_tables import columns_of, lines_of
from apreco.streams.cli.tables import spelt_once

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_IN_BLOCK = 2000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"
    PARQUET = "parquet"


def why_not(form: Format) -> str | None:
    """Asked before a command runs, since a close on a log cannot be taken back."""
    if form != Format.PARQUET:
        return None
    if find_spec("pyarrow") is None:
        return "Parquet needs pyarrow: install it, or apreco with its extra, as 'apreco[parquet]'"
    if sys.stdout.isatty():
        return "Parquet is not text: send it to a file, with > rows.parquet"
    return None


def write_rows(rows: Iterable[object], form: Format) -> None:
    match form:
        case Format.TABLE:
            for text in lines_of(rows):
                print(text)
        case Format.CSV:
            _write_csv(rows)
        case Format.JSONL:
            for block in _blocks(rows):
                _write_bytes(encode_lines(block))
        case Format.PARQUET:
            from apreco.streams.reports.parquet import parquet

            _write_bytes(parquet(rows))
    sys.stdout.flush()


def _blocks(rows: Iterable[Any]) -> Iterator[list[Any]]:
    left = iter(rows)
    return iter(lambda: list(islice(left, _ROWS_IN_BLOCK)), [])


def _write_bytes(content: bytes) -> None:
    left = memoryview(content)
    while left:  # An unbuffered stream may take only a part.
        left = left[sys.stdout.buffer.write(left) :]


def _write_csv(rows: Iterable[Any]) -> None:
    """One header for all types of row; `type` tells them apart."""
    rows = list(rows)
    kinds: Iterable[Any] = dict.fromkeys(map(type, rows))
    names = dict.fromkeys(name for kind in kinds for name in ("type", *kind.__struct_fields__))
    if rows:
        print(*names, sep=",")
    for block in (block for _, alike in groupby(rows, type) for block in _blocks(alike)):
        columns, text = columns_of(block), io.StringIO()
        cells = (spelt_once(_csv_cell, columns[x]) if x in columns else repeat("") for x in names)
        csv.writer(text, lineterminator="\n").writerows(zip(*cells, strict=False))
        sys.stdout.write(text.getvalue())


def inert(text: str) -> str:
    """For a CSV: a spreadsheet would run a name that starts like a formula."""
    return f"'{text}" if text.startswith(_FORMULA_SIGNS) else text


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        return inert(value)
    if isinstance(value, float):
        text = repr(value)
        return f"{Decimal(text):f}" if "e" in text or "n" in text else text
    return "" if value is None else encode(value).decode()
