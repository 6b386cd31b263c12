"""An event while its rows are being read. Terms stay so until their second sheets are in too."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, time
from typing import Any, NamedTuple

from apreco.schemas import codec
from apreco.schemas.base import CLOSING_TIME
from apreco.schemas.events import Event, MarketEvent, Position
from apreco.schemas.terms import CurrencyForward
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.sheets.cells import value_in
from apreco.streams.feeds.sheets.forms import ITEM, Column, Form, Path
from apreco.streams.feeds.typed import credit_words, holdings
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES
from apreco.streams.feeds.values import unadorned

_LEAST = {"percent": 2.0, "protected": 2, "recovery": 1, "vol": 1, "delta": 1, "bonus": 1}
_LEAST |= {"subscription": 1, "rate": 0.2, "coupon": 0.2, "reference_yield": 0.2}
_LEAST_OTHER = 0.05
"""Under these, a figure with no % sign may be a fraction."""
_DEAREST_CURRENCY = 100
_AT = re.compile(r" - at `\$(.*)`$")
_MISSING = re.compile(r"Object missing required field `(\w+)`")
_UNKNOWN = re.compile(r"Object contains unknown field `(\w+)`")
_BOUND = re.compile(r"Expected `(?:float|int)` ([<>]=? \S+?)(?:\.0)?$")


class Item(NamedTuple):
    """One row of a list."""

    sink: Sink
    line: int
    value: Any
    """None if the row was refused."""


class Draft:
    """Each field may be given on any of its rows, or alike on several."""

    def __init__(self, form: Form, sink: Sink, line: int) -> None:
        self.form, self.sink, self.line = form, sink, line
        self.fields: dict[Path, Any] = {}
        self.lists: defaultdict[Path, list[Item]] = defaultdict(list)
        self.has_bad_row = False
        self._lines: dict[Path, int] = {}

    @property
    def name(self) -> str:
        return str(self.fields.get(("id",), "the row"))

    def take(self, row: Row, columns: Sequence[Column]) -> None:
        """`columns` are those of the form that the row's table has."""
        for column in columns:
            if not (column.path and row.has(column.name)):
                continue
            if column.implies:
                self.set((column.implies[0],), column.implies[1], row, column.name)
            if column.type == "formula":
                self._take_formula(row, column)
            else:
                value = self._value(row, column)
                self.set(self._path_for(value, row, column), value, row, column.name)

    def _path_for(self, value: Any, row: Row, column: Column) -> Path:
        """Beside `CDI`, a leg's rate of 100% is a percentage of it, as a CDB's is."""
        *leg, leaf = column.path
        is_bare = leaf == "rate" and "+" not in row.get(column.name.removesuffix("_rate"))
        if is_bare and (indexer := self.fields.get((*leg, "indexer"))):
            return (*leg, credit_words.field_for(value, indexer))
        return column.path

    def set(self, path: Path, value: object, row: Row, column: str) -> None:
        line = self._lines.setdefault(path, row.line)
        if self.fields.setdefault(path, value) != value:
            other = "another cell of its row" if line == row.line else f"that of line {line}"
            cause = f"{column} {quoted(row.get(column))} differs from {other}"
            raise BadInput(cause, "give each figure once, or alike everywhere")

    def _value(self, row: Row, column: Column) -> object:
        name = column.name
        if column.path == ("time",) and name != "as_of":
            return self._time(row, column)
        leaf = name if isinstance(column.path[-1], int) or column.implies else column.path[-1]
        if name == "value" and (field := self.fields.get(("field",))) in _LEAST:
            leaf = field
        elif column.type != "percent":
            if column.type == "number" and (unit := unadorned(row.get(name))[1]) not in ("", "%"):
                self._check_currency(row, name, holdings.currency_code(unit))
            return value_in(row, column)
        figure = row.percentage(name)
        if "%" not in row.get(name) and 0 < figure < _LEAST.get(str(leaf), _LEAST_OTHER):
            raise credit_words.may_be_fraction(figure, name)
        return figure

    def _time(self, row: Row, column: Column) -> object:
        if not any(x.name == "date" and x.path == column.path for x in self.form.columns):
            return value_in(row, column)
        return row.when(usual_time(self.form))

    def _check_currency(self, row: Row, name: str, stated: str) -> None:
        """A forward's `currency` is what it buys, and not that of its price."""
        codes = [x.name for x in self.form.columns if x.type == "code"]
        column = "quoted_in" if "quoted_in" in codes else "currency"
        code = holdings.currency_code(row.get(column)) if row.has(column) else "BRL"
        if stated != code:
            raise BadInput(f"{name} {quoted(row.get(name))} must be in {code}")

    def _take_formula(self, row: Row, column: Column) -> None:
        """A swap's leg, as `110% CDI` or `Dólar + 4,8%`."""
        found = credit_words.formula_in(row, column.name, column.meanings)
        if "indexer" not in found:
            cause = f"{column.name} {quoted(row.get(column.name))} names no index"
            raise BadInput(cause, "write it like Pré 14% or 110% CDI")
        if "rate" in found and "%" not in row.get(column.name):
            credit_words.check_not_fraction(found["rate"], found["indexer"], column.name)
        for name in filter(found.__contains__, ("indexer", "percent", "rate")):
            self.set((*column.path[:-1], name), found[name], row, column.name)
        # A forgotten cell must not pass as a default.
        name = "percent" if "is_percent" in found else "rate"
        is_due = found["indexer"] == "PRE" or "is_percent" in found or "is_spread" in found
        if is_due and name not in found and not row.has(f"{column.name}_{name}"):
            raise BadInput(f"{column.name} has no {name}", "fill it in, even if it is 0")

    def nested(self) -> Any:
        """The fields as JSON would hold them."""
        whole: dict[Any, Any] = {}
        lists = {path: [x.value for x in items] for path, items in self.lists.items()}
        for (*way, last), value in {**self.form.constants, **self.fields, **lists}.items():
            part = whole
            for step in way:
                part = part.setdefault(step, {})
            part[last] = value
        return _with_tuples(whole) if self.form.role != "terms" else whole

    def check_filled(self) -> None:
        if lacking := [x.name for x in self.form.needed if x.path not in self.fields]:
            raise BadInput(f"{self.name} has no {' or '.join(lacking)}", "fill it in")

    def event(self) -> Event:
        self.check_filled()
        event = codec.validated(self.nested())
        if isinstance(terms := getattr(event, "terms", None), CurrencyForward):
            _check_for_one_unit(terms)
        return event

    def add(self) -> None:
        """Its event goes to its sink, or else its fault, at the line that is to blame."""
        if self.has_bad_row:  # What else looks wrong with it may only follow from that row.
            return
        try:
            event = self.event()
        except ValueError as error:
            sink, fault = (self.sink, error) if isinstance(error, BadInput) else self._blame(error)
            sink.line(self.line).refuse(fault)
        else:
            self.sink.add_valid([event], self.sink.origins([self.line]))

    def _blame(self, error: ValueError) -> tuple[Sink, BadInput]:
        """The decoder's message, in terms of columns and lines."""
        text, where = [*_AT.split(str(error)), ""][:2]
        path: Path = tuple(int(x) if x.isdigit() else x for x in re.findall(r"\w+", where))
        if named := _MISSING.fullmatch(text) or _UNKNOWN.fullmatch(text):
            path = (*path, named[1])
        sink, line, column = self.sink, self._lines.get(path, self.line), self._column_at(path)
        day = re.search(r"\d{4}-\d\d-\d\d", text)
        for start, items in self.lists.items():
            for index, item in enumerate(items):
                is_at = path[: len(start) + 1] == (*start, index)
                if is_at or (day and _day_of(item) == day[0]):
                    sink, line = item.sink, item.line
                    column = self._column_at((*start, ITEM, *path[len(start) + 1 :])) or column
        column = column or str(path[-1] if path else "")
        if path in self.form.lists and named:
            text = f"no sheet gives its {self.form.lists[path]}"
        elif named:
            text = f"{column} {'is empty' if named.re is _MISSING else 'does not apply'}"
        elif bound := _BOUND.match(text):
            text = f"{column} must be {bound[1]}"
        elif text.startswith(("Expected `", "Invalid enum")):
            text = f"{column} is {'empty' if text.endswith('`null`') else f'wrong ({text})'}"
        return sink, BadInput(f"{self.name}: {text}".removeprefix("the row: "), line=line)

    def _column_at(self, path: Path) -> str | None:
        return next((x.name for x in self.form.columns if x.path == path and not x.implies), None)

    def remarks(self) -> Iterable[str]:
        """What the user should know. Its name goes in the `{}`, with others of its file."""
        return ()


def _check_for_one_unit(terms: CurrencyForward) -> None:
    """B3 quotes its currency futures for 1,000 units."""
    is_known = terms.quoted_in == "BRL" and terms.currency.lower() in FOREIGN_CURRENCIES
    if is_known and terms.price >= _DEAREST_CURRENCY:
        cause = f"price {terms.price:g} is too high for one {terms.currency}"
        raise BadInput(cause, "write it in reais for one unit, and not for 1,000")


def usual_time(form: Form) -> time:
    """Of a date with no hour. Market data and deals are of the day's end, as quotes are."""
    is_late = form.schema and issubclass(form.schema, MarketEvent | Position)
    return CLOSING_TIME if is_late and form.kind != "book" else time.min


def _with_tuples(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    parts = {key: _with_tuples(each) for key, each in value.items()}
    if any(isinstance(key, int) for key in parts):
        return [parts.get(index) for index in range(max(2, max(parts) + 1))]
    return parts


def _day_of(item: Item) -> str | None:
    day = item.value.get("date") if isinstance(item.value, dict) else None
    return str(day) if isinstance(day, date) else None


def complete(sinks: Sequence[Sink]) -> None:
    """Give terms the rows of their second sheets, from any of the files, and add their events."""
    drafts: defaultdict[str, list[Draft]] = defaultdict(list)
    for draft in (draft for sink in sinks for draft in sink.drafts):
        drafts[draft.name].append(draft)
    for sink in sinks:
        for (name, kind), items in sink.lists.items():
            with sink.line(items[0].line):
                if name not in drafts:
                    cause = f"no sheet that is read with this one gives the terms of {quoted(name)}"
                    raise BadInput(cause, "give the two together, or correct the id")
                for draft in drafts[name]:
                    _attach(draft, kind, items)
    for sink in sinks:
        remarks: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for draft in sink.drafts:
            draft.add()
            for remark in draft.remarks():
                remarks[remark][draft.name] = draft.line
        for remark, lines in remarks.items():
            sink.remark_on(lines, remark)


def _attach(draft: Draft, kind: str, items: list[Item]) -> None:
    paths = [path for path, each in draft.form.lists.items() if each == kind]
    if len(paths) > 1:  # Of a swap's two legs, the note has the options.
        paths = [x for x in paths if draft.fields.get((*x[:-1], "indexer")) == "NOTE"]
    draft.has_bad_row |= any(item.value is None for item in items)
    if draft.has_bad_row:
        return
    if not paths:
        raise BadInput(f"the terms of {quoted(draft.name)} have no {kind}", "correct the id")
    if draft.lists.get(paths[0]):
        raise BadInput(f"two sheets give the {kind} of {quoted(draft.name)}", "keep one")
    draft.lists[paths[0]] = items
