"""Terms of options on shares, as an analyst keeps them in a spreadsheet."""

from typing import Any

from apreco.pricers import registry
from apreco.schemas.events import Instrument
from apreco.schemas.terms import EquityOption, Future
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Row, Table
from apreco.streams.feeds.typed import holdings
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES, SCALING, Doubts
from apreco.streams.feeds.typed.holdings import AS_AN_EVENT, MATURITY
from apreco.streams.feeds.typed.plausible import is_quote
from apreco.streams.feeds.values import folded, parse_code

COLUMNS = {
    "underlying": ("ativo-objeto", "objeto", "ativo base", "ativo subjacente", "subjacente"),
    "right": ("call/put", "put/call", "tipo de opção", "tipo da opção", "option type"),
    "strike": ("preço de exercício", "exercício", "strike price", "preço exercício"),
    "style": ("estilo", "tipo de exercício", "modelo", "exercise", "exercise style"),
}
EXOTIC = r"barr|knock|rebate|asia|digital|limitador|cap\b|floor"
"""Starts of the words that head the terms of an option that is not plain."""
_LAYOUT = Layout(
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
_RIGHTS: dict[str, Any] = {"CALL": "call", "PUT": "put", "COMPRA": "call", "VENDA": "put"}
_STYLES: dict[str, Any] = {
    spelling: "american" if spelling[0] == "A" else "european"
    for spelling in (
        *("AMERICAN", "EUROPEAN", "AMERICANA", "EUROPEIA", "AMERICANO", "EUROPEU"),
        *("AMER", "EURO", "A", "E"),
    )
}


def terms_in(row: Row, right: str = "right", expiry: str = "expiry") -> EquityOption:
    holdings.check_in_reais(row, "options")
    underlying = row.text("underlying").upper()
    if isinstance(registry.terms_of(underlying), Future):
        raise BadInput(f"this table is for options on shares, not {underlying}", AS_AN_EVENT)
    return EquityOption(
        underlying=underlying,
        right=parse_code(folded(row.text(right)), "right", _RIGHTS),
        strike=holdings.per_unit(row.number("strike"), holdings.positive_in(row, "quote_factor")),
        expiry=row.date(expiry),
        style=parse_code(folded(row.text("style")), "style", _STYLES),
    )


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            if holdings.positive_in(row, "multiplier") != 1:
                mend = "move the multiplier to the book, or ignore it with --ignore-column"
                raise BadInput("an option of this table is on one share", mend)
            sink.add(Instrument(row.text("id").upper(), terms_in(row)))


READER = _LAYOUT.users_reader(
    "option terms (id,underlying,right,strike,expiry,style)", _read, has_typed_terms=True
)
