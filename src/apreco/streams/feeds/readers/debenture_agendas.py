"""The agendas of debentures' events: SND's export, and a paper's JSON from ANBIMA Data."""

import re
from collections import defaultdict
from datetime import date
from typing import Literal

from apreco.schemas.events import Registered
from apreco.schemas.events.registers import Agenda, AgendaEvent
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers.snd_register import generated_on
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.values import folded, parse_date, parse_json, parse_number

_DAY, _VALUE = "Data do Evento", "Taxa/Percentual"
_LAYOUT = Layout(
    required=dict.fromkeys((_DAY, "Ativo", "Evento", "Tipo", _VALUE), ()),
    numeric=(_VALUE,),
    official=True,
)
_OF_FACE = re.compile("VNE|FIX", re.IGNORECASE)
_Kind = Literal["interest", "capitalisation", "amortisation", "redemption"]
_KINDS: dict[str, _Kind] = {
    "incorporacao": "capitalisation",
    "juros": "interest",
    "amortizacao": "amortisation",
    "vencimento": "redemption",
    "resgatetotal": "redemption",
}
"""By a word in the event's name, in order. Premiums, profit shares and options are not read."""


def _kind(name: str) -> _Kind | None:
    return next((kind for word, kind in _KINDS.items() if word in folded(name)), None)


class _Agendas:
    """A paper with a row that cannot be read gets no agenda: the rest would pass for all of it."""

    def __init__(self) -> None:
        self.events: defaultdict[str, dict[AgendaEvent, int]] = defaultdict(dict)
        self.unread: defaultdict[str, int] = defaultdict(int)

    def add_to(self, sink: Sink, as_of: date | None, source: str) -> None:
        for code, lines in self.events.items():
            if not self.unread[code]:
                events = tuple(sorted(lines, key=lambda each: each.date))
                with sink.line(min(lines.values())):
                    sink.add(Registered(code, Agenda(events), as_of, source=source))


def _read_snd(source: Source, sink: Sink) -> None:
    table, agendas = Table(source, _LAYOUT), _Agendas()
    for row in table.rows(sink):
        with sink.line(row.line):
            code = row.text("Ativo")
            agendas.unread[code] += 1
            if kind := _kind(row.text("Evento")):
                value = row.number_in(row.get(_VALUE), _VALUE) if row.has(_VALUE) else 0.0
                of_face = kind == "amortisation" and bool(_OF_FACE.search(row.get("Tipo")))
                event = AgendaEvent(row.date(_DAY), kind, value if value > 0 else None, of_face)
                agendas.events[code].setdefault(event, row.line)
            agendas.unread[code] -= 1
    agendas.add_to(sink, generated_on(table), "SND")


def _is_anbimas(source: Source) -> bool:
    opening = source.opening
    return opening.startswith("{") and '"codigo_b3"' in opening and '"data_evento"' in opening


def _read_anbima(source: Source, sink: Sink) -> None:
    agendas = _Agendas()
    try:
        page = parse_json("".join(source.lines()), parse_float=str, parse_int=str)
        if page.get("total_pages", "1") != "1":
            raise BadInput("this is one page of several", "ask for all of the events in one")
        for each in page["content"]:
            if kind := _kind(each["evento"]):
                value = parse_number(each["taxa"] or "0", "taxa", ".")
                day = parse_date(each["data_evento"], "data_evento")
                agendas.events[each["codigo_b3"]][AgendaEvent(day, kind, value or None)] = 1
    except (KeyError, TypeError, AttributeError):
        raise BadInput("an event lacks its code, date, name or rate") from None
    agendas.add_to(sink, None, "ANBIMA")


SND_READER = Reader("SND agenda of events", _LAYOUT.matches, _read_snd)
ANBIMA_READER = Reader("ANBIMA agenda of a debenture (JSON)", _is_anbimas, _read_anbima)
