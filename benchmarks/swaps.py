"""Repricing 10,000 synthetic swaps after a DI1 tick that moves them all.

python -m benchmarks.swaps [SWAPS]
"""

import random
import statistics
import sys
from datetime import date, time, timedelta
from time import process_time

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Event, Fixing, Instrument, Quote
from apreco.schemas.terms import Swap
from apreco.schemas.terms.swaps import CdiLeg, FixedLeg
from apreco.streams.engine.ledger import Ledger

TODAY = date(2026, 2, 6)
REPEATS = 15


def synthetic_book(size: int) -> list[Event]:
    rng, days = random.Random(1), calendar_on(TODAY).days_between(date(2025, 2, 6), TODAY)
    events: list[Event] = [Fixing("CDI", day, 14.9) for day in days]
    for number in range(size):
        legs = FixedLeg(round(rng.uniform(12, 15), 2)), CdiLeg(0, rng.choice((100, 100, 105, 110)))
        maturity = TODAY + timedelta(rng.randrange(30, 1800))
        events.append(Instrument(f"SWAP{number}", Swap(rng.choice(days), maturity, 1e6, *legs)))
    return events


def timed_cycle(ledger: Ledger, second: int) -> tuple[float, int]:
    tick = Quote(at(TODAY, time(10, 0, second)), "DI1F31", "rate", 13.5 + second / 1000)
    started = process_time()
    ledger.apply(Entry(tick, ("ticks", second)))
    rows = ledger.cycle().rows
    return 1000 * (process_time() - started), len(rows)


def main(size: int) -> None:
    ledger = Ledger()
    for number, event in enumerate(synthetic_book(size)):
        ledger.apply(Entry(event, ("book", number)))
    (first, marks), *ticks = (timed_cycle(ledger, second) for second in range(REPEATS + 1))
    print(f"first pricing: {first:.0f} ms of CPU, {marks} marks")
    print(f"each tick: {statistics.median(ms for ms, _ in ticks):.0f} ms, {ticks[-1][1]} marks")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
