"""ANBIMA's intraday calls of federal bonds (difusão de taxas).

A quote is the middle of bid and offer, with its provider as the source. A row with one side gives
nothing, nor do Selic's summaries, which have no time.
"""

from datetime import time

from apreco.schemas.base import at
from apreco.schemas.events import Quote
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers.anbima_bonds import ISIN, bond_id
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.values import parse_time

_SIDES = ("Oferta Compra", "Oferta Venda")
_LAYOUT = Layout(
    required=dict.fromkeys(("Título", "Vencimento", "Provedor", "Horário", *_SIDES), ()),
    optional={ISIN: ()},
    numeric=_SIDES,
    official=True,
)
_MIDDAY_POLL, _MIDDAY = "ANBIMA 12H", time(12)


def _read(source: Source, sink: Sink) -> None:
    table = Table(source, _LAYOUT)
    day = table.reference_date()
    for row in table.rows(sink):
        if not all(map(row.get, _SIDES)):
            continue
        with sink.line(row.line):
            provider = row.text("Provedor").upper()
            clock = (
                _MIDDAY if provider == _MIDDAY_POLL else parse_time(row.get("Horário"), "Horário")
            )
            symbol = bond_id(row.text("Título"), row.date("Vencimento"))
            sink.add_isin(row.get(ISIN), symbol)
            middle = round(sum(map(row.number, _SIDES)) / 2, 6)
            sink.add(Quote(at(day, clock), symbol, "rate", middle, provider))


READER = Reader("ANBIMA intraday bond quotes", _LAYOUT.matches, _read)
