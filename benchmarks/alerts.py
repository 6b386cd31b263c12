"""Bond alerts over 91 real days of 2022: how many fire, and which planted errors are caught.

    python -m benchmarks.alerts [FOLDER OF OFFICIAL DATA]

Each day is closed on ANBIMA's rates and PUs with the default policy, and every bond counts as
held. Errors are planted one at a time, and no later day inherits them. One is caught if the close
names its bond under a rule, or at a severity, that the true day's close does not.
"""

import csv
import random
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

from apreco.schemas.base import at
from apreco.schemas.events import Entry, Quote
from apreco.schemas.rows import Alert, Mark
from apreco.streams.engine.control import closing_alerts
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.inputs.tape import Tape
from apreco.streams.engine.ledger import ClosedDay, Ledger
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.feeds import load

DEFAULT_DATA = Path(__file__).parents[2] / "shared" / "data"
ERRORS = ("zero", "repeat", "slipped decimal", "100 bp")
FEEDS = {"rate and PU": ("rate", "price"), "PU alone": ("price",), "rate alone": ("rate",)}
BONDS_A_DAY = 2

Figures = dict[str, float]
"""A bond's quotes, by field."""


class RealDay(NamedTuple):
    ledger: Ledger
    closed: ClosedDay
    bonds: dict[str, Figures]
    day_before: dict[str, Figures]

    @property
    def alerts(self) -> list[Alert]:
        return [row for row in self.closed.rows if isinstance(row, Alert)]


def real_days(data: Path) -> Iterator[RealDay]:
    days: defaultdict[date, dict[str, Figures]] = defaultdict(dict)
    with (data / "expected" / "federal_bonds.csv").open() as file:
        for row in csv.DictReader(file):
            figures = {"rate": float(row["rate"]), "price": float(row["pu"])}
            days[date.fromisoformat(row["date"])][f"{row['kind']}-{row['maturity']}"] = figures
    series = [data / "series" / f"{name}.csv" for name in ("selic", "ipca", "igpm", "projections")]
    ledger, day_before = Ledger(entries=load(series)), {}
    for day in sorted(each for each in days if each.year == 2022):
        for entry in _entries(day, days[day]):
            ledger.apply(entry)
        yield RealDay(ledger, ledger.close(day), days[day], day_before)
        day_before = days[day]


def named(alerts: Iterable[Alert]) -> set[tuple[str, str]]:
    """Each instrument that the alerts name, with the rule."""
    return {(name, each.rule) for each in alerts for name in each.instruments or [each.subject]}


def is_caught(real: RealDay, bond: str, error: str, feed: str, sign: int) -> bool:
    """`sign` says which way a decimal slips or the rate moves."""
    fields = FEEDS[feed]
    figures = {field: real.bonds[bond][field] for field in fields}
    field = fields[0]  # With both, the error is in the rate, which is what prices the bond.
    if error == "zero":
        figures[field] = 0.0
    elif error == "repeat":
        figures = {each: real.day_before[bond][each] for each in fields}
    elif error == "slipped decimal":
        figures[field] *= 10.0**sign
    else:
        moved = {"rate": real.bonds[bond]["rate"] + sign}
        if field == "price":
            mark = _closed_with(real, bond, moved).marks[bond]
            assert isinstance(mark, Mark)
            moved["price"] = mark.pu
        figures[field] = moved[field]
    alerts = closing_alerts(_closed_with(real, bond, figures), liquidity=())
    return bool(_said_of(bond, alerts) - _said_of(bond, real.alerts))


def _said_of(bond: str, alerts: list[Alert]) -> set[tuple[str, bool]]:
    """The rules that name a bond, and for each whether it singles the bond out as critical."""
    rules = {rule for name, rule in named(alerts) if name == bond}
    critical = {each.rule for each in alerts if (each.subject, each.severity) == (bond, "critical")}
    return {(rule, False) for rule in rules} | {(rule, True) for rule in critical}


def _closed_with(real: RealDay, bond: str, figures: Figures) -> ValuedDay:
    tape = Tape(real.closed.date)
    for entry in _entries(tape.date, real.bonds | {bond: figures}):
        tape.add(entry.event, _closing_time(tape.date).timestamp(), entry.origin)
    day = ValuedDay(DayMarket(tape, real.ledger.reference, real.closed.opening, is_over=True))
    day.prices()
    return day


def _entries(day: date, bonds: dict[str, Figures]) -> Iterator[Entry]:
    for bond, figures in bonds.items():
        for field, value in figures.items():
            quote = Quote(_closing_time(day), bond, field, value, "ANBIMA", closing=True)
            yield Entry(quote, ("federal_bonds.csv", 0))


def _closing_time(day: date) -> datetime:
    return at(day, time(18))


def main(data: Path) -> None:
    chance = random.Random(2022)
    alerts, flagged, caught = Counter(), Counter(), Counter()
    days = quiet_days = bond_days = planted = critical = 0
    for real in real_days(data):
        days, bond_days = days + 1, bond_days + len(real.bonds)
        quiet_days += not real.alerts
        critical += sum(each.severity == "critical" for each in real.alerts)
        alerts.update(each.rule for each in real.alerts)
        flagged.update(rule for _, rule in named(real.alerts))
        known = sorted(real.bonds.keys() & real.day_before.keys())
        for bond in chance.sample(known, BONDS_A_DAY) if known else ():
            planted, sign = planted + 1, chance.choice((-1, 1))
            for error in ERRORS:
                caught.update((error, f) for f in FEEDS if is_caught(real, bond, error, f, sign))
    print(f"{days} days ({quiet_days} with no alert), {bond_days} bond-days")
    print(f"{alerts.total()} alerts, {critical} of them critical\n")
    print(f"{'rule':<22}{'alerts':>8}{'bond-days':>11}{'share':>8}")
    for rule, count in alerts.most_common():
        print(f"{rule:<22}{count:8}{flagged[rule]:11}{flagged[rule] / bond_days:8.1%}")
    print(f"\n{f'caught, of {planted}':<22}" + "".join(f"{feed:>14}" for feed in FEEDS))
    for error in ERRORS:
        print(f"{error:<22}" + "".join(f"{caught[error, feed] / planted:14.1%}" for feed in FEEDS))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT_DATA)
