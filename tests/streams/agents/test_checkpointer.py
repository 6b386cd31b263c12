"""Checkpoints that a child process packs. Synthetic events."""

import asyncio
import os

import pytest

from apreco.streams.agents.checkpointer import Checkpointer
from apreco.streams.log import checkpoints, commands, topics
from apreco.streams.log.base import Record, RecordsGone
from apreco.streams.log.follower import Follower, Polled
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_range
from tests.support import quote

QUOTES = [quote("2026-02-06 10:00", f"S{number}", "price", 1) for number in range(2500)]


async def checkpoint_and_go_on(folder):
    """What was stored, and the follower as it was when the checkpoint began."""
    async with Journal(folder) as log:
        await log.create(topics.layout())
        await commands.publish(log, QUOTES)
        follower = Follower(log)
        await follower.catch_up()
        before = dict(follower.offsets), list(follower.ledger.entries())
        await commands.publish(log, [quote("2026-02-06 10:01", "S0", "price", 2)])
        end = await log.ends(topics.INPUTS)
        later = {key: records async for key, records in read_range(log, before[0], end)}
        checkpointer = Checkpointer(log, follower, every=1)
        checkpointer.start_if_due()
        await follower.take(Polled(before[0], end, later))
        assert follower.offsets != before[0]
        await checkpointer.writer.finish()
        return await checkpoints.latest(log, lambda _: True), before


def test_a_checkpoint_holds_nothing_that_was_read_after_it_began(tmp_path):
    (_, stored), before = asyncio.run(checkpoint_and_go_on(tmp_path))
    assert (stored.offsets, stored.entries) == before


def no_memory(*_):
    raise OSError("Cannot allocate memory")


@pytest.mark.parametrize(("owner", "name"), [(os, "fork"), (Follower, "pack")])
def test_one_that_cannot_be_packed_is_left_out_and_named(
    tmp_path, monkeypatch, caplog, owner, name
):
    monkeypatch.setattr(owner, name, no_memory)
    stored, _ = asyncio.run(checkpoint_and_go_on(tmp_path))
    assert stored is None
    assert "a checkpoint is left out" in caplog.text


def test_none_is_stored_by_a_worker_that_read_on_into_a_topic_made_anew(tmp_path):
    async def scenario():
        async with Journal(tmp_path) as log:
            await log.create(topics.layout())
            await commands.publish(log, QUOTES[:2])
            follower, start = Follower(log), await log.ends(topics.INPUTS)
            read = [Record(offset, 0.0, None, b"[]") for offset in range(2)]  # Of the old topic.
            await follower.take(Polled({}, start, {"ticks/0": read}))
            await commands.publish(log, QUOTES[2:3])
            end = await log.ends(topics.INPUTS)
            later = {key: records async for key, records in read_range(log, start, end)}
            await follower.take(Polled(start, end, later))
            (checkpointer := Checkpointer(log, follower, every=1)).start_if_due()
            with pytest.raises(RecordsGone, match="offset 1 is not the record that was read"):
                await checkpointer.writer.finish()
            return await checkpoints.latest(log, lambda _: True)

    assert asyncio.run(scenario()) is None
