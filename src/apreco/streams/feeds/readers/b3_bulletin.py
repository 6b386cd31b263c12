"""BD_Final, the daily bulletin of B3's derivatives until 2017: its futures and spot gold."""

import re

from apreco.streams.feeds import fixed_width
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers.b3_summary import summary_quotes
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_digits

_WIDTH = 523
_OPENING = re.compile(r"\d{6}00101\d{8}[A-Z]{2}\w{3}[1-5][CV*].{497}")
_MARKET, _SPOT, _FUTURE = 24, "1", "2"
_TRADES = slice(104, 112)
_LAST = slice(189, 198)
_SETTLEMENT = slice(230, 244)
_HAS_OPEN_POSITIONS = 244
_PREVIOUS = slice(245, 259)
_ADJUSTMENT = slice(260, 273)
_QUOTE_DECIMALS, _SETTLEMENT_DECIMALS = 315, 316
_TICKER = slice(454, 474)
_FUTURE_TICKER = re.compile(r"\w{3}[FGHJKMNQUVXZ]\d\d")
_SETTLED_IN_RATE = ("FRC", "FRO")


def _read(source: Source, sink: Sink) -> None:
    count = 0
    for line, record in fixed_width.records(source, sink, _WIDTH):
        with sink.line(line):
            ticker, market = record[_TICKER].strip(), record[_MARKET]
            if market == _FUTURE and _FUTURE_TICKER.fullmatch(ticker):
                count += 1
                figures = _settlement(ticker, record)
            elif market == _SPOT:
                decimals = parse_digits(record[_QUOTE_DECIMALS], "the decimals")
                last = fixed_width.signed(record[_LAST], decimals)
                figures = {"LastPric": last} if last else {}
            else:
                continue
            figures["TradQty"] = float(parse_digits(record[_TRADES], "the number of trades"))
            for quote in summary_quotes(fixed_width.date_of(record), ticker, figures):
                sink.add(quote)
    if not count:
        raise BadInput("there is no future in the bulletin, so the file is not whole")


def _settlement(ticker: str, record: str) -> dict[str, float]:
    """Under the names of the price report, which took the bulletin's place."""
    decimals = parse_digits(record[_SETTLEMENT_DECIMALS], "the decimals")
    today, previous = (fixed_width.signed(record[at], decimals) for at in (_SETTLEMENT, _PREVIOUS))
    if ticker[:3] in _SETTLED_IN_RATE:
        return {"AdjstdQtTax": today}
    figures = {"AdjstdQt": today} if today else {}
    if today and previous:
        figures["PrvsAdjstdQt"] = previous
        if record[_HAS_OPEN_POSITIONS] == "S":  # Otherwise the adjustment is left as zero.
            size = parse_digits(record[_ADJUSTMENT], "the adjustment") / 100
            figures["AdjstdValCtrct"] = size if today >= previous else -size
    return figures


READER = Reader("B3 BD_Final", lambda source: bool(_OPENING.match(source.opening)), _read)
