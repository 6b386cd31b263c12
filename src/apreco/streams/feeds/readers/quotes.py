"""A user's own quotes: `date,instrument` and a column for each field, or `field,value`."""

from datetime import datetime
from typing import cast, get_args

from apreco.schemas.base import at
from apreco.schemas.events import Quote, QuoteField
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.readers import positions
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Table
from apreco.streams.feeds.values import folded, parse_time

_FIELDS = {
    "price": ("preço", "pu", "cotação", "preço de fechamento"),
    "rate": ("taxa", "taxa indicativa"),
    "percent": ("percentual",),
    "vol": ("volatility", "volatilidade"),
    "previous": ("ajuste anterior",),
    "trades": ("negócios",),
    "bid": (),
    "ask": (),
}
_FIELD_BY_LABEL = {folded(label): name for name in _FIELDS for label in _FIELDS[name]} | {
    folded(name): name for name in get_args(QuoteField)
}
_UNITS = {"rate": "%", "previous_rate": "%", "percent": "%", "vol": "%", "trades": ""}
_WHEN = {"date": ("data", "data de referência", "data referência"), "time": ("hora", "horário")}
_LAYOUTS = [
    Layout(
        required={
            "instrument": (*positions.LAYOUT.required["instrument"], "symbol", "ticker", "código"),
            when: _WHEN[when],
        },
        optional={
            **{other: labels for other, labels in _WHEN.items() if other != when},
            **_FIELDS,
            "field": ("campo",),
            "value": ("valor",),
            "maturity": positions.LAYOUT.optional["maturity"],
            "closing": ("oficial",),
            "source": ("fonte",),
        },
        numeric=(*_FIELDS, "value"),
    )
    for when in _WHEN
]
# A book or a sheet of terms that lacks a column may have a date and a price too.
_OF_OTHER_TABLES = {
    *(name for name, column in positions.LAYOUT.names.items() if column in ("fund", "quantity")),
    *("indexer", "indexador", "face", "strike"),
}


def _layout_of(source: Source) -> Layout | None:
    for layout in _LAYOUTS:
        if header := layout.find_header(source):
            columns = layout.columns_in(header.labels) or {}
            has_figures = columns.keys() & _FIELDS or columns.keys() >= {"field", "value"}
            if has_figures and _OF_OTHER_TABLES.isdisjoint(map(folded, header.labels)):
                return layout
    return None


def _near_miss(source: Source) -> BadInput | None:
    for column in ("price", "rate"):
        wanted = Layout({**_LAYOUTS[0].required, column: _FIELDS[column]})
        if not wanted.matches(source) and (fault := wanted.near_miss(source)):
            return fault
    return None


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _layout_of(source) or _LAYOUTS[0]).rows(sink):
        with sink.line(row.line):
            symbol, time = positions.instrument_in(row), _time(row)
            quoter = row.text("source") if row.get("source") else ""
            is_closing = bool(row.get("closing")) and row.answer("closing")
            for column, field in _figures(row).items():
                value = row.number(column, _UNITS.get(field, "R$"))
                sink.add(Quote(time, symbol, cast(QuoteField, field), value, quoter, is_closing))


def _figures(row: Row) -> dict[str, str]:
    """The field that each of the row's filled columns gives."""
    figures = {name: name for name in _FIELDS if row.get(name)}
    if row.get("field"):
        if (field := _FIELD_BY_LABEL.get(folded(row.get("field")))) is None:
            known = ", ".join(get_args(QuoteField))
            raise BadInput(f"field {quoted(row.get('field'))} is not one of {known}")
        figures["value"] = field
    if not figures:
        raise BadInput("the row has no price, rate or other figure", "fill one in, or remove it")
    return figures


def _time(row: Row) -> datetime:
    """With no time of day, a quote is of the end of its day."""
    clock = row.get("time")
    if clock and row.get("date") and len(clock) <= len("23:59:59"):
        return at(row.date("date"), parse_time(clock, "time"))
    if clock:
        return row.moment("time")
    try:
        return closing_time(row.date("date"))
    except BadInput:
        if ":" not in row.spelt_date("date"):
            raise
        return row.moment("date")


READER = Reader(
    "quotes (date,instrument,price or rate)",
    lambda source: _layout_of(source) is not None,
    _read,
    usual_mend="correct the row",
    near_miss=_near_miss,
    has_typed_names=True,
)
