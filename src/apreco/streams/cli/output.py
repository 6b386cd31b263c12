"""Standard output: rows as tables, CSV or JSON Lines."""

import csv
import io
import sys
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import groupby, islice, repeat
from typing import Any

import msgspec

from apreco.schemas.codec import encode, encode_lines
from apreco.schemas.rows import Mark
from apreco.streams.cli.terminal import printable

_SPLITS = ("by_class", "by_level", "pnl_by")
"""Too wide for a table. The other formats and the report have them."""
_PROOFS = ("book_digest", "previous", "chain_digest", "libraries", "holiday_lists", "offsets")
_NOT_IN_TABLES = ("type", "version", "id", "time", "policy", "instruments", *_PROOFS, *_SPLITS)
_PROSE = ("estimated", "override", "reason", "message")
_KINDS_OF_MARK = ("currency", "receive_leg", "vol", "pu_par", "point_value", "rate")
"""The first of these that a mark has chooses its table."""
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
_NUMBERS = (int, float)
_MOST_DECIMALS = 8
_ROWS_IN_BLOCK = 2000

_Columns = dict[str, list[Any]]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"


def write_rows(rows: Iterable[object], form: Format) -> None:
    {Format.JSONL: _write_lines, Format.CSV: _write_csv, Format.TABLE: _write_tables}[form](rows)
    sys.stdout.flush()


def _blocks(rows: Iterable[Any]) -> Iterator[list[Any]]:
    left = iter(rows)
    return iter(lambda: list(islice(left, _ROWS_IN_BLOCK)), [])


def _write_lines(rows: Iterable[object]) -> None:
    for block in _blocks(rows):
        text = memoryview(encode_lines(block))
        while text:  # An unbuffered stream may take only a part.
            text = text[sys.stdout.buffer.write(text) :]


def _columns(rows: Sequence[Any]) -> _Columns:
    """Of rows of one type, in the order of its schema, so that no place depends on the data."""
    records = msgspec.to_builtins(rows)
    given = set().union(*records)
    names = [name for name in ("type", *rows[0].__struct_fields__) if name in given]
    return {name: list(map(dict.get, records, repeat(name))) for name in names}


def table(rows: Sequence[Mapping[str, Any]], hidden: Container[str] = ()) -> list[str]:
    names = {name: None for row in rows for name in row if name not in hidden}
    return _aligned({name: [row.get(name) for row in rows] for name in names})


def _aligned(columns: _Columns) -> list[str]:
    """Lines that are never cut or wrapped, with numbers lined up on the decimal point."""
    names = [name for name, values in columns.items() if values.count(None) < len(values)]
    cells = [_column(name, columns[name]) for name in sorted(names, key=_PROSE.__contains__)]
    return ["  ".join(line).rstrip() for line in zip(*cells, strict=True)]


def _write_tables(rows: Iterable[object]) -> None:
    """One table for each type of row, and for each set of figures that marks have."""
    groups: defaultdict[object, list[object]] = defaultdict(list)
    for row in rows:
        telling = (x for x in _KINDS_OF_MARK if getattr(row, x) is not None)
        groups[next(telling, Mark) if type(row) is Mark else type(row)].append(row)
    for number, group in enumerate(groups.values()):
        columns = _columns(group)
        title, dates = f"{columns['type'][0]} ({len(group):,})", set(columns.get("date", ()))
        if len(dates) == 1 and None not in dates:
            title += f", {columns.pop('date')[0]}"
        lines = _aligned({x: each for x, each in columns.items() if x not in _NOT_IN_TABLES})
        print("\n" * bool(number) + "\n".join([title, *lines]))


def _column(name: str, values: Sequence[Any]) -> list[str]:
    numbers = {each for each in values if type(each) in _NUMBERS}
    if not numbers:
        cells, justify = [name, *_each(_text, values)], str.ljust
    else:
        enough = (n for n in range(_MOST_DECIMALS) if all(round(x, n) == x for x in numbers))
        spelt = f"%.{next(enough, _MOST_DECIMALS)}f"
        cells = [name, *(spelt % x if type(x) in _NUMBERS else _text(x) for x in values)]
        justify = str.rjust
    return list(map(justify, cells, repeat(max(map(len, cells)))))


def _each(spell: Callable[[Any], str], values: Sequence[Any]) -> Iterator[str]:
    """Most columns of text repeat a few values."""
    if set(map(type, values)) <= {str, bool, int, type(None)}:
        spell = {value: spell(value) for value in set(values)}.__getitem__
    return map(spell, values)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_text(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return str(value)


def _write_csv(rows: Iterable[Any]) -> None:
    """One header for all types of row; `type` tells them apart."""
    rows = list(rows)
    kinds: Iterable[Any] = dict.fromkeys(map(type, rows))
    names = dict.fromkeys(name for kind in kinds for name in ("type", *kind.__struct_fields__))
    if rows:
        print(*names, sep=",")
    for block in (block for _, alike in groupby(rows, type) for block in _blocks(alike)):
        columns, text = _columns(block), io.StringIO()
        cells = (_each(_csv_cell, columns[x]) if x in columns else repeat("") for x in names)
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
