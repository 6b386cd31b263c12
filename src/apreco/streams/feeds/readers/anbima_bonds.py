"""ANBIMA's daily rates and prices of federal bonds: `msYYMMDD.txt`, and the IMA's portfolios."""

from datetime import date
from functools import partial
from typing import get_args

from apreco.schemas.events import Quote
from apreco.schemas.terms import BondType
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table

ISIN = "Código ISIN"

# The type, the day, the maturity, the rate and the PU.
_MS = ("Titulo", "Data Referencia", "Data Vencimento", "Tx. Indicativas", "PU")
_IMA = (
    "Títulos",
    "Data de Referência",
    "Data de Vencimento",
    "Taxa Indicativa (% a.a.)",
    "PU (R$)",
)


def bond_id(bond_type: str, maturity: date) -> str:
    if (bond := bond_type.upper()) not in get_args(BondType):
        raise BadInput(f"{quoted(bond)} is not a type of federal bond")
    return f"{bond}-{maturity}"


def _read(layout: Layout, source: Source, sink: Sink) -> None:
    bond, day, maturity, rate, pu = layout.required
    seen: set[Quote] = set()  # A bond comes once for each index that holds it.
    for row in Table(source, layout).rows(sink):
        with sink.line(row.line):
            symbol, time = bond_id(row.text(bond), row.date(maturity)), closing_time(row.date(day))
            sink.add_isin(row.get(ISIN), symbol)
            for quote in (
                Quote(time, symbol, "rate", row.number(rate), "ANBIMA", True),
                Quote(time, symbol, "price", row.number(pu), "ANBIMA", True),
            ):
                if quote not in seen:
                    seen.add(quote)
                    sink.add(quote)


def _reader(description: str, columns: tuple[str, ...], follows_table: bool = False) -> Reader:
    layout = Layout(
        dict.fromkeys(columns, ()),
        {ISIN: ()},
        numeric=columns[-2:],
        official=True,
        follows_table=follows_table,
    )
    return Reader(description, layout.matches, partial(_read, layout))


READER = _reader("ANBIMA federal bonds (ms)", _MS)
IMA_READER = _reader("ANBIMA IMA", _IMA, follows_table=True)
