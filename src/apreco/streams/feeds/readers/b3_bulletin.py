"""BD_Final, the daily bulletin of B3's derivatives until 2017: futures, options and spot gold."""

import re

from apreco.pricers.conventions import option_contracts
from apreco.schemas.base import at
from apreco.schemas.events import Instrument
from apreco.streams.feeds import fixed_width
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers.b3_premiums import RIGHTS
from apreco.streams.feeds.readers.b3_summary import summary_quotes
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_code, parse_date, parse_digits

_WIDTH = 523
_OPENING = re.compile(r"\d{6}00101\d{8}[A-Z]{2}\w{3}[1-5][CV*].{497}")
_MARKET, _SPOT, _FUTURE, _OPTIONS = 24, "1", "2", "34"
_RIGHT, _EXPIRY, _STRIKE = 25, slice(36, 44), slice(44, 57)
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
                figures = _last_trade(record)
            elif market in _OPTIONS and (series := option_contracts.TICKER.fullmatch(ticker)):
                figures = _last_trade(record) | _reference_premium(record)
                if terms := option_contracts.terms_of(_series(series[1], series[2], record)):
                    sink.add(Instrument(ticker, terms, at(fixed_width.date_of(record)), "B3"))
            else:
                continue
            figures["TradQty"] = float(parse_digits(record[_TRADES], "the number of trades"))
            for quote in summary_quotes(fixed_width.date_of(record), ticker, figures):
                sink.add(quote)
    if not count:
        raise BadInput("there is no future in the bulletin, so the file is not whole")


def _last_trade(record: str) -> dict[str, float]:
    last = fixed_width.signed(record[_LAST], parse_digits(record[_QUOTE_DECIMALS], "the decimals"))
    return {"LastPric": last} if last else {}


def _reference_premium(record: str) -> dict[str, float]:
    decimals = parse_digits(record[_SETTLEMENT_DECIMALS], "the decimals")
    premium = fixed_width.signed(record[_SETTLEMENT], decimals)
    return {"RefPric": premium} if premium else {}


def _series(root: str, maturity: str, record: str) -> option_contracts.Series:
    scale = 10 ** parse_digits(record[_QUOTE_DECIMALS], "the decimals")
    return option_contracts.Series(
        root,
        maturity,
        right=parse_code(record[_RIGHT], "the right", RIGHTS),
        strike=parse_digits(record[_STRIKE], "the strike") / scale,
        expiry=parse_date(record[_EXPIRY], "the expiry"),
    )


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
