"""A synthetic book of any size, and a day of ticks for it, as records for the input topics.

Of every 200 instruments, one is a share, 99 are options on it and 100 are coupon bonds that are
priced on the DI curve. The options take their volatility from a published grid of each expiry.
Each instrument is held by one of 100 funds.
"""

import asyncio
import datetime as dt
import math
import os
import time
from itertools import count, islice
from pathlib import Path
from random import Random

from apreco.schemas.base import at
from apreco.schemas.codec import encode
from apreco.schemas.events import Instrument, Position, Quote, VolGrid
from apreco.schemas.terms import EquityOption, FederalBond
from apreco.streams.log.base import Record
from apreco.streams.log.follower import Follower, Polled

DAY = dt.date(2026, 2, 6)
OPEN = at(DAY, dt.time(10))
DI1 = [f"DI1F{year}" for year in range(27, 38)]
GROUP, FUNDS = 200, 100

_EXPIRIES = [dt.date(2026, month, 17) for month in (3, 4, 6)]
_SMILE = ((15.0, 38.0), (30.0, 30.0), (45.0, 33.0))


def share(number):
    return f"SYN{number}"


def book(size):
    for number, contract in enumerate(DI1):
        yield Quote(OPEN, contract, "rate", 13 + number / 20)
    for group in range(size // GROUP):
        underlying, fund = share(group), f"FUND{group % FUNDS}"
        yield Quote(OPEN, underlying, "price", 30.0)
        yield from (VolGrid(OPEN, underlying, expiry, _SMILE) for expiry in _EXPIRIES)
        yield Position(fund, underlying, 100.0)
        for number in range(1, GROUP):
            name, serial = f"{underlying}-{number}", group * GROUP + number
            if number < GROUP // 2:
                right = "call" if number % 2 else "put"
                terms = EquityOption(underlying, right, 20 + number / 5, _EXPIRIES[number % 3])
            else:
                maturity = dt.date(2027, 1, 1) + dt.timedelta(serial % 3650)
                terms = FederalBond("NTN-F", maturity, 6 + serial % 61 / 10)
            yield Instrument(name, terms)
            yield Position(fund, name, 100.0)


def ticks(total, size, seed=1):
    """Over a session of seven hours: one in ten of a DI1, and the rest of the shares."""
    random, step = Random(seed), dt.timedelta(hours=7) / total
    shares = [share(number) for number in range(size // GROUP)]
    for number in range(total):
        now = OPEN + (number + 1) * step
        if number % 10 == 0:
            yield Quote(now, random.choice(DI1), "rate", round(random.gauss(13.3, 0.05), 3))
        else:
            price = 30 + math.sin(number / total * 9) + random.gauss(0, 0.03)
            yield Quote(now, random.choice(shares), "price", round(price, 2))


class Stream:
    """A follower that is handed encoded records, as a worker is, with no log behind it."""

    def __init__(self):
        self.follower = Follower(log=None)
        self._offsets, self._runner = count(), asyncio.Runner()

    def records(self, events):
        now = time.time()
        return [Record(next(self._offsets), now, None, encode(event)) for event in events]

    def take(self, records):
        self._runner.run(self.follower.take(Polled({}, {}, {"ticks/0": records})))

    def feed(self, events):
        for batch in batches(events):
            self.take(self.records(batch))


def batches(events):
    """Of the size of a worker's largest poll."""
    events = iter(events)
    while batch := list(islice(events, 50_000)):
        yield batch


def resident_bytes(pid="self"):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
