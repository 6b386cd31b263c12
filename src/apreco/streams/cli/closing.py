"""`apreco close`, on files or on a log."""

import datetime as dt
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from apreco.schemas.rows import (
    Alert,
    Close,
    ClosingRow,
    Holding,
    Opening,
    Payment,
    Unpriced,
    Valuation,
)
from apreco.streams import offline
from apreco.streams.cli import inputs
from apreco.streams.cli.options import (
    Broker,
    Date,
    Form,
    JournalDir,
    Paths,
    PolicyFile,
    Prefix,
    Refused,
    from_files,
    moment_on,
    open_log,
    setting,
)
from apreco.streams.cli.output import Format, write_rows
from apreco.streams.cli.report import Language, Numbers, check_report_path, write_report
from apreco.streams.cli.terminal import is_terminal, progress, say
from apreco.streams.engine.closing.day_close import close_row
from apreco.streams.log import topics
from apreco.streams.log.archive import check_archive_path, write_archive
from apreco.streams.log.libraries import with_libraries

Result = tuple[Close, list[ClosingRow]]

_MAY_LACK_PRICE = frozenset({Unpriced, Valuation, Opening})


def close(
    paths: Paths = None,
    date: Date = None,
    policy: PolicyFile = None,
    held: Annotated[
        bool, typer.Option("--held", help="Print, and exit by, only what the funds hold.")
    ] = False,
    archive: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the day's archive.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the closing report, as .xlsx or .csv."),
    ] = None,
    numbers: Annotated[
        Numbers, typer.Option(help="In a CSV report: 1234.56, or 1234,56 between semicolons.")
    ] = Numbers.INTERNATIONAL,
    language: Annotated[
        Language, setting("LANGUAGE", "Of an .xlsx report: English or Portuguese.")
    ] = Language.EN,
    cutoff: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When staleness is judged. By default, the last event."),
    ] = None,
    summary: Annotated[
        bool | None,
        typer.Option(help="Say what each file gave. By default, only on a terminal."),
    ] = None,
    reopen: Annotated[
        bool, typer.Option("--reopen", help="On a log: revise --date, and every closed day after.")
    ] = False,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    timeout: Annotated[
        float, typer.Option(min=0, help="Seconds to wait for a log's workers.")
    ] = 300,
    form: Form = Format.TABLE,
) -> None:
    """Close a day and print its closing rows.

    On files, it runs every day of the input up to that one. On a log, it cuts the input where it
    ends now and has the workers close; closing a day again makes a new revision.
    """
    if reopen and (date is None or paths):
        raise Refused("--reopen needs --date, and a log; on files, just close that day again")
    if report:
        check_report_path(report)
    if archive:
        check_archive_path(archive)
    if from_files(paths, broker, journal):
        result = _close_files(paths, date, policy, archive, cutoff, summary)
    else:
        import asyncio  # A close of files starts without these.

        from apreco.streams.cli.log_closing import close_log

        log = open_log(broker, journal, prefix)
        result = asyncio.run(
            close_log(log, journal, date, policy, archive, cutoff, timeout, reopen)
        )
    if report:
        write_report(report, *result, numbers, language)
    row, rows = result
    raise typer.Exit(report_close(row, _of_the_funds(rows) if held else rows, form))


def _of_the_funds(rows: Sequence[ClosingRow]) -> list[ClosingRow]:
    """Alerts all stay: one on a symbol that nobody holds may be on an underlying or pillar."""
    held = {row.instrument for row in rows if isinstance(row, Holding | Payment)}
    if not held:
        inputs.warn("no fund holds anything, so --held leaves out every price")
    return [row for row in rows if isinstance(row, Alert | Valuation) or row.instrument in held]


def report_close(
    row: Close, rows: Sequence[ClosingRow], form: Format, more: Iterable[object] = ()
) -> int:
    """Print a close. Returns the exit status."""
    ordered = offline.in_order(rows)
    if row.version:  # The engine's rows have version 0, as has a close of files.
        ordered = (topics.stamped(each, row.version) for each in ordered)
    write_rows(chain(ordered, more, [row]), form)
    return int(any(_lacks_price(each) for each in rows if type(each) in _MAY_LACK_PRICE))


def _lacks_price(row: ClosingRow) -> bool:
    if isinstance(row, Valuation):
        return row.unpriced > 0
    return isinstance(row, Unpriced) or (isinstance(row, Opening) and row.pu is None)


def _close_files(
    paths: Sequence[Path] | None,
    date: dt.date | None,
    policy: Path | None,
    archive: Path | None,
    cutoff: str | None,
    summary: bool | None,
) -> Result:
    loaded, is_day_given = inputs.read(paths, policy, date), date is not None
    ledger = inputs.ledger_of(loaded.entries)
    date = date or offline.last_day(ledger)
    moment = moment_on(date, cutoff) if cutoff else None
    with progress() as show:
        closed = offline.close(ledger, date, moment, inputs.warn, show)
    summaries = offline.review(loaded, closed, is_day_given, inputs.warn)
    if is_terminal() if summary is None else summary:
        for line in summaries(bool(summary)):
            say(line, style="dim")
    if archive:
        from apreco.streams.log import replay

        write_archive(archive, replay.archive_of_files(loaded.entries, closed, moment))
    return with_libraries(close_row(closed, {})), closed.rows
