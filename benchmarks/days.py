"""Whether a service costs more as it grows older: its day 80 against its day 5.

One real `apreco run` on a journal, with the default agents. Ten funds hold 200 synthetic shares
from the start, so the book never grows. Each day brings a price for each share, 2,000 position
changes and a close. A day's cost is the worker's CPU time, and the median of that day and the two
before it counts. The last close's holdings must be the sums of the changes.
"""

import datetime as dt
import statistics
import tempfile
from itertools import product
from pathlib import Path
from random import Random

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.base import at
from apreco.schemas.events import Position, Quote
from apreco.schemas.rows import Holding
from apreco.streams.log import checkpoints, commands
from apreco.streams.log.journal import Journal
from benchmarks.cluster import Client, Worker, eventually
from benchmarks.measure import ratio
from benchmarks.timing import require_same

FIRST_DAY, EARLY, LATE = dt.date(2025, 1, 2), 5, 80
FUNDS, SHARES, CHANGES = 10, 200, 2_000


def _checkpoint_kib(client, day):
    def stored():
        return client.run(checkpoints.latest(client.log, lambda each: each.closed == day))

    return len(eventually(stored, f"the checkpoint of {day}")[0]) / 1024


def measure(setup):
    rng, changes = Random(8), setup.sized(CHANGES)
    days = calendar_on(FIRST_DAY).days_between(FIRST_DAY, FIRST_DAY + dt.timedelta(2 * LATE))[:LATE]
    shares = [f"S{number:03}3" for number in range(setup.sized(SHARES))]
    held = dict.fromkeys(product((f"FUND{number}" for number in range(FUNDS)), shares), 1e6)
    seconds, sizes = [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        Worker("--journal", folder, "--no-schedule").ready() as worker,
        Client(Journal(Path(folder))) as client,
    ):
        client.run(commands.publish(client.log, [Position(*key, x) for key, x in held.items()]))
        for day in days:
            now = at(day, dt.time(11))
            events = [Quote(now, each, "price", round(rng.gauss(30, 0.1), 2)) for each in shares]
            for number, key in enumerate(rng.choices(list(held), k=changes)):
                change = rng.choice((-100.0, 100.0))
                held[key] += change
                events.append(Position(*key, change=change, id=f"{day}/{number}", time=now))
            started = worker.cpu_seconds
            client.run(commands.publish(client.log, events))
            _, rows = client.run(commands.close_day(client.log, day))
            sizes.append(_checkpoint_kib(client, day))
            worker.wait_until_idle()
            seconds.append(worker.cpu_seconds - started)
    closed = {(row.fund, row.instrument): row.quantity for row in rows if isinstance(row, Holding)}
    require_same("holdings", closed, held)
    name = f"Day {LATE} of a service with {changes:,} position changes a day"
    costs = (statistics.median(seconds[day - 3 : day]) for day in (LATE, EARLY))
    return [
        ratio(name, f"its day {EARLY}", *costs, "CPU s", at_most=1.2),
        ratio("- its checkpoint", "", sizes[LATE - 1], sizes[EARLY - 1], "KiB", at_most=1.2),
    ]
