"""The state is a function of the log, however a follower happens to read it. Synthetic events."""

import asyncio
import datetime as dt
import random

import pytest

from apreco.schemas.codec import encode
from apreco.schemas.events import CloseCommand, Quote
from apreco.streams.agents.closer import Closer
from apreco.streams.engine.closing.day_close import close_row
from apreco.streams.feeds.synthetic import TODAY, YESTERDAY, SyntheticMarket
from apreco.streams.log import checkpoints, commands, replay, topics
from apreco.streams.log.archive import Archive
from apreco.streams.log.base import LogUnavailable, Record
from apreco.streams.log.follower import Follower, Polled
from apreco.streams.log.journal import Journal
from apreco.streams.log.libraries import with_libraries
from tests.support import close_of, closing, day, moment, position, quote, timeless

FEB_6 = "2026-02-06"


@pytest.fixture
def on_log(tmp_path):
    def run(scenario):
        async def whole():
            async with Journal(tmp_path) as log:
                await log.create(topics.layout())
                return await scenario(log)

        return asyncio.run(whole())

    return run


async def send_close(log, date, offsets, **more):
    await log.append(topics.COMMANDS, [(None, encode(CloseCommand(date, offsets, **more)))])


async def followed(log, **options):
    follower = Follower(log, **options)
    await follower.restore()
    await follower.catch_up()
    return follower


def price(minute, value):
    return quote(f"{FEB_6} 10:{minute:02}", "PETR4", "price", value)


def test_a_close_is_computed_from_its_cut_whatever_was_read_after(on_log):
    async def scenario(log):
        await commands.publish(log, [price(0, 30)])
        cut = await log.ends(topics.DATA)
        await commands.publish(log, [price(1, 31)])
        follower = await followed(log)
        assert follower.ledger.cycle().rows[0].pu == 31
        await checkpoints.store(log, "past the cut", follower.pack())
        await send_close(log, day(FEB_6), cut)
        await follower.catch_up()
        return follower, await followed(log)

    for follower in on_log(scenario):
        assert follower.close.digest == close_of([price(0, 30)]).digest
        assert [row.pu for row in follower.ledger.cycle().rows] == [30]
        [late] = follower.rejects
        assert (late.topic, late.offset) == ("ticks", 1)
        assert late.reason.startswith(f"late: it came after the close of {FEB_6}")


@pytest.mark.parametrize("seed", range(3))
def test_recovery_from_any_checkpoint_equals_reading_the_whole_log(on_log, seed):
    async def scenario(log):
        chance, market = random.Random(seed), SyntheticMarket(seed)
        live, cuts = Follower(log), []
        await commands.publish(log, market.history())
        await commands.ask_close(log, YESTERDAY)
        for number, events in enumerate(market.day(40)):
            await commands.publish(log, events)
            cuts.append(await log.ends(topics.DATA))
            if number in (20, 35):  # A close, and then its revision, each a little behind.
                await send_close(log, TODAY, chance.choice(cuts[-6:]))
            if chance.random() < 0.3:
                await live.catch_up()
                live.ledger.cycle()
                await checkpoints.store(log, str(number), live.pack())
        await commands.publish(log, [quote("2026-02-09", "SINT3", "price", 30)])
        from_the_start = Follower(log)
        for each in (live, from_the_start):
            await each.catch_up()
        return live, from_the_start, await followed(log)

    followers = on_log(scenario)
    for follower in followers:
        follower.ledger.cycle()
    assert followers[0].close.revision == 2
    for other in followers[1:]:
        assert (other.close, other.version) == (followers[0].close, followers[0].version)
        assert timeless(other.ledger.latest) == timeless(followers[0].ledger.latest)


def test_an_altered_checkpoint_is_refused_by_name_and_nothing_is_lost(on_log, caplog):
    async def scenario(log):
        await commands.publish(log, [price(0, 30)])
        packed = (await followed(log)).pack()
        await checkpoints.store(log, "noon", packed._replace(sealed=packed.sealed[:-1] + b"x"))
        return await followed(log)

    assert on_log(scenario).ledger.cycle().rows[0].pu == 30
    assert "checkpoint noon: it has been altered" in caplog.text


def test_bad_and_repeated_commands_make_no_close(on_log):
    async def scenario(log):
        await commands.publish(log, [price(0, 30)])
        cut = await log.ends(topics.DATA)
        await log.append(topics.COMMANDS, [(None, b"{")])
        await send_close(log, day("2026-02-07"), cut)
        await send_close(log, day("2126-02-06"), cut)
        await send_close(log, day(FEB_6), {"ticks/0": 99})
        for more in ({"id": "a"}, {"id": "a"}, {"id": "b", "scheduled": True}):
            await send_close(log, day(FEB_6), cut, **more)
        return await followed(log)

    follower = on_log(scenario)
    assert [closing.row.revision for closing in follower.closings] == [1]
    expected = "truncated", "a Saturday", "before it has come", "past the end"
    assert all(text in each.reason for text, each in zip(expected, follower.rejects, strict=True))


def test_a_tick_from_the_future_does_not_roll_the_day(on_log):
    mistyped = Quote(dt.datetime.now(dt.UTC) + dt.timedelta(days=364), "PETR4", "price", 31.0)

    async def scenario(log):
        await log.append(topics.TICKS, [(None, encode([mistyped, price(0, 30)]))])
        return await followed(log)

    follower = on_log(scenario)
    assert follower.ledger.open_days() == [day(FEB_6)]
    assert "is in the future" in follower.rejects[0].reason


def test_two_closing_values_with_one_time_are_reported(on_log):
    async def scenario(log):
        await commands.publish(log, [closing(FEB_6, "PETR4", "price", p) for p in (31, 31, 30)])
        return await followed(log)

    [tie] = on_log(scenario).rejects
    assert tie.offset == 2
    assert tie.reason.startswith("tie: it contradicts ticks/0:0")


def test_a_close_is_complete_only_when_every_shard_has_reported(on_log):
    async def scenario(log):
        await commands.publish(log, [quote(FEB_6, f"S{n}", "price", 1) for n in range(20)])
        await commands.ask_close(log, day(FEB_6))
        [made] = (await followed(log, packs_closes=True)).closings
        leader, other = Closer(log, 3), Closer(log, 3)
        for closer, shards in ((leader, {0}), (other, {1})):
            closer.add(made)
            await closer.advance(shards)
        assert await leader.advance({0}) == await replay.closes_in(log) == []
        await other.advance({1, 2})  # It has taken over from a worker that died.
        assert await leader.advance({0}) == await replay.closes_in(log)
        assert await replay.closes_in(log) == [with_libraries(made.row)]
        assert await log.ends([topics.CLOSING_ROWS]) == {"closing_rows/0": len(made.day.rows)}

    on_log(scenario)


def test_polls_that_are_joined_give_every_record_once_and_in_order(on_log):
    async def scenario(log):
        position = await log.ends(topics.INPUTS)
        reader, joined = await log.reader(position), Polled(position, position, {})
        for minute, symbol in enumerate(["PETR4", "VALE3", "PETR4"]):
            await commands.publish(
                log, [quote(f"{FEB_6} 10:0{minute}", symbol, "price", 30 + minute)]
            )
            batches = await reader.poll(5)
            end = joined.end | {key: batch[-1].offset + 1 for key, batch in batches.items()}
            joined = joined.followed_by(Polled(joined.end, end, batches))
        await reader.close()
        assert (joined.start, joined.end) == (position, await log.ends(topics.INPUTS))
        follower = Follower(log)
        await follower.take(joined)
        return follower

    follower = on_log(scenario)
    assert follower.events_read == follower.version == 3
    marks = follower.ledger.cycle().rows
    assert {row.instrument: row.pu for row in marks} == {"PETR4": 32, "VALE3": 31}


def test_a_refused_command_with_a_later_cut_does_not_hold_up_the_next(on_log):
    async def scenario(log):
        await commands.publish(log, [price(0, 30)])
        cut = await log.ends(topics.DATA)
        await commands.publish(log, [price(1, 31)])
        await commands.ask_close(log, day("2026-02-07"))
        await send_close(log, day(FEB_6), cut)
        async with asyncio.timeout(10):
            return await followed(log)

    follower = on_log(scenario)
    assert follower.close.digest == close_of([price(0, 30)]).digest
    assert [each.topic for each in follower.rejects] == ["commands", "ticks"]


def test_a_cut_that_names_a_missing_partition_leaves_a_log_that_can_be_read(on_log):
    async def scenario(log):
        await commands.publish(log, [price(0, 30)])
        await send_close(log, day(FEB_6), {"ticks/0": 1, "ticks/7": 0, "": 0})
        follower = await followed(log)
        await (await log.reader(follower.offsets)).close()
        return follower

    assert on_log(scenario).close.marks == 1


def test_an_outage_while_going_back_to_a_cut_takes_no_version_back(on_log, monkeypatch):
    async def scenario(log):
        await commands.publish(log, [price(0, 30)])
        cut = await log.ends(topics.DATA)
        await commands.publish(log, [price(minute, 31) for minute in (1, 2, 3)])
        follower = await followed(log)
        await send_close(log, day(FEB_6), cut)
        end, reader = {topics.COMMAND_PARTITION: 1}, log.reader

        async def away(offsets):
            if "ticks/0" in offsets:
                raise LogUnavailable("away")
            return await reader(offsets)

        monkeypatch.setattr(log, "reader", away)
        with pytest.raises(LogUnavailable):
            await follower.advance_to(end)
        monkeypatch.undo()
        await follower.advance_to(end)
        return follower.version

    assert on_log(scenario) == 5


def test_an_archive_opens_from_the_eves_close_and_not_from_past_its_cut(on_log):
    async def scenario(log):
        eve = [quote(f"2026-02-05 10:0{n}", f"S{n}", "price", 1) for n in range(4)]
        await commands.publish(log, eve[:1])
        cut = await log.ends(topics.DATA)
        await commands.publish(log, eve[1:])
        await checkpoints.store(log, "past the cut", (await followed(log)).pack())
        await send_close(log, day("2026-02-05"), cut)
        await commands.publish(log, [price(0, 30), position(None, "F", "S0", 1)])
        await commands.ask_close(log, day(FEB_6))
        closer = Closer(log, 1)
        for made in (await followed(log, packs_closes=True)).closings:
            closer.add(made)
        await closer.advance({0})
        archive = await (await replay.recorded(log, day(FEB_6))).archive()
        return archive.close, (await replay.archived(archive).follow()).closed

    recorded, replayed = on_log(scenario)
    assert replayed.digest == recorded.digest


def test_a_day_that_a_later_close_passed_over_can_still_be_looked_into(on_log):
    async def scenario(log):
        await commands.publish(log, [price(0, 30), quote("2026-02-09", "PETR4", "price", 31)])
        await commands.ask_close(log, day("2026-02-09"))
        return await (await replay.recorded(log, day(FEB_6))).follow()

    passed_over = on_log(scenario).day(day(FEB_6))
    assert [row.pu for row in passed_over.prices().rows()] == [30]


@pytest.mark.parametrize(
    ("sent", "timed", "counts"),
    [
        ("2026-02-05 15:00", "2026-02-05 18:00", True),
        ("2026-02-05 15:00", f"{FEB_6} 10:00", False),
        ("2026-02-05 23:59", f"{FEB_6} 00:01", True),
    ],
)
def test_a_tick_dated_tomorrow_does_not_take_the_book_from_today(on_log, sent, timed, counts):
    record = Record(0, moment(sent).timestamp(), None, encode(quote(timed, "PETR4", "price", 30)))

    async def scenario(log):
        follower = Follower(log)
        await follower.take(Polled({}, {"ticks/0": 1}, {"ticks/0": [record]}))
        return follower

    follower = on_log(scenario)
    assert (bool(follower.ledger.open_days()), not follower.rejects) == (counts, counts)


def test_a_command_stamped_in_the_wrong_unit_stops_no_follower():
    cut, command = {topics.COMMAND_PARTITION: 1}, encode(CloseCommand(day(FEB_6), {}))
    records = {topics.COMMAND_PARTITION: [Record(0, 1.7e15, None, command)]}
    archive = Archive(close_row(close_of([price(0, 30)]), cut), None, records)
    assert asyncio.run(replay.archived(archive).follow()).closed.date == day(FEB_6)
