"""Kafka as operators and other producers leave it. All records are synthetic."""

import asyncio
from contextlib import aclosing

import pytest
from aiokafka.conn import AIOKafkaConnection
from aiokafka.protocol.metadata import MetadataRequest

from apreco.streams.agents.app import serve
from apreco.streams.agents.pricing import PricingAgent
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.agents.tail import tail
from apreco.streams.log import checkpoints, commands, durability, topics
from apreco.streams.log.base import LogError, RecordsGone, Topic
from apreco.streams.log.follower import Follower
from apreco.streams.log.kafka import KafkaLog
from apreco.streams.log.ranges import read_rows
from apreco.streams.web.metrics import Metrics
from apreco.streams.web.worker_state import WorkerState
from benchmarks.kafka_admin import Admin
from tests.support import close_of, day, moment, quote

FEB_6 = "2026-02-06"
LAYOUT = {topic.name: topic for topic in topics.layout(1)}


@pytest.fixture
def run(broker, prefix):
    async def whole(scenario):
        async with KafkaLog(broker.address, prefix) as log, asyncio.timeout(120):
            return await scenario(log, Admin(broker.address, prefix))

    return lambda scenario: asyncio.run(whole(scenario))


def price(minute, value):
    return quote(f"{FEB_6} 10:{minute:02}", "PETR4", "price", value)


@pytest.mark.kafka
def test_a_close_waits_for_an_open_transaction_or_says_why_it_gave_up(run):
    async def scenario(log, admin):
        await log.create([LAYOUT[name] for name in topics.INPUTS])
        await commands.publish(log, [price(0, 30)])
        async with admin.transaction("ticks", topics.event_records([price(1, 31)])["ticks"]):
            await commands.publish(log, [price(2, 32)])
            with pytest.raises(commands.TransactionOpen, match="held back ticks/0 from offset 1"):
                await commands.ask_close(log, day(FEB_6), patience=0.2)
            asking = asyncio.create_task(commands.ask_close(log, day(FEB_6)))
            await asyncio.sleep(0.3)
        await asking
        follower = Follower(log)
        await follower.catch_up()
        return follower.close

    close = run(scenario)
    assert (close.digest, close.revision) == (close_of([price(2, 32)]).digest, 1)


@pytest.mark.kafka
def test_no_client_asks_for_the_whole_clusters_metadata(run, prefix, monkeypatch):
    asked, send = [], AIOKafkaConnection.send

    def spy(connection, request, *more, **named):
        if isinstance(request, MetadataRequest):
            asked.append(request._topics)
        return send(connection, request, *more, **named)

    async def scenario(log, _):
        await log.create([LAYOUT["ticks"]])
        await log.append("ticks", [(None, b"1")])
        assert await log.sent(["ticks", "absent"]) == {"ticks/0": 1}
        return (await read_rows(log, "ticks", int))[0]

    monkeypatch.setattr(AIOKafkaConnection, "send", spy)
    assert run(scenario) == [1]
    assert None not in asked  # In Kafka's protocol, that means every topic.
    assert {name for names in asked for name in names} == {f"{prefix}ticks", f"{prefix}absent"}


@pytest.mark.kafka
def test_the_settings_of_existing_topics_are_checked(run):
    async def scenario(log, admin):
        await admin.create("ticks")  # Kafka's default keeps a week.
        await admin.create("positions", settings={"cleanup.policy": "compact"})
        await admin.deny("DescribeConfigs", "topic", "closes")
        wanted = [LAYOUT[name] for name in ("ticks", "positions", "reference", "closes")]
        await log.create(wanted)
        return await log.risks(topics.layout())

    found = {(each.topic, each.setting) for each in run(scenario)}
    assert found == {
        *((name, "replication.factor") for name in ("ticks", "positions", "reference", "closes")),
        ("ticks", "retention.ms"),
        *((name, "message.timestamp.type") for name in ("ticks", "positions")),
        ("positions", "cleanup.policy"),
        ("closes", "unknown"),
    }


@pytest.mark.parametrize(
    ("topic", "setting", "value", "is_risk"),
    [
        ("ticks", "min.insync.replicas", 1, True),
        ("ticks", "unclean.leader.election.enable", "true", True),
        ("ticks", "retention.ms", 30 * 86_400_000, False),
        ("ticks", "retention.bytes", 1 << 40, True),
        ("reference", "retention.ms", 3000 * 86_400_000, True),
        ("alerts", "cleanup.policy", "compact,delete", True),
        ("checkpoints", "retention.ms", 1, False),  # Compaction alone ignores it.
        ("rejects", "retention.ms", 1, False),
    ],
)
def test_one_setting_away_from_our_own(topic, setting, value, is_risk):
    settings = durability.settings_for(LAYOUT[topic], 3) | {setting: str(value)}
    found = [each.setting for each in durability.risks_of(LAYOUT[topic], 3, settings)]
    assert found == [setting] * is_risk


@pytest.mark.kafka
@pytest.mark.parametrize("operation", ["Describe", "Write", "Read"])
def test_a_missing_acl_is_named(run, prefix, operation):
    async def scenario(log, admin):
        await admin.deny(operation, "topic", "ticks")
        await log.create([Topic("ticks", 1)])
        await log.append("ticks", [(None, b"1")])
        await read_rows(log, "ticks", int)

    with pytest.raises(LogError, match=f"denies {operation} on the topic {prefix}ticks") as raised:
        run(scenario)
    assert raised.type is LogError


async def made_anew(log, admin, events):
    await admin.delete("ticks")
    await log.create([LAYOUT["ticks"]])
    await commands.publish(log, events)


@pytest.mark.kafka
@pytest.mark.parametrize(("count", "cause"), [(1, "ends at offset 1"), (3, "offset 1 is not")])
def test_a_live_reader_notices_a_topic_that_was_made_anew(run, count, cause):
    async def scenario(log, admin):
        await log.create([LAYOUT[name] for name in topics.INPUTS])
        await commands.publish(log, [price(0, 30), price(1, 31)])
        async with aclosing(tail(log, Follower(log))) as polls:
            while (await anext(polls)).end["ticks/0"] < 2:
                pass
            await made_anew(log, admin, [price(2 + n, 40) for n in range(count)])
            async for polled in polls:
                assert not polled.batches

    with pytest.raises(RecordsGone, match=f"ticks/0 was truncated.* made anew: .*{cause}"):
        run(scenario)


@pytest.mark.kafka
def test_so_does_one_that_saw_no_error_and_read_on(run, monkeypatch):
    async def scenario(log, admin):
        await log.create([LAYOUT[name] for name in topics.INPUTS])
        await commands.publish(log, [price(0, 30)])
        async with aclosing(tail(log, Follower(log))) as polls:
            while (await anext(polls)).end["ticks/0"] < 1:
                pass
            await made_anew(log, admin, [price(1, 40), price(2, 41)])
            async for _ in polls:
                pass

    monkeypatch.setattr("apreco.streams.log.kafka.KafkaReader.was_interrupted", lambda _: False)
    monkeypatch.setattr("apreco.streams.agents.tail._RECHECK_SECONDS", 1)
    with pytest.raises(RecordsGone, match="ticks/0"):
        run(scenario)


@pytest.mark.kafka
def test_so_does_one_that_starts_from_a_checkpoint_even_if_the_length_is_the_same(run):
    async def scenario(log, admin):
        await log.create([LAYOUT[x] for x in (*topics.INPUTS, "checkpoints", "checkpoint_parts")])
        await commands.publish(log, [price(0, 30), price(1, 31)])
        await (follower := Follower(log)).catch_up()
        await checkpoints.store(log, "intraday/0", follower.pack())
        await (follower := Follower(log)).restore()
        await follower.catch_up()
        await made_anew(log, admin, [price(2, 40), price(3, 41)])
        with pytest.raises(RecordsGone, match="offset 1 is not the record that was read"):
            await follower.catch_up()

    run(scenario)


@pytest.mark.kafka
def test_a_worker_that_may_not_join_its_group_says_so_and_ends(run, broker, prefix):
    async def scenario(log, admin):
        await admin.deny("Read", "group", "apreco-pricing")
        settings = Settings(broker.address, prefix, partitions=1)
        await serve(log, settings, Observer(), asyncio.Event())

    with pytest.raises(LogError, match=f"denies Read on the group {prefix}apreco-pricing"):
        run(scenario)


@pytest.mark.kafka
def test_pricing_goes_on_while_the_schedule_waits_for_a_transaction_and_metrics_show_it(run):
    async def scenario(log, admin):
        await log.create(LAYOUT.values())
        await commands.publish(log, [price(0, 30)])
        agent = PricingAgent(log, Settings(), 1, state := WorkerState())
        await agent.recover()
        async with admin.transaction("ticks", topics.event_records([price(1, 31)])["ticks"]):
            for time in "21:00", "21:03":
                await agent.keep_schedule(moment(f"{FEB_6} {time}"))
            assert await log.ends(["commands"]) == {"commands/0": 0}
            scraped = (await Metrics(log, state).scrape()).decode().splitlines()
        while agent.follower.close is None:
            await agent.follower.catch_up()
        await agent.cancel()
        return agent.follower.close, scraped

    close, scraped = run(scenario)
    assert close.offsets["ticks/0"] >= 2
    assert "apreco_held_back_records 1.0" in scraped
    assert f'apreco_topics_at_risk{{setting="replication.factor"}} {len(LAYOUT)}.0' in scraped
    assert 'apreco_topics_at_risk{setting="retention.ms"} 0.0' in scraped
