"""What callers may rely on, whichever log they hold. All records are synthetic."""

import asyncio
import random
import time
from collections import defaultdict

import pytest

from apreco.streams.log.base import MAX_RECORD_BYTES, LogError, RecordsGone, Topic
from apreco.streams.log.journal import Journal
from apreco.streams.log.kafka import KafkaLog


@pytest.fixture(params=["journal", pytest.param("kafka", marks=pytest.mark.kafka)])
def connect(request, tmp_path, prefix):
    if request.param == "journal":
        return lambda: Journal(tmp_path / "journal")
    address = request.getfixturevalue("broker").address
    return lambda: KafkaLog(address, prefix)


@pytest.fixture
def run(connect):
    """Runs a scenario on a log that has the topics `one` and `wide`."""

    async def prepared(scenario):
        async with connect() as log:
            await log.create([Topic("one", 1), Topic("wide", 4)])
            return await scenario(log)

    return lambda scenario: asyncio.run(prepared(scenario))


async def take(log, offsets, count, limit=50_000):
    reader = await log.reader(offsets)
    records = []
    try:
        async with asyncio.timeout(30):
            while len(records) < count:
                polled = [each for part in (await reader.poll(1, limit)).values() for each in part]
                assert len(polled) <= limit
                records += polled
    finally:
        await reader.close()
    return records


def by_key(pairs):
    values = defaultdict(list)
    for key, value in pairs:
        values[key].append(value)
    return values


def test_records_come_back_as_they_were_sent(run):
    sent = [(b"k", b"v"), (None, b"no key"), (b"", b"empty key"), (b"\0\xff", b"")]

    async def scenario(log):
        await log.append("one", sent)
        await log.append("one", [])
        return await take(log, {"one/0": 0}, 4), await log.starts(["one"]), await log.ends(["one"])

    before = time.time()
    records, starts, ends = run(scenario)
    assert [(each.key, each.value) for each in records] == sent
    assert [each.offset for each in records] == [0, 1, 2, 3]
    assert all(before - 1 < each.timestamp < time.time() + 1 for each in records)
    assert (starts, ends) == ({"one/0": 0}, {"one/0": 4})


def test_each_key_keeps_its_order_across_batches_and_concurrent_appends(run):
    rng = random.Random(1)
    sent = [(b"%d" % rng.randrange(40), rng.randbytes(rng.randrange(900))) for _ in range(12_000)]

    async def scenario(log):
        parts = sent[:9_000], sent[9_000:9_010], sent[9_010:]
        await asyncio.gather(*(log.append("wide", part) for part in parts))
        return await take(log, await log.starts(["wide"]), len(sent), limit=1_000)

    assert by_key((each.key, each.value) for each in run(scenario)) == by_key(sent)


def test_a_reader_starts_at_any_offset(run):
    async def scenario(log):
        await log.append("one", [(None, b"%1000d" % number) for number in range(3_000)])

    async def later(log):
        return [(await take(log, {"one/0": at}, 1, limit=1))[0] for at in offsets]

    offsets = [0, 1, 975, 976, 977, 2_000, 2_999]
    run(scenario)
    assert [(each.offset, int(each.value)) for each in run(later)] == [(at, at) for at in offsets]


def test_a_waiting_reader_gets_what_another_connection_appends(run, connect):
    async def scenario(log):
        reader = await log.reader(await log.ends(["one", "wide"]))
        assert await reader.poll(0.05) == {}
        waiting = asyncio.create_task(reader.poll(30))
        async with connect() as other:
            await other.append("one", [(None, b"late")])
        polled = await waiting
        await reader.close()
        return polled

    assert {key: part[0].value for key, part in run(scenario).items()} == {"one/0": b"late"}


def test_a_cancelled_poll_loses_nothing(run):
    async def scenario(log):
        reader = await log.reader({"one/0": 0})
        await log.append("one", [(None, b"kept")])
        cancelled = asyncio.create_task(reader.poll(30))
        await asyncio.sleep(0)
        polled = await (reader.poll(10) if cancelled.cancel() else cancelled)
        await reader.close()
        return polled

    assert run(scenario)["one/0"][0].value == b"kept"


def test_a_reader_of_no_partitions_finds_nothing(run):
    async def scenario(log):
        reader = await log.reader({})
        polled = await reader.poll(0.01)
        await reader.close()
        return polled

    assert run(scenario) == {}


def test_creating_a_topic_again_keeps_it_as_it_is(run):
    async def scenario(log):
        await log.append("one", [(None, b"kept")])
        await log.create([Topic("one", 5, compacted=True)])
        return await log.ends(["one"])

    assert run(scenario) == {"one/0": 1}


def test_workers_may_race_to_create_a_topic(run, connect):
    async def worker():
        async with connect() as log:
            await log.create([Topic("raced", 3, compacted=True)])
            await log.append("raced", [(b"k", b"v")])

    async def scenario(log):
        await asyncio.gather(*(worker() for _ in range(4)))
        return await log.ends(["raced"])

    assert sum(run(scenario).values()) == 4


def test_a_missing_topic_has_no_offsets_and_cannot_be_used(run):
    async def scenario(log):
        with pytest.raises(LogError, match=r"no topic \S*absent"):
            await log.append("absent", [(None, b"v")])
        with pytest.raises(LogError, match=r"no partition \S*one/7"):
            await log.reader({"one/7": 0})
        return await log.starts(["absent"]), await log.ends(["absent", "one"])

    assert run(scenario) == ({}, {"one/0": 0})


def test_a_name_that_kafka_forbids_is_refused(run):
    with pytest.raises(LogError, match="cannot name a topic"):
        run(lambda log: log.create([Topic("../outside", 1)]))


def test_an_offset_past_the_end_is_gone(run):
    with pytest.raises(RecordsGone, match="no offset 5"):
        run(lambda log: take(log, {"one/0": 5}, 1))


def test_the_largest_record_fits_and_a_larger_one_stores_nothing(run):
    largest = random.Random(2).randbytes(MAX_RECORD_BYTES - 1)

    async def scenario(log):
        with pytest.raises(LogError, match="1,000,001 bytes for one"):
            await log.append("one", [(None, b"refused too"), (b"kk", largest)])
        await log.append("one", [(None, b"before"), (b"k", largest), (None, b"after")])
        return await take(log, {"one/0": 0}, 3)

    assert [each.value for each in run(scenario)] == [b"before", largest, b"after"]
