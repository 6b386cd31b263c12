"""`apreco prune`: the one command that deletes from a journal."""

import asyncio
import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from apreco.streams.cli.options import parse_date
from apreco.streams.cli.terminal import say
from apreco.streams.log import pruning
from apreco.streams.log.journal import Journal


def prune(
    journal: Annotated[Path, typer.Option(metavar="DIR", help="The embedded journal.")],
    before: Annotated[
        dt.date,
        typer.Option(parser=parse_date, metavar="YYYY-MM-DD", help="The first day to keep."),
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Delete from a journal what only earlier days need. Archive those days first."""
    asyncio.run(_prune(Journal(journal), before, dry_run))


async def _prune(journal: Journal, before: dt.date, dry_run: bool) -> None:
    async with journal:
        starts, lost = await pruning.plan(journal, before)
        if lost:
            days = f"{lost[0]} to {lost[-1]}" if len(lost) > 1 else lost[0]
            say(
                f"the journal {'would' if dry_run else 'will'} no longer replay or explain {days}; "
                "only a file from `apreco archive` keeps such a day"
            )
        if not dry_run:
            say(f"freed {await journal.drop_before(starts):,} bytes")
        elif not lost:
            say("no closed day would go")
