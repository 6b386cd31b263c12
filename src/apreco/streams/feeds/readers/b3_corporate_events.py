"""B3's public lists of an issuer's events in cash and in shares, as its site serves them.

An action goes ex on the session after `lastDatePrior`, and its dividend is the sum of that day's
payments before tax. A date in the file's name is when the list was taken, and a later list replaces
its amounts. The history of payments names no issuer, so its file must: `PETR_cash.json`.
"""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.conventions.expiries import session_from
from apreco.schemas.base import at, day_of
from apreco.schemas.events import CorporateAction, Entry, Instrument, MarketEvent, Position
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_code, parse_date, parse_json, parse_number

_CASH, _STOCK = "cashDividends", "stockDividends"
_LISTS = (_CASH, _STOCK, "subscriptions")
_SIGNATURE = re.compile(rf'"({"|".join(_LISTS)}|lastDatePriorEx)\\?"\s*:')
_DAY_IN_NAME = re.compile(r"(?<!\d)20\d\d-?\d\d-?\d\d(?!\d)")
_ISSUER_IN_NAME = re.compile(r"(?<![A-Za-z0-9])([A-Z][A-Z0-9]{3})\d{0,2}[_.-]")
_IN_USE = re.compile(r"\d\d/\d\d/20\d\d")  # B3 writes the years 1900 and 9999 for no date.

_ISIN = re.compile(r"BR([A-Z0-9]{4})(?:ACN(OR|P[RA-D])|(CDA|CTF|UNT)\w\w)\d")
_CLASS_IN_ISIN = {"OR": 3, "PR": 4, "PA": 5, "PB": 6, "PC": 7, "PD": 8}
_UNIT = 11
_CLASS_BY_NAME = {"ON": 3, "PN": 4, "PNA": 5, "PNB": 6, "PNC": 7, "PND": 8, "UNT": _UNIT}
_IN_PERCENT, _AS_RATIO = ("DESDOBRAMENTO", "BONIFICACAO"), "GRUPAMENTO"
_STILL_OF_NOTE = timedelta(30)


class _Part(NamedTuple):
    """A payment, or the shares that one share becomes. A day's parts make one action."""

    security: str
    amount: Decimal


_Parts = defaultdict[tuple[str, date, bool], list[_Part]]
"""By ticker, ex-date and whether they are in cash."""


def _read(source: Source, sink: Sink) -> None:
    named = source.name_matching(_DAY_IN_NAME)
    listed_on = parse_date(named[0].replace("-", ""), "the date in the name") if named else None
    if "lastDatePriorEx" in source.opening:
        _issuer_in_name(source)
    parts: _Parts = defaultdict(list)
    for kind, row in _rows(source, sink):
        with sink.line(1):
            ex_date, ticker = _ex_date(row), _ticker(row, source)
            if not (ex_date and ticker):
                continue
            if (amount := _amount(kind, row)) is not None:
                part = _Part(_text(row, "isinCode"), amount)
                parts[ticker, ex_date, kind == _CASH].append(part)
            elif not listed_on or ex_date > listed_on - _STILL_OF_NOTE:
                event = f"{quoted(_text(row, 'label'))} of {ticker}, ex on {ex_date},"
                sink.remark(1, f"{event} is not applied; give its terms as a corporate_action")
    for (ticker, ex_date, is_cash), each in sorted(parts.items()):
        with sink.line(1):
            if len({part.security for part in each}) > 1:
                raise BadInput(f"the events of {ex_date} are of several ISINs of {ticker}")
            amounts = [part.amount for part in each]
            action = CorporateAction(
                f"B3-{ex_date}-{'cash' if is_cash else 'shares'}",
                ticker,
                ex_date,
                dividend=float(sum(amounts)) if is_cash else 0.0,
                bonus=0.0 if is_cash else float(100 * (math.prod(amounts) - 1)),
                time=at(listed_on) if listed_on else None,
                source="B3",
            )
            if action.dividend or action.bonus:
                sink.add(action)
    sink.may_be_empty = True


def _rows(source: Source, sink: Sink) -> Iterator[tuple[str, Any]]:
    page = parse_json("".join(source.lines()))
    page = parse_json(page) if isinstance(page, str) else page  # It may be encoded twice.
    for issuer in page if isinstance(page, list) else [page]:
        # The history of payments has no day of payment, so its equal rows are instalments.
        yield from ((_CASH, row) for row in _list(issuer, "results"))
        for kind in _LISTS:
            rows = _list(issuer, kind)
            different = {json.dumps(row, sort_keys=True): row for row in rows}
            if kind == _CASH and len(different) < len(rows):
                sink.remark(1, "a payment is listed twice, with the same dates, and counts once")
            yield from ((kind, row) for row in different.values())


def _list(issuer: object, name: str) -> list[Any]:
    rows = (issuer.get(name) or []) if isinstance(issuer, dict) else None
    if not isinstance(rows, list):
        raise BadInput(f"the JSON has no list of {name}")
    return rows


def _text(row: object, name: str) -> str:
    if not isinstance(row, dict) or not isinstance(text := row.get(name) or "", str):
        raise BadInput(f"an event's {name} is not text")
    return text.strip().upper()


def _ex_date(row: object) -> date | None:
    text = _text(row, "lastDatePrior") or _text(row, "lastDatePriorEx")
    if re.fullmatch(r"\d\d/\d\d/\d{4}", text) and not _IN_USE.fullmatch(text):
        return None
    last_day = parse_date(text, "an event's last day with rights")
    return session_from(calendar_on(last_day).after(last_day), calendar_on(last_day))


def _ticker(row: object, source: Source) -> str | None:
    """None for a receipt, a right or another series, whose rows repeat those of the share."""
    if isin := _text(row, "isinCode"):
        match = _ISIN.fullmatch(isin)
        return f"{match[1]}{_CLASS_IN_ISIN.get(match[2], _UNIT)}" if match else None
    number = parse_code(_text(row, "typeStock"), "an event with no ISIN: typeStock", _CLASS_BY_NAME)
    return f"{_issuer_in_name(source)}{number}"


def _issuer_in_name(source: Source) -> str:
    if not (named := source.name_matching(_ISSUER_IN_NAME)):
        cause = "a history of payments does not say whose it is, and nor does this file's name"
        raise BadInput(cause, "put the issuer's code in the name, as in PETR_cash.json")
    return named[1]


def _amount(kind: str, row: object) -> Decimal | None:
    """None where the list does not say enough: a merger, a spin-off or a subscription."""

    def number(name: str) -> Decimal:
        if (value := parse_number(_text(row, name), f"an event's {name}", ",")) < 0:
            raise BadInput(f"an event's {name} is negative")
        return Decimal(repr(value))

    if kind == _CASH:
        if not _text(row, "valueCash"):
            return number("rate")
        lot = number("quotedPerShares") if _text(row, "quotedPerShares") else 1
        return number("valueCash") / max(lot, 1)
    if kind == _STOCK and _text(row, "assetIssued") in ("", _text(row, "isinCode")):
        if (label := _text(row, "label")) in _IN_PERCENT:
            return 1 + number("factor") / 100
        if label == _AS_RATIO and 0 < (ratio := number("factor")) < 1:
            return ratio
    return None


def _since_the_input(actions: list[Entry], everything: Iterable[Entry]) -> list[Entry]:
    """The list goes back decades, and a position with no time would take every split in it."""
    kinds = MarketEvent | Position | Instrument | CorporateAction
    if not (times := {x.time for x, _ in everything if x.time and isinstance(x, kinds)}):
        return actions
    first = day_of(min(times))
    return [x for x in actions if isinstance(x.event, CorporateAction) and x.event.ex_date >= first]


READER = Reader(
    "B3 corporate events (JSON)",
    lambda source: source.opening[:1] in '[{"' and bool(_SIGNATURE.search(source.opening)),
    _read,
    narrowed=_since_the_input,
)
