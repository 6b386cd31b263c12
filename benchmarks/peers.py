"""The programs that `apreco run` is measured against, each in a process of its own.

python -m benchmarks.peers faust|echo ADDRESS PREFIX
"""

import gc
import math
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import faust
import orjson
import QuantLib as ql  # noqa: N813
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from apreco.streams.log import topics
from benchmarks import synthetic
from benchmarks.quantlib_dates import QuantLibDates

TICKED_BONDS = 1_000


@contextmanager
def running(name, address, prefix):
    command = [sys.executable, "-m", "benchmarks.peers", name, address, prefix]
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(command, env=os.environ | {"TMPDIR": folder})
        try:
            yield process
        finally:
            process.kill()
            process.wait()


async def price_each_tick(address, prefix):
    """A plain Faust agent: for each rate, one price from QuantLib and one mark."""
    dates = QuantLibDates(precomputed=True)
    legs = {bond.id: ql.Leg(dates.flows(bond.terms)) for bond in synthetic.bonds(TICKED_BONDS)}
    app = faust.App(
        f"{prefix}faust",
        broker=f"kafka://{address}",
        store="memory://",
        datadir=tempfile.gettempdir(),
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        key_serializer="raw",
        value_serializer="raw",
        producer_max_batch_size=512 * 1024,
    )
    marks = app.topic(prefix + topics.MARKS)

    @app.agent(app.topic(prefix + topics.TICKS))
    async def price(stream):
        async for record in stream:
            tick = orjson.loads(record)
            bond, rate = tick["symbol"], tick["value"]
            continuous = math.log1p(rate / 100) * 360 / 252
            at = ql.InterestRate(continuous, dates.counter, ql.Continuous, ql.Annual)
            pu = ql.CashFlows.npv(legs[bond], at, False)
            mark = {"instrument": bond, "time": tick["time"], "pu": pu, "rate": rate}
            await marks.send(key=bond.encode(), value=orjson.dumps(mark))

    app.finalize()
    await app.start()
    gc.freeze()
    await app.wait_until_stopped()


async def echo(address, prefix):
    """Each tick to the same partition of the marks, unread."""
    consumer = AIOKafkaConsumer(bootstrap_servers=address, auto_offset_reset="earliest")
    producer = AIOKafkaProducer(bootstrap_servers=address, acks="all", max_batch_size=512 * 1024)
    async with consumer, producer:
        partitions = range(topics.DEFAULT_PARTITIONS)
        consumer.assign([TopicPartition(prefix + topics.TICKS, each) for each in partitions])
        gc.freeze()
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for each in records:
                    await producer.send(prefix + topics.MARKS, each.value, each.key, each.partition)


if __name__ == "__main__":
    uvloop.run({"faust": price_each_tick, "echo": echo}[sys.argv[1]](*sys.argv[2:]))
