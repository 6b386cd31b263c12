"""ANBIMA's debenture PUs of 2021-04-20, from its indicative rates, through the engine."""

import csv
import math
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from apreco.pricers.market import Market, Missing
from apreco.pricers.products.credit.par import paid_at
from apreco.pricers.products.credit.schedule import steps_of
from apreco.schemas.events import Entry, Event, Instrument, Quote
from apreco.schemas.rows import Mark
from apreco.schemas.terms import Credit
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import load
from apreco.streams.feeds.reader import closing_time
from apreco.streams.feeds.values import parse_date
from benchmarks import debenture_deeds as deeds
from benchmarks.debenture_deeds import Unusable, number
from benchmarks.debenture_history import market_after_all

DAY = date(2021, 4, 20)

_FITS = 2e-5
"""How near a start or a lag must bring the first coupon to what the agenda says was paid."""


class Official(NamedTuple):
    code: str
    maturity: date
    index_text: str
    pu: float
    percent_of_par: float
    duration_days: float

    @property
    def pu_par(self) -> float:
        return 100 * self.pu / self.percent_of_par


class Repriced(NamedTuple):
    official: Official
    terms: Credit
    mark: Mark

    @property
    def indexer(self) -> str:
        return deeds.indexer_of(self.official.index_text)

    @property
    def error_bp(self) -> float:
        return abs(self.mark.pu / self.official.pu - 1) * 1e4

    @property
    def par_error_bp(self) -> float:
        return abs(self.mark.pu_par / self.official.pu_par - 1) * 1e4

    @property
    def duration_error_days(self) -> float:
        return abs(252 * self.mark.duration - self.official.duration_days)


def reprice_all(data: Path) -> tuple[list[Repriced], dict[str, str]]:
    """The debentures that could be repriced, and why each of the others could not."""
    path = data / "anbima/db/db210420.txt"
    officials = _officials(path)
    agenda = deeds.read_agenda(data, {each.code for each in officials})
    register, market = deeds.read_register(data), market_after_all(data)
    terms, left_out = {}, {}
    for each in officials:
        try:
            fields = deeds.registered(register.get(each.code))
            terms[each.code] = _terms(each, agenda.get(each.code, []), fields, market)
        except Unusable as cause:
            left_out[each.code] = str(cause)
    series = (data / "series" / name for name in ("cdi.csv", "ipca.csv", "projections.csv"))
    events = [entry.event for entry in load([path, *series])]
    events = [x for x in events if not (isinstance(x, Quote) and x.field == "price")]
    events += [*_di1(data), *(Instrument(code, each) for code, each in terms.items())]
    ledger = Ledger(entries=(Entry(event, ("benchmark", 1)) for event in events))
    ledger.cycle()
    done = []
    for each in officials:
        row = ledger.latest.get(each.code)
        if isinstance(row, Mark):
            assert row.source == "own_rate", row
            done.append(Repriced(each, terms[each.code], row))
        elif each.code in terms:
            left_out[each.code] = row.reason
    return done, left_out


def _officials(path: Path) -> list[Official]:
    rows = (line.split("@") for line in path.read_text(encoding="latin-1").splitlines()[3:])
    return [
        Official(row[0], parse_date(row[2], "maturity"), row[3], *map(number, row[10:13]))
        for row in rows
        if len(row) > 12 and number(row[10])
    ]


def _di1(data: Path) -> list[Event]:
    with (data / "expected/di1_settlements.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["date"] == DAY.isoformat()]
    return [
        Quote(closing_time(DAY), x["ticker"], "rate", float(x["rate"]), "B3", True) for x in rows
    ]


def _terms(
    official: Official, events: Sequence[deeds.Event], known: dict[str, Any], market: Market
) -> Credit:
    """Where the register lacks a paper, only the face's power of ten comes from ANBIMA's file."""
    if not events:
        raise Unusable("no events in the agenda")
    if deeds.indexer_of(official.index_text) not in ("IPCA +", "DI +", "% of DI"):
        raise Unusable("the file does not give its contract rate")
    # The agenda is of July, and ANBIMA could not know of a later extraordinary amortisation.
    unforeseen = {x.date for x in events if x.kind == "extraordinary" and x.date > DAY}
    planned = {x.date for x in events if x.kind == "amortisation"}
    events = [x for x in events if x.date not in unforeseen - planned]
    first = next((x for x in events if x.kind in ("interest", "capitalisation")), events[0])
    fields = {"face": 1000.0, "start": events[0].date - timedelta(1)} | known
    terms = deeds.deed(official.index_text, events, official.maturity, **fields)
    if "face" not in known:
        left = math.prod(1 - float(x.amortised) for x in steps_of(terms) if x.date <= DAY)
        terms = replace(terms, face=10.0 ** round(math.log10(official.pu_par / left) - 0.1))
    if terms.indexer == "CDI" and (known or (first.date <= DAY and first.kind == "interest")):
        return terms
    lags = (1, 2) if terms.indexer == "IPCA" else (1,)
    fits = (_fitted(replace(terms, lag=lag), first, bool(known), market) for lag in lags)
    error, best = min(fits, key=lambda fit: max(fit[0], _FITS / 100))
    if error > _FITS and not known:
        raise Unusable("not in the register, and no paid coupon shows its start")
    return best if error <= _FITS else terms


def _fitted(
    terms: Credit, first: deeds.Event, has_start: bool, market: Market
) -> tuple[float, Credit]:
    """The terms that come nearest to the first coupon that was paid, and how near."""
    if not first.paid:
        return math.inf, terms

    def excess(start: date) -> float:
        started = replace(terms, start=start)
        step = next(each for each in steps_of(started) if each.date == first.date)
        with suppress(Missing):
            paying = step._replace(capitalised=Decimal(0))
            return paid_at(started, paying, market)[0] / first.paid - 1
        return math.inf

    starts = [terms.start]
    if not has_start:
        days = market.calendar.days_between(first.date - timedelta(1500), terms.start)[::-1]
        near = bisect_left(days, 0, key=excess)
        starts = days[max(near - 1, 0) : near + 1]
    error, start = min((abs(excess(each)), each) for each in starts)
    return error, replace(terms, start=start)
