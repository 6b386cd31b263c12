"""Private credit against SND and ANBIMA, and its speed.

    python -m benchmarks.credit [DATA]

DATA is the folder of official files, by default that of the tests.

For the performance table, each of 10,000 synthetic debentures has its own percent of CDI, and pays
interest and principal on the dates of one fixed-rate bond of `benchmarks.bonds`. Both books take
the same 15 DI1 ticks, from `Ledger.apply` to arrays of rounded PUs, and a figure is the median CPU
time. The products differ, so the debentures' last PUs are compared with a fresh engine's instead.
"""

import random
import sys
from collections import Counter
from collections.abc import Sequence
from datetime import date, time, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Event, Fixing, Instrument, Quote
from apreco.schemas.terms import Credit
from apreco.streams.engine.ledger import Ledger
from benchmarks import bonds
from benchmarks.debenture_history import compare_all
from benchmarks.debenture_prices import reprice_all
from benchmarks.measure import Measure
from benchmarks.timing import race, require_agreement
from tests.conftest import DATA

_LATE = "SND shows the coupon of 2020-07-15 as unpaid on that day"
_BALANCE = "SND's balance after a payment is up to 3 parts in 10^8 off its VNA less that payment"
_INDEX = "SND's figures fit an IPCA of 3836.38 for 2014-01, and the series has 3836.37"
HISTORY_CAUSES = {
    "AEGP13": f"{_LATE} and the next two",
    "AEGP23": _LATE,
    "AALR12": "renegotiated: the agenda has the later terms for the period from 2020-07-15",
    "AGRU21": f"{_INDEX}; SND also left out the amortisation of 2019-06 for a year",
    "CART22": f"{_INDEX}; SND also took the amortisation of 2015 off without its inflation",
    **dict.fromkeys(("AGRU12", "CHPA11", "CEAD11", "VNTT11"), _BALANCE),
}
PRICE_CAUSES = {
    "AALR12": "renegotiated within a period, so the interest capitalised in 2020 is wrong",
    "PRAS11": "the agenda amortises 1.4706% on 2020-02-17, but its amount paid is 1.4796%",
}
WORST_FROM_BP = 0.1


def report_histories(data: Path) -> None:
    results = compare_all(data)
    print("PU par against SND\nindexer   debentures  all equal   days  equal")
    for indexer in sorted({each.indexer for each in results if each.days}):
        group = [each for each in results if each.indexer == indexer and each.days]
        days, misses = sum(x.days for x in group), sum(len(x.misses) for x in group)
        equal = sum(not each.misses for each in group)
        print(f"{indexer:9} {len(group):10} {equal:10} {days:6} {days - misses:6}")
    for each in results:
        if each.misses:
            worst = max(abs(error) for _, error in each.misses)
            cause = HISTORY_CAUSES.get(each.code, "cause unknown")
            print(
                f"  {each.code}: {len(each.misses)} of {each.days}, by up to {worst:.6f}: {cause}"
            )
    for cause in sorted({each.unusable for each in results if each.unusable}):
        print(f"  not compared, {cause}:", *(x.code for x in results if x.unusable == cause))


def report_prices(data: Path) -> None:
    done, left_out = reprice_all(data)
    print("\nPU from ANBIMA's rate of 2021-04-20, error in bp")
    print("indexer   debentures   median      90%      99%    worst  over 0.1  equal")
    for indexer in sorted({each.indexer for each in done}):
        errors = [each.error_bp for each in done if each.indexer == indexer]
        figures = "".join(f"{each:9.4f}" for each in np.percentile(errors, [50, 90, 99, 100]))
        over = sum(each > WORST_FROM_BP for each in errors)
        print(f"{indexer:9} {len(errors):10}{figures}{over:10}{errors.count(0):7}")
    for each in sorted(done, key=lambda each: -each.error_bp):
        if each.error_bp > WORST_FROM_BP:
            code = each.official.code
            print(f"  {code}: {each.error_bp:.2f}: {PRICE_CAUSES.get(code, 'cause unknown')}")
    for cause, number in Counter(left_out.values()).items():
        print(f"  not repriced, {cause}: {number}")


def synthetic_debentures(fixed: Sequence[bonds.Bond]) -> list[Event]:
    """Each has the payment dates of one fixed-rate bond, and a percent of its own."""
    rng, today = random.Random(2), bonds.TODAY
    days = calendar_on(today).days_between(date(2025, 1, 1), today)
    events: list[Event] = [Fixing("CDI", day, 14.9) for day in days]
    for number, bond in enumerate(fixed):
        maturity = bond.terms.maturity
        terms = Credit(
            *("CDI", 1000.0, add_months(today, -12) + timedelta(rng.randrange(150)), maturity),
            percent=100 + number / 500,
            product="DEBENTURE",
            interest_months=6,
            amortisation_months=6,
        )
        quote = Quote(at(today, time(9)), bond.id, "percent", round(rng.uniform(100, 130), 4))
        events += [Instrument(bond.id, terms), quote]
    return events


def measure(size: int = 10_000, repeats: int = bonds.REPEATS) -> list[Measure]:
    fixed = bonds.synthetic_bonds(size)
    events = [*synthetic_debentures(fixed), *bonds.curve_quotes(bonds.OPENING)]
    ledger = Ledger(entries=(Entry(each, ("synthetic", 1)) for each in events))
    day, seconds = ledger.cycle().day, count(1)

    def reprice(rate: float) -> Sequence[float]:
        moment = bonds.OPENING + timedelta(seconds=next(seconds))
        events.append(Quote(moment, bonds.TICKED, "rate", rate))
        ledger.apply(Entry(events[-1], ("synthetic", 1)))
        return max((each.columns["pu"] for each in day.reprice().batches), key=len)

    last = {}

    def check(results: dict[str, Sequence[float]]) -> None:
        if any(len(each) != size for each in results.values()):
            raise SystemExit(f"a side did not reprice all {size} instruments")
        last.update(results)

    sides = {"debentures": reprice, "fixed": bonds.Engine(fixed).to_arrays}
    taken = race(sides, bonds.ticked_rates(repeats), check)
    fresh = Ledger(entries=(Entry(each, ("synthetic", 1)) for each in events)).cycle().rows
    pus = {row.instrument: row.pu for row in fresh}
    require_agreement("PUs", last["debentures"], [pus[bond.id] for bond in fixed], 0)
    ours, theirs = (taken[side] / size * 1e6 for side in sides)
    name = f"{size:,} amortising % of CDI debentures after a DI1 tick"
    against = "our fixed-rate bonds with as many flows"
    return [Measure(name, against, ours, theirs, "µs each", ours / theirs, at_most=15)]


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DATA
    report_histories(folder)
    report_prices(folder)
