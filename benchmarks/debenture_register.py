"""ANBIMA's debenture PUs of 2025-02-11, from its rates and SND's register alone.

The data has no DI curve of that day, so the zero curve of that day's LTNs and NTN-Fs stands in.
"""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from apreco.pricers.market import Listed
from apreco.pricers.market.curves.rate_curves import RateCurve
from apreco.pricers.market.indexes.monthly import MonthlyFactor
from apreco.pricers.products.credit.confirmation import Confirmation
from apreco.pricers.products.credit.schedule import steps_of
from apreco.schemas.events import Curve, Entry, Fixing, Quote, Registered
from apreco.schemas.events.registers import Agenda, AgendaEvent, Characteristics, Remuneration
from apreco.schemas.rows import Mark
from apreco.schemas.terms import RegisteredCredit
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import load
from apreco.streams.feeds.reader import closing_time
from benchmarks import debenture_deeds as deeds

DAY = date(2025, 2, 11)
PRICES = "anbima/db/db250211.txt"
REGISTER = "snd/terms/Debentures_caracteristicas_20260806.csv.gz"
SERIES = tuple(f"series/{name}.csv" for name in ("cdi", "ipca", "igpm", "projections"))
WITHIN = "within 1 bp"


class Outcome(NamedTuple):
    code: str
    error_bp: float | None
    cause: str
    verdict: str
    """Once ANBIMA's PU, % of par and duration are given too."""


def stand_in(data: Path) -> Entry:
    bonds = Ledger(entries=load([data / "anbima/ms/ms250211.txt", data / "series/cdi.csv"]))
    market = bonds.day(DAY).market
    pillars = market.get(RateCurve("TREASURY_PRE")).pillars
    points = {1: market.fixings("CDI")[DAY]} | {days: x.rate_pct for days, x in pillars.items()}
    curve = Curve(closing_time(DAY), "PRE", tuple(points.items()), "stand-in", closing=True)
    return Entry(curve, ("stand-in", 1))


def outcomes(entries: Sequence[Entry], day: date = DAY) -> list[Outcome]:
    """The PU is withheld. The % of par and the duration can veto terms, but enter no price."""
    events = [entry.event for entry in entries]
    pus = {x.symbol: x.value for x in events if isinstance(x, Quote) and x.field == "price"}
    blind = Ledger(entries=(x for x in entries if getattr(x.event, "field", "") != "price"))
    blind.cycle()
    market = Ledger(entries=entries).day(day).market
    rows, said = _facts(events, Characteristics), _facts(events, Remuneration)
    found = []
    for code, pu in pus.items():
        mark, listed = blind.latest.get(code), market.listed(code)
        is_priced = isinstance(mark, Mark) and mark.source == "own_rate"
        error = abs(mark.pu / pu - 1) * 1e4 if is_priced else None
        cause = (
            WITHIN if is_priced and error <= 1 else _cause(listed, rows.get(code), said.get(code))
        )
        verdict = "no terms"
        if isinstance(listed.terms, RegisteredCredit):
            verdict = market.get(Confirmation(code, listed.terms)).verdict.name.lower()
        found.append(Outcome(code, error, cause, verdict))
    return found


def _facts(events: Iterable[object], kind: type) -> dict[str, object]:
    return {x.id: x.facts for x in events if isinstance(x, Registered) and type(x.facts) is kind}


def _cause(listed: Listed, row: Characteristics | None, said: Remuneration | None) -> str:
    """The first thing that the two files show to be missing or changed."""
    if row is None or said is None:
        return "not in the register" if row is None else "ANBIMA gives no rate"
    terms = listed.terms
    if not isinstance(terms, RegisteredCredit) or terms.is_conjecture:
        return "a non-standard deed, or no regular dates in the register"
    if (said.rate or terms.rate) != terms.rate or said.priced_to != terms.maturity:
        return "another rate or maturity in the register, which is later"
    if row.instalment is None and sum(bool(x.amortised) for x in steps_of(terms)) > 1:
        return "instalments whose sizes the register leaves out"
    if (terms.schedule[0].date - terms.start).days > 400:
        return "a long first period, whose interest may be capitalised or may have been paid"
    return "no cause shows in the files"


def agendas(data: Path, codes: set[str]) -> list[Entry]:
    """ANBIMA's of July 2021. The data has them only reshaped, and so no reader takes them."""
    found = []
    for code, listed in deeds.read_agenda(data, codes).items():
        kinds = {"extraordinary": "amortisation"}
        events = tuple(
            AgendaEvent(x.date, kinds.get(x.kind, x.kind), x.value or None) for x in listed
        )
        if events:
            found.append(Entry(Registered(code, Agenda(events)), ("agenda", 1)))
    return found


def nominal_values(data: Path) -> Counter[str]:
    """The register's IPCA papers that have paid no principal, by the rule that gives their VNA.

    The day is between anniversaries, and before the month's index is out. ANBIMA's projection of
    that day is not in the data: 0.05% is the one that fits.
    """
    day = date(2026, 8, 6)
    projection = Entry(Fixing("IPCA_PROJECTION", date(2026, 7, 1), 0.05), ("fitted", 1))
    market = Ledger(entries=[*load([data / "series/ipca.csv"]), projection]).day(day).market
    found: Counter[str] = Counter()
    for row in _facts((x.event for x in load([data / REGISTER])), Characteristics).values():
        is_current = row.nominal and row.nominal.date == day and row.start < date(2026, 7, 15)
        is_whole = (row.first_amortisation or row.maturity) > day
        if (
            row.indexer == "IPCA"
            and row.standard
            and row.anniversary == 15
            and is_current
            and is_whole
        ):
            rules = ("projection", "last_change")
            needs = (MonthlyFactor("IPCA", row.start, day, unpublished=rule) for rule in rules)
            errors = [row.face * float(market.get(x).factor) - row.nominal.value for x in needs]
            found[
                next((x for x, e in zip(rules, errors, strict=True) if abs(e) < 1e-6), "neither")
            ] += 1
    return found


def other_days(data: Path) -> dict[date, list[Outcome]]:
    """No rule was found on these. The DI1 rates of a week later stand in for those of 2023."""
    with (data / "expected/di1_settlements.csv").open(encoding="utf-8") as file:
        in_2021 = {
            x["ticker"]: float(x["rate"]) for x in csv.DictReader(file) if x["date"] == "2021-04-20"
        }
    quotes = (x for x, _ in load([data / "b3/sprd/SPRD231222.zip"]) if isinstance(x, Quote))
    in_2023 = {x.symbol: x.value for x in quotes if x.symbol[:3] == "DI1" and x.field == "rate"}
    found = {}
    for day, prices, rates in (
        (date(2021, 4, 20), "anbima/db/db210420.txt", in_2021),
        (date(2023, 12, 15), "anbima/db/d23dez15.xls", in_2023),
    ):
        curve = [
            Entry(Quote(closing_time(day), name, "rate", rate, closing=True), ("DI1", 1))
            for name, rate in rates.items()
        ]
        found[day] = outcomes([*load([data / x for x in (prices, REGISTER, *SERIES)]), *curve], day)
    return found


def report(data: Path) -> None:
    entries = [*load([data / x for x in (PRICES, REGISTER, *SERIES)]), stand_in(data)]
    found = outcomes(entries)
    print(f"\nPU from ANBIMA's rate of {DAY} and SND's register: {len(found)} debentures")
    for cause, number in Counter(each.cause for each in found).most_common():
        verdicts = Counter(each.verdict for each in found if each.cause == cause)
        print(f"{number:6} {number / len(found):6.1%}  {cause}: {dict(verdicts)}")
    found = outcomes(entries + agendas(data, {each.code for each in found}))
    number = sum(each.cause == WITHIN for each in found)
    print(f"{number:6} {number / len(found):6.1%}  {WITHIN}, with the agenda of July 2021 too")
    for day, found in other_days(data).items():
        known = [each for each in found if each.cause != "not in the register"]
        near = sum(each.cause == WITHIN for each in known)
        wrong = sum((each.error_bp or 0) > 5 and each.verdict != "contradicted" for each in known)
        print(
            f"{day}: the register has {len(known)} of {len(found)} debentures, and {near} are "
            f"{WITHIN}; {wrong} are over 5 bp off and not contradicted"
        )
    print("\nThe register's VNA of IPCA papers, to six decimals:", dict(nominal_values(data)))
