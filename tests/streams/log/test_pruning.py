"""Pruning a journal loses the days that it names, and nothing else. The events are synthetic."""

import asyncio
import fcntl
from pathlib import Path

import pytest

from apreco.streams.agents.closer import Closer
from apreco.streams.log import commands, pruning, replay, topics
from apreco.streams.log.base import LogError, LogUnavailable, RecordsGone
from apreco.streams.log.follower import Follower
from apreco.streams.log.journal import Journal
from apreco.streams.log.journal_file import JournalFile
from benchmarks.cluster import apreco
from tests.support import day, position, quote

DAYS = [f"2026-02-0{number}" for number in range(2, 7)]


async def closed_days(log, follower, days):
    closer = Closer(log, 1)
    for date in days:
        bought = position(date, "F", "PETR4", change=1.0, id=date)
        await commands.publish(log, [quote(date, "PETR4", "price", 30), bought])
        await commands.ask_close(log, day(date))
        await follower.catch_up()
        closer.add(follower.closings.pop())
        await closer.advance({0})


async def replays(log, date):
    recording = await replay.recorded(log, day(date))
    return (await recording.follow()).closed.digest == recording.close.digest


@pytest.fixture
def folder(tmp_path):
    async def fill():
        async with Journal(tmp_path) as log:
            await log.create(topics.layout())
            await closed_days(log, Follower(log, packs_closes=True), DAYS[:4])

    asyncio.run(fill())
    return tmp_path


def test_a_running_worker_goes_on_and_the_days_kept_replay(folder):
    async def scenario():
        async with Journal(folder) as log, Journal(folder) as other:
            worker = Follower(log, packs_closes=True)
            await worker.catch_up()
            reader = await log.reader(await log.ends([topics.TICKS]))
            assert await reader.poll(0) == {}
            starts, lost = await pruning.plan(other, day(DAYS[2]))
            assert lost == [day(DAYS[0]), day(DAYS[1])]
            assert await other.drop_before(starts) > 0
            await closed_days(log, worker, DAYS[4:])
            assert [each.offset for each in (await reader.poll(1))["ticks/0"]] == [4]
            assert [await replays(other, date) for date in DAYS[2:]] == [True] * 3
            with pytest.raises(RecordsGone, match="use the day's archive"):
                await replays(other, DAYS[1])
            starts, lost = await pruning.plan(other, day(DAYS[4]))
            assert lost == [day(DAYS[2]), day(DAYS[3])]
            await other.drop_before(starts)
            assert await replays(log, DAYS[4])

    asyncio.run(scenario())


@pytest.mark.parametrize("files_done", range(6))
def test_a_pruning_that_fails_half_way_can_be_run_again(folder, monkeypatch, files_done):
    replace, turns = Path.replace, iter(range(100))

    def failing(draft, path):
        if next(turns) == files_done:
            raise OSError(28, "No space left on device")
        return replace(draft, path)

    async def scenario():
        async with Journal(folder) as log:
            with pytest.raises(LogUnavailable, match="No space"):
                await log.drop_before((await pruning.plan(log, day(DAYS[3]))).starts)
            assert await replays(log, DAYS[3])
            await log.drop_before((await pruning.plan(log, day(DAYS[3]))).starts)
            assert await log.starts([topics.TICKS]) == {"ticks/0": 3}
            assert await replays(log, DAYS[3])

    monkeypatch.setattr(Path, "replace", failing)
    asyncio.run(scenario())


def test_a_writer_that_waited_for_the_old_file_writes_to_the_new_one(folder, monkeypatch):
    writer = JournalFile(path := folder / "ticks.journal")
    flock, is_pruned = fcntl.flock, []

    def prune_first(file, mode):
        if mode == fcntl.LOCK_EX and not is_pruned:
            is_pruned.append(True)
            JournalFile(path).drop_before(3)
        flock(file, mode)

    monkeypatch.setattr(fcntl, "flock", prune_first)
    writer.append([(None, b"new")])
    reader = JournalFile(path)
    assert reader.start().offset == 3
    assert [each.value for each in reader.read(reader.seek(4), 9)[0]] == [b"new"]


def test_a_damaged_start_is_refused(folder):
    JournalFile(path := folder / "ticks.journal").drop_before(2)
    content = bytearray(path.read_bytes())
    content[11] ^= 1
    path.write_bytes(content)
    with pytest.raises(LogError, match="damaged in its header"):
        JournalFile(path).end()


def test_the_command_says_what_goes_and_keeps_the_last_close(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    refused = apreco("prune", "--journal", folder, "--before", DAYS[4])
    assert (refused.returncode, "last close stays" in refused.stderr) == (2, True)
    told = apreco("prune", "--journal", folder, "--before", DAYS[2], "--dry-run")
    assert f"{DAYS[0]} to {DAYS[1]}" in " ".join(told.stderr.split())
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert "freed" in apreco("prune", "--journal", folder, "--before", DAYS[2]).stderr
    assert JournalFile(folder / "ticks.journal").start().offset == 2
