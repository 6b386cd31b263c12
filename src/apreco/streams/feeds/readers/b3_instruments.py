"""B3's InstrumentsConsolidated: the terms of listed options, and of futures that we do not know."""

from typing import Literal

from apreco.pricers.conventions import option_contracts, tickers
from apreco.pricers.conventions.futures_contracts import contract_of
from apreco.schemas.base import at
from apreco.schemas.events import Instrument
from apreco.schemas.terms import EquityOption, Future, IndexOption, OptionWithoutTerms, Terms
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers.b3_summary import why_partial
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.values import parse_code

_OPTION_COLUMNS = ("Asst", "XprtnDt", "OptnTp", "ExrcPric", "OptnStyle")
_LAYOUT = Layout(
    required=dict.fromkeys(("RptDt", "TckrSymb", "SctyCtgyNm", *_OPTION_COLUMNS), ()),
    optional=dict.fromkeys(("ISIN", "CtrctMltplr", "PricFctr", "TradgCcy", "ValTpNm", "MktNm"), ()),
    numeric=("ExrcPric", "CtrctMltplr", "PricFctr"),
    official=True,
)
_ON_EQUITY = "OPTION ON EQUITIES"
_ON_INDEX = "OPTION ON INDEX"
_RIGHTS: dict[str, Literal["call", "put"]] = {"CALL": "call", "PUT": "put"}
_STYLES: dict[str, Literal["american", "european"]] = {"AMER": "american", "EURO": "european"}


def _read(source: Source, sink: Sink) -> None:
    for row in Table(source, _LAYOUT).rows(sink):
        sink.add_isin(row.get("ISIN"), row.get("TckrSymb"))
        with sink.line(row.line):
            if terms := _terms(row):
                sink.add(Instrument(row.text("TckrSymb"), terms, at(row.date("RptDt")), "B3"))


def _terms(row: Row) -> Terms | None:
    ticker, category = row.get("TckrSymb"), row.get("SctyCtgyNm").upper()
    if category in (_ON_EQUITY, _ON_INDEX):
        return _stock_option(row, category)
    if not (row.get("CtrctMltplr") and row.get("XprtnDt") and row.get("TradgCcy")):
        return None
    if option_contracts.TICKER.fullmatch(ticker) and not tickers.deal_named(ticker):
        return _contract_option(row, ticker)
    is_in_price = row.get("MktNm").upper() == "FUTURE" and row.get("ValTpNm").upper() == "PRICE"
    if is_in_price and (match := tickers.FUTURE.fullmatch(ticker)):
        month = option_contracts.month_of(match[2])
        future = Future(match[1], month.year, month.month)
        if (known := contract_of(future)).point is None and known.quoting == "price":
            size = row.number("CtrctMltplr"), row.get("TradgCcy")
            return Future(match[1], month.year, month.month, row.date("XprtnDt"), *size)
    return None


def _stock_option(row: Row, category: str) -> EquityOption | IndexOption:
    underlying = row.text("Asst")
    right = parse_code(row.get("OptnTp"), "OptnTp", _RIGHTS)
    strike, expiry = row.number("ExrcPric"), row.date("XprtnDt")
    if category == _ON_INDEX:
        factor = row.number("PricFctr") if row.get("PricFctr") else 1
        point = 1 / factor if factor > 1 else None
        # IBOV11 is the ticker under which the index settles its options.
        return IndexOption(underlying.removesuffix("11"), right, strike, expiry, multiplier=point)
    style = parse_code(row.get("OptnStyle"), "OptnStyle", _STYLES)
    return EquityOption(underlying, right, strike, expiry, style)


def _contract_option(row: Row, ticker: str) -> Terms | None:
    day = row.date("RptDt")
    if series := option_contracts.series_of(ticker, day):
        return option_contracts.terms_of(series._replace(expiry=row.date("XprtnDt")))
    if option_contracts.point_on(ticker[:3], day) is None and row.get("TradgCcy") == "BRL":
        return OptionWithoutTerms(row.number("CtrctMltplr"))
    return None


READER = Reader("B3 InstrumentsConsolidated", _LAYOUT.matches, _read, why_provisional=why_partial)
