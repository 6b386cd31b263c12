"""`apreco run --watch`: each file that is dropped in a folder goes to the log, once.

Each file's name and SHA-256 are kept in the log's `files` topic, so a restart publishes nothing
again and a new log gets everything. A crash in the middle of a file publishes it again, and repeats
change nothing. ISINs are known only from files published since the service started.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

from apreco.schemas.base import day_of
from apreco.schemas.events import CorporateAction, Fixing, Instrument, MarketEvent, Quote
from apreco.streams import offline
from apreco.streams.cli import receipts, workers
from apreco.streams.cli.log_times import dated_for
from apreco.streams.cli.options import Refused, setting
from apreco.streams.cli.sending import send
from apreco.streams.cli.terminal import printable
from apreco.streams.feeds import Input, InputError
from apreco.streams.feeds.entries import of_kind
from apreco.streams.feeds.inbox import Inbox, digest_of
from apreco.streams.feeds.names import Isins
from apreco.streams.log import commands, topics
from apreco.streams.log.base import Log, LogError, LogUnavailable
from apreco.streams.log.follower import Follower

SETTLE_SECONDS = 5.0

_LONGEST_POLL_SECONDS = 1.0
_PROVISIONAL = "provisional: {}"
"""The name of a receipt which says that a day has had such a file."""

logger = logging.getLogger(__name__)

Watch = Annotated[
    Path | None, setting("WATCH", "Publish each file that is dropped here.", metavar="DIR")
]
Settle = Annotated[
    float,
    setting("SETTLE", "How long a dropped file must stay unchanged.", min=0.1, metavar="SECONDS"),
]


def inbox_of(folder: Path | None, settle: float, journal: Path | None) -> Inbox | None:
    if folder is None:
        return None
    if not folder.is_dir():
        raise Refused(f"--watch needs a folder that exists, and {folder} is none")
    if journal and journal.resolve().is_relative_to(folder.resolve()):
        raise Refused(f"the journal {journal} is inside the watched folder; move one of them")
    return Inbox(folder, settle)


@asynccontextmanager
async def watching(
    log: Log, inbox: Inbox | None, partitions: int, revises: bool = False
) -> AsyncIterator[None]:
    """With `revises`, a final file revises the latest close, if that had a provisional one."""
    if inbox is None:
        yield
        return
    await log.create(topics.layout(partitions))
    task = asyncio.create_task(_Watcher(log, inbox, await receipts.read(log), revises).run())
    logger.info("watching %s", inbox.folder)
    try:
        yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


class _Watcher:
    def __init__(self, log: Log, inbox: Inbox, published: dict[str, str], revises: bool) -> None:
        self._log, self._inbox, self._revises = log, inbox, revises
        self._published = published
        self._isins: Isins = {}
        self._passed_over: set[str] = set()

    async def run(self) -> None:
        while True:
            for path in await asyncio.to_thread(self._inbox.settled, time.monotonic()):
                try:
                    await self._publish(path)
                except LogUnavailable as error:
                    _tell(logging.WARNING, f"{path} waits for the log: {error}")
                    break
                except InputError as error:
                    for problem in error.problems:
                        _tell(logging.ERROR, f"not published: {problem}")
                except (LogError, OSError) as error:
                    _tell(logging.ERROR, f"not published: {path}: {error}")
                except Exception:  # No file may end the watch.
                    logger.exception("not published: %s", printable(str(path)))
                self._inbox.done(path)
            self._tell_passed_over(self._inbox.passed_over)
            await asyncio.sleep(min(self._inbox.settle_seconds / 2, _LONGEST_POLL_SECONDS))

    def _tell_passed_over(self, names: Sequence[str]) -> None:
        for remark in offline.why_passed_over(sorted({*names} - self._passed_over), None):
            _tell(logging.WARNING, remark)
        self._passed_over.update(names)

    async def _publish(self, path: Path) -> None:
        name = printable(
            f"{self._inbox.folder.resolve().name}/{path.relative_to(self._inbox.folder)}"
        )
        digest = await asyncio.to_thread(digest_of, path)
        if self._published.get(name) == digest:
            return
        file = await asyncio.to_thread(Input, [path])
        if not self._inbox.is_unchanged(path):
            return
        earlier = list((await workers.caught_up(self._log)).entries()) if file.needs_earlier else []
        entries = file.entries(earlier, self._isins)
        self._isins = file.isins
        for remark in file.remarks:
            _tell(logging.WARNING, remark)
        self._tell_passed_over(file.passed_over)
        is_correction = name in self._published and all(
            isinstance(event, MarketEvent | Fixing | Instrument | CorporateAction)
            for event, _ in entries
        )
        written = offline.Loaded(entries, file.isins, file.files)
        events = await dated_for(self._log, written, is_correction, partial(_tell, logging.WARNING))
        await send(self._log, events, None)
        provisional, final = _days_of(written)
        for day in sorted(x for x in final if _PROVISIONAL.format(x) in self._published):
            await self._revise(day, path)
        done = {name: digest} | {_PROVISIONAL.format(day): digest for day in provisional}
        await receipts.write(self._log, done)
        self._published |= done
        _tell(logging.INFO, f"published {len(entries):,} events of {path}")

    async def _revise(self, day: date, path: Path) -> None:
        """A revision that would reopen later closes too is for a person to ask."""
        follower = await Follower.caught_up(self._log)
        if (close := follower.close) is None or close.date < day:
            return
        if self._revises and close.date == day:
            await commands.ask_close(self._log, day, close.time)
            _tell(logging.INFO, f"{path} is final, so the close of {day} is being revised")
        else:
            command = f"apreco close --date {day}{' --reopen' * (day < close.date)}"
            _tell(logging.WARNING, f"{path} is final and came after the close: run `{command}`")


def _days_of(written: offline.Loaded) -> tuple[set[date], set[date]]:
    """Those with quotes of a provisional file, and those with B3's closing values."""
    provisional, final = set(), set()
    for quote, (file, _) in of_kind(written.entries, Quote):
        if file in written.files.provisional:
            provisional.add(quote.time)
        elif quote.closing and quote.source == "B3":
            final.add(quote.time)
    return {*map(day_of, provisional)}, {*map(day_of, final)}


def _tell(level: int, message: str) -> None:
    logger.log(level, "%s", printable(message))
