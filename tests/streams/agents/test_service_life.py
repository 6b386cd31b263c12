"""A worker whose broker is late, or whose topics change under it."""

import asyncio
import json
import socket

import pytest
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions

from apreco.streams.agents import tail
from apreco.streams.agents.app import serve
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.log import commands, topics
from apreco.streams.log.kafka import KafkaLog
from apreco.streams.log.ranges import read_rows
from benchmarks.cluster import Worker, apreco
from tests.support import quote


@pytest.fixture
def silent_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved


def address_of(reserved):
    return "{}:{}".format(*reserved.getsockname())


def test_a_service_waits_for_its_broker_until_it_is_stopped(silent_port):
    with Worker("--broker", address_of(silent_port), "--log-format", "json") as worker:
        one_shot = apreco("replay", "--broker", address_of(silent_port))
        worker.wait_for("trying again")
        assert worker.stop() == 0
    assert one_shot.returncode == 2
    assert "is not available" in one_shot.stderr
    lines = [json.loads(line) for line in worker.said.splitlines()]
    assert [line["level"] for line in lines] == ["info", "warning", "info"]


@pytest.mark.kafka
def test_a_service_starts_work_once_its_broker_answers(silent_port, broker, prefix):
    async def relay(reader, writer):
        upstream_reader, upstream_writer = await asyncio.open_connection(*broker.address.split(":"))
        await asyncio.gather(pipe(reader, upstream_writer), pipe(upstream_reader, writer))

    async def pipe(reader, writer):
        while chunk := await reader.read(65536):
            writer.write(chunk)
        writer.close()

    async def open_the_port():
        async with await asyncio.start_server(relay, sock=silent_port):
            await asyncio.to_thread(worker.ready)

    options = "--broker", address_of(silent_port), "--prefix", prefix, "--partitions", 1
    with Worker(*options) as worker:
        worker.wait_for("trying again")
        asyncio.run(open_the_port())
    assert worker.shard_count == 1


@pytest.mark.kafka
def test_a_worker_with_other_agents_than_its_group_is_refused(broker, prefix):
    options = "--broker", broker.address, "--prefix", prefix, "--session-timeout", 3
    with Worker(*options, "--partitions", 2) as first:
        first.ready()
        second = apreco("run", *options, "--agents", "pricing")
        assert second.returncode == 2
        assert "Give it --agents pricing,control,valuation" in second.stderr
        assert first.stop() == 0


@pytest.mark.kafka
def test_ticks_on_partitions_added_under_a_worker_are_priced(broker, prefix, monkeypatch):
    monkeypatch.setattr(tail, "_DISCOVERY_SECONDS", 0.2)
    symbols = {f"SHARE{number}" for number in range(20)}

    async def price_all(log, time, price):
        await commands.publish(
            log, [quote(f"2026-02-06 {time}", s, "price", price) for s in symbols]
        )
        marks = []
        while {mark["instrument"] for mark in marks if mark["pu"] == price} != symbols:
            marks, _ = await read_rows(log, topics.MARKS, dict)

    async def scenario():
        stop = asyncio.Event()
        async with KafkaLog(broker.address, prefix) as log, asyncio.timeout(60):
            await log.create(topics.layout(1))
            worker = asyncio.create_task(serve(log, Settings(scheduled=False), Observer(), stop))
            await price_all(log, "10:00", 30.0)
            admin = AIOKafkaAdminClient(bootstrap_servers=broker.address)
            await admin.start()
            await admin.create_partitions({prefix + topics.TICKS: NewPartitions(3)})
            await admin.close()
            while len(await log.ends([topics.TICKS])) < 3:
                await asyncio.sleep(0.05)
            await price_all(log, "10:01", 30.1)
            stop.set()
            await worker
            return await log.ends([topics.TICKS])

    ends = asyncio.run(scenario())
    assert min(ends["ticks/1"], ends["ticks/2"]) > 0
