"""Index histories as a table: `series,date,value`, and optionally `published` and `time`."""

from apreco.schemas.events import Fixing
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.typed.columns import SCALING, Doubts
from apreco.streams.feeds.typed.plausible import is_fixing
from apreco.streams.feeds.values import folded, parse_month

_LAYOUT = Layout(
    required={
        "series": ("série", "índice", "indexador"),
        "date": ("data", "data de referência", "data referência"),
        "value": ("valor",),
    },
    optional={
        "published": ("publicado", "publicação", "data de publicação", "divulgação"),
        "time": ("hora", "horário"),
    },
    numeric=("value",),
    other_labels={"series": ("index",), "value": ("número índice",)},
    doubts=Doubts(rf"{SCALING}|periodic|frequ|base\b|basis"),
    is_plausible=lambda row, _, value: is_fixing(row.get("series").upper(), value),
)
_PRICE_INDEXES = ("IPCA", "IGPM", "IGPDI")
_LOWEST_INDEX = 10
_SERIES = {folded(name): name for name in (*_PRICE_INDEXES, "PTAX_USD", "PTAX_EUR")}


def _unit(series: str) -> str:
    """An IPCA in % is a month's change, where its index number is wanted."""
    if series in _PRICE_INDEXES:
        return ""
    return "R$" if series.startswith(("PTAX", "VNA", "USD")) else "%"


def _read(source: Source, sink: Sink) -> None:
    table = Table(source, _LAYOUT)
    blank: dict[str, int] = {}
    # Between commas, the 180.301 of an index can hardly be anything but a decimal.
    for row in table.rows(sink, usual_mark="." if table.delimiter == "," else None):
        with sink.line(row.line):
            series = _SERIES.get(folded(row.get("series"))) or row.text("series").upper()
            if not row.has_figure("value"):
                blank.setdefault(series, row.line)
                continue
            is_monthly = series.removesuffix("_PROJECTION") in _PRICE_INDEXES
            fixing = Fixing(
                series=series,
                date=(parse_month(row.get("date")) if is_monthly else None) or row.date("date"),
                value=row.number("value", _unit(series)),
                published=row.date("published") if row.get("published") else None,
                time=row.moment("time") if row.get("time") else None,
            )
            _check_scale(fixing)
            sink.add(fixing)
    sink.remark_on(blank, "a row of {} has no value, and is left out")


def _check_scale(fixing: Fixing) -> None:
    """A fixing is compounded for years, and no later check would catch it."""
    cause = f"{fixing.series} cannot be {fixing.value:g}"
    if fixing.series in ("CDI", "SELIC") and 0 < fixing.value < 1:
        raise BadInput(cause, "write it in % a year, like 14.90, not as a fraction or a day's rate")
    if fixing.series in _PRICE_INDEXES and fixing.value < _LOWEST_INDEX:
        raise BadInput(cause, "give the index number, and not the month's change")


READER = _LAYOUT.users_reader("fixings (series,date,value)", _read)
