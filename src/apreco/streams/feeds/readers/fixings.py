"""Index histories as CSV: `series,date,value`, and optionally `published` and `time`."""

from apreco.schemas.events import Fixing
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Table
from apreco.streams.feeds.values import parse_moment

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
)


def _read(source: Source, sink: Sink) -> None:
    table = Table(source, _LAYOUT)
    # Between commas, the 180.301 of an index can hardly be anything but a decimal.
    for row in table.rows(sink, usual_mark="." if table.delimiter == "," else None):
        with sink.line(row.line):
            fixing = Fixing(
                series=row.text("series").upper(),
                date=row.date("date"),
                value=row.number("value"),
                published=row.date("published") if row.get("published") else None,
                time=parse_moment(row.get("time"), "time") if row.get("time") else None,
            )
            sink.add(fixing)


READER = Reader(
    "fixings CSV (series,date,value)",
    _LAYOUT.matches,
    _read,
    usual_mend="correct the row",
    near_miss=_LAYOUT.near_miss,
)
