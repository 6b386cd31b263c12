"""B3's trade-by-trade files: NEG_OPCOES of 2015-16, and today's NEGOCIOSAVISTA."""

import re
from datetime import date, datetime, time
from functools import cache

from msgspec.structs import replace

from apreco.pricers.conventions import tickers
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Trade
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.trailers import counted_records
from apreco.streams.feeds.values import parse_code, parse_date, parse_digits, parse_number

_NEG_FIELDS = 18
_NEG_CANCELLED = {"1": False, "2": True}
_NEGOCIOS_CANCELLED = {"0": False, "2": True}
_FILE_DAY, _SESSION, _REGULAR = "DataReferencia", "TipoSessaoPregao", "1"
_NEGOCIOS = Layout(
    required=dict.fromkeys(
        (
            "CodigoInstrumento",
            "AcaoAtualizacao",
            "PrecoNegocio",
            "QuantidadeNegociada",
            "HoraFechamento",
            "CodigoIdentificadorNegocio",
            "DataNegocio",
        ),
        (),
    ),
    optional=dict.fromkeys((_FILE_DAY, _SESSION), ()),
    numeric=("PrecoNegocio",),
    official=True,
)
# A spreadsheet drops the zero that leads a morning's 090000004.
_CLOCK = re.compile(r"([01]?\d|2[0-3]):?([0-5]\d):?([0-5]\d)\.?(\d{3})")


def _read_neg(source: Source, sink: Sink) -> None:
    for line, record in counted_records(source, "RT NEG", lambda text: text.split()[-1]):
        with sink.line(line):
            fields = record.split(";")
            if len(fields) != _NEG_FIELDS:
                raise BadInput(f"the row has {len(fields)} fields and a trade has {_NEG_FIELDS}")
            day, symbol, number, price, quantity, clock, status = map(str.strip, fields[:7])
            trade = Trade(
                time=_moment(parse_date(day, "the date"), clock),
                symbol=symbol,
                id=str(parse_digits(number, "the trade number")),
                price=parse_number(price, "the price", "."),
                quantity=float(parse_digits(quantity, "the quantity")),
                cancelled=parse_code(status, "the status", _NEG_CANCELLED),
                source="B3",
            )
            sink.add(trade)


def _read_negocios(source: Source, sink: Sink) -> None:
    """The regular session of the file's own day, which is what B3's close is taken from."""
    outside: dict[str, int] = {}
    is_deal = cache(tickers.deal_named)  # A spread, for one, whose price may be negative.
    for row in Table(source, _NEGOCIOS).rows(sink):
        with sink.line(row.line):
            symbol, day = row.text("CodigoInstrumento"), row.date("DataNegocio")
            if is_deal(symbol):
                continue
            moment = _moment(day, row.get("HoraFechamento"))
            number = str(parse_digits(row.get("CodigoIdentificadorNegocio"), "the trade number"))
            if (
                row.get(_FILE_DAY) not in ("", row.get("DataNegocio"))
                and row.date(_FILE_DAY) != day
            ):
                outside.setdefault(symbol, row.line)
            elif parse_code(row.get("AcaoAtualizacao"), "AcaoAtualizacao", _NEGOCIOS_CANCELLED):
                sink.add(Trade(moment, symbol, number, cancelled=True, source="B3"))
            elif row.get(_SESSION) not in ("", _REGULAR):
                outside.setdefault(symbol, row.line)
            else:
                price, quantity = row.number("PrecoNegocio"), row.number("QuantidadeNegociada")
                sink.add(Trade(moment, symbol, number, price, quantity, source="B3"))
    sink.remark_on(outside, "trades of {} outside this day's regular session are left out")
    _time_by_number(sink.entries)


def _time_by_number(entries: list[Entry]) -> None:
    """A reissued trade has the time of its correction, and a number beside the cancelled one's.

    It must not pass for the last, so no trade is timed after one with a higher number.
    """
    deals = [(i, x) for i, (x, _) in enumerate(entries) if type(x) is Trade and not x.cancelled]
    earliest: dict[tuple[str, date], datetime] = {}
    for index, trade in sorted(deals, key=lambda each: (int(each[1].id), each[1].time))[::-1]:
        key = trade.symbol, trade.time.date()
        if trade.time > earliest.get(key, trade.time):
            entries[index] = Entry(replace(trade, time=earliest[key]), entries[index].origin)
        else:
            earliest[key] = trade.time


def _moment(day: date, clock: str) -> datetime:
    if not (match := _CLOCK.fullmatch(clock)):
        raise BadInput(f"{quoted(clock)} is not a time of day with milliseconds")
    hour, minute, second, millisecond = map(int, match.groups())
    return at(day, time(hour, minute, second, 1000 * millisecond))


NEG_READER = Reader("B3 NEG_OPCOES", lambda source: source.opening.startswith("RH NEG"), _read_neg)
NEGOCIOS_READER = Reader("B3 NEGOCIOSAVISTA", _NEGOCIOS.matches, _read_negocios)
