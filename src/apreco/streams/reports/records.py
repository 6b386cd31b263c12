"""The closing report for programs: each fund and position, under the names of the rows' fields."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from apreco.pricers.conventions.rounding import decimal_of
from apreco.schemas.rows import Close, ClosingRow, Holding, Valuation

Cell = str | Decimal | None
Record = dict[str, Cell]

_AMOUNTS = ("value", "market_value", "provision", "arrears", "pnl", "dv01", "delta")
_IN_REAIS = (*_AMOUNTS, "spread_dv01")
_POSITION_COLUMNS = (
    *("instrument", "lot", "asset_class", "issuer", "quantity", "unit_value", *_AMOUNTS),
    *("source", "level", "stale", "reason", "spread_dv01"),
)
_FUND_COLUMNS = (
    *(name for name in _AMOUNTS if name != "arrears"),
    *("quotas", "quota", "stale_value", "unpriced", "unpriced_instruments", "pnl_unknown"),
    "spread_dv01",
)


class Records(NamedTuple):
    names: list[str]
    records: list[Record]


def funds_and_positions(close: Close, rows: Sequence[ClosingRow]) -> tuple[Records, Records]:
    stamp: Record = {"date": close.date.isoformat(), "revision": Decimal(close.revision)}
    valuations = sorted((r for r in rows if isinstance(r, Valuation)), key=lambda row: row.fund)
    holdings = [row for row in rows if isinstance(row, Holding)]
    holdings.sort(key=lambda row: (row.fund, row.instrument, row.lot or ""))
    splits = sorted({name for row in valuations for name in _splits(row)})
    if any(row.opening_quota for row in valuations):
        splits.append("opening_quota")
    funds = [stamp | _fund(row, splits) for row in valuations]
    positions = [stamp | _record(row, ("fund", *_POSITION_COLUMNS)) for row in holdings]
    return (
        Records([*stamp, "fund", *_FUND_COLUMNS, *splits], funds),
        Records([*stamp, "fund", *_POSITION_COLUMNS], positions),
    )


def _splits(row: Valuation) -> dict[str, float]:
    by_class = {f"class_{name}": amount for name, amount in row.by_class.items()}
    by_level = {f"level_{name}": amount for name, amount in row.by_level.items()}
    return by_class | by_level | {f"pnl_{name}": amount for name, amount in row.pnl_by.items()}


def _fund(row: Valuation, splits: Sequence[str]) -> Record:
    own = _record(row, (name for name in ("fund", *_FUND_COLUMNS) if name != "stale_value"))
    amounts = {"stale_value": row.stale} | dict.fromkeys(splits, 0.0) | _splits(row)
    cells = {name: _cell(amount, is_amount=True) for name, amount in amounts.items()}
    unknown = {name: None for name in splits if name.startswith("pnl_") and row.pnl is None}
    return own | cells | unknown | _record(row, ["opening_quota"])


def _record(row: Holding | Valuation, names: Iterable[str]) -> Record:
    return {name: _cell(getattr(row, name), is_amount=name in _IN_REAIS) for name in names}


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
