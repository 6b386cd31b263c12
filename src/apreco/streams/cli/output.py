"""Standard output: rows as tables, CSV or JSON Lines."""

import csv
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from typing import Any

from apreco.schemas.codec import as_dict, encode, encode_lines
from apreco.streams.cli.terminal import printable

_NOT_IN_TABLES = ("type", "version", "id", "time", "policy", "offsets", "instruments")
_SPLITS = ("by_class", "by_level")
"""Too wide for a table. The other formats and the report have them."""
_PROSE = ("estimated", "override", "reason", "message")
_KINDS_OF_MARK = ("currency", "receive_leg", "vol", "pu_par", "point_value", "rate")
"""The first of these that a mark has chooses its table."""
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
_MOST_DECIMALS = 8
_ROWS_AT_ONCE = 2000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"


def write_rows(rows: Iterable[object], form: Format) -> None:
    if form is Format.JSONL:
        left = iter(rows)
        while lines := encode_lines(islice(left, _ROWS_AT_ONCE)):
            sys.stdout.buffer.write(lines)
    else:
        (_write_csv if form is Format.CSV else _write_tables)(_in_schema_order(list(rows)))
    sys.stdout.flush()


def _in_schema_order(rows: Sequence[Any]) -> list[dict[str, Any]]:
    """Each row with every field of its type, so that no column's place depends on the data."""
    examples = {type(row): row for row in rows}.items()
    blanks = {kind: dict.fromkeys(("type", *row.__struct_fields__)) for kind, row in examples}
    return [blanks[type(row)] | as_dict(row) for row in rows]


def table(rows: Sequence[Mapping[str, Any]], hidden: Iterable[str] = ()) -> list[str]:
    """Aligned lines that are never cut or wrapped, with numbers lined up on the decimal point."""
    names = sorted({name: None for row in rows for name in row}, key=_PROSE.__contains__)
    values = {name: [row.get(name) for row in rows] for name in names if name not in hidden}
    columns = [_column(name, each) for name, each in values.items() if each.count(None) < len(each)]
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _write_tables(rows: Sequence[Mapping[str, Any]]) -> None:
    """One table for each type of row, and for each set of figures that marks have."""
    groups: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for row in rows:
        telling = (name for name in _KINDS_OF_MARK if row.get(name) is not None)
        kind_of_mark = next(telling, "") if row["type"] == "mark" else ""
        groups.setdefault((row["type"], kind_of_mark), []).append(row)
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
