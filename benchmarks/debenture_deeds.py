"""Debentures' terms, pieced together from the event agenda and SND's register.

Neither has everything. Its callers supply the start and the face where the register lacks them.
"""

import ast
import csv
import gzip
import re
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from apreco.schemas.terms import Credit
from apreco.schemas.terms.credit import LOWEST_PERCENT, Scheduled
from apreco.streams.feeds.values import parse_date, parse_number

AGENDA_DATE = date(2021, 7, 1)

_KINDS = {
    "pagamento de juros": "interest",
    "agamento de juros": "interest",
    "juros": "interest",
    "incorporacao de juros": "capitalisation",
    "ncorporacao de juros": "capitalisation",
    "amortizacao": "amortisation",
    "amortização": "amortisation",
    "amortizacao extraordinaria": "extraordinary",
    "vencimento (resgate)": "amortisation",
    "vencimento": "amortisation",
}


class Event(NamedTuple):
    date: date
    kind: str
    value: float | None
    paid: float | None


class Unusable(Exception):
    """The data do not give this debenture's terms. The message is the cause."""


def number(text: str) -> float | None:
    return parse_number(text.strip(), "a figure", ",") if re.search(r"\d", text) else None


def read_agenda(data: Path, codes: set[str]) -> dict[str, list[Event]]:
    path = data / "anbima/debenture_schedules/agenda_eventos_202107.xlsx"
    workbook = openpyxl.load_workbook(path, read_only=True)
    rows = [row for row in workbook.active.iter_rows(values_only=True) if row[1] in codes]
    workbook.close()
    return {row[1]: sorted(set(_events(row[2:])), key=lambda each: each[:2]) for row in rows}


def _events(cells: Sequence[Any]) -> Iterator[Event]:
    for fields in (ast.literal_eval(cell) for cell in cells if cell not in (None, "-")):
        if kind := _KINDS.get(fields["Evento"].lower().partition("|")[0]):
            day = parse_date(fields["Data do Evento"], "date")
            figures = (fields["Percentual/Taxa (%)"], fields["Valor Pago (R$)"])
            yield Event(day, kind, *map(number, figures))


def read_register(data: Path) -> dict[str, dict[str, str]]:
    path = data / "snd/terms/Debentures_caracteristicas_20260806.csv.gz"
    with gzip.open(path, "rt", encoding="utf-8") as file:
        return {row["Codigo do Ativo"]: row for row in csv.DictReader(file)}


def registered(row: dict[str, str] | None) -> dict[str, Any]:
    """The fields of `Credit` that SND's register gives."""
    if row is None or not row["Data do Inicio da Rentabilidade"]:
        return {}
    found = {
        "start": parse_date(row["Data do Inicio da Rentabilidade"], "start"),
        "face": number(row["Valor Nominal na Emissao"]),
    }
    if row["indice"] == "IPCA" and row["Dia de Referencia para indice de Precos"].isdigit():
        found["anniversary"] = int(row["Dia de Referencia para indice de Precos"])
    return found


def indexer_of(text: str) -> str:
    """`IPCA +`, `DI +` or `% of DI`, from ANBIMA's free text."""
    if "IPCA" in text:
        return "IPCA +"
    if "DI" not in text.upper():
        return text
    return "DI +" if "+" in text else "% of DI"


def deed(index_text: str, events: Sequence[Event], maturity: date, **fields: Any) -> Credit:
    """Each coupon's rate is the agenda's, so a renegotiated one becomes a reset."""
    kind = indexer_of(index_text)
    periods = {e.date: e for e in events if e.kind in ("interest", "capitalisation")}
    periods = {day: each for day, each in periods.items() if day <= maturity}
    if not periods:
        raise Unusable("no events in the agenda")
    usual = number(re.search(r"\d+(,\d+)?", index_text)[0])
    rates = [each.value or usual for each in periods.values()]
    if kind == "DI +":  # One paper began as a percent of DI. Those coupons are long paid.
        rates = [rate if rate < LOWEST_PERCENT else usual for rate in rates]
    schedule = [_period_end(each, events) for each in periods.values()]
    schedule += [
        Scheduled(day, "reset", after)
        for day, before, after in zip(periods, rates, rates[1:], strict=False)
        if after != before
    ]
    amortisation_of, instalments = _instalments(events, maturity)
    try:
        return Credit(
            indexer="IPCA" if kind == "IPCA +" else "CDI",
            maturity=maturity,
            product="DEBENTURE",
            interest_factor="by_period",
            schedule=tuple(sorted(schedule + instalments, key=lambda each: each.date)),
            amortisation_of=amortisation_of,
            **{"percent" if kind == "% of DI" else "rate": rates[0]},
            **fields,
        )
    except ValueError as error:
        raise Unusable(f"the agenda is inconsistent: {error}") from None


def _period_end(event: Event, events: Sequence[Event]) -> Scheduled:
    """Where interest is both paid and capitalised, the amounts give the share, or it is all."""
    amounts = {each.kind: each.paid for each in events if each.date == event.date}
    paid, added = amounts.get("interest"), amounts.get("capitalisation")
    if paid and added:
        return Scheduled(event.date, "capitalisation", 100 * added / (paid + added))
    return Scheduled(event.date, "capitalisation" if "capitalisation" in amounts else "interest")


def _instalments(events: Sequence[Event], maturity: date) -> tuple[str, list[Scheduled]]:
    """The agenda does not say what its percentages are of: of the face, if they add up so."""
    due = [e for e in events if e.kind in ("amortisation", "extraordinary") and e.value]
    early = [each for each in due if each.date < maturity]
    last = next((each.value for each in due if each.date == maturity), 100.0)
    planned = sum(each.value for each in early if each.kind == "amortisation")
    of_face = last < 100 and planned < 100
    if of_face and all(each.kind == "amortisation" for each in early):
        rows = [(each.date, each.value) for each in early] + [(maturity, round(100 - planned, 8))]
        return "face", [Scheduled(day, "amortisation", value) for day, value in rows]
    kept: dict[date, float] = {}
    face_left = 100.0
    for each in early:
        share = each.value / 100
        if of_face and each.kind == "amortisation":
            share, face_left = each.value / face_left, face_left - each.value
        kept[each.date] = kept.get(each.date, 1.0) * (1 - share)
    rows = [(day, round(100 * (1 - left), 10)) for day, left in kept.items()] + [(maturity, 100)]
    return "balance", [Scheduled(day, "amortisation", value) for day, value in rows]
