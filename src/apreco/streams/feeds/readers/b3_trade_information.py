"""B3's TradeInformationConsolidated: the day's summary of each symbol, as CSV."""

from apreco.schemas.events import Quote
from apreco.streams.feeds.layout import MOST_TITLE_LINES, Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers.b3_summary import (
    FIGURES,
    RANGE_FIGURES,
    summary_quotes,
    why_partial,
)
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.values import folded

_LAYOUT = Layout(
    required=dict.fromkeys(("RptDt", "TckrSymb", "SgmtNm", *FIGURES), ()),
    optional=dict.fromkeys((*RANGE_FIGURES, "ISIN"), ()),
    numeric=(*FIGURES, *RANGE_FIGURES),
    official=True,
)


def _read(source: Source, sink: Sink) -> None:
    table, is_final = Table(source, _LAYOUT), not sink.is_provisional
    quoted: list[tuple[int, list[Quote]]] = []
    shares_have_last_price: set[bool] = set()
    for row in table.rows(sink):
        with sink.line(row.line):
            figures = {name: row.number(name) for name in _LAYOUT.numeric if row.get(name)}
            if row.get("SgmtNm") == "CASH" and "TradAvrgPric" in figures:
                shares_have_last_price.add("LastPric" in figures)
            quotes = summary_quotes(row.date("RptDt"), row.text("TckrSymb"), figures, is_final)
            quoted.append((row.line, quotes))
            if quotes:
                sink.add_isin(row.get("ISIN"), quotes[0].symbol)

    # The after-hours file has the same header, status and date, but its figures cover only the
    # evening, so they would contradict the session's. It gives shares an average and no last price.
    file_name = source.name.replace("!", "/").rpartition("/")[2]
    if shares_have_last_price == {False} or "consolidatedafterhours" in folded(file_name):
        return
    for line, quotes in quoted:
        with sink.line(line):
            for quote in quotes:
                sink.add(quote)


def _why_provisional(source: Source) -> str | None:
    if "statusdoarquivofinal" in map(folded, source.head[:MOST_TITLE_LINES]):
        return None
    return why_partial(source) or 'the file does not begin "Status do Arquivo: Final"'


READER = Reader(
    "B3 TradeInformationConsolidated", _LAYOUT.matches, _read, why_provisional=_why_provisional
)
