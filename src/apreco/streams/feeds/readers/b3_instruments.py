"""B3's InstrumentsConsolidated: the terms of listed equity and index options."""

from typing import Literal

from apreco.schemas.base import at
from apreco.schemas.events import Instrument
from apreco.schemas.terms import EquityOption, IndexOption
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Row, Table
from apreco.streams.feeds.values import parse_code

_OPTION_COLUMNS = ("Asst", "XprtnDt", "OptnTp", "ExrcPric", "OptnStyle")
_LAYOUT = Layout(
    required=dict.fromkeys(("RptDt", "TckrSymb", "SctyCtgyNm", *_OPTION_COLUMNS), ()),
    optional={"ISIN": ()},
    numeric=("ExrcPric",),
    official=True,
)
_ON_EQUITY = "OPTION ON EQUITIES"
_ON_INDEX = "OPTION ON INDEX"
_RIGHTS: dict[str, Literal["call", "put"]] = {"CALL": "call", "PUT": "put"}
_STYLES: dict[str, Literal["american", "european"]] = {"AMER": "american", "EURO": "european"}


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        sink.add_isin(row.get("ISIN"), row.get("TckrSymb"))
        if (category := row.get("SctyCtgyNm").upper()) in (_ON_EQUITY, _ON_INDEX):
            with sink.line(row.line):
                terms = _terms(row, category)
                sink.add(Instrument(row.text("TckrSymb"), terms, at(row.date("RptDt")), "B3"))


def _terms(row: Row, category: str) -> EquityOption | IndexOption:
    underlying = row.text("Asst")
    right = parse_code(row.get("OptnTp"), "OptnTp", _RIGHTS)
    strike, expiry = row.number("ExrcPric"), row.date("XprtnDt")
    if category == _ON_INDEX:
        # IBOV11 is the ticker under which the index settles its options.
        return IndexOption(underlying.removesuffix("11"), right, strike, expiry)
    style = parse_code(row.get("OptnStyle"), "OptnStyle", _STYLES)
    return EquityOption(underlying, right, strike, expiry, style)


READER = Reader("B3 InstrumentsConsolidated", _LAYOUT.matches, _read)
