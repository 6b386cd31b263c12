"""The market's words for the terms of options on shares, in their own table or in a book."""

from collections.abc import Sequence
from dataclasses import replace

from apreco.pricers import registry
from apreco.schemas.terms import Future
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.sheets.drafts import Draft
from apreco.streams.feeds.sheets.forms import Column, form_of
from apreco.streams.feeds.sheets.reading import Papers
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.typed import holdings, sides
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES, SCALING, Doubts
from apreco.streams.feeds.typed.holdings import IN_ITS_OWN_SHEET, MATURITY
from apreco.streams.feeds.typed.plausible import is_quote
from apreco.streams.feeds.values import folded

_FORM = form_of("equity_option")
COLUMNS = {
    "underlying": ("ativo-objeto", "objeto", "ativo base", "ativo subjacente", "subjacente"),
    "right": (
        "call ou put",
        "call/put",
        "put/call",
        "tipo de opção",
        "tipo da opção",
        "option type",
    ),
    "strike": ("preço de exercício", "exercício", "strike price", "preço exercício"),
    "style": ("estilo", "tipo de exercício", "modelo", "exercise", "exercise style"),
}
EXOTIC = r"barr|knock|rebate|asia|digital|limitador|cap\b|floor"
"""Starts of the words that head the terms of an option that is not plain."""
LAYOUT = Layout(
    required={
        "id": ("código", "opção", "instrument"),
        "underlying": ("ativo-objeto", "objeto"),
        "right": (),
        "strike": ("preço de exercício",),
        "expiry": ("vencimento",),
        "style": ("estilo",),
    },
    numeric=("strike", "multiplier", "quote_factor"),
    other_labels={
        **{x.name: (x.portuguese,) * bool(x.portuguese) for x in _FORM.columns},
        **COLUMNS,
        "id": ("ativo", "ticker", "symbol", "papel", "série"),
        "right": (*COLUMNS["right"], "tipo", "type"),
        "expiry": ("maturity", "expiration", "expiry date", *MATURITY),
        **{name: holdings.COLUMNS[name] for name in ("currency", "quote_factor")},
        "multiplier": holdings.MULTIPLIER,
    },
    doubts=Doubts(
        rf"{SCALING}|{EXOTIC}|quantidade|qtd|qty|quantity", {"currency": FOREIGN_CURRENCIES}
    ),
    is_plausible=lambda row, _, value: is_quote(row.get("underlying"), "price", value),
)
_IN_BOOK = {
    right: [
        replace(_FORM.column(field), name=name)
        for field, name in (("right", right), ("expiry", "maturity"), ("style", "style"))
    ]
    for right in ("right", "kind")
}
"""There the expiry is the `maturity`, and the right may be under `Tipo`."""


class Terms(Draft):
    def take(self, row: Row, columns: Sequence[Column]) -> None:
        if holdings.positive_in(row, "multiplier") != 1:
            mend = "move the multiplier to the book, or ignore it with --ignore-column"
            raise BadInput("an option of this table is on one share", mend)
        self.fields["id",] = self.name.upper()
        self._take_terms(row, columns)

    def _take_terms(self, row: Row, columns: Sequence[Column]) -> None:
        holdings.check_in_reais(row, "options")
        underlying = row.text("underlying").upper()
        if isinstance(registry.terms_of(underlying), Future):
            cause = f"this table is for options on shares, not {underlying}"
            raise BadInput(cause, IN_ITS_OWN_SHEET)
        strike = holdings.per_unit(row.number("strike"), holdings.positive_in(row, "quote_factor"))
        for name, value in (("underlying", underlying), ("strike", strike)):
            self.set(("terms", name), value, row, name)
        super().take(row, [x for x in columns if x.name not in ("underlying", "strike")])


class InBook(Terms):
    def take(self, row: Row, columns: Sequence[Column]) -> None:
        right = "right" if row.has("right") else "kind"
        if right == "kind" and folded(row.get("kind")) in sides.SIDES and not row.has("side"):
            raise right_or_side(row.get("kind"))
        self._take_terms(row, _IN_BOOK[right])


def right_or_side(text: str) -> BadInput:
    cause = f"type {quoted(text)} could be the option's right or the position's side"
    return BadInput(cause, "head the column side, or write call or put")


def _read(source: Source, sink: Sink) -> None:
    table = Table(source, LAYOUT)
    sink.may_be_empty = source.cells is not None  # As a blank sheet of a workbook is.
    Papers(_FORM.kind, table.columns, sink, Terms).read(table.rows(sink))


READER = LAYOUT.users_reader(
    "option terms (id,underlying,right,strike,expiry,style)", _read, has_typed_terms=True
)
