"""Getting a past day back, from a log or an archive. Nothing here writes to a log."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from apreco.schemas.base import at, day_of
from apreco.schemas.codec import encode
from apreco.schemas.events import CloseCommand, Entry
from apreco.schemas.rows import Close
from apreco.streams.engine.closing.day_close import CloseResult, close_row
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log import checkpoints, topics
from apreco.streams.log.archive import Archive, ArchiveLog
from apreco.streams.log.base import Log, LogError, Offsets, Record, RecordsGone
from apreco.streams.log.checkpoints import Manifest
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

    async def follow(self, until: dt.datetime | None = None) -> Ledger:
        """The ledger at the cut, or with only what had happened by `until` and no close."""
        follower = Follower(
            self.log,
            keeps=(lambda event: event.time is None or event.time <= until) if until else None,
            closes_before=self.date if until or not self.close else dt.date.max,
        )
        if self.checkpoint:
            follower.load(checkpoints.unpack(self.checkpoint, f"the checkpoint of {self.date}"))
        await follower.advance_to(self.end)
        if self.close:
            follower.ledger.use_edition(self.close.edition)
        return follower.ledger

    async def archive(self) -> Archive:
        if self.close is None:
            raise LogError(f"{self.date} has no complete close to archive; close it first")
        records: defaultdict[str, list[Record]] = defaultdict(list)
        async for partition, batch in read_range(self.log, self.start, self.end):
            records[partition] += batch
        return Archive(self.close, self.checkpoint, dict(records))


def archived(archive: Archive) -> Recording:
    close = archive.close
    return Recording(ArchiveLog(archive), close.date, close, archive.checkpoint, {}, close.offsets)


async def closes_in(log: Log) -> list[Close]:
    """The complete closes, oldest first."""
    found: list[Close] = (await read_rows(log, topics.CLOSES, Close))[0]
    return sorted(found, key=lambda close: close.version)


async def recorded(log: Log, date: dt.date, revision: int | None = None) -> Recording:
    """A day in a log: up to its latest close, or to the log's end if it has none."""
    closes = [close for close in await closes_in(log) if close.date == date]
    if revision is not None:
        closes = [close for close in closes if close.revision == revision]
        if not closes:
            raise LogError(f"the log has no revision {revision} of a close of {date}")
    close = closes[-1] if closes else None
    end = close.offsets if close else await log.ends(topics.INPUTS)
    if not end:
        raise LogError("the log has no input topics; check the address, prefix or folder")

    def precedes_day(manifest: Manifest) -> bool:
        is_earlier = manifest.closed is None or manifest.closed < date
        return is_earlier and date not in manifest.open_days and covers(end, manifest.offsets)

    found = await checkpoints.latest(log, precedes_day)
    start = found[1].offsets if found else {}
    oldest = await log.starts(topics.INPUTS)
    for key, stop in end.items():
        first, kept = start.get(key, 0), oldest.get(key, stop)
        if first < min(kept, stop):
            raise RecordsGone(
                f"{date} cannot be replayed: retention has removed offsets {first} to "
                f"{min(kept, stop) - 1} of {key}. Nothing is verified; use the day's archive"
            )
    return Recording(log, date, close, found[0] if found else None, start, end)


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
    return Archive(close, checkpoints.pack(earlier, {}, None).sealed, partitions)
