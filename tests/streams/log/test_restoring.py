"""Going on after a log has lost records, and rebuilding one from archives. Synthetic events."""

import asyncio
import shutil
from pathlib import Path

import pytest

from apreco.schemas.rows import ClosingRow, Mark
from apreco.streams.agents.pricing import PricingAgent
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.cli.options import Refused
from apreco.streams.cli.restoring import restore
from apreco.streams.log import commands, replay, topics
from apreco.streams.log.archive import write_archive
from apreco.streams.log.base import LogError, RecordsGone
from apreco.streams.log.follower import Polled
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_rows
from tests.support import close_of, day, position, quote

FEB_4, FEB_5, FEB_6 = "2026-02-04", "2026-02-05", "2026-02-06"
DAYS = {
    FEB_4: [position(None, "F", "PETR4", 100), quote(FEB_4, "PETR4", "price", 29)],
    FEB_5: [
        position(FEB_5, "F", "VALE3", change=10, id="bought"),
        quote(FEB_5, "PETR4", "price", 30),
        quote(FEB_5, "VALE3", "price", 60),
    ],
    FEB_6: [quote(FEB_6, "PETR4", "price", 31)],  # VALE3's price must come from the day before.
}
UNDISTURBED = close_of([event for events in DAYS.values() for event in events])


def on(folder, work):
    async def whole():
        async with Journal(folder) as log, asyncio.timeout(60):
            await log.create(topics.layout())
            return await work(log)

    return asyncio.run(whole())


def work(folder, events=(), close=None):
    """A worker starts, prices these, and closes a day. Returns the last `close` row."""

    async def run(log):
        agent = PricingAgent(log, Settings(scheduled=False), 1, Observer())
        await agent.recover()
        agent.assign(frozenset({0}))
        await commands.publish(log, events)
        if close:
            await commands.ask_close(log, day(close))
        end = await log.ends(topics.INPUTS)
        await agent.step(Polled(end, end, {}))
        await agent.flush()
        return (await replay.closes_in(log))[-1]

    return on(folder, run)


def archived(folder, date):
    async def archive(log):
        return await (await replay.recorded(log, day(date))).archive()

    write_archive(path := Path(f"{date}.apreco"), on(folder, archive))
    return path


def rows_of(folder, topic, kind):
    return on(folder, lambda log: read_rows(log, topic, kind))[0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A journal with two closed days."""
    monkeypatch.chdir(tmp_path)
    for date in (FEB_4, FEB_5):
        work(Path("log"), DAYS[date], date)
    return Path("log")


def retention_passes_the_checkpoint(folder):
    async def lose(log):
        await commands.publish(log, DAYS[FEB_6])
        await commands.ask_close(log, day(FEB_6))
        await log.drop_before(await log.ends([topics.TICKS]))

    on(folder, lose)
    return "retention has removed offsets 3 to 3 of ticks/0"


def ticks_are_made_anew(folder):
    (folder / "ticks.journal").unlink()
    on(folder, lambda log: commands.publish(log, DAYS[FEB_6]))
    return "ticks/0 was truncated or made anew"


def positions_are_made_anew_and_sent_again(folder):
    (folder / "positions.journal").unlink()
    on(folder, lambda log: commands.publish(log, [DAYS[FEB_5][0], DAYS[FEB_4][0]]))
    return "offset 1 is not the record that was read there"


def ticks_after_the_checkpoint_are_truncated(folder):
    shutil.copy(folder / "ticks.journal", "before")
    work(folder, DAYS[FEB_6])
    shutil.copy("before", folder / "ticks.journal")
    return "marks/0 has a row of version 8, and the input reaches only 7"


@pytest.mark.parametrize(
    "fault",
    [
        retention_passes_the_checkpoint,
        ticks_are_made_anew,
        positions_are_made_anew_and_sent_again,
        ticks_after_the_checkpoint_are_truncated,
    ],
)
def test_workers_refuse_a_log_that_lost_records_until_the_loss_is_accepted(folder, fault):
    cause = fault(folder)
    with pytest.raises(Refused, match=cause):
        restore(journal=folder)
    with pytest.raises(RecordsGone, match=f"{cause}.*apreco restore"):
        work(folder)
    restore(journal=folder, accept_loss=True)
    close = work(folder, DAYS[FEB_6], FEB_6)
    assert (close.book_digest, close.revision) == (UNDISTURBED.book_digest, 1)
    versions = [mark.version for mark in rows_of(folder, topics.MARKS, Mark)]
    assert versions == sorted(versions)
    assert work(folder) == close


def test_a_log_is_rebuilt_from_archives_and_can_be_rebuilt_again_from_its_own(folder):
    new, newer = Path("new"), Path("newer")
    restore([archived(folder, FEB_5), archived(folder, FEB_4)], journal=new)
    assert on(new, replay.closes_in) == on(folder, replay.closes_in)
    published = [rows_of(each, topics.CLOSING_ROWS, ClosingRow) for each in (new, folder)]
    assert published[0] == published[1] != []
    with pytest.raises(RecordsGone, match="only in its archive"):
        archived(new, FEB_5)
    close = work(new, DAYS[FEB_6], FEB_6)
    assert close.book_digest == UNDISTURBED.book_digest
    assert close.chain_digest == work(folder, DAYS[FEB_6], FEB_6).chain_digest
    restore([archived(new, FEB_6)], journal=newer)
    assert work(newer) == close


def test_a_sound_log_is_left_alone(folder):
    for archives in [], [archived(folder, FEB_4)], [archived(folder, FEB_5)]:
        with pytest.raises(LogError, match="nothing to restore"):
            restore(archives, journal=folder, accept_loss=True)


def test_with_no_checkpoint_the_archive_must_be_of_the_last_close(folder):
    older, last = archived(folder, FEB_4), archived(folder, FEB_5)
    (folder / "checkpoints.journal").unlink()
    retention_passes_the_checkpoint(folder)
    with pytest.raises(Refused, match=f"from before the close of {FEB_5}"):
        restore([older], journal=folder)
    restore([last], journal=folder, accept_loss=True)
    assert work(folder, DAYS[FEB_6], FEB_6).book_digest == UNDISTURBED.book_digest
