"""One pricing worker against two, on Apache Kafka: the figures of the sizing guide.

The book is 100,000 instruments of `large_book`. A tick of the first DI1 moves all but the shares.
The time runs from that tick until 99% of the book's marks are on the topic, and is the median of
five ticks. The broker shares the machine's cores with the workers.
"""

import datetime as dt
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from apreco.schemas.events import Quote
from apreco.streams.log import commands, topics
from apreco.streams.log.broker import LocalBroker
from apreco.streams.log.kafka import KafkaLog
from benchmarks import large_book
from benchmarks.cluster import Client, Worker, eventually
from benchmarks.measure import Measure

SIZE = 100_000
TICKS = 5


def _published(client):
    return sum(client.run(client.log.ends([topics.MARKS])).values())


def _await_marks(client, since):
    """Returns when the book was out; and only then waits for the topic to be quiet."""
    eventually(lambda: _published(client) - since >= 0.99 * SIZE, "the book's marks")
    done, count = time.monotonic(), None
    while count != (count := _published(client)):
        time.sleep(0.5)
    return done


def _marks_a_second_and_memory(broker, count):
    prefix = f"workers-{count}-"
    options = "--broker", broker.address, "--prefix", prefix, "--agents", "pricing"
    with ExitStack() as stack:
        client = stack.enter_context(Client(KafkaLog(broker.address, prefix)))
        workers = [
            stack.enter_context(Worker(*options, "--checkpoint-every", 10**9)) for _ in range(count)
        ]
        share = topics.DEFAULT_PARTITIONS // count
        eventually(lambda: all(each.shard_count == share for each in workers), "the shards")
        # The ticks go last, and open the day.
        client.run(commands.publish(client.log, large_book.book(SIZE)))
        _await_marks(client, 0)
        time.sleep(3)
        seconds = []
        for number in range(1, TICKS + 1):
            now = large_book.OPEN + dt.timedelta(seconds=number)
            tick = Quote(now, large_book.DI1[0], "rate", 13 + number / 100)
            since, started = _published(client), time.monotonic()
            client.run(commands.publish(client.log, [tick]))
            seconds.append(_await_marks(client, since) - started)
        memory = max(large_book.resident_bytes(each.process.pid) for each in workers) / 2**20
    return 0.99 * SIZE / statistics.median(seconds), memory


def measure():
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder)) as broker:
        one, two = (_marks_a_second_and_memory(broker, count) for count in (1, 2))
    names = "Marks a second after a DI1 tick, two workers", "Memory of each of two workers"
    return [
        Measure(name, "one worker", of_two, of_one, unit, of_two / of_one)
        for name, unit, of_one, of_two in zip(names, ("/s", "MiB"), one, two, strict=True)
    ]
