"""B3's COTAHIST, daily or annual: closes of the spot market and of options, and their terms.

An option's underlying is the spot ticker with its ISIN, or else that ISIN. Its style is inferred:
in four files of 2016 to 2024 every put's name has the E of European, and no option that was
exercised early has it.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import cache, lru_cache
from itertools import compress, repeat
from operator import itemgetter
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from apreco.pricers.conventions.option_contracts import point_on
from apreco.schemas.base import at
from apreco.schemas.codec import validated
from apreco.schemas.events import Instrument, Origin, Quote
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
_IDENTITY, _TERMS = _columns(11, 39), _columns(189, 242)
"""Between them, all the fields that an option's terms are read from."""
_TRAILER_COUNT = _columns(32, 42)

_SPOT = "010"
_RIGHTS: dict[str, Literal["call", "put"]] = {"070": "call", "080": "put"}
_MARKETS = (_SPOT, *_RIGHTS)
_INDEX_OPTION_BDI_CODES = ("74", "75")
# An E after the issuer's code, which has four letters or now and then five: PETRE, BRAVAE.
_EUROPEAN_NAME = re.compile(r"\w{4,5}E\b")

_FIGURES = {"price": _LAST, "average": _AVERAGE, "trades": _TRADES, "low": _LOW, "high": _HIGH}
_FIELDS = np.array(list(_FIGURES), object)
_OF_SPOT_ALONE = np.isin(_FIELDS, ("low", "high"))
_BATCH = 10_000

_TickersByIsin = dict[str, dict[date, str]]
_Record = tuple[int, str]
_Quoted = tuple[str, date, str, Origin]
"""A sound record, with its day, ticker and origin."""


def _read(source: Source, sink: Sink) -> None:
    tickers: _TickersByIsin = defaultdict(dict)
    options: list[_Quoted] = []
    for batch in _batches(source):
        for quoted_record in _add_quotes(batch, sink):
            record, day, ticker, _ = quoted_record
            if record[_MARKET] == _SPOT:
                sink.add_isin(record[_ISIN], ticker)
                tickers[record[_ISIN]].setdefault(day, ticker)
            else:
                options.append(quoted_record)
    # An underlying's record may come after those of its options.
    _add_terms(options, tickers, sink)


def _batches(source: Source) -> Iterator[list[_Record]]:
    """Without the whole records of other markets."""
    batch: list[_Record] = []
    try:
        # Since 2025, B3 leaves the header and the trailer out of the count.
        count = itemgetter(_TRAILER_COUNT)
        for line, record in counted_records(source, "99COTAHIST", count, or_records=True):
            if record[_MARKET] in _MARKETS or not _is_whole(record):
                batch.append((line, record))
            if len(batch) == _BATCH:
                yield batch
                batch = []
    except BadInput:
        yield batch  # The faults of earlier lines are told too.
        raise
    yield batch


def _is_whole(record: str) -> bool:
    return len(record.rstrip()) == _RECORD_LENGTH and record.startswith("01")


def _add_quotes(batch: list[_Record], sink: Sink) -> Iterator[_Quoted]:
    """Those of the sound records, which it returns. No field has the digits to pass a bound."""
    records = [record for _, record in batch]
    text = "".join(x[:_RECORD_LENGTH] if _is_whole(x) else " " * _RECORD_LENGTH for x in records)
    table = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(-1, _RECORD_LENGTH)
    tickers = [sys.intern(record[_TICKER].rstrip()) for record in records]
    closes = list(map(_close_of, map(itemgetter(_DATE, _CURRENCY), records)))
    is_on_index = np.isin(_numbers(table, _BDI_CODE), list(map(int, _INDEX_OPTION_BDI_CODES)))
    scales = 100 * np.where(is_on_index, 1, _numbers(table, _QUOTE_FACTOR))
    figures = np.column_stack([_numbers(table, column) for column in _FIGURES.values()])
    is_read = (_numbers(table, _MARKET) == int(_SPOT))[:, None] | ~_OF_SPOT_ALONE
    is_sound = (scales > 0) & ((figures >= 0) | ~is_read).all(axis=1)
    is_sound &= np.array(list(map(all, zip(tickers, closes, strict=True))), bool)
    for line, record in compress(batch, ~is_sound):
        with sink.line(line):
            _raise_fault(record)
    rows, fields = np.nonzero(is_sound[:, None] & is_read & ((figures > 0) | ~_OF_SPOT_ALONE))
    values = figures[rows, fields] / np.where(_FIELDS == "trades", 1, scales[:, None])[rows, fields]
    origins, places = list(sink.origins(line for line, _ in batch)), rows.tolist()
    times, symbols = map(closes.__getitem__, places), map(tickers.__getitem__, places)
    quotes = map(
        Quote, times, symbols, _FIELDS[fields], values.tolist(), repeat("B3"), repeat(True)
    )
    sink.add_valid(quotes, map(origins.__getitem__, places))
    days = (close and close.date() for close in closes)
    return compress(zip(records, days, tickers, origins, strict=True), is_sound)


def _numbers(table: NDArray[np.uint8], column: slice) -> NDArray[np.int64]:
    """A field of each record, or -1 where it is not all digits."""
    digits = table[:, column] - np.uint8(ord("0"))
    places = 10 ** np.arange(digits.shape[1])[::-1]
    return np.where((digits <= 9).all(axis=1), digits @ places, -1)


@lru_cache(maxsize=512)
def _close_of(day_and_currency: tuple[str, str]) -> Any:
    """The time of such a record's quotes, or None if it cannot be read."""
    try:
        return _checked_close(*day_and_currency)
    except ValueError:
        return None


def _checked_close(day: str, currency: str) -> datetime:
    if (currency := currency.strip()) != "R$":
        raise BadInput(f"prices are in {quoted(currency)}", "use files from after the real began")
    return closing_time(parse_date(day, "the date"))


def _raise_fault(record: str) -> None:
    """The first, of a record that is not sound."""
    if not _is_whole(record):
        raise BadInput(f"the line is not a quote record of {_RECORD_LENGTH} characters")
    time = _checked_close(record[_DATE], record[_CURRENCY])
    _scale(record)
    parse_digits(record[_LAST], "the last price")
    parse_digits(record[_AVERAGE], "the average price")
    parse_digits(record[_TRADES], "the number of trades")
    validated(Quote(time, record[_TICKER].rstrip(), "price", 0.0))
    parse_digits(record[_LOW], "the low")
    parse_digits(record[_HIGH], "the high")


def _add_terms(options: list[_Quoted], tickers: _TickersByIsin, sink: Sink) -> None:
    """An option's terms are read once, for all the days on which they are the same."""
    known: dict[tuple[object, ...], EquityOption | IndexOption] = {}
    underlying_on = cache(lambda day, isin: _ticker_on(day, tickers[isin]))
    midnight, events, origins = cache(at), [], []
    for record, day, ticker, origin in options:
        underlying = underlying_on(day, record[_ISIN])
        is_on_index = record[_BDI_CODE] in _INDEX_OPTION_BDI_CODES
        if (
            key := (record[_IDENTITY], record[_TERMS], underlying, is_on_index and day)
        ) not in known:
            with sink.line(origin[1]):
                terms = _option_terms(record, day, underlying)
                if not terms.strike:  # The one bound that a record can break.
                    validated(Instrument(ticker, terms))
                known[key] = terms
        if found := known.get(key):
            events.append(Instrument(ticker, found, midnight(day), "B3"))
            origins.append(origin)
    sink.add_valid(events, origins)


def _scale(record: str) -> int:
    """Prices are in cents per lot. One division of integers gives the exact decimal's float."""
    # An index option stays in points, as its strike and its index are. The factor is its size.
    return 100 if record[_BDI_CODE] in _INDEX_OPTION_BDI_CODES else 100 * _quote_factor(record)


def _quote_factor(record: str) -> int:
    if not (factor := parse_digits(record[_QUOTE_FACTOR], "the quote factor")):
        raise BadInput("the quote factor is zero")
    return factor


def _option_terms(record: str, day: date, underlying: str | None) -> EquityOption | IndexOption:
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
    is_european = _EUROPEAN_NAME.match(record[_NAME])
    return EquityOption(
        underlying or isin, right, strike, expiry, "european" if is_european else "american"
    )


def _ticker_on(day: date, by_day: dict[date, str]) -> str | None:
    """A share may change its ticker within a year, and may not trade every day."""
    if day in by_day or not by_day:
        return by_day.get(day)
    return by_day[min(by_day, key=lambda other: (other > day, abs(other - day)))]


READER = Reader("B3 COTAHIST", lambda source: source.opening.startswith("00COTAHIST"), _read)
