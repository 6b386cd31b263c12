"""Private credit against SND and ANBIMA, and its speed.

    python -m benchmarks.credit [DATA]

DATA is the folder of official files, by default that of the tests. The timed books are synthetic.
"""

import random
import statistics
import sys
from collections import Counter
from collections.abc import Sequence
from datetime import date, time, timedelta
from pathlib import Path
from time import process_time

import numpy as np

from apreco.pricers.calendars import add_months, calendar_on
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Event, Fixing, Instrument, Quote
from apreco.schemas.terms import Credit
from apreco.streams.engine.ledger import Ledger
from benchmarks import bonds
from benchmarks.debenture_history import compare_all
from benchmarks.debenture_prices import reprice_all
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
SIZE = 10_000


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
    for cause, count in Counter(left_out.values()).items():
        print(f"  not repriced, {cause}: {count}")


def _debentures(fixed: Sequence[bonds.Bond]) -> list[Event]:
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
    opening = at(today, time(10))
    return events + [Quote(opening, x, "rate", rate) for x, (_, rate) in bonds.PILLARS.items()]


def report_speed() -> None:
    fixed = bonds.synthetic_bonds(SIZE)
    engine = bonds.Engine(fixed)
    ledger = Ledger(entries=(Entry(each, ("synthetic", 1)) for each in _debentures(fixed)))
    began = process_time()
    day = ledger.cycle().day
    print(f"\n{SIZE:,} debentures open in {process_time() - began:.2f} s of CPU")
    moments = (at(bonds.TODAY, time(11)) + timedelta(seconds=each) for each in range(1000))

    def tick(rate: float) -> None:
        ledger.apply(Entry(Quote(next(moments), bonds.TICKED, "rate", rate), ("synthetic", 1)))

    def to_arrays(rate: float) -> None:
        tick(rate)
        assert day.reprice().size > SIZE

    def to_marks(rate: float) -> None:
        tick(rate)
        assert ledger.cycle().repriced > SIZE

    sides = {"arrays": (to_arrays, engine.to_arrays), "marks": (to_marks, engine.to_marks)}
    for name, runs in sides.items():
        seconds: tuple[list[float], list[float]] = ([], [])
        for repeat in range(bonds.REPEATS):
            for run, taken in zip(runs, seconds, strict=True):
                began = process_time()
                run(14 + repeat / 10)
                taken.append(process_time() - began)
        ours, theirs = (1000 * statistics.median(each) for each in seconds)
        print(f"a DI1 tick to {name}: {ours:.1f} ms; fixed-rate {theirs:.1f}; {ours / theirs:.1f}x")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DATA
    report_histories(folder)
    report_prices(folder)
    report_speed()
