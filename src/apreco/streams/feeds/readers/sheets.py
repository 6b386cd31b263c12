"""A sheet of any kind of terms or events. Its `kind` column, title, name or header says which."""

from collections import defaultdict
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import MOST_TITLE_LINES, Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers import credit_terms, fixings, option_terms, positions, quotes
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.sheets import reading, words
from apreco.streams.feeds.sheets.drafts import Draft
from apreco.streams.feeds.sheets.forms import form_of, kind_named
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.typed.columns import Doubts, is_descriptive
from apreco.streams.feeds.typed.titles import TOTAL_LEFT_OUT
from apreco.streams.feeds.values import folded

_WITH_OWN_WORDS = {"credit": credit_terms, "equity_option": option_terms}
_SHOWN_BY = {
    kind: {folded(x) for x in (name, *words.spellings(words.FIELDS, name)[:count])}
    for kind, name, count in (
        ("swap", "pay", None),
        ("override", "reason", None),
        ("approval", "decision", None),
        ("acknowledgement", "alert", None),
        ("corporate_action", "ex_date", None),
        ("fund", "quotas", None),
        ("position_change", "change", 1),  # A plain quantity is a book's.
        ("vol_grid", "vol", None),
        ("curve", "rate", None),
        ("schedule", "event", None),
    )
}
"""The kinds that a whole header shows by itself, each with the labels to look for first."""
_ONE_OF: dict[str, list[tuple[str, ...]]] = {
    "vol_grid": [("date", "time"), ("strike", "delta")],
    "curve": [("date", "time"), ("days", "business_days", "svensson_beta_1")],
}
_LIKE_QUOTES = ("override", "position_change")
"""One that lacks a column must be refused, and not pass for a table of quotes."""
_KIND_LABELS = ("kind", "tipo de ativo", "tipo", "type", "produto", "product", "classe")
_FEWEST_TELLING_COLUMNS = 3


class _Kinds(NamedTuple):
    lines: dict[str, set[int] | None]
    """Of each kind. None is all of them."""
    column: int | None = None
    """That which names them."""
    unnamed: tuple[tuple[int, str], ...] = ()
    """The lines whose cell names none."""
    totals: tuple[int, ...] = ()


def _layout(kind: str) -> Layout:
    own = _WITH_OWN_WORDS.get(kind)
    return own.LAYOUT if own else reading.layout_of(kind)


@lru_cache(maxsize=1)  # It is asked once to recognise a file, and again to read it.
def _kinds(source: Source) -> _Kinds | None:
    named = reading.kind_of(source)
    if positions.LAYOUT.matches(source):
        is_of_deals = named == "position_change" and _layout(named).matches(source)
        return _Kinds({"position_change": None}) if is_of_deals else None
    labels = _labels_in(source)
    if not (named and form_of(named).role == "list") and (by_row := _by_row(source, labels, named)):
        # A table of credit alone is for its own reader, and its `Tipo` may hold any word.
        others = by_row.lines.keys() - {"credit"}
        if any(_fits(kind, source, is_stated_by_row=True) for kind in others):
            return by_row
    if named and named not in _WITH_OWN_WORDS and _fits(named, source):
        return _Kinds({named: None})
    kind = next((kind for kind in _hinted(labels) if _is_shown(kind, source)), None)
    if not kind and named == "schedule" and _is_of_papers(source):
        kind = named  # To be refused: left out, its papers would pay all at maturity.
    return _Kinds({kind: None}) if kind else None


def _is_of_papers(source: Source) -> bool:
    """It has ids and one more of a schedule's columns, and is no table of terms."""
    layout = _layout("schedule")
    header = layout.find_header(source, may_lack=2)
    columns = set(map(layout.column_of, header.labels if header else ())) - {None}
    return columns > {"id"} and not credit_terms.LAYOUT.find_header(source, may_lack=2)


def _labels_in(source: Source) -> set[str]:
    head = source.head[: MOST_TITLE_LINES + 1]
    return {folded(cell) for line in head for cell in reading.CELLS.split(line)}


def _hinted(labels: set[str]) -> list[str]:
    return [kind for kind, hints in _SHOWN_BY.items() if not labels.isdisjoint(hints)]


def _is_shown(kind: str, source: Source) -> bool:
    layout = _layout(kind)
    header = layout.find_header(source)
    columns = set(map(layout.column_of, header.labels if header else ()))
    has_all = all(not columns.isdisjoint(each) for each in _ONE_OF.get(kind, ()))
    return has_all and _fits(kind, source, is_stated_by_row=True)


def _fits(kind: str, source: Source, is_stated_by_row: bool = False) -> bool:
    """Many a table has an id and little else that a kind needs, and is of something else."""
    layout = _layout(kind)
    if (header := layout.find_header(source, may_lack=int(kind in _LIKE_QUOTES))) is None:
        return False
    if form_of(kind).role == "list" and credit_terms.LAYOUT.find_header(source, may_lack=2):
        return False
    if len(layout.required) >= _FEWEST_TELLING_COLUMNS:
        return True
    if any(
        each.READER.recognises(source) for each in (quotes, fixings, credit_terms, option_terms)
    ):
        return False
    is_known = all(layout.column_of(x) or is_descriptive(x) or not x for x in header.labels)
    return is_stated_by_row or is_known or form_of(kind).role != "terms"


def _by_row(source: Source, labels: set[str], named: str | None) -> _Kinds | None:
    """A row that names no kind has that of its id's earlier row, or else the sheet's."""
    for label in (x for x in _KIND_LABELS if folded(x) in labels):
        ids = tuple(words.spellings(words.FIELDS, "id"))
        layout = Layout({label: (), "id": ()}, other_labels={"id": ids}, doubts=Doubts("(?!)"))
        lines, unnamed, totals, kinds = defaultdict(set), [], [], dict[str, str | None]()
        with suppress(BadInput):  # Whichever reader takes the file meets the same fault.
            table, find, is_any_named = Table(source, layout), cache(_terms_named), False
            for line, cells in table.records():
                if table.is_total(line, cells):
                    totals.append(line)
                    continue
                row = Row(line, cells, table.columns, None)
                cell, name = row.get(label), row.get("id")
                kind = kinds[name] = find(cell) if cell else kinds.get(name, named)
                is_any_named |= bool(cell and kind)
                if kind:
                    lines[kind].add(row.line)
                else:
                    unnamed.append((row.line, cell))
            if is_any_named:
                return _Kinds(dict(lines), table.columns[label], tuple(unnamed), tuple(totals))
    return None


def _terms_named(text: str) -> str | None:
    kind = "equity_option" if folded(text) in ("opcao", "option") else kind_named(text)
    return kind if kind and form_of(kind).role == "terms" else None


def _has_role(source: Source, *roles: str) -> bool:
    kinds = _kinds(source)
    return kinds is not None and form_of(next(iter(kinds.lines))).role in roles


def _read(source: Source, sink: Sink) -> None:
    kinds = _kinds(source)
    assert kinds is not None
    sink.may_be_empty = source.cells is not None  # A workbook keeps blank sheets for later.
    for line, cell in kinds.unnamed:
        cause = f"kind {quoted(cell)} is not known" if cell else "the row names no kind"
        sink.refuse(BadInput(cause, "write one of those that `apreco sheet` lists", line))
    for line in kinds.totals:
        sink.remark(line, TOTAL_LEFT_OUT)
    tables = {}
    for kind, lines in kinds.lines.items():
        if not _layout(kind).matches(source):
            several = f"the header lacks columns that a {kind} needs"
            fault = BadInput(several, f"`apreco sheet {kind}` lists them", min(lines or [1]))
            sink.refuse(_layout(kind).near_miss(source) or fault)
            continue
        aside = None if kind == "credit" else kinds.column  # There it gives the product too.
        tables[kind] = Table(source, _layout(kind), lines, aside)
    mark = next(filter(None, (each.decimal_mark for each in tables.values())), None)
    for kind, table in tables.items():
        table.decimal_mark = mark
        form, rows = form_of(kind), table.rows(sink)
        if form.role == "terms":
            draft = _WITH_OWN_WORDS[kind].Terms if kind in _WITH_OWN_WORDS else Draft
            reading.Papers(kind, table.columns, sink, draft).read(rows)
        else:
            read = reading.read_list if form.role == "list" else reading.read_events
            read(form, table.columns, rows, sink)


def _near_miss(source: Source) -> BadInput | None:
    is_swap = "swap" in _hinted(_labels_in(source))
    kind = reading.kind_of(source) or ("swap" if is_swap else None)
    if not kind or len(_layout(kind).required) < _FEWEST_TELLING_COLUMNS:
        return None
    return _layout(kind).near_miss(source)


TERMS_READER = Reader(
    "any terms that `apreco sheet` lists",
    lambda source: _has_role(source, "terms", "list"),
    _read,
    "correct the row",
    _near_miss,
    is_users_own=True,
    has_typed_terms=True,
)
EVENTS_READER = Reader(
    "any event that `apreco sheet` lists",
    lambda source: _has_role(source, "event"),
    _read,
    "correct the row",
    is_event_log=True,
    has_typed_names=True,
)
