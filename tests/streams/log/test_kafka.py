"""The Kafka log beside other clients, and without its broker. All records are synthetic."""

import asyncio
import gc
import socket
import subprocess
import sys

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from apreco.streams.log.base import LogError, LogUnavailable, RecordsGone, Topic
from apreco.streams.log.broker import LocalBroker
from apreco.streams.log.kafka import KafkaLog


@pytest.fixture
def run(broker, prefix):
    """Runs a scenario on a log that has the topic `ticks`, with a plain admin client beside it."""

    async def prepared(scenario, partitions):
        admin = AIOKafkaAdminClient(bootstrap_servers=broker.address)
        await admin.start()
        try:
            async with KafkaLog(broker.address, prefix) as log:
                await log.create([Topic("ticks", partitions)])
                return await scenario(log, admin)
        finally:
            await admin.close()

    return lambda scenario, partitions=1: asyncio.run(prepared(scenario, partitions))


async def until(reader, last):
    """The records up to the one whose value is `last`, each with its partition."""
    found = []
    async with asyncio.timeout(60):
        while last not in [record.value for _, record in found]:
            found += [(key, each) for key, part in (await reader.poll(1)).items() for each in part]
    return found


async def read_ticks(log, last):
    reader = await log.reader(await log.starts(["ticks"]))
    try:
        return [(each.offset, each.value) for _, each in await until(reader, last)]
    finally:
        await reader.close()


@pytest.mark.parametrize(
    "address", ["", "localhost", "localhost:", ":9092", "a:0", "a:65536", "a..b:1", "kafka://a:1"]
)
def test_a_malformed_address_is_refused(address):
    with pytest.raises(LogError, match="write HOST:PORT"):
        KafkaLog(address)


ABSENT = """
import asyncio, sys
from apreco.streams.log.base import LogUnavailable
from apreco.streams.log.kafka import KafkaLog
try:
    asyncio.run(KafkaLog(sys.argv[1]).__aenter__())
except LogUnavailable as error:
    print(error)
"""


def test_an_absent_broker_gives_one_line_and_no_noise():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        command = [sys.executable, "-Wdefault::ResourceWarning", "-c", ABSENT, address]
        result = subprocess.run(command, capture_output=True, text=True)
    [line] = result.stdout.splitlines()
    assert line.startswith(f"Kafka at {address} is not available")
    assert result.stderr == ""


@pytest.mark.kafka
def test_kafkas_own_tools_share_the_topic_and_agree_on_each_keys_partition(run, broker, prefix):
    def tool(name, *arguments, stdin=""):
        command = broker.tool_command(f"org.apache.kafka.tools.{name}")
        command += ["--bootstrap-server", broker.address, "--topic", f"{prefix}ticks", *arguments]
        return subprocess.run(command, input=stdin, capture_output=True, text=True, check=True)

    keys = [f"DI1F{year}" + "é" * (year % 4) for year in range(26, 46)]
    run(lambda log, _: log.append("ticks", [(key.encode(), b"ours") for key in keys]), 8)
    lines = "".join(f"{key}\tjava\n" for key in keys)
    tool("ConsoleProducer", "--reader-property", "parse.key=true", stdin=lines)
    printed = tool(
        "consumer.ConsoleConsumer",
        *("--from-beginning", "--max-messages", "40", "--timeout-ms", "30000"),
        *("--formatter-property", "print.key=true", "--formatter-property", "print.partition=true"),
    )
    rows = [line.split("\t") for line in printed.stdout.splitlines() if "\t" in line]
    ours = {key: partition for partition, key, value in rows if value == "ours"}
    assert ours == {key: partition for partition, key, value in rows if value == "java"}
    assert sorted(ours) == keys


@pytest.mark.kafka
def test_keyless_records_spread_over_the_partitions(run):
    async def scenario(log, _):
        for _ in range(8):
            await log.append("ticks", [(None, b"v")])
        return await log.ends(["ticks"])

    assert run(scenario, 4) == {f"ticks/{number}": 2 for number in range(4)}


@pytest.mark.kafka
def test_inputs_are_kept_for_ever_and_outputs_are_compacted(run, prefix):
    async def settings(admin, topic):
        resource = ConfigResource(ConfigResourceType.TOPIC, prefix + topic)
        [response] = await admin.describe_configs([resource])
        return {entry[0]: entry[1] for entry in response.resources[0][4]}

    async def scenario(log, admin):
        await log.create([Topic("marks", 1, compacted=True)])
        return await settings(admin, "ticks"), await settings(admin, "marks")

    ticks, marks = run(scenario)
    assert (ticks["cleanup.policy"], ticks["retention.ms"]) == ("delete", "-1")
    assert marks["cleanup.policy"] == "compact"


@pytest.mark.kafka
def test_every_codec_and_null_values_from_other_producers_are_read(run, broker, prefix):
    values = {codec: codec.encode() * 99 for codec in ["gzip", "snappy", "lz4", "zstd"]}

    async def scenario(log, _):
        for codec, value in [(None, None), *values.items()]:
            foreign = AIOKafkaProducer(bootstrap_servers=broker.address, compression_type=codec)
            async with foreign:
                await foreign.send_and_wait(f"{prefix}ticks", value, key=b"k")
        return await read_ticks(log, values["zstd"])

    assert run(scenario) == list(enumerate([b"", *values.values()]))


@pytest.mark.kafka
def test_an_aborted_transaction_leaves_a_gap_that_readers_cross(run, broker, prefix):
    async def scenario(log, _):
        foreign = AIOKafkaProducer(bootstrap_servers=broker.address, transactional_id=prefix)
        async with foreign:
            await foreign.begin_transaction()
            await foreign.send_and_wait(f"{prefix}ticks", b"aborted")
            await foreign.abort_transaction()
        await log.append("ticks", [(None, b"real")])
        return await read_ticks(log, b"real")

    [(offset, value)] = run(scenario)
    assert offset > 0
    assert value == b"real"


@pytest.mark.kafka
def test_deleted_records_are_reported_and_never_skipped(run, prefix):
    async def scenario(log, admin):
        await log.append("ticks", [(None, b"%d" % number) for number in range(5)])
        await admin.delete_records({TopicPartition(f"{prefix}ticks", 0): RecordsToDelete(3)})
        reader = await log.reader({"ticks/0": 2})
        with pytest.raises(RecordsGone, match=r"no offset 2 in \S*ticks/0"):
            await reader.poll(30)
        await reader.close()
        return await read_ticks(log, b"4")

    assert run(scenario) == [(3, b"3"), (4, b"4")]


@pytest.mark.kafka
def test_a_request_that_can_never_work_is_not_called_unavailable(run):
    with pytest.raises(LogError, match="refused a request") as raised:
        run(lambda log, _: log.create([Topic("none", 0)]))
    assert raised.type is LogError


@pytest.mark.kafka
def test_the_same_objects_work_again_after_the_broker_crashes(kafka_tools, tmp_path, caplog):
    async def scenario(broker):
        async with KafkaLog(broker.address) as log:
            await log.create([Topic("ticks", 2), Topic("given-up", 1)])
            reader = await log.reader(await log.starts(["ticks"]))
            await log.append("ticks", [(b"k", b"before")])
            broker.kill()
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(log.append("given-up", [(None, b"v")]), 0.2)
            failures = await asyncio.gather(
                log.append("ticks", [(b"k", b"during")]),
                log.ends(["ticks"]),
                log.create([Topic("other", 1)]),
                log.reader({"ticks/0": 0}),
                return_exceptions=True,
            )
            assert [type(failure) for failure in failures] == [LogUnavailable] * 4
            early = [each for part in (await reader.poll(0.2)).values() for each in part]
            await asyncio.to_thread(broker.start)
            await log.create([Topic("other", 1)])
            await log.append("ticks", [(b"k", b"during"), (b"k", b"after")])
            records = early + [record for _, record in await until(reader, b"after")]
            await reader.close()
            assert sum((await log.ends(["ticks"])).values()) == len(records)
            return [record.value for record in records]

    with LocalBroker(tmp_path) as broker:
        assert asyncio.run(scenario(broker)) == [b"before", b"during", b"after"]
    gc.collect()
    assert [each.message for each in caplog.records if each.name == "asyncio"] == []
