"""The valuation agent in a real worker, on a journal."""

import asyncio

import pytest

from apreco.schemas.codec import encode
from apreco.schemas.events import CloseCommand, Fund
from apreco.schemas.rows import Valuation
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.cli.workers import background_worker
from apreco.streams.log import commands, topics
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_rows
from tests.support import day, position, quote

BOOK = [position(None, "F", "PETR4", 100), position(None, "G", "BRL", 7), Fund("F", 10)]


async def published(log, fund="F"):
    rows, _ = await read_rows(log, topics.VALUATIONS, Valuation)
    return [row for row in rows if row.fund == fund]


async def becomes(log, value):
    async with asyncio.timeout(20):
        while not (rows := await published(log)) or rows[-1].value != value:
            await asyncio.sleep(0.02)


@pytest.mark.parametrize("alone", [False, True])
def test_values_follow_the_ticks_and_a_close_behind_them_takes_no_version_back(tmp_path, alone):
    settings = Settings(prices=not alone, controls=not alone, scheduled=False)

    async def run():
        async with Journal(tmp_path) as log:
            await log.create(topics.layout())
            async with background_worker(log, settings, Observer()):
                await commands.publish(
                    log, [*BOOK, quote("2026-02-06 10:00", "PETR4", "price", 30)]
                )
                await becomes(log, 3000)
                cut = await log.ends(topics.DATA)
                for minute in (1, 2, 3):
                    await commands.publish(
                        log, [quote(f"2026-02-06 10:0{minute}", "PETR4", "price", 31)]
                    )
                await becomes(log, 3100)
                assert len(await published(log, "G")) == 1
                await log.append(
                    topics.COMMANDS, [(b"", encode(CloseCommand(day("2026-02-06"), cut)))]
                )
                await becomes(log, 3000)
            await commands.publish(log, [quote("2026-02-09", "PETR4", "price", 33)])
            async with background_worker(log, settings, Observer()):
                await becomes(log, 3300)
            return await published(log)

    rows = asyncio.run(run())
    assert [row.version for row in rows] == sorted({row.version for row in rows})
    assert (rows[-1].quota, rows[-1].pnl) == (330, 300)
