"""Terms of options on shares, as an analyst keeps them in a spreadsheet."""

from typing import Literal

from apreco.schemas.events import Instrument
from apreco.schemas.terms import EquityOption
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Table
from apreco.streams.feeds.values import folded, parse_code

_LAYOUT = Layout(
    required={
        "id": ("código", "opção", "instrument"),
        "underlying": ("ativo-objeto", "objeto"),
        "right": ("tipo",),
        "strike": ("preço de exercício",),
        "expiry": ("vencimento",),
        "style": ("estilo",),
    },
    numeric=("strike",),
)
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
}


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            terms = EquityOption(
                underlying=row.text("underlying").upper(),
                right=parse_code(folded(row.text("right")), "right", _RIGHTS),
                strike=row.number("strike"),
                expiry=row.date("expiry"),
                style=parse_code(folded(row.text("style")), "style", _STYLES),
            )
            sink.add(Instrument(row.text("id").upper(), terms))


READER = Reader(
    "option terms (id,underlying,right,strike,expiry,style)",
    _LAYOUT.matches,
    _read,
    usual_mend="correct the row",
    near_miss=_LAYOUT.near_miss,
)
