"""A book as CSV: `fund,instrument,quantity`, and optionally `date` and the columns of a lot."""

from apreco.schemas.base import at
from apreco.schemas.events import Lot, Position
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Row, Table
from apreco.streams.feeds.values import folded

_LAYOUT = Layout(
    required={
        "fund": ("fundo", "carteira"),
        "instrument": ("ativo", "instrumento", "papel"),
        "quantity": ("quantidade", "qty", "qtd", "qtde"),
    },
    optional={
        "date": ("data", "data da posição", "data de referência", "data referência"),
        "held_to_maturity": ("até o vencimento", "mantido até o vencimento"),
        "lot": (),
        "purchase_date": ("data da compra", "data de compra", "data de aquisição"),
        "purchase_rate": ("taxa da compra", "taxa de compra", "taxa de aquisição"),
        "purchase_percent": ("percentual da compra", "percentual de compra"),
        "purchase_price": ("pu da compra", "pu de compra", "pu de aquisição"),
    },
    numeric=("quantity", "purchase_rate", "purchase_percent", "purchase_price"),
)
_YES = ("yes", "y", "sim", "s", "true", "1")
_NO = ("no", "n", "nao", "false", "0")


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            position = Position(
                fund=row.text("fund"),
                instrument=row.text("instrument"),
                quantity=row.number("quantity"),
                time=at(row.date("date")) if row.get("date") else None,
                lot=_lot(row),
            )
            sink.add(position)


def _lot(row: Row) -> Lot | None:
    """A purchase's terms alone make no lot: books list them for what is traded too."""
    answer = row.get("held_to_maturity")
    if not answer or folded(answer) in _NO:
        return None
    if folded(answer) not in _YES:
        raise BadInput(f"held_to_maturity {quoted(answer)} is not understood", "write yes or no")
    bought = row.date("purchase_date")
    rate, percent, price = (
        row.number(name) if row.get(name) else None
        for name in ("purchase_rate", "purchase_percent", "purchase_price")
    )
    if (rate is not None and percent is not None) or rate is percent is price is None:
        mend = "give one of purchase_rate, purchase_percent and purchase_price"
        raise BadInput("the lot does not say on what terms it was bought", mend)
    name = row.text("lot") if row.get("lot") else bought.isoformat()
    return Lot(name, bought, rate, percent, price if rate is percent is None else None)


READER = Reader(
    "positions CSV (fund,instrument,quantity)",
    _LAYOUT.matches,
    _read,
    usual_mend="correct the row",
    near_miss=_LAYOUT.near_miss,
)
