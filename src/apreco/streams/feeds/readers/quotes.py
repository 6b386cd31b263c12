"""A user's own quotes: `date,instrument` and a column for each field, or `field,value`."""

from typing import cast, get_args

from apreco.schemas.base import CLOSING_TIME
from apreco.schemas.events import Quote, QuoteField
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers import positions
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.sheets.reading import kind_of
from apreco.streams.feeds.sheets.words import CHOICES, spellings
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.typed import holdings, plausible, sides
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES, SCALING, Doubts
from apreco.streams.feeds.values import folded

_FIELDS = {
    "price": ("preço", "pu", "cotação", "preço de fechamento"),
    "rate": ("taxa", "taxa indicativa"),
    "percent": ("percentual",),
    "vol": ("volatility", "volatilidade"),
    "previous": ("ajuste anterior",),
    "previous_rate": ("taxa anterior",),
    "trades": ("negócios",),
    "bid": (),
    "ask": (),
}
_FIELD_BY_LABEL = {folded(label): name for name in _FIELDS for label in _FIELDS[name]} | {
    folded(label): name
    for name in get_args(QuoteField)
    for label in (name, *spellings(CHOICES, name))
}
_UNITS = {"rate": "%", "previous_rate": "%", "percent": "%", "vol": "%", "trades": ""}
_WHEN = {"date": ("data", "data de referência", "data referência"), "time": ("hora", "horário")}
_AS_A_RATE = {"price": "rate", "previous": "previous_rate"}


def _is_plausible(row: Row, column: str, value: float) -> bool:
    if column == "quote_factor":
        return not value % 1
    field = _FIELD_BY_LABEL.get(folded(row.get("field")), "") if column == "value" else column
    is_for_one = row.get("quote_factor") in ("", "1")
    return not is_for_one or plausible.is_quote(row.get("instrument"), field, value)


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
            "maturity": holdings.MATURITY,
            "closing": ("oficial",),
            "source": ("fonte",),
        },
        numeric=(*_FIELDS, "value", "quote_factor"),
        other_labels={
            **holdings.COLUMNS,
            "instrument": ("título", "contrato", "CNPJ", "CNPJ do fundo"),
            "date": ("data base", "data do pregão", "pregão", "dia"),
            "price": (
                *("fechamento", "close", "closing price", "ajuste", "preço de ajuste"),
                *("settlement", "último", "último preço", "last", "preço unitário", "cota"),
                *("valor da cota", "preço de mercado", "pu de mercado", "prêmio"),
            ),
            "rate": ("yield", "taxa de mercado", "taxa de ajuste"),
            "percent": ("% CDI", "% do CDI", "% DI", "taxa % CDI"),
            "vol": ("vol implícita", "volatilidade implícita", "implied vol"),
        },
        doubts=Doubts(rf"{SCALING}|base\b|basis|day count", {"currency": FOREIGN_CURRENCIES}),
        is_plausible=_is_plausible,
        market_dates=tuple(_WHEN),
    )
    for when in _WHEN
]
# A book or a sheet of terms that lacks a column may have a date and a price too.
_OF_OTHER_TABLES = {
    *(name for name, column in positions.LAYOUT.names.items() if column in ("fund", "quantity")),
    *map(folded, positions.LAYOUT.other_labels["quantity"]),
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
    table = Table(source, _layout_of(source) or _LAYOUTS[0])
    has_particulars = not table.columns.keys().isdisjoint(holdings.COLUMNS)
    fields = [name for name in _FIELDS if name in table.columns]
    if "value" in table.columns and "field" not in table.columns:
        sink.remark(len(table.title) + 1, "the value column is not read without a field column")
    if kind_of(source) == "override":
        cause = "this is named like a sheet of overrides, and is read as quotes"
        sink.remark(1, f"{cause}; to override, add the columns Autor, Motivo and Validade")
    rates, blank = dict[str, int](), dict[str, int]()
    for row in table.rows(sink):
        with sink.line(row.line):
            symbol, time = holdings.instrument_in(row), row.when(CLOSING_TIME)
            particulars, factor = None, None
            if has_particulars:
                symbol = holdings.with_subclass(symbol, row)
                particulars = holdings.particulars_in(row)
                factor = particulars.quote_factor
            quoter = row.text("source") if row.get("source") else ""
            is_closing = row.has("closing") and row.answer("closing")
            if not (figures := _figures(row, fields)):
                blank.setdefault(symbol, row.line)
            for column, field in figures.items():
                unit = _UNITS.get(field, "R$")
                value = row.percentage(column) if unit == "%" else row.number(column, unit)
                has_sign = "%" in row.get(column)
                if field in holdings.IN_MONEY:
                    value = holdings.per_unit(value, factor) if factor else value
                    if field in _AS_A_RATE and 0 < value < plausible.lowest_price(symbol):
                        field = _rate_field(symbol, field, value)
                        rates.setdefault(symbol, row.line)
                elif (slip := plausible.unit_slip(symbol, field, value)) and not has_sign:
                    sink.remark(row.line, f"the {field} of {quoted(symbol)} {slip}")
                quote = Quote(time, symbol, cast(QuoteField, field), value, quoter, is_closing)
                sink.add(quote, particulars)
    sink.remark_on(blank, "no price, rate or other figure is given for {}")
    sink.remark_on(rates, "the price of {} is read as its rate, since no PU is so low")


def _rate_field(symbol: str, field: str, value: float) -> str:
    """For a figure that is too low to be a price. A bond's may also be in % of its face."""
    if value < 100 and sides.is_traded_in_rate(symbol.upper()):
        return _AS_A_RATE[field]
    mend = "write a bond's PU in reais, an index in points and a currency per 1,000"
    cause = f"{quoted(symbol)} cannot have a {field} of {value:g}"
    raise BadInput(cause, f"{mend}; a rate goes in a column headed rate")


def _figures(row: Row, fields: list[str]) -> dict[str, str]:
    """The field that each of the row's filled columns gives."""
    figures = {name: name for name in fields if row.has_figure(name)}
    if row.has_figure("value") and not (figures or row.get("field")):
        raise BadInput("the row does not say what its value is", "fill in its field")
    if row.get("field"):
        if (field := _FIELD_BY_LABEL.get(folded(row.get("field")))) is None:
            known = ", ".join(get_args(QuoteField))
            raise BadInput(f"field {quoted(row.get('field'))} is not one of {known}")
        if row.has_figure("value"):
            figures["value"] = field
    return figures


READER = Reader(
    "quotes (date,instrument,price or rate)",
    lambda source: _layout_of(source) is not None,
    _read,
    usual_mend="correct the row",
    near_miss=_near_miss,
    is_users_own=True,
    has_typed_names=True,
)
