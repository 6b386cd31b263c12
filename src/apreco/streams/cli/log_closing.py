"""`apreco close` on a log: the workers close, and the command waits for them."""

import asyncio
import datetime as dt
from pathlib import Path

from apreco.schemas.events import CloseCommand
from apreco.schemas.rows import Change, Close, ClosingRow
from apreco.streams import offline
from apreco.streams.agents.schedule import is_still_trading
from apreco.streams.cli import inputs, workers
from apreco.streams.cli.options import Refused, moment_on
from apreco.streams.cli.terminal import say
from apreco.streams.engine.closing import verification
from apreco.streams.engine.ledger import DayRefused, Ledger
from apreco.streams.feeds import books
from apreco.streams.feeds.loading import Files
from apreco.streams.feeds.usage import positions
from apreco.streams.feeds.usage.outcome import Outcome
from apreco.streams.log import commands, reopening, replay, topics
from apreco.streams.log.archive import write_archive
from apreco.streams.log.base import Log, LogError
from apreco.streams.log.ranges import read_rows


async def close_log(
    log: Log,
    journal: Path | None,
    date: dt.date | None,
    policy: Path | None,
    archive: Path | None,
    cutoff: str | None,
    timeout: float,
    reopens: bool = False,
) -> tuple[Close, list[ClosingRow]]:
    if policy:
        raise Refused("a log holds its own policy: send one with `apreco publish --policy FILE`")
    async with log:
        if not await log.ends([topics.COMMANDS]):
            raise Refused("the log has no input topics; check the address, prefix or folder")
        ledger = await workers.caught_up(log)
        if not (date and reopens):
            await _refuse_if_half_reopened(log, ledger)
            date = day_to_close(date, ledger)
        moment = moment_on(date, cutoff) if cutoff else None
        try:
            async with workers.worker_if_none(log, journal), asyncio.timeout(timeout):
                close = _reopen if reopens else commands.close_day
                row, rows = await close(log, date, moment, patience=timeout / 2)
        except TimeoutError:
            raise LogError(
                f"the close of {date} was not complete after {timeout:g} s. The command stays in "
                "the log, and workers will carry it out: check that `apreco run` is running"
            ) from None
        if not reopens:  # A past day is meant to leave out the positions of later ones.
            outcome = Outcome(list(ledger.reference.entries()), Files(), row.date, rows, row.policy)
            offline.warn_of([str(each) for each in positions.left_out(outcome)], inputs.warn)
        if archive:
            recording = await replay.recorded(log, row.date, row.revision)
            write_archive(archive, await recording.archive())
    return row, rows


async def _refuse_if_half_reopened(log: Log, ledger: Ledger) -> None:
    """A plain close would publish a second revision 1 of such a day, or leave its old one."""
    last = ledger.closed.date if ledger.closed else dt.date.max
    later = {each.date for each in await replay.closes_in(log) if each.date > last}
    if behind := sorted(day for day in later if not ledger.why_no_day(day)):
        asked: list[CloseCommand] = (await read_rows(log, topics.COMMANDS, CloseCommand))[0]
        if any(each.reopening and each.date == last for each in asked):  # Or it was restored.
            raise Refused(verification.unfinished(behind[0]))


async def _reopen(
    log: Log, date: dt.date, cutoff: dt.datetime | None, *, patience: float
) -> tuple[Close, list[ClosingRow]]:
    """The first day's close. Those of the later days are only reported."""
    watch = await commands.Watch.begin(log)
    first, *later = await reopening.ask_reopening(log, date, cutoff, patience)
    if first.date != date:
        inputs.warn(f"{date} has neither a close nor a tick, so {first.date} is the first revised")
    result = await watch.outcome(first)
    for command in later:
        try:
            row, rows = await watch.outcome(command)
        except DayRefused as error:
            inputs.warn(f"{command.date} was not closed again: {error}")
            continue
        changed = sum(isinstance(each, Change) for each in rows)
        say(f"closed {row.date} again, as revision {row.revision}; prices changed: {changed:,}")
    return result


def day_to_close(given: dt.date | None, ledger: Ledger) -> dt.date:
    date = given or offline.last_day(ledger)
    earlier = [day for day in ledger.open_days() if day < date]
    if is_still_trading(_now(), date, ledger):
        effect = "its marks stop, and the schedule closes it again in the evening"
        if given is None:
            other = f"For the open day before it, give --date {earlier[-1]}. " if earlier else ""
            raise Refused(
                f"{date} is still trading. {other}To close it now, give --date {date}: {effect}"
            )
        inputs.warn(f"{date} is still trading: {effect}")
    if earlier:
        days = books.listing(map(str, earlier))
        inputs.warn(f"this close passes over {days}, which will have no closing rows")
    return date


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)
