"""B3's options on futures, the dollar, IDI and gold: Premio, and DeltaOpcoes with volatilities.

Premio has no tickers, so each is built from its series: all 3,912 of 2014-12-12 equal
DeltaOpcoes's. Volatility trades are left out. Neither file has a trailer.
"""

import re
from datetime import date
from typing import Literal, NamedTuple

from apreco.pricers.conventions import option_contracts
from apreco.pricers.conventions.futures_contracts import MONTH_CODES
from apreco.schemas.base import at
from apreco.schemas.events import Instrument, Quote, QuoteField
from apreco.streams.feeds import fixed_width
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_code, parse_date, parse_digits

_PREMIO_WIDTH, _DELTA_WIDTH = 68, 103
_PREMIO = re.compile(r"\d{6}00101\d{8}\w{3}[34]\w{4}[CV][AE]\d{39}(?!\S)")
_DELTA = re.compile(r"\d{8}\w{3}[34]\w{4}\d{8}.{20}[CV][AE]\w\d{36}[+-]\d{19}(?!\S)")

RIGHTS: dict[str, Literal["call", "put"]] = {"C": "call", "V": "put"}
_MONTHS = {code: month for month, code in enumerate(MONTH_CODES, start=1)}
_STRIKE_IN_UNITS = ("DOL", "WDO", "IDI")
"""In a ticker. The others have all of the strike's digits."""


class _Series(NamedTuple):
    commodity: str
    code: str
    """It begins with the month of the underlying future."""
    right: Literal["call", "put"]
    strike: float
    expiry: date

    @property
    def maturity(self) -> str:
        month = parse_code(self.code[0], "the series' month", _MONTHS)
        return f"{self.code[0]}{(self.expiry.year + (month < self.expiry.month)) % 100:02}"

    @property
    def listed(self) -> option_contracts.Series:
        return option_contracts.Series(
            self.commodity, self.maturity, self.right, self.strike, self.expiry
        )


def _add(
    sink: Sink, day: date, ticker: str, series: _Series, field: QuoteField, value: float
) -> None:
    # An unknown contract has no terms, and is then unpriced by name.
    if terms := option_contracts.terms_of(series.listed):
        sink.add(Instrument(ticker, terms, at(day), "B3"))
    sink.add(Quote(closing_time(day), ticker, field, value, "B3", True))


def _read_premiums(source: Source, sink: Sink) -> None:
    tickers: dict[tuple[date, str], str] = {}
    for line, record in fixed_width.records(source, sink, _PREMIO_WIDTH):
        with sink.line(line):
            day, scale = fixed_width.date_of(record), 10 ** parse_digits(record[67], "the decimals")
            digits = parse_digits(record[37:52], "the strike")
            series = _Series(
                commodity=record[19:22],
                code=record[23:27],
                right=parse_code(record[27], "the right", RIGHTS),
                strike=digits / scale,
                expiry=parse_date(record[29:37], "the expiry"),
            )
            root = "INE" if series.commodity == "IND" and record[28] == "E" else series.commodity
            number = digits // scale if root in _STRIKE_IN_UNITS else digits
            ticker = f"{root}{series.maturity}{series.right[0].upper()}{number:06}"
            if (first := tickers.setdefault((day, ticker), series.code)) != series.code:
                raise BadInput(
                    f"series {quoted(first)} and {quoted(series.code)} are both {ticker}"
                )
            premium = parse_digits(record[52:67], "the premium") / scale
            _add(sink, day, ticker, series, "reference", premium)


def _read_deltas(source: Source, sink: Sink) -> None:
    for line, record in fixed_width.records(source, sink, _DELTA_WIDTH):
        with sink.line(line):
            series = _Series(
                commodity=record[8:11],
                code=record[12:16],
                right=parse_code(record[44], "the right", RIGHTS),
                strike=parse_digits(record[49:64], "the strike") / 1000,
                expiry=parse_date(record[16:24], "the expiry"),
            )
            vol = parse_digits(record[64:83], "the volatility") / 10**7
            if vol and not option_contracts.VOLATILITY_TRADE.fullmatch(series.commodity):
                day = parse_date(record[:8], "the date")
                _add(sink, day, record[24:44].strip(), series, "vol", vol)


PREMIO_READER = Reader("B3 Premio", lambda file: bool(_PREMIO.match(file.opening)), _read_premiums)
DELTA_READER = Reader("B3 DeltaOpcoes", lambda file: bool(_DELTA.match(file.opening)), _read_deltas)
