"""`apreco close` on a log: the workers close, and the command waits for them."""

import asyncio
import datetime as dt
from pathlib import Path

from apreco.schemas.rows import Close, ClosingRow
from apreco.streams import offline
from apreco.streams.cli import inputs, workers
from apreco.streams.cli.options import Refused, moment_on
from apreco.streams.feeds.loading import Files
from apreco.streams.feeds.usage import positions
from apreco.streams.feeds.usage.outcome import Outcome
from apreco.streams.log import commands, replay, topics
from apreco.streams.log.archive import write_archive
from apreco.streams.log.base import Log, LogError


async def close_log(
    log: Log,
    journal: Path | None,
    date: dt.date | None,
    policy: Path | None,
    archive: Path | None,
    cutoff: str | None,
    timeout: float,
) -> tuple[Close, list[ClosingRow]]:
    if policy:
        raise Refused("a log holds its own policy: send one with `apreco publish --policy FILE`")
    async with log:
        if not await log.ends([topics.COMMANDS]):
            raise Refused("the log has no input topics; check the address, prefix or folder")
        ledger = await workers.caught_up(log)
        date = date or offline.last_day(ledger)
        moment = moment_on(date, cutoff) if cutoff else None
        try:
            async with workers.worker_if_none(log, journal), asyncio.timeout(timeout):
                row, rows = await commands.close_day(log, date, moment, patience=timeout / 2)
        except TimeoutError:
            raise LogError(
                f"the close of {date} was not complete after {timeout:g} s. The command stays in "
                "the log, and workers will carry it out: check that `apreco run` is running"
            ) from None
        outcome = Outcome(list(ledger.reference.entries()), Files(), date, rows, row.policy)
        offline.warn_of([str(each) for each in positions.left_out(outcome)], inputs.warn)
        if archive:
            recording = await replay.recorded(log, date, row.revision)
            write_archive(archive, await recording.archive())
    return row, rows
