"""Standard output: rows as tables, CSV or JSON Lines."""

import csv
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Any

from apreco.schemas.codec import as_dict, encode
from apreco.streams.cli.terminal import printable

_NOT_IN_TABLES = ("type", "version", "id", "time", "policy", "offsets", "instruments")
_SPLITS = ("by_class", "by_level")
"""Too wide for a table. The other formats and the report have them."""
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
_MOST_DECIMALS = 8


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"


def write_rows(rows: Iterable[object], form: Format) -> None:
    if form is Format.JSONL:
        sys.stdout.buffer.writelines(encode(row) + b"\n" for row in rows)
    elif form is Format.CSV:
        _write_csv([as_dict(row) for row in rows])
    else:
        _write_tables([as_dict(row) for row in rows])
    sys.stdout.flush()


def table(rows: Sequence[Mapping[str, Any]], hidden: Iterable[str] = ()) -> list[str]:
    """Aligned lines that are never cut or wrapped, with numbers lined up on the decimal point."""
    present = {name: None for row in rows for name, value in row.items() if value is not None}
    columns = [
        _column(name, [row.get(name) for row in rows]) for name in present if name not in hidden
    ]
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _write_tables(rows: Sequence[Mapping[str, Any]]) -> None:
    """One table for each type of row, and for each set of figures that marks have."""
    groups: dict[tuple[str, bool], list[Mapping[str, Any]]] = {}
    for row in rows:
        groups.setdefault((row["type"], "vol" in row), []).append(row)
    for number, ((kind, _), group) in enumerate(groups.items()):
        dates = {row.get("date") for row in group}
        title, hidden = f"{kind} ({len(group):,})", [*_NOT_IN_TABLES, *_SPLITS]
        if len(dates) == 1 and None not in dates:
            title, hidden = f"{title}, {dates.pop()}", [*hidden, "date"]
        print("\n" * bool(number) + title, *table(group, hidden), sep="\n")


def _column(name: str, values: Sequence[Any]) -> list[str]:
    numbers = [each for each in values if type(each) in (int, float)]
    if not numbers:
        cells = [name, *map(_text, values)]
        width = max(map(len, cells))
        return [cell.ljust(width) for cell in cells]
    needed = max(-int(Decimal(repr(each)).normalize().as_tuple().exponent) for each in numbers)
    decimals = min(max(needed, 0), _MOST_DECIMALS)
    cells = [name, *(f"{x:.{decimals}f}" if type(x) in (int, float) else _text(x) for x in values)]
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_text(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return "" if value is None else printable(str(value))


def _write_csv(rows: Sequence[Mapping[str, Any]]) -> None:
    """One header for all types of row; `type` tells them apart."""
    names = list({name: None for row in rows for name in row})
    writer = csv.writer(sys.stdout, lineterminator="\n")
    if rows:
        writer.writerow(names)
        writer.writerows([_csv_cell(row.get(name)) for name in names] for row in rows)


def inert(text: str) -> str:
    """For a CSV: a spreadsheet would run a name that starts like a formula."""
    return f"'{text}" if text.startswith(_FORMULA_SIGNS) else text


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        return inert(value)
    if isinstance(value, float):
        return f"{Decimal(repr(value)):f}"
    return "" if value is None else encode(value).decode()
