"""B3's price reports: BVBG.086, and BVBG.187 (SPRD) for derivatives alone.

A report is provisional if it was made before 19:00 of its day, or its settlements are not marked
final. Of seven real versions, that of 18:10 lacked 27 settlements, and the six from 19:25 on were
whole. Of several versions that are read together, only the last counts.
"""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NoReturn
from xml.parsers import expat

from apreco.schemas.events import Quote
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers.b3_summary import (
    FIGURES,
    RANGE_FIGURES,
    SETTLEMENT_FIGURES,
    summary_quotes,
)
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_date, parse_digits, parse_number

_SIGNATURE = re.compile(r"<BizGrpTp>\s*BVBG\.(086|187)|<PricRpt>")
_RECORD = "PricRpt"
_STATED_COUNT = "TtlNbOfMsg"
_FIGURES = (*FIGURES, *RANGE_FIGURES, *SETTLEMENT_FIGURES)
_FIELDS = frozenset((*_FIGURES, "Dt", "TckrSymb", "RglrTxsQty", "DaysToSttlm", _STATED_COUNT))
_CREATED = re.compile(r"<CreDtAndTm>([\d-]{10})T(\d\d:\d\d).*?<Dt>([\d-]{10})", re.DOTALL)
_FINAL_FROM = "19:00"
_STATUS = re.compile(rb"<AdjstdQtStin>(\w)")
"""Of a settlement: U while it is not out. A final report has F and, for idle months, P."""

_Record = tuple[int, dict[str, str]]


class _Records:
    """Streams each record's line and fields. The file is never in memory as a whole."""

    def __init__(self) -> None:
        self.header: dict[str, str] = {}
        self._fields = self.header
        self._line = 1
        self._text: list[str] = []
        self._finished: list[_Record] = []
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def read(self, source: Source) -> Iterator[_Record]:
        for chunk in source.chunks():
            yield from self._parse(chunk)
        yield from self._parse(b"")

    def _parse(self, chunk: bytes) -> list[_Record]:
        try:
            self._parser.Parse(chunk, not chunk)
        except expat.ExpatError as error:
            fault = "is damaged" if chunk else "is cut short"
            cause = f"the XML {fault} ({expat.ErrorString(error.code)})"
            raise BadInput(cause, line=error.lineno) from None
        except LookupError as error:
            raise BadInput(f"the XML declares an {error}", line=1) from None
        finished, self._finished = self._finished, []
        return finished

    def _start(self, tag: str, _attributes: object) -> None:
        if tag in _FIELDS:
            # Most of the file is envelope and indentation: text is taken only where it is needed.
            self._text.clear()
            self._parser.CharacterDataHandler = self._text.append
        elif tag == _RECORD:
            self._line, self._fields = self.line, {}

    def _end(self, tag: str) -> None:
        if tag in _FIELDS:
            self._parser.CharacterDataHandler = None
            self._fields[tag] = "".join(self._text).strip()
        elif tag == _RECORD:
            self._finished.append((self._line, self._fields))
            self._fields = {}

    def _refuse_doctype(self, *_declaration: object) -> NoReturn:
        raise BadInput("the XML has a DTD, which B3's reports never have", line=self.line)


def _recognises(source: Source) -> bool:
    return source.opening.startswith("<") and bool(_SIGNATURE.search(source.opening))


def _why_provisional(source: Source) -> str | None:
    """B3 issues a day's report several times in the evening, and no version says it is the last."""
    if (made := _CREATED.search(source.opening)) and made[1] <= made[3] and made[2] < _FINAL_FROM:
        return f"this is B3's provisional report, of {made[2]}"
    statuses, end = set[bytes](), b""
    for chunk in source.chunks():
        statuses.update(_STATUS.findall(end + chunk))
        end = chunk[-len(_STATUS.pattern) :]
    if statuses and (b"U" in statuses or b"F" not in statuses):
        return "this is a provisional report of B3's, whose settlements are not all out"
    return None


def _read(source: Source, sink: Sink) -> None:
    records = _Records()
    count, is_final = 0, not sink.is_provisional
    days: Counter[date] = Counter()
    quoted: list[tuple[int, date, list[Quote]]] = []
    for line, fields in records.read(source):
        count += 1
        with sink.line(line):
            day = parse_date(fields.get("Dt", ""), "TradDt")
            days[day] += 1
            if quotes := _quotes(day, fields, is_final):
                quoted.append((line, day, quotes))

    if not count:
        raise BadInput("the report has no records", line=records.line)
    stated = records.header.get(_STATED_COUNT)
    if stated and parse_digits(stated, _STATED_COUNT) != count:
        cause = f"the header counts {stated} records and the report has {count}"
        raise BadInput(cause, line=records.line)

    # A few records are of the evening's trading, which belongs to the next session.
    report_day = max(sorted(days), key=days.__getitem__, default=None)
    for line, day, quotes in quoted:
        if day == report_day:
            with sink.line(line):
                for quote in quotes:
                    sink.add(quote)


def _quotes(day: date, fields: dict[str, str], is_final: bool) -> list[Quote]:
    if not (symbol := fields.get("TckrSymb")):
        raise BadInput("the record has no TckrSymb")
    if fields.get("DaysToSttlm"):  # A termo, which has a record for each term.
        return []
    if "RglrTxsQty" in fields:  # The only count in SPRD.
        fields.setdefault("TradQty", fields["RglrTxsQty"])
    figures = {name: _decimal(fields[name], name) for name in _FIGURES if fields.get(name)}
    return summary_quotes(day, symbol, figures, is_final)


def _decimal(text: str, what: str) -> float:
    if "," in text:  # XML has no thousands mark, so 14,905 must not become 14905.
        raise BadInput(f"{what} has a comma, and B3 writes a decimal point")
    return parse_number(text, what, ".")


READER = Reader(
    "B3 price report (BVBG.086 or SPRD)", _recognises, _read, why_provisional=_why_provisional
)
