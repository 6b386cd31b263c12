"""What a large book costs in memory and in the time of one tick, and what a long day costs.

The book is that of `large_book`, with a position in each instrument. Its memory is that of a real
`apreco run` on a journal, with the default agents, once it has published every mark and every
fund's value and has come to rest. The tick is of one share, which moves it and its 99 options, from
the record to the finished marks; the two books take turns, and the median CPU time counts.

The long day is of 100 shares and the DI1s, in the batches of a busy worker, with a cycle after
each. The burst goes to a real worker on a journal: it is stopped while the ticks are written, so
that all arrive at once. Its last marks must be those of the last ticks.
"""

import datetime as dt
import os
import re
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
from benchmarks.cluster import LONG_PATIENCE, Client, Worker, eventually
from benchmarks.large_book import Stream, resident_bytes
from benchmarks.measure import Measure

LARGE, SMALL = 1_000_000, 10_000
QUOTES, BURST = 2_000_000, 1_000_000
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


def _one_tick(size):
    small, large = _priced(SMALL), _priced(size)
    pairs = [(_tick_seconds(large, number), _tick_seconds(small, number)) for number in range(400)]
    in_large, in_small = (1e6 * statistics.median(each) for each in zip(*pairs, strict=True))
    yield Measure(
        f"A tick that touches 100 instruments, in a book of {size:,}",
        f"the same in a book of {SMALL:,}",
        *(in_large, in_small, "µs", in_large / in_small),
        at_most=1.5,
    )


def _long_day(quotes):
    size = 100 * large_book.GROUP
    stream, ticks, resident = _priced(size), large_book.ticks(quotes, size), []
    for _ in range(10):
        stream.feed(islice(ticks, quotes // 10))
        stream.follower.ledger.cycle()
        resident.append(resident_bytes() / MIB)
    first, last = resident[0], resident[-1]
    name = f"Memory after {quotes:,} quotes"
    yield Measure(name, "after the first tenth", last, first, "MiB", last / first, at_most=1.1)


def _burst(burst):
    size = 10 * large_book.GROUP
    ticks = large_book.batches(large_book.ticks(burst + 200_000, size))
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
            end = client.count(*topics.INPUTS)
            is_current = any(mark["version"] == end for mark in marks.values())
            return is_current and all(marks[name]["pu"] == pu for name, pu in prices.items())

        for batch in islice(ticks, 4):
            send(batch)
            eventually(has_drained, "a batch to drain")
        steady = max(resident)
        eventually(lambda: _stop_between_reads(worker.process), "the worker to stop")
        for batch in ticks:
            send(batch)
        worker.process.send_signal(signal.SIGCONT)
        eventually(has_drained, "the burst to drain")
    name, peak = f"Memory while a burst of {burst:,} ticks drains", max(resident)
    yield Measure(name, "keeping up", peak, steady, "MiB", peak / steady, at_most=1.25)


def _stop_between_reads(process):
    """Stopped with the journal locked for reading, it would hold up the writer for ever."""
    process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED)
    is_reading = re.search(rf"READ +{process.pid} ", Path("/proc/locks").read_text())
    if is_reading:
        process.send_signal(signal.SIGCONT)
    return not is_reading


def million(setup):
    size = setup.sized(LARGE, large_book.GROUP)
    funds = min(size // large_book.GROUP, large_book.FUNDS)
    with tempfile.TemporaryDirectory() as folder, Client(Journal(Path(folder))) as client:
        client.run(client.log.create(topics.layout()))
        for batch in large_book.batches(large_book.book(size)):
            client.run(commands.publish(client.log, batch))
        with Worker("--journal", folder, "--no-schedule") as worker:

            def is_done():
                worker.wait_until_idle(pause=1)
                return (
                    client.count(topics.MARKS) > size and client.count(topics.VALUATIONS) >= funds
                )

            eventually(is_done, "the marks and the funds' values", patience=LONG_PATIENCE)
            status = Path(f"/proc/{worker.process.pid}/status").read_text()
        if any(row["unpriced"] for row in client.latest(topics.VALUATIONS).values()):
            raise SystemExit("a fund holds something that has no price")
    names = {
        f"{size:,} instruments and positions, with the three default agents": "VmRSS",
        "- its peak memory": "VmHWM",
    }
    used = {
        name: int(re.search(rf"{key}:\s*(\d+)", status)[1]) / 1024 for name, key in names.items()
    }
    return [Measure(name, "", mib, None, "MiB", mib, at_most=2048) for name, mib in used.items()]


def measure(setup):
    large = max(setup.sized(LARGE, large_book.GROUP), SMALL)
    return [*_burst(setup.sized(BURST)), *_long_day(setup.sized(QUOTES, 10)), *_one_tick(large)]
