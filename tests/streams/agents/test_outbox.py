"""Marks on their way to a log that is slow or away."""

import asyncio

import pytest

from apreco.streams.agents import retry
from apreco.streams.agents.outbox import Outbox
from apreco.streams.agents.settings import Observer
from apreco.streams.log.base import LogError, LogUnavailable


class HeldLog:
    """It stores at once, and answers each append as it is told."""

    def __init__(self):
        self.stored, self.answers = [], asyncio.Queue()

    async def append(self, topic, records):
        self.stored += [key + value for key, value in records]
        if error := await self.answers.get():
            raise error

    async def answer(self, *errors):
        for error in errors:
            self.answers.put_nowait(error)
        await settle()


async def settle():
    for _ in range(20):
        await asyncio.sleep(0)


@pytest.fixture
def with_one_under_way(monkeypatch):
    monkeypatch.setattr(retry, "_FIRST_PAUSE_SECONDS", 0)

    def run(scenario):
        async def whole():
            log = HeldLog()
            outbox = Outbox(log, Observer(), room=3)
            async with asyncio.timeout(20):
                await outbox.put([(b"A", b"1")])
                await settle()
                await scenario(log, outbox)
                await outbox.sender.finish()
            return log.stored

        return asyncio.run(whole())

    return run


def test_a_failed_append_is_repeated_first_and_takes_no_version_back(with_one_under_way):
    async def scenario(log, outbox):
        await outbox.put([(b"A", b"2"), (b"B", b"2")])
        await outbox.put([(b"A", b"3")])
        await log.answer(LogUnavailable("away"), None, LogUnavailable("away"), None)

    assert with_one_under_way(scenario) == [b"A1", b"A1", b"A3", b"B2", b"A3", b"B2"]


def test_cycles_wait_once_it_is_full(with_one_under_way):
    async def scenario(log, outbox):
        cycle = asyncio.create_task(outbox.put([(b"B", b"2"), (b"C", b"2"), (b"D", b"2")]))
        await settle()
        assert not cycle.done()
        await log.answer(None)
        assert cycle.done()
        await log.answer(None)

    assert with_one_under_way(scenario) == [b"A1", b"B2", b"C2", b"D2"]


def test_emptying_waits_for_the_append_under_way_and_nothing_follows_it(with_one_under_way):
    async def scenario(log, outbox):
        await outbox.put([(b"B", b"2")])
        emptying = asyncio.create_task(outbox.empty())
        await settle()
        assert not emptying.done()
        await log.answer(LogUnavailable("away"))
        assert emptying.done()

    assert with_one_under_way(scenario) == [b"A1"]


def test_a_refused_append_fails_the_next_cycle(with_one_under_way):
    async def scenario(log, outbox):
        await log.answer(LogError("refused"))
        await outbox.put([(b"B", b"2")])
        pytest.fail("the cycle went on")

    with pytest.raises(LogError, match="refused"):
        with_one_under_way(scenario)
