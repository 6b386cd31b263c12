"""What a large book costs in memory and in the time of one tick, and what a long day costs.

The book is that of `large_book`, with a position in each instrument, priced once. Memory is the
growth of the resident set. The tick is of one share, which moves it and its 99 options, from the
record to the finished marks; the two books take turns, and the median CPU time counts.

The long day is of 100 shares and the DI1s, in the batches of a busy worker, with a cycle after
each. The burst goes to a real worker on a journal: it is stopped while the ticks are written, so
that all arrive at once. Its last marks must be those of the last ticks.
"""

import datetime as dt
import signal
import statistics
import tempfile
import time
from itertools import islice
from pathlib import Path

from apreco.schemas.events import Quote
from apreco.streams.log import commands, topics
from apreco.streams.log.journal import Journal
from benchmarks import large_book
from benchmarks.cluster import Client, Worker, eventually
from benchmarks.large_book import Stream, resident_bytes
from benchmarks.measure import Measure

LARGE, SMALL = round(1_000_000 * large_book.SCALE), 10_000
QUOTES = round(20_000_000 * large_book.SCALE)
BURST = 1_000_000
MIB = 2**20


def _priced(size):
    stream = Stream()
    stream.feed(large_book.book(size))
    stream.follower.ledger.cycle()
    return stream


def _tick_seconds(stream, number):
    now = large_book.OPEN + dt.timedelta(minutes=1, milliseconds=number)
    records = stream.records(
        [Quote(now, large_book.share(number % 40), "price", 31 + number / 1e3)]
    )
    started = time.process_time()
    stream.take(records)
    cycle = stream.follower.ledger.cycle()
    seconds = time.process_time() - started
    assert len(cycle.rows) == 100
    return seconds


def _large_book():
    small, before = _priced(SMALL), resident_bytes()
    large = _priced(LARGE)
    used = (resident_bytes() - before) / MIB
    pairs = [(_tick_seconds(large, number), _tick_seconds(small, number)) for number in range(400)]
    in_large, in_small = (1e6 * statistics.median(each) for each in zip(*pairs, strict=True))
    yield Measure(
        f"A tick that touches 100 instruments, in a book of {LARGE:,}",
        f"the same in a book of {SMALL:,}",
        *(in_large, in_small, "µs", in_large / in_small),
        at_most=1.5,
    )
    name = f"Memory with {LARGE:,} instruments and as many positions"
    yield Measure(name, "", used, None, "MiB", used, at_most=2048 * large_book.SCALE)


def _long_day():
    size = 100 * large_book.GROUP
    stream, ticks, resident = _priced(size), large_book.ticks(QUOTES, size), []
    for _ in range(10):
        stream.feed(islice(ticks, QUOTES // 10))
        stream.follower.ledger.cycle()
        resident.append(resident_bytes() / MIB)
    first, last = resident[0], resident[-1]
    name = f"Memory after {QUOTES:,} quotes"
    yield Measure(name, "after the first tenth", last, first, "MiB", last / first, at_most=1.1)


def _burst():
    size = 10 * large_book.GROUP
    ticks = large_book.batches(large_book.ticks(BURST + 200_000, size))
    with (
        tempfile.TemporaryDirectory() as folder,
        Worker("--journal", folder, "--no-schedule") as worker,
        Client(Journal(Path(folder))) as client,
    ):
        worker.ready()
        client.run(commands.publish(client.log, large_book.book(size)))
        prices, resident = {}, []

        def send(batch):
            prices.update((each.symbol, each.value) for each in batch if each.field == "price")
            client.run(commands.publish(client.log, batch))

        def has_drained():
            resident.append(resident_bytes(worker.process.pid) / MIB)
            marks = client.latest(topics.MARKS)
            end = sum(client.run(client.log.ends(topics.INPUTS)).values())
            is_current = any(mark["version"] == end for mark in marks.values())
            return is_current and all(marks[name]["pu"] == pu for name, pu in prices.items())

        for batch in islice(ticks, 4):
            send(batch)
            eventually(has_drained, "a batch to drain")
        steady = max(resident)
        worker.process.send_signal(signal.SIGSTOP)
        for batch in ticks:
            send(batch)
        worker.process.send_signal(signal.SIGCONT)
        eventually(has_drained, "the burst to drain")
    name, peak = f"Memory while a burst of {BURST:,} ticks drains", max(resident)
    yield Measure(name, "keeping up", peak, steady, "MiB", peak / steady, at_most=1.25)


def measure():
    return [*_burst(), *_long_day(), *_large_book()]
