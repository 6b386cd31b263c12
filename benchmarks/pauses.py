"""How long a checkpoint and a close stop live marks, against how long a cycle does.

One real `apreco run` on a journal, with the default agents, prices the book of `large_book`. The
day before is still open, since a close leaves live marks only to a later day. A share that nothing
else reads ticks every 20 ms, and a figure is the longest that one of those ticks waits for its
mark: first while a DI1 tick reprices the book, then during a checkpoint, and last while the day
before is closed.
"""

import datetime as dt
import tempfile
import time
from bisect import bisect_left
from pathlib import Path

import orjson
from msgspec import structs

from apreco.schemas.events import MarketEvent, Quote
from apreco.streams.log import commands, topics
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_range
from benchmarks import large_book
from benchmarks.cluster import LONG_PATIENCE, Client, Worker, eventually
from benchmarks.measure import ratio

SIZE, GAP_SECONDS, AFTERMATH_SECONDS = 100_000, 0.02, 1
SHARE, NEXT_OPEN = "PROBE3", large_book.OPEN + dt.timedelta(3)
RECORDS_BEFORE_CHECKPOINT = 40_000
"""After the book: more than the ticks of the first measurement."""


class Probe:
    """The share only rises, so that a mark shows which ticks it answers."""

    def __init__(self, client):
        self._client, self._sent = client, 0

    def tick(self, repeats=1):
        self._sent += 1
        moment = NEXT_OPEN + dt.timedelta(milliseconds=self._sent)
        tick = Quote(moment, SHARE, "price", round(100 + self._sent / 10_000, 4))
        self._client.run(commands.publish(self._client.log, [tick] * repeats))
        return tick.value

    def longest_wait_ms(self, cause, topic, records):
        """From calling `cause` until a little after `topic` has that many more records."""
        client, sent = self._client, {}
        start, goal = client.run(client.log.ends([topics.MARKS])), client.count(topic) + records

        def send():
            now = time.time()
            sent[self.tick()] = now

        cause()
        eventually(lambda: send() or client.count(topic) >= goal, topic, GAP_SECONDS, LONG_PATIENCE)
        for _ in range(round(AFTERMATH_SECONDS / GAP_SECONDS)):
            time.sleep(GAP_SECONDS)
            send()
        marks = []

        async def has_last_mark():
            ends = await client.log.ends([topics.MARKS])
            async for _, batch in read_range(client.log, dict(start), ends):
                own = (each for each in batch if each.key == SHARE.encode())
                marks.extend((orjson.loads(each.value)["pu"], each.timestamp) for each in own)
            start.update(ends)
            return marks and marks[-1][0] == max(sent)

        eventually(lambda: client.run(has_last_mark()), "the last mark", 0.3, LONG_PATIENCE)
        return 1000 * max(marks[bisect_left(marks, (pu,))][1] - at for pu, at in sent.items())


def measure(setup):
    size = setup.sized(SIZE, large_book.GROUP)
    book = list(large_book.book(size))
    book += [structs.replace(e, time=NEXT_OPEN) for e in book if isinstance(e, MarketEvent)]
    due = len(book) + RECORDS_BEFORE_CHECKPOINT
    curve_tick = Quote(NEXT_OPEN + dt.timedelta(seconds=1), large_book.DI1[0], "rate", 13.01)
    with tempfile.TemporaryDirectory() as folder, Client(Journal(Path(folder))) as client:
        log, probe = client.log, Probe(client)
        client.run(log.create(topics.layout()))
        client.run(commands.publish(log, book))
        probe.tick()
        with Worker("--journal", folder, "--no-schedule", "--checkpoint-every", due) as worker:
            eventually(lambda: client.count(topics.MARKS) > size, "the marks", 0.3, LONG_PATIENCE)
            worker.wait_until_idle()
            cycle = probe.longest_wait_ms(
                lambda: client.run(commands.publish(log, [curve_tick])), topics.MARKS, 0.99 * size
            )
            probe.tick(repeats=due - client.count(*topics.INPUTS) - 5)
            worker.wait_until_idle()
            if client.count(topics.CHECKPOINTS):
                raise SystemExit("a checkpoint was written before its measurement")
            checkpoint = probe.longest_wait_ms(lambda: None, topics.CHECKPOINTS, 1)
            worker.wait_until_idle()
            close = probe.longest_wait_ms(
                lambda: client.run(commands.ask_close(log, large_book.DAY)), topics.CLOSES, 1
            )
    against = "while a DI1 tick reprices the book"
    name = "A live mark's longest wait during a {}, in a book of " + f"{size:,}"
    return [
        ratio(name.format(what), against, wait, cycle, "ms", at_most=1)
        for what, wait in (("checkpoint", checkpoint), ("close", close))
    ]
