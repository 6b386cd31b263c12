"""ANBIMA's daily rates and prices of federal bonds (`msYYMMDD.txt`)."""

from typing import get_args

from apreco.schemas.events import Quote
from apreco.schemas.terms import BondType
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Table

_LAYOUT = Layout(
    required=dict.fromkeys(
        ("Titulo", "Data Referencia", "Data Vencimento", "Tx. Indicativas", "PU"), ()
    ),
    numeric=("Tx. Indicativas", "PU"),
    official=True,
)


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            bond = row.text("Titulo").upper()
            if bond not in get_args(BondType):
                raise BadInput(f"{quoted(bond)} is not a type of federal bond")
            symbol = f"{bond}-{row.date('Data Vencimento')}"
            time = closing_time(row.date("Data Referencia"))
            sink.add(Quote(time, symbol, "rate", row.number("Tx. Indicativas"), "ANBIMA", True))
            sink.add(Quote(time, symbol, "price", row.number("PU"), "ANBIMA", True))


READER = Reader("ANBIMA federal bonds (ms)", _LAYOUT.matches, _read)
