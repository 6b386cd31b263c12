"""Tesouro Direto's history of retail prices. They are the morning's, so none is a close.

A row gives the middle of its two rates, timed 09:30. Educa+ and Renda+, which only individuals
hold, are left out.
"""

from datetime import time

from apreco.schemas.base import at
from apreco.schemas.events import Quote
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.names import BOND_TYPES
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.values import folded

_SIDES = {"Taxa Compra Manha": "PU Compra Manha", "Taxa Venda Manha": "PU Venda Manha"}
_LAYOUT = Layout(
    required=dict.fromkeys(
        ("Tipo Titulo", "Data Vencimento", "Data Base", *_SIDES, *_SIDES.values()), ()
    ),
    numeric=tuple(_SIDES),
    official=True,
)
_ONLY_FOR_PEOPLE = ("tesouroeduca", "tesourorendaaposentadoriaextra")
_OPENING = time(9, 30)


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            if (name := folded(row.text("Tipo Titulo"))) in _ONLY_FOR_PEOPLE:
                continue
            if name not in BOND_TYPES:
                cause = f"{quoted(row.get('Tipo Titulo'))} is not a known type of bond"
                raise BadInput(cause, "remove its rows")
            # A side with no price is not on offer, whatever its rate says.
            rates = [
                row.number(rate) for rate, pu in _SIDES.items() if row.get(pu) and row.number(pu)
            ]
            if len(rates) == len(_SIDES):
                symbol = f"{BOND_TYPES[name]}-{row.date('Data Vencimento')}"
                moment = at(row.date("Data Base"), _OPENING)
                sink.add(Quote(moment, symbol, "rate", round(sum(rates) / 2, 6), "TESOURO DIRETO"))


READER = Reader("Tesouro Direto prices", _LAYOUT.matches, _read)
