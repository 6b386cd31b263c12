"""Load, close and replay at one size and at ten times that size.

The book and its ticks are those of `large_book`. *Load* takes them in from a journal, as a worker
that recovers does. *Close* computes the close, with its fund values and alerts. *Replay* does
both again in a fresh follower, and must give the same digest. Times are CPU seconds.
"""

import asyncio
import gc
import tempfile
import time
from itertools import chain
from pathlib import Path

from apreco.streams.log import commands, topics
from apreco.streams.log.follower import Follower
from apreco.streams.log.journal import Journal
from benchmarks import large_book
from benchmarks.measure import Measure

INSTRUMENTS = round(100_000 * large_book.SCALE)
TICKS_PER_INSTRUMENT = 10


async def _timed(work):
    gc.collect()
    started = time.process_time()
    await work
    return time.process_time() - started


async def _seconds(size, folder):
    async with Journal(folder) as log:
        await log.create(topics.layout())
        day = chain(large_book.book(size), large_book.ticks(TICKS_PER_INSTRUMENT * size, size))
        for batch in large_book.batches(day):
            await commands.publish(log, batch)
        follower = Follower(log)
        load = await _timed(follower.catch_up())
        await commands.ask_close(log, large_book.DAY)
        close = await _timed(follower.catch_up())
        first, follower = follower.close, Follower(log)
        replay = await _timed(follower.catch_up())
        assert follower.close == first
        assert (first.marks, first.unpriced) == (size + len(large_book.DI1), 0)
        return load, close, replay


def measure():
    times = []
    for size in (INSTRUMENTS, 10 * INSTRUMENTS):
        with tempfile.TemporaryDirectory() as folder:
            times.append(asyncio.run(_seconds(size, Path(folder))))
    sizes = (
        f"{10 * INSTRUMENTS:,} instruments and {10 * INSTRUMENTS * TICKS_PER_INSTRUMENT:,} ticks"
    )
    return [
        Measure(
            f"{step} of {sizes}", "a tenth of each", large, small, "s", large / small, at_most=11
        )
        for step, small, large in zip(("Load", "Close", "Replay"), *times, strict=True)
    ]
