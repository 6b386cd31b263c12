"""Seeded damage to what we decode gives a result or a named refusal, and never a crash or a hang.

The events are synthetic. `APRECO_FUZZ=50` tries fifty times as much.
"""

import asyncio
import json
import os
import random
import shutil
import zipfile
from contextlib import suppress

import msgspec
import pytest

from apreco.schemas.codec import decode_record, encode, validated
from apreco.schemas.events import Entry
from apreco.streams.agents.pricing import PricingAgent
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import InputError, load
from apreco.streams.feeds.policy_file import read_policy
from apreco.streams.feeds.synthetic import TODAY, SyntheticMarket
from apreco.streams.log import archive, commands, replay, topics
from apreco.streams.log.base import LogError
from apreco.streams.log.follower import Polled
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_range
from apreco.streams.log.sealed import seal, unseal
from tests.streams.feeds.test_loading import damaged
from tests.support import day, position, quote

TIMES = int(os.environ.get("APRECO_FUZZ", "1"))
DEEP = b"[" * 100_000 + b"]" * 100_000
ODD_VALUES = [
    *(None, True, 0, -1, 1e-320, 1e308, 2**63 - 1, "", "\0", "x" * 5000, [], {}, [[0, 0]]),
    *("0001-01-01", "9999-12-31", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59"),
]


def mutated(tree, rng):
    """A copy of decoded JSON with one node dropped, repeated or replaced."""
    if not tree or not isinstance(tree, dict | list) or rng.random() < 0.05:
        return rng.choice(ODD_VALUES)
    tree = tree.copy()
    key = rng.choice(list(tree) if isinstance(tree, dict) else range(len(tree)))
    if rng.random() < 0.1:
        del tree[key]
    elif isinstance(tree, list) and rng.random() < 0.1:
        tree.append(tree[key])
    else:
        tree[key] = mutated(tree[key], rng)
    return tree


def spoilt(record, rng):
    return damaged(record, rng) if rng.random() < 0.2 else encode(mutated(json.loads(record), rng))


@pytest.mark.parametrize("seed", range(TIMES))
def test_a_spoilt_event_is_refused_or_else_a_day_with_it_closes(seed):
    rng, market = random.Random(seed), SyntheticMarket(seed)
    sound = [*market.history(), *(event for events in market.day(20) for event in events)]
    kinds = {}
    for event in sound:
        kinds.setdefault((type(event), type(getattr(event, "terms", None))), []).append(event)
    accepted, reasons = [], []
    for events in kinds.values():
        for _ in range(40):
            found, why = decode_record(spoilt(encode(rng.choice(events)), rng))
            accepted += found
            reasons += why
    assert len(reasons) > len(accepted) > len(kinds)
    assert [validated(event) for event in accepted] == accepted
    ledger = Ledger()
    for event in sound + accepted:
        ledger.apply(Entry(event, ("fuzz", 0)))
    rows = ledger.close(TODAY).rows
    assert not [row for row in rows if "a bug in apreco" in (getattr(row, "reason", "") or "")]


async def work(log):
    """A worker starts, leads, and publishes all that it has to."""
    agent = PricingAgent(log, Settings(scheduled=False), 1, Observer())
    await agent.recover()
    agent.assign(frozenset({0}))
    await agent.step(Polled({}, {}, {}))
    await agent.control.step()
    await agent.valuation.step()
    await agent.flush()
    return agent.follower.close


def on(folder, scenario):
    async def whole():
        async with Journal(folder) as log, asyncio.timeout(60):
            return await scenario(log)

    return asyncio.run(whole())


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """A journal with two closes, alerts and rejects."""

    async def fill(log):
        await log.create(topics.layout())
        for date in "2026-02-05", "2026-02-06":
            book = [position(None, "F", name, 1) for name in ("PETR4", "NOTHING")]
            await commands.publish(log, [*book, quote(date, "PETR4", "price", 30)])
            await log.append(topics.TICKS, [(b"k", b"{}")])
            await commands.ask_close(log, day(date))
            await work(log)

    on(folder := tmp_path_factory.mktemp("closed"), fill)
    return folder


def test_a_deeply_nested_record_on_every_topic_stops_no_worker(closed, tmp_path):
    async def scenario(log):
        before = await work(log)
        for topic in topics.layout():
            nested = [DEEP, b'{"extra":%s,"type":"close"}' % DEEP, b'{"extra":%s}' % DEEP]
            await log.append(topic.name, [(b"k", record) for record in nested])
        assert await work(log) == before

    on(shutil.copytree(closed, tmp_path / "log"), scenario)


@pytest.mark.parametrize("topic", ["commands", "checkpoints", "alerts", "closes"])
def test_a_spoilt_record_of_our_own_changes_no_price(closed, tmp_path, topic):
    async def scenario(log):
        before, end = await work(log), await log.ends([topic])
        own = [record async for _, records in read_range(log, {}, end) for record in records]
        chosen = rng.choices(own, k=60)
        await log.append(topic, [(each.key, spoilt(each.value, rng)) for each in chosen])
        assert (await work(log)).digest == before.digest

    for seed in range(TIMES):
        rng = random.Random(seed)
        on(shutil.copytree(closed, tmp_path / str(seed)), scenario)


def test_an_archive_that_is_spoilt_under_a_right_checksum_replays_or_is_refused(closed, tmp_path):
    async def archived(log):
        return await (await replay.recorded(log, day("2026-02-06"))).archive()

    async def replayed():
        return await replay.archived(archive.read_archive(path)).follow()

    rng, path, outcomes = random.Random(1), tmp_path / "day.apreco", set()
    archive.write_archive(path, on(closed, archived))
    tree = msgspec.msgpack.decode(unseal("archive", archive.FORMAT, path.read_bytes(), ""))
    state = unseal("checkpoint", 2, tree["checkpoint"], "")
    nested = b"\x81\xa1x" + b"\x91" * 100_000 + b"\x00"
    for number in range(100 * TIMES):
        inner = tree | {"checkpoint": seal("checkpoint", 2, [spoilt(state, rng)])}
        content = msgspec.msgpack.encode(rng.choice([inner, mutated(tree, rng)]))
        path.write_bytes(seal("archive", archive.FORMAT, [content if number else nested]))
        try:
            outcomes.add(type(asyncio.run(replayed())))
        except LogError:
            outcomes.add(LogError)
    assert outcomes == {Ledger, LogError}


@pytest.mark.parametrize(
    "content",
    [
        b'{"type":"quote","value":%s}' % DEEP,
        b'[{"data":"05/02/2026","valor":%s}]' % DEEP,
        b'{"value":[{"SERCODIGO":"IGP12_IGPM12","VALDATA":%s}]}' % DEEP,
        b'{"BizSts":{"cd":"OK"},"Msg":{"dtTm":"2026-02-06 10:00:00"},"Scty":%s}' % DEEP,
        b"<Document><BizGrpTp>BVBG.187.01</BizGrpTp><TtlNbOfMsg>9</TtlNbOfMsg>" + b"<a>" * 100_000,
        b"<arquivoposicao_4_01>%s</arquivoposicao_4_01>" % (b"<a>" * 50_000 + b"</a>" * 50_000),
    ],
    ids=range(6),
)
def test_a_deeply_nested_file_is_refused(tmp_path, content):
    (path := tmp_path / "sgs12").write_bytes(content)
    with pytest.raises(InputError):
        load([path])


def test_a_deeply_nested_policy_is_refused(tmp_path):
    (path := tmp_path / "policy.toml").write_bytes(b"prices = " + DEEP)
    with pytest.raises(InputError):
        read_policy(path)


def test_damage_to_a_small_official_file_of_each_folder_is_read_or_refused(data, tmp_path):
    by_size = sorted((x for x in data.rglob("*.*") if x.is_file()), key=lambda x: x.stat().st_size)
    smallest = {path.parent: path for path in reversed(by_size) if path.stat().st_size < 30_000}
    tried = 0
    for path in sorted(smallest.values()):
        rng, clean, copy = random.Random(path.name), path.read_bytes(), tmp_path / path.name
        if zipfile.is_zipfile(path) or path.suffix in (".gz", ".md", ".tsv"):
            continue
        for _ in range(5 * TIMES):
            copy.write_bytes(damaged(clean, rng))
            with suppress(InputError):
                assert all(validated(event) == event for event, _ in load([copy]))
                tried += 1
    assert tried > 10
