"""B3's intraday quotes: a JSON snapshot of every maturity and series of one contract."""

import re
from datetime import datetime
from typing import Any

from apreco.pricers import registry
from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.base import day_of
from apreco.schemas.events import Quote, QuoteField
from apreco.schemas.terms import Terms
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_json, parse_moment

_SYMBOL = re.compile(r'"symb"\s*:\s*"([^"]*)"')
_FUTURE = "FUT"
_MARKETS = (_FUTURE, "SOPT", "FOPT")
"""Futures and options. The other records are exercises and indexes, which nobody holds."""


def _recognises(source: Source) -> bool:
    return source.opening.startswith("{") and '"BizSts"' in source.opening


def _read(source: Source, sink: Sink) -> None:
    lines = list(source.lines())
    snapshot = parse_json("".join(lines))
    if (status := _at(snapshot, "BizSts", "cd")) != "OK":
        raise BadInput(f"B3 answered {quoted(str(status))} in place of quotes")
    time = parse_moment(str(_at(snapshot, "Msg", "dtTm") or ""), "dtTm")
    securities = _at(snapshot, "Scty")
    if not (securities and isinstance(securities, list)):
        raise BadInput("the snapshot has no securities")
    line_of = {symbol: n for n, text in enumerate(lines, 1) for symbol in _SYMBOL.findall(text)}
    for security in securities:
        symbol = _at(security, "symb")
        with sink.line(line_of.get(str(symbol), 1)):
            if not isinstance(symbol, str):
                raise BadInput("a security has no symb")
            if _at(security, "mkt", "cd") in _MARKETS:
                for quote in _quotes(time, symbol, security):
                    sink.add(quote)


def _quotes(time: datetime, symbol: str, security: object) -> list[Quote]:
    """The snapshot does not say when the last trade was, so everything takes its time."""
    terms = registry.terms_of(symbol)
    in_rate = terms is not None and registry.family_of(terms).quoted(terms).traded_in == "rate"
    paths: dict[QuoteField, tuple[str, ...]] = {
        "rate" if in_rate else "price": ("SctyQtn", "curPrc"),
        "previous_rate" if in_rate else "previous": ("SctyQtn", "prvsDayAdjstmntPric"),
        "bid": ("buyOffer", "price"),
        "ask": ("sellOffer", "price"),
        "trades": ("asset", "AsstSummry", "tradQty"),
    }
    values = {field: _number(security, path) for field, path in paths.items()}
    is_future = _at(security, "mkt", "cd") == _FUTURE
    if _at(security, "SctyQtn", "curPrc") is None and not (is_future and _is_alive(terms, time)):
        return []  # Thousands of series are listed, and a few trade.
    return [Quote(time, symbol, field, x, "B3") for field, x in values.items() if x is not None]


def _is_alive(terms: Terms | None, time: datetime) -> bool:
    """An FRC stays in the list for a month after its last day."""
    day = day_of(time)
    return bool(
        terms and day <= (registry.family_of(terms).last_day(terms, calendar_on(day)) or day)
    )


def _number(security: object, path: tuple[str, ...]) -> float | None:
    value = _at(security, *path)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15:
        raise BadInput(f"{path[-1]} {quoted(str(value))} is not a number")
    return float(value)


def _at(node: object, *path: str) -> Any:
    for key in path:
        node = node.get(key) if isinstance(node, dict) else None
    return node


READER = Reader("B3 intraday quotes (JSON)", _recognises, _read)
