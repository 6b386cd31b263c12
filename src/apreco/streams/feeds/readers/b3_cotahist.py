"""B3's COTAHIST, daily or annual: closes of the spot market and of options, and their terms."""

import re
from collections import defaultdict
from datetime import date
from typing import Literal

from apreco.pricers.conventions.option_contracts import point_on
from apreco.schemas.base import at
from apreco.schemas.events import Instrument, Quote, QuoteField
from apreco.schemas.terms import EquityOption, IndexOption
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.trailers import counted_records
from apreco.streams.feeds.values import parse_date, parse_digits


def _columns(first: int, last: int) -> slice:
    """A field, by the positions in B3's layout."""
    return slice(first - 1, last)


_RECORD_LENGTH = 245
_DATE = _columns(3, 10)
_BDI_CODE = _columns(11, 12)
_TICKER = _columns(13, 24)
_MARKET = _columns(25, 27)
_NAME = _columns(28, 39)
_CURRENCY = _columns(53, 56)
_HIGH = _columns(70, 82)
_LOW = _columns(83, 95)
_AVERAGE = _columns(96, 108)
_LAST = _columns(109, 121)
_TRADES = _columns(148, 152)
_STRIKE = _columns(189, 201)
_EXPIRY = _columns(203, 210)
_QUOTE_FACTOR = _columns(211, 217)
_STRIKE_IN_POINTS = _columns(218, 230)
_ISIN = _columns(231, 242)
_TRAILER_COUNT = _columns(32, 42)

_SPOT = "010"
_RIGHTS: dict[str, Literal["call", "put"]] = {"070": "call", "080": "put"}
_INDEX_OPTION_BDI_CODES = ("74", "75")
# An E after the issuer's code, which has four letters or now and then five: PETRE, BRAVAE.
_EUROPEAN_NAME = re.compile(r"\w{4,5}E\b")

_TickersByIsin = dict[str, dict[date, str]]


def _read(source: Source, sink: Sink) -> None:
    tickers: _TickersByIsin = defaultdict(dict)
    options: list[tuple[int, str]] = []
    for line, record in counted_records(source, "99COTAHIST", lambda text: text[_TRAILER_COUNT]):
        with sink.line(line):
            if len(record.rstrip()) != _RECORD_LENGTH or not record.startswith("01"):
                raise BadInput(f"the line is not a quote record of {_RECORD_LENGTH} characters")
            market = record[_MARKET]
            if market == _SPOT:
                day, ticker = _add_quotes(record, sink)
                _add_range(record, day, ticker, sink)
                sink.add_isin(record[_ISIN], ticker)
                tickers[record[_ISIN]].setdefault(day, ticker)
            elif market in _RIGHTS:
                _add_quotes(record, sink)
                options.append((line, record))

    # An underlying's record may come after those of its options.
    for line, record in options:
        with sink.line(line):
            day = parse_date(record[_DATE], "the date")
            terms = _option_terms(record, day, tickers)
            sink.add(Instrument(record[_TICKER].rstrip(), terms, at(day), "B3"))


def _add_quotes(record: str, sink: Sink) -> tuple[date, str]:
    if (currency := record[_CURRENCY].strip()) != "R$":
        raise BadInput(f"prices are in {quoted(currency)}", "use files from after the real began")
    day, ticker = parse_date(record[_DATE], "the date"), record[_TICKER].rstrip()
    time, scale = closing_time(day), _scale(record)
    last = parse_digits(record[_LAST], "the last price") / scale
    average = parse_digits(record[_AVERAGE], "the average price") / scale
    trades = float(parse_digits(record[_TRADES], "the number of trades"))
    sink.add(Quote(time, ticker, "price", last, "B3", True))
    sink.add(Quote(time, ticker, "average", average, "B3", True))
    sink.add(Quote(time, ticker, "trades", trades, "B3", True))
    return day, ticker


def _add_range(record: str, day: date, ticker: str, sink: Sink) -> None:
    columns: dict[QuoteField, slice] = {"low": _LOW, "high": _HIGH}
    for field, column in columns.items():
        if price := parse_digits(record[column], f"the {field}") / _scale(record):
            sink.add(Quote(closing_time(day), ticker, field, price, "B3", True))


def _scale(record: str) -> int:
    """Prices are in cents per lot. One division of integers gives the exact decimal's float."""
    # An index option stays in points, as its strike and its index are. The factor is its size.
    return 100 if record[_BDI_CODE] in _INDEX_OPTION_BDI_CODES else 100 * _quote_factor(record)


def _quote_factor(record: str) -> int:
    if not (factor := parse_digits(record[_QUOTE_FACTOR], "the quote factor")):
        raise BadInput("the quote factor is zero")
    return factor


def _option_terms(record: str, day: date, tickers: _TickersByIsin) -> EquityOption | IndexOption:
    right, isin = _RIGHTS[record[_MARKET]], record[_ISIN]
    expiry = parse_date(record[_EXPIRY], "the expiry")
    strike = parse_digits(record[_STRIKE], "the strike") / _scale(record)
    if record[_BDI_CODE] in _INDEX_OPTION_BDI_CODES:
        # Some have a strike only in points. The index's code is the issuer's part of its ISIN.
        points = parse_digits(record[_STRIKE_IN_POINTS], "the strike in points") / 10**6
        point = 1 / _quote_factor(record)
        is_implied = point == point_on(isin[2:6], day) == 1  # So it follows a later change of size.
        size = None if is_implied else point
        return IndexOption(isin[2:6], right, points or strike, expiry, multiplier=size)
    underlying = _ticker_on(day, tickers[isin]) or isin
    is_european = _EUROPEAN_NAME.match(record[_NAME])
    return EquityOption(
        underlying, right, strike, expiry, "european" if is_european else "american"
    )


def _ticker_on(day: date, by_day: dict[date, str]) -> str | None:
    """A share may change its ticker within a year, and may not trade every day."""
    if day in by_day or not by_day:
        return by_day.get(day)
    return by_day[min(by_day, key=lambda other: (other > day, abs(other - day)))]


READER = Reader("B3 COTAHIST", lambda source: source.opening.startswith("00COTAHIST"), _read)
