"""A book as a table: `fund,instrument,quantity`, and optionally `date` and the columns of a lot."""

from collections import defaultdict
from datetime import datetime

from msgspec.structs import replace

from apreco.schemas.base import at
from apreco.schemas.events import Lot, Position
from apreco.streams.engine.inputs.positions import is_cash
from apreco.streams.feeds.books import WHOLE_BOOK, listing
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.names import BOND_TYPES
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Table
from apreco.streams.feeds.values import folded

LAYOUT = Layout(
    required={
        "fund": ("fundo", "carteira"),
        "instrument": ("ativo", "instrumento", "papel"),
        "quantity": ("quantidade", "qty", "qtd", "qtde"),
    },
    optional={
        "date": ("data", "data da posição", "data de referência", "data referência"),
        "maturity": ("vencimento", "data de vencimento", "data vencimento"),
        "complete": ("completa", "completo"),
        "held_to_maturity": ("até o vencimento", "mantido até o vencimento"),
        "lot": (),
        "purchase_date": ("data da compra", "data de compra", "data de aquisição"),
        "purchase_rate": ("taxa da compra", "taxa de compra", "taxa de aquisição"),
        "purchase_percent": ("percentual da compra", "percentual de compra"),
        "purchase_price": ("pu da compra", "pu de compra", "pu de aquisição"),
    },
    numeric=("quantity", "purchase_rate", "purchase_percent", "purchase_price"),
)
_REPORT = Layout(dict.fromkeys(("date", "revision", "fund", "market_value", "pnl"), ()))

_Stated = tuple[int, Position, bool | None]
"""A line, its position, and whether the row says that its book is complete."""


def instrument_in(row: Row) -> str:
    """A bond's type may have its maturity in a column of its own."""
    name = row.text("instrument")
    if row.get("maturity") and folded(name) in BOND_TYPES:
        return f"{name} {row.date('maturity')}"
    return name


def _read(source: Source, sink: Sink) -> None:
    rows: list[_Stated] = []
    days: defaultdict[str, defaultdict[datetime | None, list[_Stated]]]
    days = defaultdict(lambda: defaultdict(list))
    for row in Table(source, LAYOUT).rows(sink):
        with sink.line(row.line):
            instrument = instrument_in(row)
            position = Position(
                fund=row.text("fund"),
                instrument=instrument,
                quantity=row.number("quantity", "R$" if is_cash(instrument.upper()) else ""),
                time=at(row.date("date")) if row.get("date") else None,
                lot=_lot(row),
            )
            rows.append(
                (row.line, position, row.answer("complete") if row.get("complete") else None)
            )
            days[position.fund][position.time].append(rows[-1])
    whole = {(fund, time) for fund, by_time in days.items() for time in _whole_on(by_time, sink)}
    for line, position, _ in rows:
        with sink.line(line):
            is_whole = (position.fund, position.time) in whole
            sink.add(replace(position, source=WHOLE_BOOK) if is_whole else position)


def _whole_on(days: dict[datetime | None, list[_Stated]], sink: Sink) -> list[datetime | None]:
    """When a fund's rows are all that it holds. Several dates may be each row's own purchase."""
    whole, held, has_remarked = [], set[str](), False
    for time, rows in sorted(days.items(), key=lambda day: day[0].timestamp() if day[0] else 0):
        line, first, _ = rows[0]
        said = {answer for _, _, answer in rows} - {None}
        if len(said) > 1:
            cause = f"the rows of {quoted(first.fund)} on one date differ in complete"
            sink.refuse(BadInput(cause, "write the same on all", line))
        elif said == {True} or (not said and len(days) == 1):
            whole.append(time)
            held = set()
        held -= {position.instrument for _, position, _ in rows}
        if held and not said and not has_remarked:
            has_remarked = True
            kept = f"{quoted(first.fund)} still holds {listing(held)} from an earlier date"
            sink.remark(line, f"{kept}; give a quantity of 0, or add a column complete = yes")
        held |= {position.instrument for _, position, _ in rows if position.quantity}
    return whole


def _lot(row: Row) -> Lot | None:
    """A purchase's terms alone make no lot: books list them for what is traded too."""
    if not row.get("held_to_maturity") or not row.answer("held_to_maturity"):
        return None
    bought = row.date("purchase_date")
    rate, percent, price = (
        row.number(name, unit) if row.get(name) else None
        for name, unit in zip(LAYOUT.numeric[1:], ("%", "%", "R$"), strict=True)
    )
    if (rate is not None and percent is not None) or rate is percent is price is None:
        mend = "give one of purchase_rate, purchase_percent and purchase_price"
        raise BadInput("the lot does not say on what terms it was bought", mend)
    name = row.text("lot") if row.get("lot") else bought.isoformat()
    return Lot(name, bought, rate, percent, price if rate is percent is None else None)


READER = Reader(
    "a book (fund,instrument,quantity)",
    LAYOUT.matches,
    _read,
    usual_mend="correct the row",
    near_miss=LAYOUT.near_miss,
    has_typed_names=True,
)
# One that is saved beside its input has a book's columns, and must not pass for one.
REPORT_READER = Reader(
    "a closing report, which is left out",
    _REPORT.matches,
    lambda _source, sink: sink.remark(1, "this is a closing report, and is left out"),
)
