"""Ticks taken from Apache Kafka and marks published to it, against the bare client.

Both sides run in one process, on uvloop, against one local broker and eight partitions. A figure
is records for each second of that process's CPU time, the median of five rounds taken in turn.

Ticks. The topic holds 100,000 price quotes of 1,000 shares, one to a record. apreco reads them as a
worker does, with `Reader.poll` and `Follower.take`: it decodes and validates each and applies it
to a live day, but prices nothing. The peer calls aiokafka's `getmany` and `orjson.loads`, and only
keeps each share's last price, which must equal apreco's mark after the round.

Marks. The rows are 10,000 bond marks from the engine, one to a record, sent five times in a round.
apreco stamps each with its version, encodes it, finds its partition from its key and waits for
`acks=all`. The peer is handed dictionaries with the dates already as text, already keyed and
shared out; it calls `orjson.dumps` and `send_batch`, with the same batch size and `acks`. The two
topics must then hold the same rows. Neither side compresses.
"""

import asyncio
import gc
import random
import statistics
from collections import defaultdict
from datetime import timedelta
from time import process_time, time

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.partitioner import DefaultPartitioner

from apreco.schemas.codec import as_dict
from apreco.schemas.events import Entry, Instrument, Quote
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log import commands, topics
from apreco.streams.log.base import Topic
from apreco.streams.log.follower import Follower, Polled
from apreco.streams.log.kafka import KafkaLog
from apreco.streams.log.ranges import read_range
from benchmarks import synthetic
from benchmarks.cluster import temporary_broker
from benchmarks.measure import Measure
from benchmarks.synthetic import OPENING

TICKS, SHARES, MARKS, SENDINGS, ROUNDS = 100_000, 1_000, 10_000, 5, 5
PARTITIONS = list(range(topics.DEFAULT_PARTITIONS))
PREFIX, BARE_MARKS = "wire-", "bare_marks"


def synthetic_ticks(size):
    rng = random.Random(4)
    for number in range(size):
        moment, share = OPENING + timedelta(milliseconds=number), f"S{rng.randrange(SHARES):03}3"
        yield Quote(moment, share, "price", round(rng.uniform(29, 31), 2), "B3")


async def take_ticks(log, size):
    follower, position = Follower(log), dict.fromkeys(await log.ends([topics.TICKS]), 0)
    follower.ledger.apply(Entry(next(synthetic_ticks(1)), ("synthetic", 0)))
    follower.ledger.cycle()
    reader = await log.reader(position)
    start = process_time()
    while follower.version < size:
        batches = await reader.poll(1)
        end = position | {key: batch[-1].offset + 1 for key, batch in batches.items()}
        await follower.take(Polled(position, end, batches))
        position = end
    seconds = process_time() - start
    await reader.close()
    follower.ledger.cycle()
    return seconds, {share: mark.pu for share, mark in follower.ledger.latest.items()}


async def take_ticks_bare(address, size):
    consumer = AIOKafkaConsumer(bootstrap_servers=address, auto_offset_reset="earliest")
    async with consumer:
        consumer.assign([TopicPartition(PREFIX + topics.TICKS, each) for each in PARTITIONS])
        prices, taken, loads = {}, 0, orjson.loads
        start = process_time()
        while taken < size:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                taken += len(records)
                for record in records:
                    tick = loads(record.value)
                    prices[tick["symbol"]] = tick["value"]
        return process_time() - start, prices


async def ticks_row(log, address, size):
    await commands.publish(log, list(synthetic_ticks(size)))
    rounds = []
    for _ in range(ROUNDS):
        ours, marked = await take_ticks(log, size)
        theirs, prices = await take_ticks_bare(address, size)
        if marked != prices:
            raise SystemExit("the sides' last prices differ")
        rounds.append((size / ours, size / theirs))
    return _row("Ticks taken from Kafka", "bare aiokafka getmany and orjson.loads", rounds, 0.7)


def bond_marks(size):
    ledger = Ledger()
    for bond in synthetic.bonds(size):
        ledger.apply(Entry(Instrument(bond.id, bond.terms), ("synthetic", 0)))
        ledger.apply(Entry(Quote(OPENING, bond.id, "rate", bond.closing_rate), ("synthetic", 0)))
    return ledger.cycle().rows


async def send_bare(producer, partition, rows):
    topic, dumps, stored = PREFIX + BARE_MARKS, orjson.dumps, []
    now_ms = int(time() * 1000)
    batch = producer.create_batch()
    for key, row in rows:
        if batch.append(timestamp=now_ms, key=key, value=dumps(row)) is None:
            stored.append(await producer.send_batch(batch, topic, partition=partition))
            batch = producer.create_batch()
            batch.append(timestamp=now_ms, key=key, value=dumps(row))
    stored.append(await producer.send_batch(batch, topic, partition=partition))
    await asyncio.gather(*stored)


async def first_rows(log, topic):
    """Those of the first sending, by partition."""
    found = defaultdict(list)
    async for partition, records in read_range(log, {}, await log.ends([topic])):
        found[partition.partition("/")[2]] += [(r.key, orjson.loads(r.value)) for r in records]
    return found


async def marks_row(log, address, size):
    marks, shares, version = bond_marks(size), defaultdict(list), 1_000_000
    for mark in marks:
        key = mark.instrument.encode()
        partition = DefaultPartitioner()(key, PARTITIONS, PARTITIONS)
        shares[partition].append((key, as_dict(topics.stamped(mark, version))))
    producer = AIOKafkaProducer(bootstrap_servers=address, acks="all", max_batch_size=512 * 1024)

    async def publish():
        await log.append(topics.MARKS, topics.row_records(marks, version))

    async def publish_bare():
        await asyncio.gather(*(send_bare(producer, *share) for share in shares.items()))

    async def rate(send):
        start = process_time()
        for _ in range(SENDINGS):
            await send()
        return SENDINGS * size / (process_time() - start)

    async with producer:
        await asyncio.gather(publish(), publish_bare())
        stored = await first_rows(log, topics.MARKS)
        if stored != await first_rows(log, BARE_MARKS) or sum(map(len, stored.values())) != size:
            raise SystemExit("the sides' topics hold different rows")
        rounds = [(await rate(publish), await rate(publish_bare)) for _ in range(ROUNDS)]
    return _row("Marks published to Kafka", "bare orjson.dumps and send_batch", rounds, 0.7)


def _row(name, against, rounds, target):
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    name = f"{name}, one to a record"
    return Measure(name, against, ours, theirs, "a CPU second", ours / theirs, target)


async def rows(address, setup):
    async with KafkaLog(address, PREFIX) as log:
        await log.create([*topics.layout(), Topic(BARE_MARKS, len(PARTITIONS), compacted=True)])
        return [
            await ticks_row(log, address, setup.sized(TICKS)),
            await marks_row(log, address, setup.sized(MARKS)),
        ]


def measure(setup):
    with temporary_broker() as address:
        gc.disable()  # For both sides: the peer's records would cost it most.
        return uvloop.run(rows(address, setup))
