"""What valuing funds adds to a cycle, on a synthetic book: `python benchmarks/funds.py`."""

import datetime as dt
import statistics
import time
from random import Random

from apreco.schemas.base import at
from apreco.schemas.events import Entry, Fund, Position, Quote
from apreco.streams.engine.ledger import Ledger

OPEN = at(dt.date(2026, 2, 6), dt.time(10))
FUNDS, SHARES_EACH, BONDS_EACH = 500, 60, 40
SHARES = [f"S{number:03}3" for number in range(400)]
BONDS = [f"LTN-{year}-{month:02}-01" for year in range(2027, 2037) for month in range(1, 13)]
PILLARS = [f"DI1F{year}" for year in range(27, 38)]


def book(random):
    yield from (Quote(OPEN, share, "price", 30.0) for share in SHARES)
    yield from (Quote(OPEN, pillar, "rate", 13.0) for pillar in PILLARS)
    for number in range(FUNDS):
        yield Fund(f"F{number}", 1e6)
        for name in random.sample(SHARES, SHARES_EACH) + random.sample(BONDS, BONDS_EACH):
            yield Position(f"F{number}", name, float(random.randrange(100, 9000)))


def revalue(ledger, events):
    """Milliseconds spent on valuation alone, and the funds that changed."""
    for event in events:
        ledger.apply(Entry(event, ("benchmark", 0)))
    day = ledger.cycle().day
    start = time.process_time()
    rows = [each.row(day.date) for each in day.funds.changed("benchmark")]
    return 1000 * (time.process_time() - start), len(rows)


def main():
    random, ledger = Random(1), Ledger()
    print(f"{FUNDS * (SHARES_EACH + BONDS_EACH):,} positions in {FUNDS} funds")
    print("everything: {:.0f} ms, {} funds".format(*revalue(ledger, book(random))))
    seconds = iter(range(1, 1000))
    for symbols, field, level in ((SHARES, "price", 30.0), (PILLARS, "rate", 13.0)):
        ticks = (
            Quote(
                OPEN + dt.timedelta(seconds=next(seconds)),
                random.choice(symbols),
                field,
                round(level + random.uniform(-0.1, 0.1), 3),
            )
            for _ in range(40)
        )
        costs, funds = zip(*(revalue(ledger, [tick]) for tick in ticks), strict=True)
        print(
            f"a {field} tick: {statistics.median(costs):.1f} ms, {statistics.median(funds):g} funds"
        )


if __name__ == "__main__":
    main()
