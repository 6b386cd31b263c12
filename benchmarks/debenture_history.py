"""Our PU par against SND's published histories."""

import csv
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from apreco.pricers.market import Market
from apreco.pricers.products.credit.par import ParOn
from apreco.pricers.products.credit.schedule import steps_of
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Fixing
from apreco.schemas.terms import Credit
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import load
from apreco.streams.feeds.values import parse_date
from benchmarks import debenture_deeds as deeds
from benchmarks.debenture_deeds import Unusable, number

_HALF_A_DIGIT = 5.01e-7
"""SND prints six of B3's eight decimals."""
_SND_INDEX = Fixing("IPCA", date(2014, 1, 1), 3836.38, time=at(date(2014, 2, 15)))
"""IBGE's series has 3836.37."""


class Published(NamedTuple):
    day: date
    principal: float
    pu_par: float


class Compared(NamedTuple):
    code: str
    indexer: str
    days: int
    misses: list[tuple[Published, float]]
    unexplained: int = 0
    """The misses that are left once SND's own balances and index number are taken."""
    unusable: str | None = None


def market_after_all(data: Path, *corrections: Fixing) -> Market:
    """With every fixing up to the agenda's date."""
    series = load([data / "series/cdi.csv", data / "series/ipca.csv"])
    series += [Entry(each, ("correction", 1)) for each in corrections]
    return Ledger(entries=series).day(deeds.AGENDA_DATE).market


def compare_all(data: Path) -> list[Compared]:
    with (data / "snd/pu_historico/INDEX.tsv").open(encoding="utf-8") as file:
        papers = list(csv.DictReader(file, delimiter="\t"))
    agenda = deeds.read_agenda(data, {each["code"] for each in papers})
    register, market, results = deeds.read_register(data), market_after_all(data), []
    as_snd = market_after_all(data, _SND_INDEX)
    for each in papers:
        code, index_text = each["code"], each["index_in_db210420"]
        history = list(_history(data / f"snd/pu_historico/{code}.csv"))[::-1]
        indexer = deeds.indexer_of(index_text) or each["class"]
        try:
            if register.get(code, {}).get("Criterio de Calculo", "").startswith("Não"):
                raise Unusable("SND calls its deed non-standard")
            fields = deeds.registered(register.get(code)) or _opening(history, market)
            terms = deeds.deed(
                index_text, agenda[code], date.fromisoformat(each["maturity"]), **fields
            )
        except Unusable as cause:
            results.append(Compared(code, indexer, 0, [], unusable=str(cause)))
            continue
        days = [row for row in history if _is_checked(terms, row.day, market)]
        misses = [(row, error) for row in days if (error := _error(terms, row, market))]
        again = (_error(_restarted(terms, x, history, market), x, as_snd) for x, _ in misses)
        left = [error for error in again if abs(error) > 2e-6]  # Its balances are rounded.
        results.append(Compared(code, indexer, len(days), misses, len(left)))
    return results


def _error(terms: Credit, row: Published, market: Market) -> float:
    error = market.get(ParOn(terms, row.day)).pu - row.pu_par
    return error if abs(error) > _HALF_A_DIGIT else 0.0


def _restarted(terms: Credit, row: Published, history: list[Published], market: Market) -> Credit:
    """The paper as if issued at SND's balance after its last amortisation or capitalisation."""
    moved = [
        x.date for x in steps_of(terms) if x.date <= row.day and (x.amortised or x.capitalised)
    ]
    if not moved:
        return terms
    paid_on = market.calendar.following(moved[-1])
    face = next(each.principal for each in history if each.day >= paid_on)
    later = tuple(x for x in terms.schedule if x.date > moved[-1] and x.event != "amortisation")
    return replace(terms, start=moved[-1], face=face, schedule=later)


def _history(path: Path) -> Iterator[Published]:
    for line in path.read_text(encoding="latin-1").splitlines():
        cells = line.split("\t")
        if len(cells) > 6 and line[0].isdigit() and (pu_par := number(cells[5])):
            yield Published(parse_date(cells[0], "date"), number(cells[2]), pu_par)


def _opening(history: list[Published], market: Market) -> dict[str, object]:
    """The register lacks most DI paper: it starts on the day before it first earns."""
    accruing = next(a for a, b in pairwise(history) if a.principal < a.pu_par < b.pu_par)
    return {"face": accruing.principal, "start": market.calendar.before(accruing.day)}


def _is_checked(terms: Credit, day: date, market: Market) -> bool:
    """Between anniversaries, inflation paper rests on projections that the data lack."""
    is_known = terms.indexer == "CDI" or day.day == (terms.anniversary or 15)
    return is_known and day > terms.start and market.calendar.is_business_day(day)
