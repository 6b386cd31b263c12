"""The closing report as a workbook that a controller can send on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple, TypeVar

from apreco.schemas.base import Language
from apreco.schemas.rows import Alert, Change, Close, ClosingRow, Holding, Mark, Payment, Valuation
from apreco.streams.engine.funds.attribution import CAUSES
from apreco.streams.reports import xlsx
from apreco.streams.reports.exceptions import exceptions
from apreco.streams.reports.records import Records, funds_and_positions
from apreco.streams.reports.words import Words
from apreco.streams.reports.xlsx import Cell, Column, Sheet, TooManyRows

__all__ = ["TooManyRows", "closing_workbook"]

_T = TypeVar("_T")
_CENTS = 2
_NAMES_SHOWN = 10
_OF_THE_CLOSE = (
    *("date", "revision", "time", "marks", "unpriced"),
    *("digest", "book_digest", "previous", "chain_digest", "apreco", "edition", "libraries"),
)


def closing_workbook(close: Close, rows: Sequence[ClosingRow], language: Language = "en") -> bytes:
    """The same close gives the same bytes, in whatever order its rows come."""
    say = Words(language)
    sheets = _Report(close, rows, say).sheets()
    if language == "en":  # Programs read these two by name.
        funds, positions = funds_and_positions(close, rows)
        sheets += [_for_programs("Funds", funds), _for_programs("Positions", positions)]
    footer = f"{say('title')}. {say('digest')}: {close.digest}"
    return xlsx.workbook(sheets, close.time, say("date_format"), footer)


def _for_programs(name: str, table: Records) -> Sheet:
    cells = ((key, [each.get(key) for each in table.records]) for key in table.names)
    columns = [
        Column(key, [float(x) if isinstance(x, Decimal) else x for x in own]) for key, own in cells
    ]
    return Sheet(name, columns, keys=3)


class _Table(NamedTuple):
    """Makes the columns of some rows."""

    rows: Sequence[object]
    say: Words

    def of(self, key: str, cells: Iterable[Cell] | str = "", decimals: int | None = None) -> Column:
        """The cells are those given, or a field's: by default the one that is named as the key."""
        if isinstance(cells, str):
            cells = map(attrgetter(cells or key), self.rows)
        return Column(self.say(key), list(cells), decimals)

    def reais(self, key: str, cells: Iterable[Cell] | str = "") -> Column:
        return self.of(key, cells, _CENTS)

    def split(self, group: str, splits: Sequence[Mapping[str, float]]) -> list[Column]:
        """A fund with no split at all has blanks, and not zeros."""
        codes = {code for each in splits for code in each}
        return [
            Column(self.say.name(group, code), [x.get(code, 0) if x else None for x in splits], 2)
            for code in (*(x for x in CAUSES if x in codes), *sorted(codes.difference(CAUSES)))
        ]


def _if_used(*columns: Column) -> list[Column]:
    return [each for each in columns if any(each.cells)]


def _where(rows: Sequence[_T], is_grave: Callable[[_T], object]) -> set[int]:
    return {index for index, row in enumerate(rows) if is_grave(row)}


def _listed(names: Sequence[str]) -> str:
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" (+{rest})" if rest > 0 else "")


class _Report:
    def __init__(self, close: Close, rows: Sequence[ClosingRow], say: Words) -> None:
        self._close, self._rows, self._say = close, rows, say
        self._funds = sorted(self._all(Valuation), key=attrgetter("fund"))
        self._holdings = sorted(
            self._all(Holding),
            key=lambda x: (x.fund, x.asset_class or "", x.instrument, x.lot or ""),
        )
        self._marks = {each.instrument: each for each in self._all(Mark)}
        self._overridden = [x for _, x in sorted(self._marks.items()) if x.override]
        self._alerts = sorted(self._all(Alert), key=lambda x: (x.state != "open", x.rank))
        self._exceptions = exceptions(rows)

    def _all(self, kind: type[_T]) -> list[_T]:
        return [row for row in self._rows if isinstance(row, kind)]

    def sheets(self) -> list[Sheet]:
        occasional = (self._payment_sheet(), self._change_sheet())
        return [
            *(self._summary(), self._composition(), self._holding_sheet()),
            *(self._exception_sheet(), self._alert_sheet(), self._override_sheet()),
            *(each for each in occasional if each.columns[0].cells),
            self._close_sheet(),
        ]

    def _sheet(self, key: str, *columns: Column, keys: int = 1) -> Sheet:
        say = self._say
        stamp = say("stamp", self._close.date, self._close.revision)
        return Sheet(say(key), columns, [say(key), stamp], keys, if_empty=say("none"))

    def _summary(self) -> Sheet:
        funds, say = self._funds, self._say
        table, decimals = _Table(funds, say), self._close.policy.funds.quota_decimals
        sheet = self._sheet(
            "summary",
            table.of("fund"),
            table.of("status", map(self._status, funds)),
            table.reais("net_assets", "value"),
            table.of("quotas"),
            table.of("quota", decimals=decimals),
            *_if_used(table.of("opening_quota", decimals=decimals)),
            table.reais("pnl"),
            *table.split("cause", [each.pnl_by for each in funds]),
        )
        still_open = sum(each.state == "open" for each in self._alerts)
        counts = len(funds), len(self._exceptions), still_open, len(self._overridden)
        heading = [say("title"), sheet.heading[1], say("counts", *counts)]
        return sheet._replace(heading=heading, red_rows=_where(funds, attrgetter("unpriced")))

    def _status(self, fund: Valuation) -> str:
        if fund.unpriced:
            return self._say("incomplete", fund.unpriced)
        doubts = [self._say("has_stale")] if fund.stale else []
        if fund.pnl_unknown:
            doubts.append(self._say("partial_pnl", len(fund.pnl_unknown)))
        return ". ".join(doubts) or self._say("complete")

    def _composition(self) -> Sheet:
        table = _Table(funds := self._funds, self._say)
        return self._sheet(
            "composition",
            table.of("fund"),
            table.reais("net_assets", "value"),
            *table.split("class", [each.by_class for each in funds]),
            *table.split("level", [each.by_level for each in funds]),
            *_if_used(table.reais("stale_value", "stale"), table.reais("provision")),
            *_if_used(table.reais("market_value")),
            *map(table.reais, ("dv01", "delta")),
            *_if_used(table.reais("spread_dv01")),
            *_if_used(table.of("risk_unknown", (_listed(x.risk_unknown) for x in funds))),
        )._replace(red_rows=_where(funds, attrgetter("unpriced")))

    def _holding_sheet(self) -> Sheet:
        rows, say = self._holdings, self._say
        table = _Table(rows, say)
        whole = {x.fund: x.value for x in self._funds if x.value > 0 and not x.unpriced}
        shares = (
            100 * x.value / whole[x.fund] if x.fund in whole and x.value is not None else None
            for x in rows
        )
        marks = (None if x.lot else self._marks.get(x.instrument) for x in rows)

        def risk(key: str) -> Column:
            """That of a holding with no value is not known."""
            return table.reais(key, (None if x.value is None else getattr(x, key) for x in rows))

        return self._sheet(
            "holdings",
            *map(table.of, ("fund", "instrument")),
            *_if_used(table.of("lot")),
            table.of("class", (say.name("class", x.asset_class or "") for x in rows)),
            *_if_used(table.of("issuer")),
            table.of("quantity"),
            *_if_used(table.of("owed", "due")),
            table.of("unit_value"),
            *_if_used(table.of("rate", (x.rate if x else None for x in marks), 4)),
            table.reais("value"),
            table.of("share", shares, 2),
            table.reais("pnl"),
            *_if_used(*map(table.reais, ("market_value", "provision", "arrears"))),
            risk("dv01"),
            *_if_used(risk("spread_dv01")),
            risk("delta"),
            table.of("source", (say.source(x.source) for x in rows)),
            table.of("level", (x.level and say.name("level", x.level) for x in rows)),
            *_if_used(table.of("stale", (say("yes") if x.stale else None for x in rows))),
            keys=2,
        )._replace(red_rows=_where(rows, lambda x: x.value is None))

    def _exception_sheet(self) -> Sheet:
        table = _Table(rows := self._exceptions, say := self._say)
        details = ((say.source if x.kind == "stale" else say.prose)(x.detail) for x in rows)
        return self._sheet(
            "exceptions",
            table.of("exception", (say.name("exception", x.kind) for x in rows)),
            *map(table.of, ("fund", "instrument")),
            table.reais("value"),
            table.of("detail", details),
        )._replace(red_rows=_where(rows, lambda x: x.kind == "no_value"))

    def _alert_sheet(self) -> Sheet:
        table = _Table(rows := self._alerts, say := self._say)
        stakes = (round(sum(y.reais for y in x.at_stake), 2) if x.at_stake else None for x in rows)
        return self._sheet(
            "alerts",
            table.of("severity", (say(x.severity) for x in rows)),
            table.of("status", (say(x.state) for x in rows)),
            table.of("rule", (say.rule(x.rule) for x in rows)),
            table.of("subject", (say.prose(x.subject) for x in rows)),
            table.reais("at_stake", stakes),
            table.of("funds", (_listed([y.fund for y in x.at_stake]) for x in rows)),
            table.of("message", (say.prose(x.message) for x in rows)),
        )._replace(red_rows=_where(rows, lambda x: (x.severity, x.state) == ("critical", "open")))

    def _override_sheet(self) -> Sheet:
        table = _Table(rows := self._overridden, self._say)
        values: defaultdict[str, list[float]] = defaultdict(list)
        funds: defaultdict[str, set[str]] = defaultdict(set)
        for each in self._holdings:
            values[each.instrument] += [] if each.value is None else [each.value]
            funds[each.instrument].add(each.fund)
        held = (values[x.instrument] for x in rows)
        return self._sheet(
            "overrides",
            *map(table.of, ("instrument", "pu")),
            *_if_used(*map(table.of, ("rate", "vol"))),
            *(table.of(key, f"override.{key}") for key in ("author", "expiry", "reason")),
            table.reais("held", (round(sum(x), 2) if x else None for x in held)),
            table.of("funds", (_listed(sorted(funds[x.instrument])) for x in rows)),
        )

    def _payment_sheet(self) -> Sheet:
        rows = sorted(self._all(Payment), key=attrgetter("fund", "instrument", "due", "kind"))
        table = _Table(rows, say := self._say)
        return self._sheet(
            "payments",
            *map(table.of, ("fund", "instrument", "due")),
            table.of("kind", (say.name("kind", x.kind) for x in rows)),
            table.of("per_unit"),
            table.reais("value", "amount"),
            *_if_used(table.of("detail", (say.prose(x.reason) for x in rows))),
            keys=2,
        )

    def _change_sheet(self) -> Sheet:
        rows = sorted(self._all(Change), key=attrgetter("instrument"))
        table = _Table(rows, say := self._say)
        return self._sheet(
            "changes",
            *map(table.of, ("instrument", "before", "after")),
            table.of("source_before", (say.source(x.source_before) for x in rows)),
            table.of("source_after", (say.source(x.source_after) for x in rows)),
        )

    def _close_sheet(self) -> Sheet:
        facts = {key: getattr(self._close, key) for key in _OF_THE_CLOSE}
        facts["libraries"] = ", ".join(map(" ".join, self._close.libraries.items())) or None
        stated = {k: str(x) if isinstance(x, int) else x for k, x in facts.items() if x is not None}
        table = _Table((), self._say)
        return self._sheet(
            "close", table.of("item", map(self._say, stated)), table.of("value", stated.values())
        )
