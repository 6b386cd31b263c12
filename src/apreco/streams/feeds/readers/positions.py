"""A book as CSV: `fund,instrument,quantity`, and optionally `date`."""

from apreco.schemas.base import at
from apreco.schemas.events import Position
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Table

_LAYOUT = Layout(
    required={
        "fund": ("fundo", "carteira"),
        "instrument": ("ativo", "instrumento", "papel"),
        "quantity": ("quantidade", "qty", "qtd", "qtde"),
    },
    optional={"date": ("data", "data da posição", "data de referência", "data referência")},
    numeric=("quantity",),
)


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            position = Position(
                fund=row.text("fund"),
                instrument=row.text("instrument"),
                quantity=row.number("quantity"),
                time=at(row.date("date")) if row.get("date") else None,
            )
            sink.add(position)


READER = Reader(
    "positions CSV (fund,instrument,quantity)",
    _LAYOUT.matches,
    _read,
    usual_mend="correct the row",
    near_miss=_LAYOUT.near_miss,
)
