"""B3's reference rates for swaps (TaxaSwap): the day's closing curves.

Codes that no product uses are left out. A file with no `PRE` is refused.
"""

import re
from datetime import date, timedelta

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.conventions.futures_contracts import expiry_of, ticker_of
from apreco.schemas.events import Curve, Quote
from apreco.schemas.terms import Future
from apreco.streams.feeds import fixed_width
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_digits

_WIDTH = 72
_OPENING = re.compile(r"\d{6}00101\d{8}T1.{20}\d{10}[+-]\d{14}[FM]")
_NAMES = {
    "PRE": "PRE",
    "SLP": "SELIC",
    "TR": "TR",
    "DIC": "IPCA",
    "DPL": "DAP",
    "DIM": "IGPM",
    "DOL": "DOL",
    "DOC": "DOC",
    "EUC": "EUC",
}
_FORWARD_IBOVESPA = "INP"
_LISTED_INDEX_DAYS = 400
_LINEAR = ("DOL", "DOC", "EUC")
_DIRTY = ("DIC", "DIM")
# No Selic rate is this many times the DI's. A percentage of DI, near 100, is.
_MOST_SELIC_OVER_DI = 1.5

_Points = dict[int, float]


def _read(source: Source, sink: Sink) -> None:
    curves: dict[tuple[date, str], _Points] = {}
    first_lines: dict[tuple[date, str], int] = {}
    reaches: dict[tuple[date, str], int] = {}
    for line, record in fixed_width.records(source, sink, _WIDTH):
        with sink.line(line):
            key = fixed_width.date_of(record), record[21:26].strip()
            calendar_days = parse_digits(record[41:46], "the calendar days")
            reaches[key] = max(reaches.get(key, 0), calendar_days)
            if (code := key[1]) in _NAMES:
                days = calendar_days if code in _LINEAR else parse_digits(record[46:51], "the term")
                rate = fixed_width.signed(record[51:66], 7)
                first_lines.setdefault(key, line)
                if (first := curves.setdefault(key, {}).setdefault(days, rate)) != rate:
                    raise BadInput(f"curve {code} is both {first} and {rate} at {days} days")
            elif code == _FORWARD_IBOVESPA:
                _add_index_future(key[0], record, sink)
    _check_whole(reaches)
    for (day, code), points in curves.items():
        with sink.line(first_lines[day, code]):
            if code == "SLP":
                _check_selic_unit(points, curves[day, "PRE"])
            curve = Curve(
                closing_time(day),
                _NAMES[code],
                tuple(sorted(points.items())),
                source="B3",
                closing=True,
                basis="linear_360" if code in _LINEAR else "compound_252",
                dirty=code in _DIRTY,
            )
            sink.add(curve)


def _check_whole(reaches: dict[tuple[date, str], int]) -> None:
    """There is no trailer, but a day's curves all run to the same last vertex."""
    for day in sorted({day for day, _ in reaches}):
        if (day, "PRE") not in reaches:
            raise BadInput(f"there is no PRE curve for {day}, so the file is not whole")
        ends = [(code, reach) for (each, code), reach in reaches.items() if each == day]
        code, reach = ends[-1]
        if code in _NAMES and reach < ends[0][1]:
            raise BadInput(f"the file is cut short: its last curve, {code}, stops at {reach} days")


def _add_index_future(day: date, record: str, sink: Sink) -> None:
    """At an IND expiry the forward is that future's price. A settlement, if given, outranks it."""
    days = parse_digits(record[41:46], "the term")
    term = day + timedelta(days)
    if days <= _LISTED_INDEX_DAYS and term.month % 2 == 0:
        future = Future("IND", term.year, term.month)
        if expiry_of(future, calendar_on(day)) == term:
            price = fixed_width.signed(record[51:66], 7)
            sink.add(Quote(closing_time(day), ticker_of("IND", term), "price", price, "B3"))


def _check_selic_unit(selic: _Points, di: _Points) -> None:
    rate, di_rate = selic[min(selic)], di[min(di)]
    if rate > _MOST_SELIC_OVER_DI * di_rate:
        cause = f"curve SLP starts at {rate} and PRE at {di_rate}, so it is not in % a year"
        raise BadInput(cause, "remove its records")


READER = Reader("B3 TaxaSwap", lambda source: bool(_OPENING.match(source.opening)), _read)
