"""Tick-to-mark latency at 1,000 ticks a second, on Apache Kafka, against a bare echo.

The synthetic book has 100,000 instruments: 2,000 shares with 20 European options each, 53,000
coupon bonds and 5,000 % of CDI debentures. apreco is one real process of `apreco run --agents
pricing`. The peer is aiokafka on uvloop copying each tick, unread, to another topic.

One process sends a tick each millisecond, half of them a share's price and half a bond's rate,
and another receives the marks. A latency runs from when the tick was *due*, however late it was
sent, to the arrival of the *last* mark that it moves: 21 for a share, so apreco publishes about
11 records for each of the echo's. A tick that a later one overtakes waits for that one's marks.
A run lasts six seconds, of which the first is left out, and every tick must be answered.
No checkpoint falls in a run; at this rate the default writes one every 200 seconds.

The second row adds a DI1 tick every two seconds, which reprices the debentures and the longer
options. It shows how far that holds up the other ticks, which are the only ones timed.
"""

import asyncio
import gc
import math
import random
import time
from collections import defaultdict
from datetime import timedelta
from itertools import chain
from multiprocessing import get_context

import numpy as np
import orjson
import uvloop
from aiokafka import AIOKafkaProducer

from apreco.schemas.events import Instrument, Quote
from apreco.streams.log import commands, topics
from apreco.streams.log.kafka import KafkaLog
from benchmarks import peers, synthetic
from benchmarks.cluster import PATIENCE, Client, Worker, eventually, temporary_broker
from benchmarks.measure import Measure
from benchmarks.synthetic import OPENING, PILLARS, SPOT, TICKED

SHARES, OPTIONS_EACH, BONDS, DEBENTURES = 2_000, 20, 53_000, 5_000
RATE, SECONDS, WARMING_SECONDS, CURVE_SECONDS = 1_000, 6, 1, 2


class Book:
    def __init__(self, setup):
        shares, bonds, debentures = map(setup.sized, (SHARES, BONDS, DEBENTURES))
        self.size = shares * (1 + OPTIONS_EACH) + bonds + debentures
        self._random, self._sent = random.Random(6), 0
        fixed = synthetic.bonds(bonds + debentures)
        self.events = [*synthetic.curve_quotes(OPENING), *synthetic.debentures(fixed[bonds:])]
        self.moved_by = {}
        """What a symbol's ticks move: each mark's key, and its field that shows the tick."""
        self._levels = {TICKED: PILLARS[TICKED][1]}
        self._shares = [f"S{number:04}3" for number in range(shares)]
        self._bonds = [bond.id for bond in fixed[:bonds]]
        for share in self._shares:
            options = list(synthetic.options(share, OPTIONS_EACH, self._random))
            self.events += [event for pair in options for event in pair]
            self.events.append(Quote(OPENING, share, "price", SPOT))
            self._levels[share] = SPOT
            self.moved_by[share] = [(share, "pu"), *((each.id, "spot") for each, _ in options)]
        for name, terms, rate in fixed[:bonds]:
            self.events += [Instrument(name, terms), Quote(OPENING, name, "rate", rate)]
            self._levels[name], self.moved_by[name] = rate, [(name, "rate")]

    def ticks(self, with_curve):
        """Each symbol only rises, so that a mark shows which ticks it answers."""
        for number in range(RATE * SECONDS):
            symbol = self._random.choice(self._shares if number % 2 else self._bonds)
            field = "price" if number % 2 else "rate"
            if with_curve and number % (RATE * CURVE_SECONDS) == RATE * WARMING_SECONDS:
                symbol, field = TICKED, "rate"
            self._sent += 1
            self._levels[symbol] = round(self._levels[symbol] + 0.01, 4)
            moment = OPENING + timedelta(seconds=self._sent / RATE)
            yield Quote(moment, symbol, field, self._levels[symbol], "B3")


def send_on_time(address, topic, records, pipe):
    """Tells the pipe when the first is due."""

    async def send():
        async with AIOKafkaProducer(bootstrap_servers=address, acks="all") as producer:
            await producer.partitions_for(topic)
            start = time.monotonic() + 0.2
            pipe.send(start)
            for number, (key, value) in enumerate(records):
                await asyncio.sleep(max(start + number / RATE - time.monotonic(), 0))
                await producer.send(topic, value, key)

    gc.disable()
    uvloop.run(send())


async def answers(log, sender, ticks, moved_by):
    """When each tick's last mark arrived. Marks are parsed only once they have stopped coming."""
    reader, marks = await log.reader(await log.ends([topics.MARKS])), defaultdict(list)

    def answer(tick):
        return max(
            next((moment for moment, mark in marks[key] if mark[field] >= tick.value), math.inf)
            for key, field in moved_by(tick.symbol)
        )

    sender.start()
    async with asyncio.timeout(PATIENCE):
        while True:
            polls = []
            while (batches := await reader.poll(0.5)) or sender.is_alive():
                polls.append((time.monotonic(), batches))
            if sender.exitcode:
                raise SystemExit("the ticks could not be sent")
            for moment, batches in polls:
                for record in chain.from_iterable(batches.values()):
                    marks[record.key.decode()].append((moment, orjson.loads(record.value)))
            # If the marks had only paused, that parsing delays the rest and counts against them.
            if math.inf not in (moments := list(map(answer, ticks))):
                await reader.close()
                return moments


def latencies_ms(address, prefix, ticks, moved_by):
    context, records = get_context("spawn"), topics.event_records(ticks)[topics.TICKS]
    ours, theirs = context.Pipe()
    arguments = address, prefix + topics.TICKS, records, theirs
    sender = context.Process(target=send_on_time, args=arguments, daemon=True)
    timed = {
        number: tick
        for number, tick in enumerate(ticks)
        if number >= RATE * WARMING_SECONDS and tick.symbol != TICKED
    }

    async def receive():
        async with KafkaLog(address, prefix) as log:
            return await answers(log, sender, timed.values(), moved_by)

    moments = np.array(uvloop.run(receive()))
    return 1000 * (moments - ours.recv() - np.array(list(timed)) / RATE)


def rows(address, setup):
    book = Book(setup)
    steady, with_curve = list(book.ticks(False)), list(book.ticks(True))
    arguments = "--broker", address, "--prefix", "book-", "--agents", "pricing", "--no-schedule"
    with Client(KafkaLog(address, "book-")) as client:
        client.run(client.log.create(topics.layout()))
        client.run(commands.publish(client.log, book.events))

        def is_priced():
            return client.count(topics.MARKS) >= book.size

        with Worker(*arguments, "--checkpoint-every", 10**9):
            eventually(is_priced, "the book's marks", pause=0.3)
            runs = {
                f"Tick-to-mark p99 at {RATE:,} ticks a second, in a book of {book.size:,}": steady,
                "The same, with a DI1 tick every two seconds": with_curve,
            }
            found = {
                name: latencies_ms(address, "book-", ticks, book.moved_by.get)
                for name, ticks in runs.items()
            }

    with Client(KafkaLog(address, "echo-")) as client:  # Last, so that it has the warmer broker.
        client.run(client.log.create(topics.layout()))
        with peers.running("echo", address, "echo-"):
            client.run(commands.publish(client.log, synthetic.curve_quotes(OPENING)))
            eventually(lambda: client.records(topics.MARKS), "the echo")
            echo = latencies_ms(address, "echo-", steady, lambda symbol: [(symbol, "value")])

    theirs = np.percentile(echo, 99)
    for name, each in {"echo": echo, **found}.items():
        print(f"{name}: median, p90, p99 and worst, in ms:", end=" ")
        print(*np.percentile(each, [50, 90, 99, 100]).round(1))
    return [
        Measure(name, "a bare aiokafka echo", ours, theirs, "ms", ours / theirs, at_most=3)
        for name, ours in ((name, np.percentile(each, 99)) for name, each in found.items())
    ]


def measure(setup):
    with temporary_broker() as address:
        gc.disable()  # A collection here would count as the other process's latency.
        return rows(address, setup)
