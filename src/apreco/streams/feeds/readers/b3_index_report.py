"""B3's index report, BVBG.087: indexes, ETFs' indicative values and BDRs' reference prices."""

from collections.abc import Iterator
from datetime import date

from apreco.schemas.events import Event, Fixing, Quote, QuoteField
from apreco.schemas.series import series_of
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.xml_tree import Element, parse_tree

_TO_REPORT = ("BizFileHdr", "Xchg", "BizGrp", "Document", "IndxRpt")
_INDEX_FIELDS: dict[str, QuoteField] = {"ClsgPric": "price", "MinPric": "low", "MaxPric": "high"}
_TEST_INDEX = "TFIX"
_INDEX_SOURCE = "B3 indexes"
"""Apart from `B3`, whose Indic file has the Ibovespa too, in whole points."""
_ETF_SUFFIX = "11"


def _recognises(source: Source) -> bool:
    opening = source.opening
    return opening.startswith("<") and ("BVBG.087" in opening or "<IndxRpt>" in opening)


def _read(source: Source, sink: Sink) -> None:
    report = _under(parse_tree(source), *_TO_REPORT)
    sink.line(report.line)
    day = _under(report, "TradDt").date("Dt")
    if len(report.children) == 1:
        raise BadInput("the report has no records", line=report.line)
    for record in report.children:
        with sink.line(record.line):
            for event in _events(record, day):
                sink.add(event)


def _events(record: Element, day: date) -> Iterator[Event]:
    if record.tag == "IndxInf":
        index = _under(record, "SctyInf")
        if (symbol := _symbol(index)) != _TEST_INDEX and index.number("ClsgPric"):
            for tag, field in _INDEX_FIELDS.items():
                if value := float(index.number(tag, 0)):
                    yield Quote(closing_time(day), symbol, field, value, _INDEX_SOURCE, True)
    elif record.tag == "IOPVInf":
        if value := float(record.number("ClsgPric")):
            yield Fixing(series_of("IOPV", _symbol(record) + _ETF_SUFFIX), day, value, source="B3")
    elif record.tag == "BDRInf" and (value := float(record.number("RefPric"))):
        yield Quote(closing_time(day), _symbol(record), "reference", value, "B3", True)


def _symbol(record: Element) -> str:
    return _under(record, "SctyId").text("TckrSymb")


def _under(element: Element, *tags: str) -> Element:
    for tag in tags:
        if (child := element.child(tag)) is None:
            raise BadInput(f"{element.tag} has no {tag}", line=element.line)
        element = child
    return element


READER = Reader("B3 index report (BVBG.087)", _recognises, _read)
