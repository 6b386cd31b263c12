"""`apreco replay`, `apreco archive` and `apreco explain`. None of them writes to a log."""

import asyncio
import datetime as dt
from collections.abc import Awaitable, Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, NamedTuple, TypeVar

import typer
from msgspec import structs

from apreco.pricers.conventions import holiday_lists
from apreco.schemas.base import SAO_PAULO, at
from apreco.schemas.events import Approval, Entry, PolicyChange
from apreco.schemas.events.decisions import decision_id
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Change, Close, ClosingRow, Mark, Priced, Unpriced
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
from apreco.streams.cli.replayed import Replayed, in_words
from apreco.streams.cli.terminal import say
from apreco.streams.engine import reconcile
from apreco.streams.engine.closing import digests, verification
from apreco.streams.engine.closing.day_close import close_row
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.pricing import explain as explaining
from apreco.streams.engine.pricing.day import Day
from apreco.streams.feeds.names import Names
from apreco.streams.feeds.policy_file import read_policy
from apreco.streams.log import replay as replaying
from apreco.streams.log.archive import lone_archive, read_archive, write_archive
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
    published: Annotated[
        bool, typer.Option("--published", help="Print the rows as they were published.")
    ] = False,
    form: Form = Format.TABLE,
) -> None:
    """Recompute a close from an archive or a log, print its rows, and verify its digests.

    With --policy, print instead what that policy would have changed.
    """
    if sum(map(bool, (until, policy, against, published))) > 1:
        raise Refused("give only one of --until, --policy, --against and --published")
    is_file = from_files([archive] if archive else [], broker, journal)
    source = archive if archive and is_file else open_log(broker, journal, prefix)
    other_policy = read_policy(policy) if policy else None
    official = inputs.read(against).entries
    if until:
        then = _with_recording(source, date, revision, lambda each: _day_of(each, until))
        rows = list(then.day.prices().rows())
        write_rows(rows, form)
        raise typer.Exit(int(not all(isinstance(row, Mark) for row in rows)))
    if published:
        kept = _with_recording(source, date, revision, _published, find=replaying.published_only)
        raise typer.Exit(report_close(*kept, form))
    replayed = _with_recording(source, date, revision, _replay_close)
    recorded, closed = replayed.close, replayed.closed
    if other_policy:
        changes = _changes_under(other_policy, replayed)
        write_rows(changes, form)
        say(f"{policy} would have changed {len(changes):,} of {len(closed.prices):,} prices")
        status = int(bool(changes))
    elif against:
        status = report_checks(reconcile.against(closed.date, closed.prices, official), form)
    else:
        row = digests.chained(close_row(closed, recorded.offsets), recorded.previous)
        row = with_libraries(structs.replace(row, version=recorded.version))
        status = report_close(row, replayed.rows(), form, replayed.differences())
    raise typer.Exit(max(status, replayed.report()))


def _changes_under(policy: Policy, replayed: Replayed) -> list[Change]:
    closed, ledger = replayed.closed, replayed.ledger
    change = PolicyChange(policy, end := at(closed.date, dt.time.max), author="replay")
    for event in (change, Approval(end, decision_id(change), "--policy")):  # It must not wait.
        ledger.apply(Entry(event, ("--policy", 1)))
    with holiday_lists.using(replayed.close.holiday_lists):
        return [x for x in ledger.close(closed.date, closed.time).rows if isinstance(x, Change)]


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
    status = asyncio.run(_replay_close(replaying.archived(made))).report()
    if made.rows is None:
        inputs.warn("the log no longer has all the closing rows, so the archive holds none")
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
    on_files, archived = from_files(paths, broker, journal), lone_archive(paths)
    if on_files and not archived:
        instrument, entries = inputs.read_for(instrument, paths, policy, date)
        shown = _Shown(_day_of_files(entries, date, until))
    elif policy:
        raise Refused("a log or an archive holds its own policy; see `apreco replay --policy`")
    else:
        source = archived or open_log(broker, journal, prefix)
        shown = _with_recording(
            source, date, revision, lambda each: _day_of(each, until), closed_only=False
        )
    day, rows = shown.day, shown.day.prices()
    if archived or not on_files:
        instrument = offline.id_of(instrument, Names(rows), inputs.warn)
    official = shown.published.get(instrument) if shown.published else None
    if instrument not in rows and official:
        raise Refused(f"this release leaves {instrument} out of {day.date}; see replay --published")
    if instrument not in rows:
        near = get_close_matches(instrument.upper(), rows, n=3)
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        raise Refused(f"{instrument!r} is not in the book of {day.date}{hint}")
    with holiday_lists.using(shown.close.holiday_lists if shown.close else ()):
        explanation = explaining.explain(day, rows[instrument])
    doubt = _why_not_published(rows[instrument], shown)
    write_explanation(structs.replace(explanation, published=official if doubt else None), form)
    if doubt:
        say(doubt, style="red")
    raise typer.Exit(int(bool(doubt) or not isinstance(rows[instrument], Mark)))


def _why_not_published(row: Priced, shown: "_Shown") -> str | None:
    if not (shown.close and shown.differs):
        return None
    what = f"apreco {shown.close.apreco} published in {verification.name_of(shown.close)}"
    if shown.published is None:
        return f"this may not be the price that {what}: the digest differs, and no rows are kept"
    official = [shown.published[row.instrument]] if row.instrument in shown.published else []
    found = verification.differences(shown.close, official, [row])
    return (
        f"this is not the price that {what}: {'; '.join(map(in_words, found))}" if found else None
    )


def _with_recording(
    source: Path | Log,
    date: dt.date | None,
    revision: int | None,
    use: Callable[[Recording], Awaitable[T]],
    closed_only: bool = True,
    find: Callable[[Log, dt.date, int | None], Awaitable[Recording]] = replaying.recorded,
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
            return await use(await find(log, day, revision))

    return asyncio.run(run())


async def _published(recording: Recording) -> tuple[Close, list[ClosingRow]]:
    close, rows = _close_of(recording), await recording.published()
    if rows is None:
        raise Refused(f"the rows that were published for {close.date} are not kept there")
    if not verification.are_rows_of(close, rows):
        raise Refused(f"the rows that are kept for {close.date} do not give its digests")
    return structs.replace(close, time=close.time.astimezone(SAO_PAULO)), rows  # Archives keep UTC.


def _close_of(recording: Recording) -> Close:
    if recording.close is None:
        raise Refused(f"the log has no complete close of {recording.date}; try --until TIME")
    return recording.close


async def _replay_close(recording: Recording) -> Replayed:
    close, ledger = _close_of(recording), await recording.follow()
    if ledger.closed is None or ledger.closed.date != recording.date:
        raise Refused(f"the records do not lead to a close of {recording.date}")
    return Replayed(close, await recording.published(), ledger.closed, ledger)


class _Shown(NamedTuple):
    day: Day
    close: Close | None = None
    differs: bool = False
    """The day no longer gives its close's digest."""
    published: dict[str, Priced] | None = None
    """If it differs, and they are kept."""


async def _day_of(recording: Recording, until: str | None) -> _Shown:
    """The day as it closed, as it stood at a moment, or as it stands now. It is priced."""
    moment, close = moment_on(recording.date, until) if until else None, recording.close
    ledger, closed_at = await recording.follow(moment), None if moment or not close else close.time
    with recording.holidays():
        day = ledger.marked_day(recording.date, is_over=bool(closed_at), cutoff=closed_at or moment)
    if close and closed_at and not (ledger.closed and ledger.closed.digest == close.digest):
        rows = await recording.published()
        prices = {x.instrument: x for x in rows or () if isinstance(x, Mark | Unpriced)}
        return _Shown(day, close, True, None if rows is None else prices)
    return _Shown(day, close)


def _day_of_files(entries: list[Entry], date: dt.date | None, until: str | None) -> Day:
    ledger = inputs.ledger_of(entries)
    date = date or offline.last_day(ledger)
    if until is None:
        return ledger.marked_day(date, is_over=True)
    moment = moment_on(date, until)
    earlier = [each for each in entries if not each.event.time or each.event.time <= moment]
    return Ledger(entries=earlier).marked_day(date, cutoff=moment)
