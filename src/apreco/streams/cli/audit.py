"""`apreco replay`, `apreco archive` and `apreco explain`. None of them writes to a log."""

import asyncio
import datetime as dt
from collections.abc import Awaitable, Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from apreco.schemas.base import at
from apreco.schemas.events import Entry, PolicyChange
from apreco.schemas.rows import Change, Close, Mark
from apreco.streams import offline
from apreco.streams.cli import inputs, workers
from apreco.streams.cli.closing import report_close
from apreco.streams.cli.explanation import write_explanation
from apreco.streams.cli.options import (
    Broker,
    Date,
    Form,
    JournalDir,
    Paths,
    PolicyFile,
    Prefix,
    Refused,
    Revision,
    from_files,
    moment_on,
    open_log,
)
from apreco.streams.cli.output import Format, write_rows
from apreco.streams.cli.pricing import report_checks
from apreco.streams.cli.terminal import say
from apreco.streams.engine import reconcile
from apreco.streams.engine.closing import digests
from apreco.streams.engine.closing.day_close import close_row
from apreco.streams.engine.ledger import ClosedDay, Ledger
from apreco.streams.engine.pricing import explain as explaining
from apreco.streams.engine.pricing.day import Day
from apreco.streams.feeds.names import Names
from apreco.streams.feeds.policy_file import read_policy
from apreco.streams.log import replay as replaying
from apreco.streams.log.archive import is_archive, read_archive, write_archive
from apreco.streams.log.base import Log
from apreco.streams.log.libraries import with_libraries
from apreco.streams.log.replay import Recording

T = TypeVar("T")

Until = Annotated[
    str | None, typer.Option(metavar="TIME", help="Use only what had happened by then.")
]


def replay(
    archive: Annotated[Path | None, typer.Argument(metavar="[ARCHIVE]")] = None,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    date: Date = None,
    revision: Revision = None,
    until: Until = None,
    policy: PolicyFile = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Compare the PUs with these official files."),
    ] = None,
    form: Form = Format.TABLE,
) -> None:
    """Recompute a close from an archive or a log, print its rows, and verify its digest.

    With --policy, print instead what that policy would have changed.
    """
    if sum(map(bool, (until, policy, against))) > 1:
        raise Refused("give only one of --until, --policy and --against")
    is_file = from_files([archive] if archive else [], broker, journal)
    source = archive if archive and is_file else open_log(broker, journal, prefix)
    other_policy = read_policy(policy) if policy else None
    official = inputs.read(against).entries
    if until:
        day = _with_recording(source, date, revision, lambda each: _day_of(each, until))
        rows = list(day.prices().rows())
        write_rows(rows, form)
        raise typer.Exit(int(not all(isinstance(row, Mark) for row in rows)))
    recorded, ledger = _with_recording(source, date, revision, _replay_close)
    closed = ledger.closed
    assert closed is not None
    if other_policy:
        change = PolicyChange(other_policy, at(closed.date, dt.time.max))
        ledger.apply(Entry(change, (str(policy), 1)))
        changes = [r for r in ledger.close(closed.date, closed.time).rows if isinstance(r, Change)]
        write_rows(changes, form)
        say(f"{policy} would have changed {len(changes):,} of {len(closed.prices):,} prices")
        status = int(bool(changes))
    elif against:
        status = report_checks(reconcile.against(closed.date, closed.prices, official), form)
    else:
        row = digests.chained(close_row(closed, recorded.offsets), recorded.previous)
        status = report_close(with_libraries(row), closed.rows, form)
    raise typer.Exit(max(status, _verify(recorded, closed)))


def archive(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The archive to write.")],
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    date: Date = None,
    revision: Revision = None,
) -> None:
    """Save a closed day as one file that replays with no broker."""
    log = open_log(broker, journal, prefix)
    made = _with_recording(log, date, revision, Recording.archive, closed_only=True)
    recorded, ledger = asyncio.run(_replay_close(replaying.archived(made)))
    assert ledger.closed is not None
    status = _verify(recorded, ledger.closed)
    write_archive(file, made)
    say(f"wrote {file}")
    raise typer.Exit(status)


def explain(
    instrument: str,
    paths: Paths = None,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    date: Date = None,
    revision: Revision = None,
    until: Until = None,
    policy: PolicyFile = None,
    form: Form = Format.TABLE,
) -> None:
    """Show how a mark came about, from files, an archive or a log."""
    on_files = from_files(paths, broker, journal)
    archived = paths[0] if paths and len(paths) == 1 and is_archive(paths[0]) else None
    if on_files and not archived:
        instrument, entries = inputs.read_for(instrument, paths, policy, date)
        day = _day_of_files(entries, date, until)
    elif policy:
        raise Refused("a log or an archive holds its own policy; see `apreco replay --policy`")
    else:
        source = archived or open_log(broker, journal, prefix)
        day = _with_recording(
            source, date, revision, lambda each: _day_of(each, until), closed_only=False
        )
    rows = day.prices()
    if archived or not on_files:
        instrument = offline.id_of(instrument, Names(rows), inputs.warn)
    if instrument not in rows:
        near = get_close_matches(instrument.upper(), rows, n=3)
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        raise Refused(f"{instrument!r} is not in the book of {day.date}{hint}")
    write_explanation(explaining.explain(day, rows[instrument]), form)
    raise typer.Exit(int(not isinstance(rows[instrument], Mark)))


def _with_recording(
    source: Path | Log,
    date: dt.date | None,
    revision: int | None,
    use: Callable[[Recording], Awaitable[T]],
    closed_only: bool = True,
) -> T:
    """With no date, a log's latest close or, unless `closed_only`, its latest day."""

    async def run() -> T:
        if isinstance(source, Path):
            made = read_archive(source)
            held = made.close
            if date not in (None, held.date) or revision not in (None, held.revision):
                raise Refused(f"{source} holds only revision {held.revision} of {held.date}")
            return await use(replaying.archived(made))
        async with source as log:
            closes = await replaying.closes_in(log) if closed_only and not date else []
            day = date or (
                closes[-1].date if closes else offline.last_day(await workers.caught_up(log))
            )
            return await use(await replaying.recorded(log, day, revision))

    return asyncio.run(run())


async def _replay_close(recording: Recording) -> tuple[Close, Ledger]:
    if recording.close is None:
        raise Refused(f"the log has no complete close of {recording.date}; try --until TIME")
    ledger = await recording.follow()
    if ledger.closed is None or ledger.closed.date != recording.date:
        raise Refused(f"the records do not lead to a close of {recording.date}")
    return recording.close, ledger


async def _day_of(recording: Recording, until: str | None) -> Day:
    """The day as it closed, as it stood at a moment, or as it stands now."""
    moment = moment_on(recording.date, until) if until else None
    ledger = await recording.follow(moment)
    if moment is None and recording.close:
        return ledger.day(recording.date, is_over=True, cutoff=recording.close.time)
    return ledger.day(recording.date, cutoff=moment)


def _day_of_files(entries: list[Entry], date: dt.date | None, until: str | None) -> Day:
    ledger = inputs.ledger_of(entries)
    date = date or offline.last_day(ledger)
    if until is None:
        return ledger.day(date, is_over=True)
    moment = moment_on(date, until)
    earlier = [each for each in entries if not each.event.time or each.event.time <= moment]
    return Ledger(entries=earlier).day(date, cutoff=moment)


def _verify(recorded: Close, closed: ClosedDay) -> int:
    what = f"{recorded.date}, revision {recorded.revision}"
    if closed.digest == recorded.digest and recorded.book_digest in (None, closed.book_digest):
        say(f"verified: the replay of {what} gives its digest, {closed.digest}", style="green")
        return 0
    say(
        f"the replay of {what} differs: its digest is {closed.digest}, and apreco "
        f"{recorded.apreco} recorded {recorded.digest}",
        style="red",
    )
    return 1
