"""The rows of a table as the terms, the events or the list that its form describes."""

import re
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import PurePath

from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.row import PADDING, Row
from apreco.streams.feeds.sheets.drafts import Draft, Item
from apreco.streams.feeds.sheets.forms import ITEM, Column, Form, form_of, kind_named
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.typed import holdings, plausible, sides
from apreco.streams.feeds.typed.columns import Doubts
from apreco.streams.feeds.values import folded

CELLS = re.compile(r"[,;\t@|]")
"""Splits a line well enough to see its labels."""

_ALL_BUT_HARMLESS = r"^(?!fonte|source|origem|feriado|holiday|dia da semana|status|book|estrateg)\w"
"""As in JSON, a field that is not known is an error, and never a silent default."""
_ONE_FOR_EACH = {
    "position_change": ("fund", "id", "day"),
    "corporate_action": ("symbol", "id"),
    "override": ("instrument", "time"),
    "provision": ("instrument", "issuer", "time"),
    "fund": ("id", "time"),
    "trade": ("symbol", "id", "day", "cancelled"),
}
"""Of two events that agree in these fields, only one would count."""
_CURVES = {x.lower(): x for x in ("PRE", "SELIC", "IPCA", "IGPM", "TR", "DAP", "DOL", "DOC", "EUC")}


def kind_of(source: Source) -> str | None:
    """By a first line of one cell, or else by the sheet's or the file's name."""
    first = next((x for x in source.head[:3] if x.strip() and not x.startswith("sep=")), "")
    cells = [x for x in CELLS.split(first) if x.strip(f'{PADDING}"')]
    name = PurePath(source.name.rpartition("!")[2]).stem
    kind = (kind_named(cells[0]) if len(cells) == 1 else None) or kind_named(name)
    return None if kind in ("book", "quote", "fixing") else kind


@cache
def layout_of(kind: str) -> Layout:
    columns = form_of(kind).columns
    labels = {x.name: (x.portuguese,) * bool(x.portuguese) for x in columns}
    # Either of `date` and `time` may hold both.
    needed = [x.name for x in columns if x.is_required and x.path != ("time",)]
    in_percent = {x.name for x in columns if x.type == "percent"}

    def is_plausible(row: Row, name: str, value: float) -> bool:
        if name in in_percent:
            return plausible.is_percentage(value)
        if name == "change":
            return plausible.is_quantity(row.get("instrument"), value)
        if name == "price" and row.get("currency") and kind == "currency_forward":
            return value < 1000 or row.has("quoted_in")
        return plausible.is_quote(row.get("instrument"), name, value)

    return Layout(
        required={name: labels[name] for name in needed},
        optional={name: each for name, each in labels.items() if name not in needed},
        numeric=tuple(x.name for x in columns if x.type in ("number", "percent")),
        other_labels={x.name: x.other_labels for x in columns},
        doubts=Doubts(_ALL_BUT_HARMLESS),
        is_plausible=is_plausible,
    )


def columns_among(form: Form, names: Collection[str]) -> list[Column]:
    return [each for each in form.columns if each.name in names]


class Papers:
    """Gathers the terms of a table that has these columns. `drafts.complete` adds them."""

    def __init__(
        self, kind: str, names: Collection[str], sink: Sink, draft: type[Draft] = Draft
    ) -> None:
        self._form, self._sink, self._draft = form_of(kind), sink, draft
        self._columns = [x for x in columns_among(self._form, names) if x.name != "id"]
        self._drafts: dict[str, Draft] = {}
        self._isins: dict[str, tuple[str, int]] = {}

    def read(self, rows: Iterable[Row]) -> None:
        for row in rows:
            with self._sink.line(row.line):
                self._take_isin(name := row.text("id"), row)
                self.take(name, row)

    def take(self, name: str, row: Row) -> None:
        if (draft := self._drafts.get(name)) is None:
            draft = self._drafts[name] = self._draft(self._form, self._sink, row.line)
            draft.fields["id",] = name
            self._sink.drafts.append(draft)
        try:
            draft.take(row, self._columns)
        except ValueError:
            draft.has_bad_row = True
            raise

    def _take_isin(self, name: str, row: Row) -> None:
        self._sink.add_isin(stated := row.get("isin"), name)
        if stated and (isin := holdings.real_isin(stated)):
            first, line = self._isins.setdefault(name, (isin, row.line))
            if first != isin:
                cause = f"the ISIN of {quoted(name)} is {isin} here and {first} on line {line}"
                raise BadInput(cause, "give each paper a name of its own")


def read_list(form: Form, names: Collection[str], rows: Iterable[Row], sink: Sink) -> None:
    columns = columns_among(form, names)
    for row in rows:
        with sink.line(row.line):
            items, value = sink.lists.setdefault((row.text("id"), form.kind), []), None
            try:
                draft = Draft(form, sink, row.line)
                draft.take(row, columns)
                draft.check_filled()
                value = draft.nested()[ITEM]
            finally:
                items.append(Item(sink, row.line, value))


def read_events(form: Form, names: Collection[str], rows: Iterable[Row], sink: Sink) -> None:
    """A row is an event, or one point of a curve or a grid whose other cells are alike."""
    columns, drafts = columns_among(form, names), dict[object, Draft]()
    for row in rows:
        with sink.line(row.line):
            draft = Draft(form, sink, row.line)
            draft.take(row, columns)
            _fill_in(draft, row)
            points = {x: draft.fields.pop(x) for x in list(draft.fields) if ITEM in x}
            first = drafts.setdefault(_key(draft, bool(points)), draft)
            if points:
                point = Draft(form, sink, row.line)
                start = (path := next(iter(points)))[: path.index(ITEM)]
                point.fields = {x[len(start) :]: value for x, value in points.items()}
                first.lists[start].append(Item(sink, row.line, point.nested()[ITEM]))
            elif first is not draft:
                same = ", ".join(x for x in _ONE_FOR_EACH[form.kind] if x != "cancelled")
                cause = f"this row and line {first.line} have the same {same}"
                raise BadInput(cause, "keep one, or make them differ in one of these")
    _check_whole(drafts.values())
    for draft in drafts.values():
        draft.add()


def _key(draft: Draft, has_points: bool) -> object:
    if has_points:
        return frozenset(draft.fields.items())
    moment = draft.fields.get(("time",))
    fields = {**draft.fields, ("day",): moment and moment.date()}
    return tuple(fields.get((x,)) for x in _ONE_FOR_EACH.get(draft.form.kind, ())) or draft.line


def _check_whole(drafts: Iterable[Draft]) -> None:
    """A cell that is filled on some of a curve's rows only would make two curves of it."""
    seen: dict[object, Draft] = {}
    for draft in drafts:
        if draft.form.kind in ("curve", "vol_grid"):
            key = [draft.fields.get((x,)) for x in ("time", "name", "underlying", "expiry")]
            if (first := seen.setdefault(tuple(key), draft)) is not draft:
                cause = f"this row differs from line {first.line} in more than its point"
                draft.sink.refuse(BadInput(cause, "fill the other cells alike", draft.line))


def _fill_in(draft: Draft, row: Row) -> None:
    fields = draft.fields
    match draft.form.kind:
        case "position_change" if row.has("side") and ("change",) in fields:
            fields["change",] = sides.signed(
                fields["change",], row.get("side"), row.get("instrument")
            )
        case "corporate_action":
            fields.setdefault(("id",), str(fields.get(("ex_date",))))
            if fields.keys() <= {("id",), ("symbol",), ("ex_date",), ("time",), ("source",)}:
                raise BadInput("the row gives no dividend, bonus or other event", "fill one in")
        case "curve" if ("name",) in fields:
            fields["name",] = _CURVES.get(folded(fields["name",]), fields["name",])
