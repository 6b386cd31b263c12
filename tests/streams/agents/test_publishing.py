"""What the agents write, step by step on a journal. Synthetic events."""

import asyncio
import resource
import signal
from contextlib import contextmanager

import pytest

from apreco.schemas.rows import Alert, Priced, Reject, Unpriced, Valuation
from apreco.schemas.terms import EquityOption
from apreco.streams.agents import pricing
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.log import checkpoints, commands, replay, topics
from apreco.streams.log.follower import Polled
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_rows
from tests.support import close_of, curve, day, instrument, position, quote

FEB_6, FEB_9 = "2026-02-06", "2026-02-09"
BONDS = [f"LTN-{year}-01-01" for year in range(2027, 2033)]


@pytest.fixture
def as_leader(tmp_path):
    def run(scenario):
        async def whole():
            async with Journal(tmp_path) as log, asyncio.timeout(60):
                await log.create(topics.layout())
                agent = pricing.PricingAgent(log, Settings(scheduled=False), 1, Observer())
                await agent.recover()
                agent.assign(frozenset({0}))
                return await scenario(log, agent)

        return asyncio.run(whole())

    return run


async def price_once(log, agent):
    end = await log.ends(topics.INPUTS)
    await agent.step(Polled(end, end, {}))
    await agent.flush()


async def settle(log, agent):
    while True:
        await price_once(log, agent)
        await agent.control.step()
        await agent.valuation.step()
        if not agent.has_backlog:
            return


async def rows_of(log, topic, kind):
    return (await read_rows(log, topic, kind))[0]


def test_the_slices_of_a_backlog_never_give_a_fund_two_values_under_one_version(
    as_leader, monkeypatch
):
    monkeypatch.setattr(pricing, "_SLICE_ROWS", 2)
    book = [position(None, "F", bond, 100) for bond in BONDS]
    curves = [curve(f"{FEB_6} 10:0{n}", "PRE", {21: 13 + n, 2520: 13 + n}) for n in range(5)]

    async def scenario(log, agent):
        for events in ([*book, curves[0]], curves[1:2], curves[2:]):
            await commands.publish(log, events)
            await settle(log, agent)
        return await rows_of(log, topics.VALUATIONS, Valuation)

    rows = as_leader(scenario)
    assert [row.version for row in rows] == sorted({row.version for row in rows})
    [whole] = [row for row in close_of([*book, *curves]).rows if isinstance(row, Valuation)]
    assert (rows[-1].value, rows[-1].unpriced) == (whole.value, 0)


def test_no_alert_goes_out_once_the_shards_are_given_up(as_leader):
    async def scenario(log, agent):
        await commands.publish(log, [position(None, "F", "X", 1), quote(FEB_6, "Y", "price", 1)])
        await price_once(log, agent)
        await agent.revoke()
        await agent.control.step()
        early = await rows_of(log, topics.ALERTS, Alert)
        agent.assign(frozenset({0}))
        await settle(log, agent)
        return early, await rows_of(log, topics.ALERTS, Alert)

    early, later = as_leader(scenario)
    assert not early
    assert later


def test_rejects_are_out_before_a_checkpoint_passes_them(as_leader, monkeypatch):
    async def die(*_):
        raise SystemError

    async def scenario(log, agent):
        await log.append(topics.TICKS, [(None, b"{")])
        await commands.ask_close(log, day(FEB_6))
        monkeypatch.setattr(checkpoints, "store", die)
        with pytest.raises(SystemError):
            await settle(log, agent)
        return await rows_of(log, topics.REJECTS, Reject)

    assert [each.topic for each in as_leader(scenario)] == ["ticks"]


def test_a_row_too_long_for_a_record_is_shortened_and_stops_no_worker(as_leader):
    unknown = [position(None, "F", f"{number:0200}", 1) for number in range(5000)]

    async def scenario(log, agent):
        await commands.publish(log, [*unknown, quote(FEB_6, "PETR4", "price", 30)])
        await settle(log, agent)
        await commands.ask_close(log, day(FEB_6))
        await settle(log, agent)
        assert await replay.closes_in(log)
        return await rows_of(log, topics.VALUATIONS, Valuation)

    row = as_leader(scenario)[-1]
    assert (row.unpriced, len(row.unpriced_instruments)) == (5000, 100)


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_close_waits_out_a_full_disk_and_completes_once(as_leader, caplog):
    events = [quote(FEB_6, f"S{number}", "price", 1) for number in range(2000)]

    async def scenario(log, agent):
        await commands.publish(log, events)
        await commands.ask_close(log, day(FEB_6))
        with files_limited_to(100_000):
            working = asyncio.create_task(settle(log, agent))
            while "File too large" not in caplog.text:
                await asyncio.sleep(0.02)
        await working
        return await replay.closes_in(log)

    assert [each.digest for each in as_leader(scenario)] == [close_of(events).digest]


def test_a_mark_is_voided_by_the_worker_that_sent_it(as_leader):
    terms = EquityOption("PETR4", "call", 30.0, day("2026-03-20"))
    expired = EquityOption("PETR4", "call", 30.0, day("2026-01-16"))
    names = [f"PETRC{number}" for number in range(8)]
    assert {topics.shard_of(name, 2) for name in names} == {0, 1}

    async def scenario(log, _):
        workers = [
            pricing.PricingAgent(log, Settings(scheduled=False), 2, Observer()) for _ in "ab"
        ]
        for shard, worker in enumerate(workers):
            worker.assign(frozenset({shard}))
        for events in (
            [quote(FEB_6, "PETR4", "price", 30), *(instrument(name, terms) for name in names)],
            [instrument(name, expired, FEB_6) for name in names],
        ):
            await commands.publish(log, events)
            for worker in workers:
                await settle(log, worker)
        return await rows_of(log, topics.MARKS, Unpriced)

    assert [row.instrument for row in as_leader(scenario) if "left the book" in row.reason] == names


def test_an_option_is_sent_by_the_owner_of_the_underlying_that_it_has_now(as_leader):
    shares = {topics.shard_of(name, 2): name for name in ("PETR4", "VALE3", "ITUB4", "ABEV3")}

    async def scenario(log, _):
        leader = pricing.PricingAgent(log, Settings(scheduled=False), 2, Observer())
        leader.assign(frozenset({0}))
        await commands.publish(log, [quote(FEB_6, name, "price", 30) for name in shares.values()])
        sent = []
        for minute, shard in enumerate((1, 0, 1)):
            terms = EquityOption(shares[shard], "call", 30.0, day("2026-03-20"))
            await commands.publish(log, [instrument("OPTION", terms, f"{FEB_6} 10:0{minute}")])
            await settle(log, leader)
            sent.append([row.instrument for row in await rows_of(log, topics.MARKS, Priced)])
        return sent

    assert as_leader(scenario) == [[shares[0]], [shares[0], "OPTION"], [shares[0], "OPTION"]]


def test_a_tick_that_came_during_a_close_is_priced_in_the_same_step(as_leader):
    async def scenario(log, agent):
        await commands.publish(log, [quote(each, "PETR4", "price", 30) for each in (FEB_6, FEB_9)])
        await price_once(log, agent)
        await commands.ask_close(log, day(FEB_6))
        polled = await log.ends(topics.INPUTS)
        await commands.publish(log, [quote(f"{FEB_9} 18:30", "PETR4", "price", 31)])
        await agent.step(Polled(polled, polled, {}))
        await agent.flush()
        return await rows_of(log, topics.MARKS, Priced)

    assert as_leader(scenario)[-1].pu == 31
