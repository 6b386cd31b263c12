"""Writing to a log's input topics, and waiting for a close that was asked for."""

import asyncio
import datetime as dt
import time
import uuid
from collections.abc import Iterable
from contextlib import aclosing, suppress
from typing import NamedTuple

import msgspec

from apreco.schemas.codec import UNREADABLE, encode
from apreco.schemas.editions import EDITION
from apreco.schemas.events import CloseCommand, Event
from apreco.schemas.rows import Close, ClosingRow, Reject
from apreco.streams.engine.ledger import DayRefused
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogError, Offsets
from apreco.streams.log.ranges import covers, read_range, read_rows

_CHECK_SECONDS = 0.1
TRANSACTION_SECONDS = 90.0
"""By default, Kafka aborts a transaction once it has been open for 60 to 70 seconds."""


class TransactionOpen(LogError):
    """A producer has sent input that it has neither committed nor aborted."""


async def publish(log: Log, events: Iterable[Event]) -> None:
    for topic, records in topics.event_records(events).items():
        await log.append(topic, records)


async def committed_cut(log: Log, date: dt.date, patience: float) -> Offsets:
    """One that has all that was sent by now, which an open transaction would hide."""
    sent, deadline = await log.sent(topics.DATA), time.monotonic() + patience
    while not covers(cut := await log.ends(topics.DATA), sent):
        if time.monotonic() >= deadline:
            held = [f"{key} from offset {at}" for key, at in cut.items() if at < sent.get(key, 0)]
            raise TransactionOpen(
                f"{date} was not closed: for {patience:g} s a producer's open transaction has held "
                f"back {', '.join(held)}. Have it commit or abort, and close again"
            )
        await asyncio.sleep(_CHECK_SECONDS)
    return cut


async def ask_close(
    log: Log,
    date: dt.date,
    cutoff: dt.datetime | None = None,
    *,
    scheduled: bool = False,
    patience: float = TRANSACTION_SECONDS,
    author: str | None = None,
) -> CloseCommand:
    """Cut the input where it ends now, and tell every worker to close on that cut."""
    cut = await committed_cut(log, date, patience)
    command = CloseCommand(date, cut, cutoff, scheduled, uuid.uuid4().hex, EDITION, author=author)
    await log.append(topics.COMMANDS, [(str(date).encode(), encode(command))])
    return command


async def close_day(
    log: Log,
    date: dt.date,
    cutoff: dt.datetime | None = None,
    *,
    patience: float = TRANSACTION_SECONDS,
) -> tuple[Close, list[ClosingRow]]:
    """Ask for a close, wait until every shard has reported, and read the rows as published."""
    watch = await Watch.begin(log)
    return await watch.outcome(await ask_close(log, date, cutoff, patience=patience))


class Watch(NamedTuple):
    """Where the topics ended before a close was asked for."""

    log: Log
    closes: Offsets
    rejects: Offsets
    rows: Offsets
    commands: Offsets

    @classmethod
    async def begin(cls, log: Log) -> "Watch":
        watched = topics.CLOSES, topics.REJECTS, topics.CLOSING_ROWS, topics.COMMANDS
        return cls(log, *[await log.ends([topic]) for topic in watched])

    async def outcome(self, command: CloseCommand) -> tuple[Close, list[ClosingRow]]:
        """Raises `DayRefused` with the workers' reason."""
        log, date, closes_at, rejects_at = self.log, command.date, self.closes, self.rejects
        first = self.commands[topics.COMMAND_PARTITION]
        reach = command.offsets | {topics.COMMAND_PARTITION: first + 1}
        while True:
            closes: list[Close]
            rejects: list[Reject]
            closes, closes_at = await read_rows(log, topics.CLOSES, Close, closes_at)
            for close in closes:
                if close.date == date and covers(close.offsets, reach):
                    return close, await rows_published(log, close, self.rows)
            rejects, rejects_at = await read_rows(log, topics.REJECTS, Reject, rejects_at)
            for reject in rejects:
                is_ours = reject.topic == topics.COMMANDS and reject.offset >= first
                if is_ours and str(date) in reject.record:
                    raise DayRefused(reject.reason)
            await asyncio.sleep(_CHECK_SECONDS)


async def rows_published(log: Log, close: Close, start: Offsets | None = None) -> list[ClosingRow]:
    """Those that `closing_rows` holds from `start` on, each once."""
    prefix, found = f"{close.date}/{close.revision}/".encode(), {}
    decode = msgspec.json.Decoder(ClosingRow).decode
    start = await log.starts([topics.CLOSING_ROWS]) if start is None else start
    async with aclosing(read_range(log, start, await log.ends([topics.CLOSING_ROWS]))) as batches:
        async for _, records in batches:
            for record in (each for each in records if (each.key or b"").startswith(prefix)):
                with suppress(*UNREADABLE):
                    if (row := decode(record.value)).version == close.version:
                        found[record.key] = row
    return list(found.values())
