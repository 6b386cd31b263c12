"""The closing report: each fund and its positions, as CSV or as a workbook."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from enum import StrEnum
from pathlib import Path

from apreco.pricers.conventions.rounding import decimal_of
from apreco.schemas.rows import Close, ClosingRow, Holding, Valuation
from apreco.streams.cli import xlsx
from apreco.streams.cli.options import Refused
from apreco.streams.cli.output import inert
from apreco.streams.cli.xlsx import Cell

_AMOUNTS = ("value", "market_value", "provision", "arrears", "pnl", "dv01", "delta")
_POSITION_COLUMNS = (
    *("instrument", "lot", "asset_class", "issuer", "quantity", "unit_value", *_AMOUNTS),
    *("source", "level", "stale", "reason"),
)
_FUND_COLUMNS = (
    *(name for name in _AMOUNTS if name != "arrears"),
    *("quotas", "quota", "stale_value", "unpriced", "unpriced_instruments", "pnl_unknown"),
)

_Record = dict[str, Cell]


class Numbers(StrEnum):
    INTERNATIONAL = "international"
    BRAZILIAN = "brazilian"


def check_report_path(path: Path) -> None:
    """Before a close, which on a log cannot be taken back."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise Refused(f"{path}: a report's name must end in .csv or .xlsx")
    if path.is_dir() or not path.parent.is_dir():
        raise Refused(f"{path}: a report needs a file name in a folder that exists")


def write_report(path: Path, close: Close, rows: Sequence[ClosingRow], numbers: Numbers) -> None:
    """An earlier file of that name is replaced only by a whole report."""
    stamp: _Record = {"date": close.date.isoformat(), "revision": Decimal(close.revision)}
    valuations = sorted((r for r in rows if isinstance(r, Valuation)), key=lambda row: row.fund)
    holdings = [row for row in rows if isinstance(row, Holding)]
    holdings.sort(key=lambda row: (row.fund, row.instrument, row.lot or ""))
    splits = sorted({name for row in valuations for name in _splits(row)})
    if any(row.opening_quota for row in valuations):
        splits.append("opening_quota")
    funds = [stamp | _fund(row, splits) for row in valuations]
    positions = [stamp | _record(row, ("fund", *_POSITION_COLUMNS)) for row in holdings]
    lead, content = [*stamp, "fund"], io.BytesIO()
    if path.suffix.lower() == ".xlsx":
        if len(positions) >= xlsx.MOST_ROWS:
            raise Refused(f"{path}: {len(positions):,} positions do not fit a sheet; use .csv")
        sheets = {
            "Funds": _table([*lead, *_FUND_COLUMNS, *splits], funds),
            "Positions": _table([*lead, *_POSITION_COLUMNS], positions),
        }
        xlsx.write_workbook(content, sheets)
    else:
        records = [{"type": "position", **each} for each in positions]
        records += ({"type": "fund", **each} for each in funds)
        records.sort(key=lambda each: str(each["fund"]))
        names = dict.fromkeys(["type", *lead, *_POSITION_COLUMNS, *_FUND_COLUMNS, *splits])
        content.write(_csv(_table(list(names), records), numbers))
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content.getvalue())
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise Refused(f"{path}: the report cannot be written ({error.strerror})") from None


def _splits(row: Valuation) -> dict[str, float]:
    by_class = {f"class_{name}": amount for name, amount in row.by_class.items()}
    by_level = {f"level_{name}": amount for name, amount in row.by_level.items()}
    return by_class | by_level | {f"pnl_{name}": amount for name, amount in row.pnl_by.items()}


def _fund(row: Valuation, splits: Iterable[str]) -> _Record:
    own = _record(row, (name for name in ("fund", *_FUND_COLUMNS) if name != "stale_value"))
    amounts = {"stale_value": row.stale} | dict.fromkeys(splits, 0.0) | _splits(row)
    cells = {name: _cell(amount, is_amount=True) for name, amount in amounts.items()}
    unknown = {name: None for name in cells if name.startswith("pnl_") and row.pnl is None}
    return own | cells | unknown | _record(row, ["opening_quota"])


def _record(row: Holding | Valuation, names: Iterable[str]) -> _Record:
    return {name: _cell(getattr(row, name), is_amount=name in _AMOUNTS) for name in names}


def _cell(value: str | bool | float | tuple[str, ...] | None, is_amount: bool) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(value)
    if isinstance(value, str) or value is None:
        return value
    if not math.isfinite(value):
        return None
    return Decimal(f"{value:.2f}") if is_amount else decimal_of(value).normalize()


def _table(names: Sequence[str], records: Iterable[_Record]) -> list[Sequence[Cell]]:
    return [names, *([each.get(name) for name in names] for each in records)]


def _csv(table: xlsx.Sheet, numbers: Numbers) -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    delimiter, mark = (";", ",") if numbers is Numbers.BRAZILIAN else (",", ".")
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [f"{c:f}".replace(".", mark) if isinstance(c, Decimal) else inert(c or "") for c in row]
        for row in table
    )
    return text.getvalue().encode("utf-8-sig")
