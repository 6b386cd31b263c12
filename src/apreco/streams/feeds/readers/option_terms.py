"""Terms of options on shares, as an analyst keeps them in a spreadsheet."""

from functools import lru_cache
from typing import Literal

from apreco.pricers import registry
from apreco.schemas.events import Instrument
from apreco.schemas.terms import EquityOption, Future
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Row, Table
from apreco.streams.feeds.typed import holdings
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES, SCALING, Doubts
from apreco.streams.feeds.typed.holdings import MATURITY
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
        rf"{SCALING}|{EXOTIC}|quantidade|qtd|qty|quantity",
        {"currency": FOREIGN_CURRENCIES},
    ),
    is_plausible=lambda row, _, value: is_quote(row.get("underlying"), "price", value),
)
_AS_AN_EVENT = "give its terms as an instrument event"
_RIGHTS: dict[str, Literal["call", "put"]] = {
    "CALL": "call",
    "PUT": "put",
    "COMPRA": "call",
    "VENDA": "put",
}
_STYLES: dict[str, Literal["american", "european"]] = {
    "AMERICAN": "american",
    "EUROPEAN": "european",
    "AMERICANA": "american",
    "EUROPEIA": "european",
    "AMERICANO": "american",
    "EUROPEU": "european",
    "AMER": "american",
    "EURO": "european",
    "A": "american",
    "E": "european",
}


@lru_cache(maxsize=4096)
def _is_future(name: str) -> bool:
    return isinstance(registry.terms_of(name), Future)


def terms_in(row: Row, right: str = "right", expiry: str = "expiry") -> EquityOption:
    if (currency := holdings.currency_in(row)) not in (None, "BRL"):
        raise BadInput(f"this table is for options in reais, not {currency}", _AS_AN_EVENT)
    underlying = row.text("underlying").upper()
    if _is_future(underlying):
        raise BadInput(f"this table is for options on shares, not {underlying}", _AS_AN_EVENT)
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


READER = Reader(
    "option terms (id,underlying,right,strike,expiry,style)",
    _LAYOUT.matches,
    _read,
    usual_mend="correct the row",
    near_miss=_LAYOUT.near_miss,
    is_users_own=True,
    has_typed_terms=True,
)
