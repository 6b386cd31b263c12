"""Alerts on real days: how many fire when nothing is wrong, and which planted faults are caught.

    python -m benchmarks.alerts [--tuning] [FOLDER OF OFFICIAL DATA]

One fund holds everything, under the default policy. Faults are planted one at a time, and no later
day inherits them. One is caught if the close names its instrument under a rule, or singles it out
at a severity, that the true day's close does not. The defaults were tuned on the earlier days.
"""

import csv
import random
import sys
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

from apreco.schemas.base import at
from apreco.schemas.events import Entry, Position, Quote
from apreco.schemas.rows import Alert, Mark
from apreco.streams.engine.control import closing_alerts
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.inputs.tape import Tape
from apreco.streams.engine.ledger import ClosedDay, Ledger
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.feeds import load

DEFAULT_DATA = Path(__file__).parents[2] / "shared" / "data"
SHARES_HELD = 100
_ORIGIN = ("benchmark", 0)
_COTAHIST = {"price": 108, "high": 69, "low": 82, "average": 95}

Figures = dict[str, float]
"""An instrument's quotes, by field."""
Quotes = dict[str, Figures]
Days = dict[date, Quotes]


class RealDay(NamedTuple):
    ledger: Ledger
    closed: ClosedDay
    quotes: Quotes
    day_before: Quotes

    @property
    def alerts(self) -> list[Alert]:
        return [row for row in self.closed.rows if isinstance(row, Alert)]


def bond_days(data: Path) -> Days:
    days = _rates(data / "expected" / "federal_bonds.csv", "{kind}-{maturity}")
    return {day: quotes for day, quotes in days.items() if day.year == 2022}


def di1_days(data: Path) -> Days:
    days = _rates(data / "expected" / "di1_settlements.csv", "{ticker}")
    return {day: quotes for day, quotes in days.items() if day.year == 2023}


def _rates(path: Path, name: str) -> Days:
    days: Days = defaultdict(dict)
    with path.open() as file:
        for row in csv.DictReader(file):
            if row["rate"] and row.get("du") != "0":
                figures = {"rate": float(row["rate"]), "price": float(row["pu"])}
                days[date.fromisoformat(row["date"])][name.format(**row)] = figures
    return days


def share_days(data: Path) -> Days:
    """The round lots that traded most on the first day."""
    days: Days = defaultdict(dict)
    volumes = Counter[str]()
    with zipfile.ZipFile(data / "b3" / "cotahist" / "COTAHIST_A2023.ZIP") as archive:
        for line in archive.open(archive.namelist()[0]):
            if line[:2] == b"01" and line[24:27] == b"010":
                day, name = date.fromisoformat(line[2:10].decode()), line[12:24].decode().strip()
                days[day][name] = {k: int(line[x : x + 13]) / 100 for k, x in _COTAHIST.items()}
                if day == date(2023, 1, 2) and line[10:12] == b"02":
                    volumes[name] = int(line[170:188])
    held = [name for name, _ in volumes.most_common(SHARES_HELD)]
    return {day: {x: quotes[x] for x in held if x in quotes} for day, quotes in days.items()}


def real_days(data: Path, days: Days, fields: Iterable[str]) -> Iterator[RealDay]:
    """`fields` are those that the feed sends."""
    series = [data / "series" / f"{name}.csv" for name in ("selic", "ipca", "igpm", "projections")]
    ledger, day_before = Ledger(entries=load([*series, data / "series" / "cdi.csv"])), {}
    for day in sorted(days):
        quotes = {name: {x: figures[x] for x in fields} for name, figures in days[day].items()}
        for name in quotes.keys() ^ day_before.keys():
            held = Position("F", name, 1000.0 * (name in quotes), time=at(day, time(9)))
            ledger.apply(Entry(held, _ORIGIN))
        for entry in _entries(day, quotes):
            ledger.apply(entry)
        yield RealDay(ledger, ledger.close(day), quotes, day_before)
        day_before = quotes


Fault = Callable[[RealDay, str, random.Random], Quotes]
"""The quotes that replace the true ones. With a rate and a PU, it is the rate that prices."""


def _changed(change: Callable[[float, random.Random], float]) -> Fault:
    def fault(real: RealDay, name: str, chance: random.Random) -> Quotes:
        field, value = next(iter(real.quotes[name].items()))
        return {name: real.quotes[name] | {field: change(value, chance)}}

    return fault


def _moved(points: float) -> Fault:
    def fault(real: RealDay, name: str, chance: random.Random) -> Quotes:
        rate = real.closed.prices[name].rate + chance.choice((-points, points))
        if "rate" in real.quotes[name]:
            return {name: real.quotes[name] | {"rate": rate}}
        mark = _closed_with(real, {name: {"rate": rate}}, real.closed.opening).marks[name]
        assert isinstance(mark, Mark)
        return {name: {"price": mark.pu}}

    return fault


def _mistyped(price: float, chance: random.Random) -> float:
    """One of the first two digits is another, or the two are swapped; by 5% at the least."""
    cents = str(round(100 * price))
    typos = [cents[:n] + digit + cents[n + 1 :] for n in (0, 1) for digit in "0123456789"]
    values = [int(each) / 100 for each in (*typos, cents[1] + cents[0] + cents[2:])]
    return chance.choice([each for each in values if each and abs(each / price - 1) >= 0.05])


FAULTS: dict[str, Fault] = {
    "zero": _changed(lambda value, _: 0.0),
    "repeat": lambda real, name, _: {name: real.day_before[name]},
    "frozen feed": lambda real, *_: {x: real.day_before.get(x, q) for x, q in real.quotes.items()},
    "slipped decimal": _changed(lambda value, chance: value * chance.choice((0.1, 10))),
    "100 bp": _moved(1.0),
    "50 bp": _moved(0.5),
    "mistyped": _changed(_mistyped),
    "fraction": _changed(lambda value, _: value / 100),
    "fraction, first day": _changed(lambda value, _: value / 100),
    "50 bp, first day": _moved(0.5),
    "mistyped, first day": _changed(_mistyped),
}


def is_caught(real: RealDay, name: str, fault: str, chance: random.Random) -> bool:
    """On a first day there is no earlier close to go by."""
    is_first = fault.endswith("first day")
    opening = Carry() if is_first else real.closed.opening
    clean = closing_alerts(_closed_with(real, {}, opening), ()) if is_first else real.alerts
    alerts = closing_alerts(_closed_with(real, FAULTS[fault](real, name, chance), opening), ())
    if fault == "frozen feed":
        return "frozen_feed" in {x.rule for x in alerts} - {x.rule for x in clean}
    return bool(_said_of(name, alerts) - _said_of(name, clean))


def _said_of(name: str, alerts: list[Alert]) -> set[tuple[str, bool]]:
    """The rules that name it, and for each whether it singles it out as critical."""
    rules = {each.rule for each in alerts if name in (each.instruments or [each.subject])}
    critical = {each.rule for each in alerts if (each.subject, each.severity) == (name, "critical")}
    return {(rule, False) for rule in rules} | {(rule, True) for rule in critical}


def _closed_with(real: RealDay, wrong: Quotes, opening: Carry) -> ValuedDay:
    tape = Tape(real.closed.date)
    for entry in _entries(tape.date, real.quotes | wrong):
        tape.add(entry.event, _closing_time(tape.date).timestamp(), entry.origin)
    day = ValuedDay(DayMarket(tape, real.ledger.reference, opening, is_over=True))
    day.prices()
    return day


def _entries(day: date, quotes: Quotes) -> Iterator[Entry]:
    for name, figures in quotes.items():
        for field, value in figures.items():
            yield Entry(Quote(_closing_time(day), name, field, value, "X", closing=True), _ORIGIN)


def _closing_time(day: date) -> datetime:
    return at(day, time(18))


class Book(NamedTuple):
    days: Callable[[Path], Days]
    fields: tuple[str, ...]
    faults: tuple[str, ...]
    reported_from: date
    planted_a_day: int


_OF_ANY = "zero", "frozen feed", "slipped decimal"
_OF_BONDS = *_OF_ANY, "repeat", "100 bp"
_AS_FRACTION = "fraction", "fraction, first day"
_OF_SHARES = *_OF_ANY, "mistyped", "mistyped, first day"
_OF_DI1 = *_OF_ANY, "50 bp", "50 bp, first day", *_AS_FRACTION
_MARCH, _SECOND_WEEK = date(2022, 3, 1), date(2023, 1, 9)
BOOKS = {
    "bonds, rate and PU": Book(bond_days, ("rate", "price"), _OF_BONDS + _AS_FRACTION, _MARCH, 1),
    "bonds, PU alone": Book(bond_days, ("price",), (*_OF_BONDS, "mistyped"), _MARCH, 1),
    "bonds, rate alone": Book(bond_days, ("rate",), _OF_BONDS + _AS_FRACTION, _MARCH, 1),
    "DI1, rate alone": Book(di1_days, ("rate",), _OF_DI1, _SECOND_WEEK, 8),
    "shares, with range": Book(share_days, (*_COTAHIST,), _OF_SHARES, _SECOND_WEEK, 6),
    "shares, last alone": Book(share_days, ("price",), _OF_SHARES[:-1], _SECOND_WEEK, 6),
}


def measure(data: Path, book: Book, is_tuning: bool) -> Iterator[str]:
    chance, rules, caught, planted = random.Random(2022), Counter(), Counter(), Counter()
    days, holdings, missed = 0, 0, defaultdict(list)
    for real in real_days(data, book.days(data), book.fields):
        is_early = real.closed.date < book.reported_from
        if is_tuning and not is_early:
            break
        if is_early != is_tuning or not real.day_before:
            continue
        days, holdings = days + 1, holdings + len(real.quotes)
        rules.update(each.rule for each in real.alerts)
        known = sorted(real.quotes.keys() & real.day_before.keys())
        for fault in book.faults:
            for name in chance.sample(known, 1 if fault == "frozen feed" else book.planted_a_day):
                planted[fault] += 1
                if is_caught(real, name, fault, chance):
                    caught[fault] += 1
                else:
                    missed[fault].append(name.rsplit("-", 3)[0])
    yield f"{days} days, {100 * rules.total() / holdings:.2f} alerts a day for 100 holdings"
    yield f"  {dict(rules)}"
    for fault, count in planted.items():
        share, which = caught[fault] / count, dict(Counter(missed[fault]).most_common(4)) or ""
        yield f"  {fault:<22}{caught[fault]:4} of {count:<4}{share:7.1%}  {which}"


if __name__ == "__main__":
    folders = [each for each in sys.argv[1:] if each != "--tuning"]
    for title, each in BOOKS.items():
        lines = measure(Path(folders[0]) if folders else DEFAULT_DATA, each, "--tuning" in sys.argv)
        print(f"{title}:", "\n".join(lines), flush=True)
