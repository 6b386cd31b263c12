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
from benchmarks.measure import ratio

SIZE = 100_000
TICKS = 5


def _await_marks(client, since, size):
    """Returns when the book was out; and only then waits for the topic to be quiet."""
    eventually(lambda: client.count(topics.MARKS) - since >= 0.99 * size, "the book's marks")
    done, count = time.monotonic(), None
    while count != (count := client.count(topics.MARKS)):
        time.sleep(0.5)
    return done


def _marks_a_second_and_memory(broker, count, size):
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
        client.run(commands.publish(client.log, large_book.book(size)))
        _await_marks(client, 0, size)
        time.sleep(3)
        seconds = []
        for number in range(1, TICKS + 1):
            now = large_book.OPEN + dt.timedelta(seconds=number)
            tick = Quote(now, large_book.DI1[0], "rate", 13 + number / 100)
            since, started = client.count(topics.MARKS), time.monotonic()
            client.run(commands.publish(client.log, [tick]))
            seconds.append(_await_marks(client, since, size) - started)
        memory = max(large_book.resident_bytes(each.process.pid) for each in workers) / 2**20
    return 0.99 * size / statistics.median(seconds), memory


def measure(setup):
    size = setup.sized(SIZE, large_book.GROUP)
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder)) as broker:
        one, two = (_marks_a_second_and_memory(broker, count, size) for count in (1, 2))
    name = f"Marks a second after a DI1 tick that moves {size:,}, with two workers"
    return [
        ratio(name, "one worker", two[0], one[0], "/s", at_least=1.7),
        ratio("- the memory of each", "", two[1], one[1], "MiB"),
    ]
