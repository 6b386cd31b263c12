"""Getting a past day back, from a log or an archive. Nothing here writes to a log."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple

import msgspec

from apreco.pricers.conventions import holiday_lists
from apreco.schemas.base import at, day_of
from apreco.schemas.codec import UNREADABLE, encode, encode_lines
from apreco.schemas.events import CloseCommand, Entry
from apreco.schemas.rows import Close, ClosingRow
from apreco.streams.engine.closing import verification
from apreco.streams.engine.closing.day_close import CloseResult, close_row
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log import checkpoints, commands, topics
from apreco.streams.log.archive import Archive, ArchiveLog
from apreco.streams.log.base import Log, LogError, Offsets, Record, RecordsGone
from apreco.streams.log.checkpoints import Checkpoint, Manifest
from apreco.streams.log.follower import Follower
from apreco.streams.log.libraries import with_libraries
from apreco.streams.log.ranges import covers, read_range, read_rows


class Recording(NamedTuple):
    """Where a day is to be read: a log, from a checkpoint before the day, up to a cut."""

    log: Log
    date: dt.date
    close: Close | None
    """None for a day that has not been closed."""
    checkpoint: bytes | None
    start: Offsets
    end: Offsets
    earlier: Sequence[Close] = ()
    """The closes between the checkpoint and this one."""

    def holidays(self) -> AbstractContextManager[None]:
        """For pricing anything of the day with the foreign holidays that its close used."""
        return holiday_lists.using(self.close.holiday_lists if self.close else ())

    async def follower(self, until: dt.datetime | None = None) -> Follower:
        """At the cut, or with only what had happened by `until` and no close."""
        name = f"the checkpoint of {self.date}"
        start = checkpoints.unpack(self.checkpoint, name) if self.checkpoint else None
        follower = Follower(
            self.log,
            keeps=(lambda event: event.time is None or event.time <= until) if until else None,
            closes_before=self.date if until or not self.close else dt.date.max,
            earliest=start,
        )
        follower.load(start)
        for each in self.earlier:
            with holiday_lists.using(each.holiday_lists):
                await follower.advance_to(each.offsets)
        with self.holidays():
            await follower.advance_to(self.end)
        return follower

    async def follow(self, until: dt.datetime | None = None) -> Ledger:
        ledger = (await self.follower(until)).ledger
        if self.close:
            ledger.use_edition(self.close.edition)
        return ledger

    async def published(self) -> list[ClosingRow] | None:
        """The close's rows as they went out. None if they are no longer all there."""
        if isinstance(self.log, ArchiveLog):
            return self.log.archive.closing_rows()
        if (close := self.close) is None:
            return None
        kept = await checkpoints.of_close(self.log, close.date, close.revision)
        if kept and verification.are_rows_of(close, kept.rows):
            return [topics.stamped(row, close.version) for row in kept.rows]
        rows = await commands.rows_published(self.log, close)  # Slower: it holds every day's.
        return rows if verification.are_rows_of(close, rows) else None

    async def archive(self) -> Archive:
        if self.close is None:
            raise LogError(f"{self.date} has no complete close to archive; close it first")
        records: defaultdict[str, list[Record]] = defaultdict(list)
        async for partition, batch in read_range(self.log, self.start, self.end):
            records[partition] += batch
        rows = await self.published()
        lines = None if rows is None else encode_lines(rows)
        return Archive(self.close, self.checkpoint, dict(records), lines, list(self.earlier))


def archived(archive: Archive) -> Recording:
    close, log = archive.close, ArchiveLog(archive)
    return Recording(log, close.date, close, archive.checkpoint, {}, close.offsets, archive.earlier)


async def closes_in(log: Log) -> list[Close]:
    """The complete closes, oldest first."""
    found: list[Close] = (await read_rows(log, topics.CLOSES, Close))[0]
    return sorted(found, key=lambda close: close.version)


async def commands_of(log: Log, closes: Iterable[Close]) -> dict[int, CloseCommand]:
    """Those that the log still has, by the version of the close that each made."""
    key, found = topics.COMMAND_PARTITION, {}
    wanted = {(each.offsets.get(key, 0) - 1, each.date): each.version for each in closes}
    start, end = await log.starts([topics.COMMANDS]), await log.ends([topics.COMMANDS])
    async for _, records in read_range(log, start, end):
        for record in records:
            with suppress(*UNREADABLE):
                command = msgspec.json.decode(record.value, type=CloseCommand)
                if version := wanted.get((record.offset, command.date)):
                    found[version] = command
    return found


async def opening_checkpoint(
    log: Log, fits: Callable[[Manifest], bool], closes: Sequence[Close]
) -> tuple[bytes, Checkpoint] | None:
    """The furthest that fits, from which these closes follow: a reopening reaches back."""
    found, given = await checkpoints.latest(log, fits), await commands_of(log, closes)
    bounds: list[Offsets] = []
    for version, command in sorted(given.items(), reverse=True):
        if found and (step := command.reopening) and version > _version(found[1]):
            bounds.append(step.opens_from)
            if not covers(step.opens_from, found[1].offsets):
                found = await checkpoints.latest(
                    log, lambda x: fits(x) and all(covers(each, x.offsets) for each in bounds)
                )
    return found


def _version(checkpoint: Checkpoint) -> int:
    return checkpoint.version_base + sum(checkpoint.offsets.values())


def _chosen(every: Iterable[Close], date: dt.date, revision: int | None) -> Close | None:
    closes = [close for close in every if close.date == date]
    if revision is not None:
        closes = [close for close in closes if close.revision == revision]
        if not closes:
            raise LogError(f"the log has no revision {revision} of a close of {date}")
    return closes[-1] if closes else None


async def published_only(log: Log, date: dt.date, revision: int | None = None) -> Recording:
    """For a close's rows alone, which outlast its input. It cannot be followed."""
    return Recording(log, date, _chosen(await closes_in(log), date, revision), None, {}, {})


async def recorded(log: Log, date: dt.date, revision: int | None = None) -> Recording:
    """A day in a log: up to its latest close, or to the log's end if it has none."""
    every = await closes_in(log)
    close = _chosen(every, date, revision)
    end = close.offsets if close else await log.ends(topics.INPUTS)
    if not end:
        raise LogError("the log has no input topics; check the address, prefix or folder")

    def precedes_day(manifest: Manifest) -> bool:
        is_earlier = manifest.closed is None or manifest.closed < date
        return is_earlier and date not in manifest.open_days and covers(end, manifest.offsets)

    every = [each for each in every if not close or each.version <= close.version]
    found = await opening_checkpoint(log, precedes_day, every)
    start = found[1].offsets if found else {}
    oldest = await log.starts(topics.INPUTS)
    for key, stop in end.items():
        first, kept = start.get(key, 0), oldest.get(key, stop)
        if first < min(kept, stop):
            raise RecordsGone(
                f"{date} cannot be replayed: retention has removed offsets {first} to "
                f"{min(kept, stop) - 1} of {key}. Nothing is verified; use the day's archive"
            )
    since = _version(found[1]) if found else 0
    earlier = [x for x in every if x.version > since and not (close and x.version == close.version)]
    return Recording(log, date, close, found[0] if found else None, start, end, earlier)


def archive_of_files(
    entries: Iterable[Entry], closed: CloseResult, cutoff: dt.datetime | None
) -> Archive:
    """What a log would have held: earlier days as a checkpoint, and the day itself as records."""
    earlier, records = Ledger(), []
    for entry in entries:
        day = day_of(entry.event.time) if entry.event.time else dt.date.min
        if day < closed.date:
            where, line = entry.origin  # A file's name need not be UTF-8, and a checkpoint must.
            where = where.encode(errors="backslashreplace").decode()
            earlier.apply(Entry(entry.event, (where, line)))
        elif day == closed.date:
            records.append(entry.event)
    if open_days := earlier.open_days():
        earlier.close(open_days[-1])
    written = at(closed.date, dt.time.max).timestamp()
    partitions = {
        f"{topic}/0": [Record(n, written, key, value) for n, (key, value) in enumerate(batch)]
        for topic, batch in topics.event_records(records).items()
    }
    cut = {key: len(batch) for key, batch in partitions.items()}
    partitions[topics.COMMAND_PARTITION] = [
        Record(
            0, written, None, encode(CloseCommand(closed.date, cut, cutoff, edition=closed.edition))
        )
    ]
    close = with_libraries(close_row(closed, cut | {topics.COMMAND_PARTITION: 1}))
    rows = encode_lines(topics.stamped(row, close.version) for row in closed.rows)
    return Archive(close, checkpoints.pack(earlier, {}, None).sealed, partitions, rows)
