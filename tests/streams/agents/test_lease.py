"""A worker that wakes from a pause. `benchmarks.faults` does this to real processes."""

import asyncio
from types import SimpleNamespace

import pytest

from apreco.streams.agents import lease, retry
from apreco.streams.agents.pricing import PricingAgent
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.log import commands, topics
from apreco.streams.log.follower import Polled
from apreco.streams.log.journal import Journal
from tests.support import position, quote


@pytest.mark.parametrize("is_member", [True, False])
def test_it_publishes_nothing_until_the_group_confirms_its_shards(tmp_path, monkeypatch, is_member):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(lease, "time", clock)
    monkeypatch.setattr(retry, "_FIRST_PAUSE_SECONDS", 0.01)
    coordinator = SimpleNamespace(_do_heartbeat=lambda: asyncio.sleep(0, is_member))
    outputs = [topics.MARKS, topics.VALUATIONS]

    async def scenario():
        async with Journal(tmp_path) as log, asyncio.timeout(60):
            await log.create(topics.layout())
            events = [position(None, "F", "PETR4", 1), quote("2026-02-06", "PETR4", "price", 30)]
            await commands.publish(log, events)
            agent = PricingAgent(log, Settings(scheduled=False), 1, Observer())
            await agent.recover()
            agent.lease.follow(coordinator, session_timeout=10)
            agent.assign(frozenset({0}))
            clock.now = 10.0
            await agent.step(Polled({}, {}, {}))
            valuing = asyncio.create_task(agent.valuation.step())
            await asyncio.sleep(0.05)
            assert sum((await log.ends(outputs)).values()) == 0
            if not await coordinator._do_heartbeat():
                await asyncio.sleep(0.05)
                await agent.revoke()
            await asyncio.gather(valuing, agent.flush())
            return await log.ends(outputs)

    assert asyncio.run(scenario()) == {"marks/0": is_member, "valuations/0": is_member}
