"""Rows as tables for a person: the funds first, then what needs attention, then the detail."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import msgspec

from apreco.schemas.rows import (
    Alert,
    Change,
    Check,
    Close,
    Holding,
    Liquidity,
    Mark,
    Opening,
    Payment,
    Scenario,
    Sensitivity,
    UnknownRisk,
    Unpriced,
    Valuation,
)
from apreco.schemas.shocks import TENORS
from apreco.streams.cli.tables import Columns, Reais, fitted, terminal_width, wrapped
from apreco.streams.cli.terminal import printable

_K = TypeVar("_K", bound=Hashable)

_PROOFS = ("book_digest", "previous", "chain_digest", "libraries", "holiday_lists", "offsets")
_SPLITS = ("by_class", "by_level", "pnl_by")
_LEFT_OUT = ("type", "version", "id", "time", "policy", "instruments", *_PROOFS, *_SPLITS)
"""The other formats have them."""
_AMOUNTS = ("value", "market_value", "provision", "arrears", "pnl", "amount", "change", "effect")
_RISKS = ("dv01", "spread_dv01", "delta")
_FUND_AMOUNTS = (*_AMOUNTS, *_RISKS, "stale")
_UNUSUAL = ("stale", "unpriced", "provision", "arrears", "due", "spread_dv01")
"""Left out where every row has zero."""
_KEYS = ("fund", "instrument", "lot", "scenario", "factor", "tenor", "rule", "subject", "date")
"""They say which row it is, so they lead each part of a wide table."""
_KINDS_OF_MARK = {
    "currency": "Prices from abroad",
    "receive_leg": "Prices of swaps and forwards",
    "vol": "Prices of options",
    "pu_par": "Prices of credit",
    "point_value": "Prices of futures",
    "rate": "Prices from a rate",
}
"""The first of these figures that a mark has chooses its table."""
_RESULTS = {"differs": "Differ", "unchecked": "Unchecked", "match": "Match"}
_NAMES_SHOWN = 5


class _Table(NamedTuple):
    title: str
    columns: Columns


def lines_of(rows: Iterable[object]) -> Iterator[str]:
    """Each table as one text."""
    by_type = _grouped(rows, type)
    for number, (title, columns) in enumerate(_tables(by_type)):
        title += f" ({len(next(iter(columns.values()))):,})"
        if len(dates := set(columns.get("date", ()))) == 1 and None not in dates:
            title += f", {columns.pop('date')[0]}"
        keys = {name: columns[name] for name in _KEYS if name in columns}
        lines = [*wrapped(printable(title), terminal_width()), *fitted(keys | columns, len(keys))]
        yield "\n" * bool(number) + "\n".join(lines)


def columns_of(rows: Sequence[Any]) -> Columns:
    """Of rows of one type, in the order of its schema, so that no place depends on the data."""
    records = msgspec.to_builtins(rows)
    given = set().union(*records)
    names = [name for name in ("type", *rows[0].__struct_fields__) if name in given]
    return {name: list(map(dict.get, records, repeat(name))) for name in names}


def _grouped(rows: Iterable[Any], key: Callable[[Any], _K]) -> dict[_K, list[Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def _tables(by_type: dict[type, list[Any]]) -> Iterator[_Table]:
    layouts: dict[type, Callable[[list[Any]], Iterable[_Table]]] = {
        Valuation: _funds,
        Alert: _alerts,
        Unpriced: lambda rows: _unpriced(rows, by_type.get(Holding, ())),
        Change: _titled("Revised prices"),
        UnknownRisk: _titled("Left out of the sensitivities"),
        Sensitivity: _sensitivities,
        Scenario: _titled("Gain in reais under each scenario"),
        Check: _checks,
        Holding: _holdings,
        Payment: _titled("Payments"),
        Mark: _marks,
        Opening: _titled("Opening prices"),
        Liquidity: _titled("Liquidity of options"),
        Close: lambda rows: _closes(rows, by_type.get(Alert)),
    }
    for kind in dict.fromkeys([*layouts, *by_type]):
        if rows := by_type.get(kind):
            yield from layouts.get(kind, _titled(f"{kind.__name__}s"))(rows)


def _shown(rows: Sequence[Any], *hidden: str) -> Columns:
    amounts = _FUND_AMOUNTS if type(rows[0]) in (Valuation, Holding) else _AMOUNTS
    return {
        name: _in_reais(values) if name in amounts else [_brief(x) for x in values]
        for name, values in columns_of(rows).items()
        if name not in (*_LEFT_OUT, *hidden) and (name not in _UNUSUAL or any(values))
    }


def _in_reais(values: Iterable[Any]) -> list[Any]:
    return [Reais(x) if type(x) in (int, float) else x for x in values]


def _brief(value: Any) -> Any:
    """A long list of names is counted."""
    if not isinstance(value, list | tuple):
        return value
    rest = len(value) - _NAMES_SHOWN
    return ", ".join(value[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "") or None


def _titled(title: str) -> Callable[[list[Any]], Iterable[_Table]]:
    return lambda rows: [_Table(title, _shown(rows))]


def _first(columns: Columns, *names: str) -> Columns:
    return {name: columns[name] for name in names if name in columns} | columns


def _funds(rows: list[Valuation]) -> Iterator[_Table]:
    columns = _first(_shown(rows), "value", "quota", "pnl", "unpriced", "stale")
    if all(row.pnl_unknown in ((), row.unpriced_instruments) for row in rows):
        columns.pop("pnl_unknown", None)
    yield _Table("Funds", columns)
    if split := [row for row in rows if row.pnl_by]:
        causes = dict.fromkeys(cause for row in split for cause in row.pnl_by)
        amounts = {x: _in_reais(row.pnl_by.get(x, 0) for row in split) for x in causes}
        yield _Table("P&L by cause", {"fund": [row.fund for row in split], **amounts})


def _alerts(rows: list[Alert]) -> Iterator[_Table]:
    by_state = _grouped(rows, lambda row: row.state)
    for state, own in sorted(by_state.items()):
        stakes = (sum(x.reais for x in row.at_stake) if row.at_stake else None for row in own)
        columns = {
            name: [getattr(x, name) for x in own] for name in ("rule", "subject", "severity")
        }
        columns |= {"at stake": _in_reais(stakes), "message": [row.message for row in own]}
        yield _Table(f"{state.capitalize()} alerts", columns)


def _unpriced(rows: list[Unpriced], holdings: Sequence[Holding]) -> Iterator[_Table]:
    holders = _grouped(holdings, lambda row: row.instrument)
    for is_free, own in sorted(_grouped(rows, lambda x: x.instrument not in holders).items()):
        funds = [_brief(sorted({x.fund for x in holders.get(row.instrument, ())})) for row in own]
        title = "No price" + (", and not held" if is_free else ", and held") * bool(holdings)
        yield _Table(title, _shown(own) | {"held_by": funds})


def _holdings(rows: list[Holding]) -> Iterator[_Table]:
    for fund, own in _grouped(rows, lambda row: row.fund).items():
        columns = _shown(own, "fund")
        for name in columns.keys() & _RISKS:  # Unknown where there is no value.
            cells = zip(own, columns[name], strict=True)
            columns[name] = [None if row.value is None else x for row, x in cells]
        yield _Table(
            f"Holdings of {fund}", _first(columns, "quantity", "unit_value", "value", "pnl")
        )


def _marks(rows: list[Mark]) -> Iterator[_Table]:
    def title_of(row: Mark) -> str:
        titles = (title for x, title in _KINDS_OF_MARK.items() if getattr(row, x) is not None)
        return next(titles, "Prices")

    for title, own in _grouped(rows, title_of).items():
        yield _Table(title, _first(_shown(own), "pu", "rate", "percent", "vol"))


def _closes(rows: list[Close], alerts: list[Alert] | None) -> Iterator[_Table]:
    """It counts what needs attention, which a long close has scrolled out of sight."""
    columns = _shown(rows) | {"unpriced": [row.unpriced for row in rows]}
    if alerts:
        columns["open alerts"] = [sum(each.state == "open" for each in alerts)] * len(rows)
    yield _Table("Close", _first(columns, "revision", "marks", "unpriced", "open alerts"))


def _checks(rows: list[Check]) -> Iterator[_Table]:
    """An administrator's totals come first, and then what differs."""
    totals = [row for row in rows if row.instrument == row.fund]
    for field, own in _grouped(totals, lambda row: row.field).items():
        yield _Table(f"Funds: {field}", _first(_shown(own, "instrument", "field"), "result"))
    by_result = _grouped((row for row in rows if row.instrument != row.fund), lambda x: x.result)
    for result, word in _RESULTS.items():
        groups = _grouped(by_result.get(result, ()), lambda x: (x.fund, x.field))
        for (fund, field), own in groups.items():
            columns = _first(_shown(own, "result", "fund", "field"), "ours", "official")
            if result == "differs":
                gaps = [None if x.ours is None else round(x.ours - x.official, 8) for x in own]
                columns = _first(columns | {"difference": gaps}, "ours", "official", "difference")
            yield _Table(f"{word}: {field}" + (f" in {fund}" if fund else ""), columns)


def _sensitivities(rows: list[Sensitivity]) -> Iterator[_Table]:
    """A fund's factors, and then its curves side by side, with a line for each tenor."""
    for fund, own in _grouped(rows, lambda row: row.fund).items():
        factors = _grouped(own, lambda row: (row.date, row.factor, row.bump))
        dates, names, bumps = map(list, zip(*factors, strict=True))
        totals = _in_reais(sum(row.change for row in each) for each in factors.values())
        columns = {"date": dates, "factor": names, "bump": bumps, "change": totals}
        yield _Table(f"What {fund} gains in reais when a factor rises", columns)
        changes = {(row.factor, row.tenor): row.change for row in own if row.tenor}
        if tenors := [x for x in TENORS if any(x == tenor for _, tenor in changes)]:
            curves = {
                printable(factor): _in_reais(changes.get((factor, x)) for x in tenors)
                for factor, _ in changes
            }
            yield _Table(f"The same by tenor, in {fund}", {"tenor": tenors, **curves})
