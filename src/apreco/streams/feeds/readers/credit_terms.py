"""Private credit's terms and schedules, as an analyst keeps them in a spreadsheet.

A paper's terms are on any of its rows, and each row may also hold one event of its schedule.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, get_args

import msgspec

from apreco.schemas.base import at
from apreco.schemas.events import Instrument
from apreco.schemas.terms import Credit
from apreco.schemas.terms.credit import OVERNIGHT, DayCount, EventKind, Indexer, Product, Scheduled
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Row, Table
from apreco.streams.feeds.values import folded

_Cell = Callable[[Row, str], Any]


def _one_of(*choices: str, **aliases: str) -> _Cell:
    """In any case, and with or without accents and punctuation."""
    meanings = {folded(each): each for each in choices} | aliases

    def read(row: Row, name: str) -> str:
        if (meaning := meanings.get(folded(row.text(name)))) is None:
            raise BadInput(f"{name} {quoted(row.get(name))} is not one of {', '.join(choices)}")
        return meaning

    return read


def _whole(row: Row, name: str) -> int:
    if (number := row.number(name)) % 1:
        raise BadInput(f"{name} {quoted(row.get(name))} is not a whole number")
    return int(number)


_EVENT = _one_of(
    *get_args(EventKind),
    juros="interest",
    incorporacao="capitalisation",
    capitalization="capitalisation",
    amortizacao="amortisation",
    amortization="amortisation",
    recompra="call",
    repactuacao="reset",
)

# Each column's reader, and its other labels. A dot leads into a part of the terms.
_TERMS: Mapping[str, tuple[_Cell, *tuple[str, ...]]] = {
    "indexer": (_one_of(*get_args(Indexer), di="CDI", prefixado="PRE"), "indexador"),
    "face": (Row.number, "valor nominal", "VNE"),
    "start": (Row.date, "início", "início da rentabilidade"),
    "maturity": (Row.date, "vencimento"),
    "rate": (Row.percentage, "taxa", "spread"),
    "percent": (Row.percentage, "percentual"),
    "product": (_one_of(*get_args(Product)), "produto"),
    "day_count": (_one_of(*get_args(DayCount)),),
    "decimals": (_whole,),
    "interest_factor": (_one_of("direct", "by_period"),),
    "interest_months": (_whole,),
    "first_interest": (Row.date,),
    "amortisation_months": (_whole,),
    "first_amortisation": (Row.date,),
    "amortisation_of": (_one_of("face", "balance", saldo="balance"),),
    "anniversary": (_whole, "aniversário"),
    "lag": (_whole, "defasagem"),
    "pro_rata": (_one_of("business", "calendar", "none"),),
    "unpublished": (_one_of("projection", "last_change", "no_change"),),
    "issuer": (Row.text, "emissor"),
    "rating": (Row.text,),
    "early_redemption": (Row.answer, "cláusula S"),
    "units": (Row.number,),
    "purchase.date": (Row.date,),
    "purchase.rate": (Row.percentage,),
    "purchase.percent": (Row.percentage,),
    "purchase.spread": (Row.percentage,),
    "proxy.instrument": (Row.text, "proxy"),
    "proxy.premium": (Row.percentage,),
    "conversion.underlying": (Row.text,),
    "conversion.shares": (Row.number,),
    "conversion.price": (Row.number,),
    "conversion.date": (Row.date,),
    "as_of": (Row.date,),
}
_NEEDED = ("indexer", "face", "start")
_LAYOUT = Layout(
    required={
        "id": ("código", "ativo", "instrument"),
        **{name: _TERMS[name][1:] for name in (*_NEEDED, "maturity")},
    },
    optional={
        **{name: each[1:] for name, each in _TERMS.items() if name not in (*_NEEDED, "maturity")},
        "isin": ("código ISIN",),
        "event_date": ("date", "data", "data do evento"),
        "event": ("evento",),
        "value": ("valor",),
    },
    numeric=("value", *(k for k, x in _TERMS.items() if x[0] in (Row.number, Row.percentage))),
)


@dataclass
class _Paper:
    line: int
    fields: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    """Where each field was first given."""
    schedule: list[tuple[int, Scheduled]] = field(default_factory=list)
    has_bad_row: bool = False

    def take(self, row: Row) -> None:
        for name, (read, *_) in _TERMS.items():
            if row.get(name):
                value, line = read(row, name), self.lines.setdefault(name, row.line)
                if self.fields.setdefault(name, value) != value:
                    cause = f"{name} {quoted(row.get(name))} differs from that of line {line}"
                    raise BadInput(cause, "give a paper's terms once, or alike on all its rows")
        if any(map(row.get, ("event_date", "event", "value"))):
            value = row.percentage("value") if row.get("value") else None
            event = Scheduled(row.date("event_date"), _EVENT(row, "event"), value)
            self.schedule.append((row.line, event))

    def instrument(self, name: str) -> Instrument:
        if lacking := [each for each in _NEEDED if each not in self.fields]:
            raise BadInput(f"{name} has no {' or '.join(lacking)}", "fill it in, or correct the id")
        wanted = ("rate", "percent") if self.fields["indexer"] in OVERNIGHT else ("rate",)
        if self.fields.keys().isdisjoint(wanted):  # A forgotten cell must not pass as a default.
            raise BadInput(f"{name} has no {' or '.join(wanted)}", "fill it in, even if it is 0")
        terms: dict[str, Any] = {"schedule": [event for _, event in self.schedule]}
        for column, value in self.fields.items():
            part, _, key = column.rpartition(".")
            (terms.setdefault(part, {}) if part else terms)[key] = value
        as_of: date | None = terms.pop("as_of", None)
        try:
            converted = msgspec.convert(msgspec.to_builtins(terms), Credit)
        except msgspec.ValidationError as error:
            raise BadInput(f"{name}: {error}", line=self._line_of(str(error))) from None
        return Instrument(name, converted, at(as_of) if as_of else None)

    def _line_of(self, message: str) -> int:
        """That of the field or the event which a message names."""
        if path := re.search(r"`\$\.(?:schedule\[(\d+)\]|([\w.]+))", message):
            return self.schedule[int(path[1])][0] if path[1] else self.lines.get(path[2], self.line)
        named = re.search(r"\d{4}-\d\d-\d\d", message)
        lines = [line for line, each in self.schedule if named and str(each.date) == named[0]]
        return lines[-1] if lines else self.line


def _read(source: Source, sink: Sink) -> None:
    papers: dict[str, _Paper] = {}
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            paper = papers.setdefault(row.text("id"), _Paper(row.line))
            sink.add_isin(row.get("isin"), row.text("id"))
            try:
                paper.take(row)
            except ValueError:
                paper.has_bad_row = True  # What else looks wrong with it may only follow from this.
                raise
    for name, paper in papers.items():
        if not paper.has_bad_row:
            with sink.line(paper.line):
                sink.add(paper.instrument(name))


READER = Reader(
    "credit terms (id,indexer,face,start,maturity)",
    _LAYOUT.matches,
    _read,
    usual_mend="correct the row",
    near_miss=_LAYOUT.near_miss,
)
