"""B3's trades in private paper over the counter (NegociosBalcao), one by one."""

from collections import Counter

from apreco.schemas.base import at
from apreco.schemas.events import Trade
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.values import parse_code, parse_time

_ID, _STATUS = "Cod. Identificador do Negocio", "Situacao Negocio"
_AMOUNTS = ("Preco Negocio", "Quantidade Negociada")
_LAYOUT = Layout(
    required=dict.fromkeys(
        ("Codigo IF", "Data Negocio", "Horario Negocio", _ID, _STATUS, *_AMOUNTS), ()
    ),
    optional={"Cod. Isin": ("Código ISIN",)},
    numeric=_AMOUNTS,
    official=True,
)
_CANCELLED = {"CONFIRMADO": False, "CANCELADO": True}


def _read(source: Source, sink: Sink) -> None:
    unnumbered = Counter[str]()
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            clock = parse_time(row.get("Horario Negocio"), "Horario Negocio")
            price, quantity = map(row.number, _AMOUNTS)
            if (number := row.text(_ID).removeprefix("#")) == "-":  # B3 does not number them all.
                unnumbered[deal := f"{clock}/{quantity}/{price}"] += 1
                number = f"{deal}/{unnumbered[deal]}"
            trade = Trade(
                time=at(row.date("Data Negocio"), clock),
                symbol=row.text("Codigo IF"),
                id=number,
                price=price,
                quantity=quantity,
                cancelled=parse_code(row.get(_STATUS), _STATUS, _CANCELLED),
                source="B3",
                otc=True,
            )
            sink.add(trade)
            sink.add_isin(row.get("Cod. Isin"), trade.symbol)


READER = Reader("B3 OTC trades", _LAYOUT.matches, _read)
