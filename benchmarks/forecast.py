"""Marks as forecasts: withhold an official price, and see how near the mark comes to it.

    python -m benchmarks.forecast [--tuning] [DATA]

A mark is made from the previous close and the rest of that day's real data. The baseline is
yesterday's price plus carry. DATA is the folder of official files, by default that of the tests.
`--tuning` runs the days on which the method was chosen, which are never among those reported.

To add a product, write a function that yields `Trial`s or `Error`s, and list it in `SECTIONS`.
"""

import argparse
import csv
import datetime as dt
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from apreco.pricers.conventions.futures_contracts import future_of
from apreco.schemas.base import at, day_of
from apreco.schemas.events import Entry, Event, Fixing, Quote
from apreco.schemas.rows import Mark
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import load
from benchmarks import option_forecast
from tests.conftest import DATA

CLOSE, AFTERNOON = dt.time(18), dt.time(16)
FIRST_REPORTED_BOND_DAY = dt.date(2022, 3, 1)
DI1_TUNING_MONTHS = ("2016-06", "2021-04")
WEEK_APART = {
    dt.date(2025, 1, 27): "b3/trade_information/TradeInformationConsolidatedFile_20250127_1.csv.gz",
    dt.date(2025, 2, 3): "b3/sprd/SPRD250203.zip",
}
VNA_SERIES = {"LFT": "VNA_LFT", "NTN-B": "VNA_NTNB", "NTN-C": "VNA_NTNC"}


class Official(NamedTuple):
    symbol: str
    family: str
    maturity: str
    pu: float
    rate: float | None

    def quote(self, day: dt.date, closing: bool) -> Quote:
        field, value = ("price", self.pu) if self.rate is None else ("rate", self.rate)
        return Quote(
            at(day, CLOSE if closing else AFTERNOON), self.symbol, field, value, "", closing
        )


class Trial(NamedTuple):
    """The events must be such that the withheld instruments are in the last day's book."""

    events: Sequence[Event]
    withheld: Sequence[Official]


class Error(NamedTuple):
    """Absolute, in the section's unit. NaN where there is no figure."""

    family: str
    ours: float
    baseline: float


class Section(NamedTuple):
    title: str
    errors: Callable[[Path, bool], Iterable[Error]]
    """Of the folder of official files, and whether to take the tuning days."""
    unit: str = "bp of PU"


Days = dict[dt.date, list[Official]]


def priced(trials: Iterable[Trial]) -> Iterator[Error]:
    for events, withheld in trials:
        ledger = Ledger()
        for number, event in enumerate(events):
            ledger.apply(Entry(event, ("forecast", number)))
        carried = ledger.cycle().day.carried(each.symbol for each in withheld)
        for each in withheld:
            row = ledger.latest.get(each.symbol)
            found = row.pu if isinstance(row, Mark) else np.nan, carried.get(each.symbol, np.nan)
            yield Error(each.family, *(1e4 * abs(pu / each.pu - 1) for pu in found))


def trial(days: Days, pair: Sequence[dt.date], ticks: Callable[[Official], bool], fixings=()):
    """The first day closes in full. On the second, what does not tick is withheld."""
    eve, today = pair
    closed = {each.symbol for each in days[eve]}
    events = [*fixings, *(each.quote(eve, True) for each in days[eve])]
    events += [each.quote(today, False) for each in days[today] if ticks(each)]
    return Trial(events, [x for x in days[today] if not ticks(x) and x.symbol in closed])


def in_turns(days: Days, pair: Sequence[dt.date], one_in: int, fixings=()) -> Iterator[Trial]:
    """One maturity in so many of each family ticks, and each has its turn."""
    maturities = defaultdict(set)
    for each in days[pair[1]]:
        maturities[_curve_of(each)].add(each.maturity)
    place = {(name, x): n for name, own in maturities.items() for n, x in enumerate(sorted(own))}
    for turn in range(one_in):
        ticking = {key for key, number in place.items() if number % one_in == turn}
        yield trial(days, pair, lambda x, ids=ticking: (_curve_of(x), x.maturity) in ids, fixings)


def _curve_of(each: Official) -> str:
    """A month's DDI, FRC and DOL follow from one another, so they are withheld together."""
    return "DOL" if each.family in ("DDI", "FRC") else each.family


def _table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _by_day(path: Path, names: Callable[[dict[str, str]], tuple[str, str, str]]) -> Days:
    days = defaultdict(list)
    for row in _table(path):
        official = Official(*names(row), float(row["pu"]), float(row["rate"]))
        if official.maturity > row["date"]:
            days[dt.date.fromisoformat(row["date"])].append(official)
    return dict(sorted(days.items()))


@cache
def bonds(folder: Path) -> Days:
    path = folder / "expected/federal_bonds.csv"
    return _by_day(path, lambda x: (f"{x['kind']}-{x['maturity']}", x["kind"], x["maturity"]))


@cache
def di1s(folder: Path) -> Days:
    path = folder / "expected/di1_settlements.csv"
    return _by_day(path, lambda row: (row["ticker"], "DI1", row["expiry"]))


@cache
def settlements(folder: Path) -> Days:
    """Of the only two price reports that are near in time."""
    days = {}
    for day, name in WEEK_APART.items():
        figures = defaultdict(dict)
        for event, _ in load([folder / name]):
            if isinstance(event, Quote) and day_of(event.time) == day:
                figures[event.symbol][event.field] = event.value
        days[day] = [
            Official(symbol, terms.contract, month, own["price"], own.get("rate"))
            for symbol, own in figures.items()
            if "price" in own
            and (terms := future_of(symbol))
            and (month := f"{terms.year}-{terms.month:02}") > f"{day:%Y-%m}"
        ]
        days[day] += [
            Official(symbol, "FRC", f"{terms.year}-{terms.month:02}", np.nan, own["rate"])
            for symbol, own in figures.items()
            if symbol.startswith("FRC") and "price" not in own and (terms := future_of(symbol))
        ]
    return days


def _series(folder: Path, *names: str, since: dt.date = dt.date.min) -> list[Event]:
    entries = load([folder / "series" / f"{name}.csv" for name in names])
    return [event for event, _ in entries if event.date >= since]


def _only(days: Days, *families: str) -> Days:
    return {day: [x for x in own if x.family in families] for day, own in days.items()}


def bonds_from_bonds(one_in: int) -> Callable[[Path, bool], Iterator[Error]]:
    def trials(folder: Path, tuning: bool) -> Iterator[Trial]:
        vnas = defaultdict(dict)
        for row in _table(folder / "anbima/vna/vna_daily_2022.csv"):
            day = dt.date.fromisoformat(row["data_referencia"])
            series = VNA_SERIES[row["tipo_titulo"]]
            vnas[day][series] = Fixing(series, day, float(row["vna"]))
        days = bonds(folder)
        for eve, today in pairwise(day for day in days if day.year == 2022):
            if (today < FIRST_REPORTED_BOND_DAY) == tuning:
                fixings = [*vnas[eve].values(), *vnas[today].values()]
                yield from in_turns(days, (eve, today), one_in, fixings)

    return lambda folder, tuning: priced(trials(folder, tuning))


def bonds_from_futures(folder: Path, tuning: bool) -> Iterator[Error]:
    """Only two pairs of days have both. The first has no DAP."""
    pairs = {
        (dt.date(2021, 4, 20), dt.date(2021, 4, 23)): (di1s, ("LTN", "NTN-F")),
        tuple(WEEK_APART): (settlements, ("LTN", "NTN-F", "NTN-B")),
    }
    for pair, (read, types) in () if tuning else pairs.items():
        own, futures = _only(bonds(folder), *types), _only(read(folder), "DI1", "DAP")
        days = {day: own[day] + futures[day] for day in pair}
        indexes = _series(folder, "ipca", "projections")
        yield from priced([trial(days, pair, lambda x: x.family in ("DI1", "DAP"), indexes)])


def di1_from_di1(folder: Path, tuning: bool) -> Iterator[Error]:
    days = di1s(folder)
    for eve, today in pairwise(days):
        if (today - eve).days <= 5 and (f"{today:%Y-%m}" in DI1_TUNING_MONTHS) == tuning:
            yield from priced(in_turns(days, (eve, today), 4))


def futures_from_futures(folder: Path, tuning: bool) -> Iterator[Error]:
    if tuning:
        return
    pair = tuple(WEEK_APART)
    fixings = _series(folder, "cdi", "ptax_usd", since=pair[0] - dt.timedelta(10))
    fixings = [each for each in fixings if each.date < pair[1]]
    days = _only(settlements(folder), "DI1", "DAP", "DDI", "FRC", "DOL", "IND")
    for events, withheld in in_turns(days, pair, 2, fixings):
        yield from priced([Trial(events, [x for x in withheld if x.family not in ("DI1", "FRC")])])


def options_from_options(folder: Path, tuning: bool) -> Iterator[Error]:
    """Of the series that also traded the day before, and whose underlying has another today."""
    for ours, baseline in option_forecast.misses(folder, tuning, needs_eve=True):
        if np.isfinite(ours.vol_points + baseline.vol_points):
            yield Error("options", ours.vol_points, baseline.vol_points)


SECTIONS = [
    Section("Bonds, when one maturity in two ticks", bonds_from_bonds(2)),
    Section("Bonds, when one maturity in five ticks", bonds_from_bonds(5)),
    Section("Bonds, when only DI1 and DAP tick", bonds_from_futures),
    Section("DI1, when one maturity in four ticks", di1_from_di1),
    Section("Other futures, when one maturity in two ticks", futures_from_futures),
    Section("Illiquid options, one in five withheld", options_from_options, "volatility points"),
]


class Summary(NamedTuple):
    count: int
    unpriced: int
    ours: list[float]
    """The median and the 95th percentile."""
    baseline: list[float]

    @property
    def is_worse(self) -> bool:
        pairs = zip(self.ours, self.baseline, strict=True)
        return self.unpriced > 0 or not all(ours <= theirs for ours, theirs in pairs)


def summaries(errors: Iterable[Error]) -> dict[str, Summary]:
    by_family = defaultdict(list)
    for family, *both in errors:
        by_family[family].append(both)
    found = {}
    for family, rows in sorted(by_family.items()):
        columns = np.array(rows).T
        ours, baseline = np.nanpercentile(columns, [50, 95], axis=1).T.tolist()
        found[family] = Summary(len(rows), int(np.isnan(columns[0]).sum()), ours, baseline)
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description="Marks as forecasts of withheld official prices.")
    parser.add_argument("data", nargs="?", type=Path, default=DATA)
    parser.add_argument("--tuning", action="store_true")
    given, is_any_worse = parser.parse_args(), False
    for title, errors, unit in SECTIONS:
        print(f"\n{title} ({unit})")
        print(f"{'':8}{'prices':>7}{'median':>9}{'95th':>9}{'baseline':>10}{'95th':>8}")
        for family, each in summaries(errors(given.data, given.tuning)).items():
            figures = "".join(f"{value:9.2f}" for value in (*each.ours, *each.baseline))
            notes = f"  {each.unpriced} unpriced" * bool(each.unpriced) + "  WORSE" * each.is_worse
            print(f"{family:8}{each.count:7}{figures}{notes}")
            is_any_worse |= each.is_worse
    return int(is_any_worse)


if __name__ == "__main__":
    sys.exit(main())
