"""What an FX tick costs on a synthetic book of offshore bonds: `python -m benchmarks.offshore`."""

import random
import statistics
from datetime import date, time, timedelta
from time import process_time

from apreco.schemas.base import at
from apreco.schemas.events import Entry, Event, Instrument, Quote
from apreco.schemas.terms import OffshoreBond
from apreco.streams.engine.ledger import Ledger

TODAY = date(2026, 2, 6)
BONDS_IN_EACH_CURRENCY, REPEATS = 5000, 15


def synthetic_book() -> list[Event]:
    rng, opening = random.Random(1), at(TODAY, time(10))
    events: list[Event] = [Quote(opening, "USDBRL", "price", 5.25)]
    events.append(Quote(opening, "EURUSD", "price", 1.18))
    for number, currency in enumerate(("USD", "EUR") * BONDS_IN_EACH_CURRENCY):
        terms = OffshoreBond(
            currency=currency,
            type="corporate",
            face=1000,
            coupon=5.0,
            start=date(2025, 1, 15),
            maturity=TODAY + timedelta(rng.randrange(200, 7000)),
        )
        events.append(Instrument(f"BOND{number}", terms))
        events.append(Quote(opening, f"BOND{number}", "price", rng.uniform(90, 105)))
    return events


def main() -> None:
    ledger = Ledger()
    for number, event in enumerate(synthetic_book()):
        ledger.apply(Entry(event, ("book", number)))
    day, arrays, rows = ledger.cycle().day, [], []
    assert day is not None
    for second in range(1, REPEATS + 1):
        tick = Quote(at(TODAY, time(10, 0, second)), "EURUSD", "price", 1.18 + second / 1e4)
        started = process_time()
        ledger.apply(Entry(tick, ("ticks", second)))
        repricing = day.reprice()
        arrays.append(1000 * (process_time() - started))
        marks = len(list(day.marks.rows(day.mark(repricing))))
        rows.append(1000 * (process_time() - started))
    print(f"a EURUSD tick: {marks} marks")
    print(
        f"to arrays: {statistics.median(arrays):.1f} ms; to rows: {statistics.median(rows):.0f} ms"
    )


if __name__ == "__main__":
    main()
