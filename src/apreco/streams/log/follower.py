"""Keeps a ledger equal to the log: the one path of live pricing, recovery and replay.

The state is defined by the `commands` topic: for each close in turn, every record before its
cut, then the close; and last, the records after the last cut. A follower that finds it has read
past a cut goes back to a checkpoint before it. A command that reopens a day replaces the state
with that of an earlier close, plus every record since.
"""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import aclosing
from typing import NamedTuple

import msgspec

from apreco.schemas.codec import UNREADABLE, decode_each, decode_record
from apreco.schemas.events import CloseCommand, Event, MarketEvent, Reopening
from apreco.schemas.rows import Close, Reject
from apreco.streams.engine.closing import closing_prices
from apreco.streams.engine.closing.day_close import close_row
from apreco.streams.engine.ledger import ClosedDay, DayRefused, Ledger
from apreco.streams.log import checkpoints, continuity, write_times
from apreco.streams.log.base import Log, Offsets, Record, RecordsGone
from apreco.streams.log.checkpoints import Checkpoint, Manifest, Packed
from apreco.streams.log.ranges import covers, furthest, read_range
from apreco.streams.log.topics import COMMAND_PARTITION, DATA, INPUTS, TICKS

_EXCERPT_BYTES = 500

_Problems = dict[Record, list[str]]


class Closing(NamedTuple):
    """A close, as computed at its cut."""

    row: Close
    day: ClosedDay
    checkpoint: Packed | None


class Polled(NamedTuple):
    """What a live reader got between two positions."""

    start: Offsets
    end: Offsets
    batches: Mapping[str, Sequence[Record]]

    def followed_by(self, later: "Polled") -> "Polled":
        """Both as one. `later` must start where this ends."""
        batches = dict(self.batches)
        for key, records in later.batches.items():
            batches[key] = [*batches.get(key, ()), *records]
        return Polled(later.start | self.start, later.end, batches)

    def value_bytes(self) -> int:
        return sum(len(record.value) for records in self.batches.values() for record in records)

    def ticks_after(self, offsets: Mapping[str, int]) -> list[Record]:
        """Those that a follower at these offsets has yet to read."""
        found: list[Record] = []
        for key, records in self.batches.items():
            if key.partition("/")[0] == TICKS:
                found += records[
                    bisect_left(records, offsets.get(key, 0), key=lambda r: r.offset) :
                ]
        return found


class Follower:
    def __init__(
        self,
        log: Log,
        *,
        packs_closes: bool = False,
        keeps: Callable[[Event], bool] | None = None,
        closes_before: dt.date = dt.date.max,
        earliest: Checkpoint | None = None,
    ) -> None:
        """`keeps` and `closes_before` leave events and closes out, to see an earlier moment.

        `earliest` is a checkpoint that the log may not list, as an archive does not.
        """
        self.ledger = Ledger()
        self.offsets: Offsets = {}
        self.bookmarks = continuity.BookmarkCheck({})
        self.version_base = 0
        self.close: Close | None = None
        self.closings: list[Closing] = []
        """Made since the caller last emptied the list, as are `rejects`."""
        self.rejects: list[Reject] = []
        self.events_read = 0
        self._log, self._earliest = log, earliest
        self._packs_closes, self._keeps, self._closes_before = packs_closes, keeps, closes_before
        self._command_id = ""
        self._reported: Offsets = {}
        self._owed: Offsets = {}
        """How far `advance_to` must get, kept in case it fails after going back."""
        self._refused: set[int] = set()
        """The commands refused at their cut. To read up to it again could pass the next one's."""

    @classmethod
    async def caught_up(cls, log: Log) -> "Follower":
        """From the latest checkpoint to the end of the log."""
        follower = cls(log)
        await follower.restore()
        await follower.catch_up()
        return follower

    @property
    def version(self) -> int:
        """It grows with every record read, whoever reads it and however often it restarts."""
        return self.version_base + sum(self.offsets.values())

    def pack(self) -> Packed:
        return checkpoints.pack(
            self.ledger,
            self.offsets,
            self.close,
            self._command_id,
            self.bookmarks.latest,
            self.version_base,
        )

    def load(self, checkpoint: Checkpoint | None) -> None:
        """Start again from a checkpoint, or from the start of the log."""
        start = checkpoint or Checkpoint({}, None, "", None, [])
        entries = (each for each in start.entries if not self._keeps or self._keeps(each.event))
        self.ledger = self.ledger.replaced_by(Ledger(start.closed, entries))
        self.offsets, self.close = dict(start.offsets), start.close
        self._command_id = start.command_id
        self.bookmarks = continuity.BookmarkCheck(start.bookmarks)
        self.version_base = start.version_base

    async def restore(self, fits: Callable[[Manifest], bool] = lambda _: True) -> None:
        found = await checkpoints.latest(self._log, fits)
        self.load(found[1] if found else None)

    async def catch_up(self) -> None:
        await self.check_continuity()
        await self.advance_to(await self._log.ends(INPUTS))

    async def check_continuity(self) -> None:
        unread = dict.fromkeys(await self._log.ends(INPUTS), 0)
        await self.bookmarks.check(self._log, unread | self.offsets)

    async def take(self, polled: Polled) -> None:
        """Records that were read already are passed over, and any gap is read from the log."""
        has_gap = not (covers(self.offsets, polled.start) and covers(self.offsets, self._owed))
        if has_gap or COMMAND_PARTITION in polled.batches:
            await self.check_continuity()
            await self.advance_to(polled.end)
            return
        for partition, records in polled.batches.items():
            self._apply(partition, records)

    async def advance_to(self, target: Mapping[str, int]) -> None:
        target = self._owed = furthest(self.offsets, self._owed, target)
        while self.offsets.get(COMMAND_PARTITION, 0) < target.get(COMMAND_PARTITION, 0):
            end = {COMMAND_PARTITION: target[COMMAND_PARTITION]}
            commands = [r async for _, rs in read_range(self._log, self.offsets, end) for r in rs]
            for record in commands:
                if not await self._obey(record):
                    break
            else:
                self.offsets |= end
        await self._read_until(target)

    async def _obey(self, record: Record) -> bool:
        """False if it had to go back first: the commands since are then to be read again."""
        done = {COMMAND_PARTITION: record.offset + 1}
        try:
            command, cut = await self._parse(record)
        except (*UNREADABLE, DayRefused) as error:
            self._reject(COMMAND_PARTITION, record, str(error))
            self.offsets |= done
            return True
        is_closed = self.close is not None and self.close.date >= command.date
        is_repeat = command.id and command.id == self._command_id
        is_left_out = command.date >= self._closes_before or record.offset in self._refused
        if is_repeat or is_left_out or (command.scheduled and is_closed):
            self.offsets |= done
            return True
        cut[COMMAND_PARTITION] = record.offset
        if not covers(cut, self.offsets):
            self._reported = {key: min(cut.get(key, 0), at) for key, at in self.offsets.items()}
            await self.restore(lambda manifest: covers(cut, manifest.offsets))
            return False
        await self._read_until(cut)
        try:
            if command.reopening:
                closed = await self._close_again(command, command.reopening, cut)
            else:
                closed = self.ledger.close(command.date, command.time, command.edition)
        except DayRefused as error:
            self.offsets = cut | done
            self._refused.add(record.offset)
            self._reject(COMMAND_PARTITION, record, str(error))
            return True
        self.offsets = cut | done
        self.close = msgspec.structs.replace(close_row(closed, self.offsets), version=self.version)
        self._command_id = command.id
        self.closings.append(
            Closing(self.close, closed, self.pack() if self._packs_closes else None)
        )
        return True

    async def _close_again(self, command: CloseCommand, step: Reopening, cut: Offsets) -> ClosedDay:
        """If it is refused, the ledger stays as it was."""
        date, offset = command.date, cut[COMMAND_PARTITION]
        if step.offset != offset or not covers(cut, step.opens_from):
            raise DayRefused(f"{date} was not reopened: another close came first; reopen it again")
        before = await checkpoints.of_close(self._log, date, step.revision - 1)
        if step.opens_from.get(COMMAND_PARTITION) == offset and _is_open(date, self.ledger):
            ledger = self.ledger
        else:
            ledger = await self.reopened(date, step.opens_from, cut)
        closed = ledger.close(date, command.time, command.edition)
        changes = closing_prices.changes(date, before.prices, closed.prices) if before else []
        rows = [*closed.rows, *changes]
        ledger.closed = msgspec.structs.replace(closed, revision=step.revision, rows=rows)
        self.ledger = self.ledger.replaced_by(ledger)
        return ledger.closed

    async def reopened(self, date: dt.date, opens_from: Offsets, cut: Offsets) -> Ledger:
        """Another ledger: this log at `opens_from`, with the records up to `cut` and no close."""
        other = Follower(self._log, keeps=self._keeps, earliest=self._earliest)
        try:
            found = await checkpoints.latest(self._log, lambda x: covers(opens_from, x.offsets))
            other.load(found[1] if found else self._earliest)
            if not covers(opens_from, other.offsets):
                raise RecordsGone("no checkpoint is early enough")
            await other.advance_to(opens_from)
            await other._read_until(cut)
        except RecordsGone as error:
            raise DayRefused(
                f"{date} cannot be reopened, for the log no longer has all its input: {error}"
            ) from None
        if not _is_open(date, other.ledger):
            raise DayRefused(f"{date} was not reopened: the state that it opens from has it closed")
        return other.ledger

    async def _parse(self, record: Record) -> tuple[CloseCommand, Offsets]:
        command = msgspec.json.decode(record.value, type=CloseCommand)
        if command.date > write_times.written_at(record.timestamp).date():
            raise DayRefused(f"{command.date} cannot be closed before it has come")
        ends = await self._log.ends(DATA)
        asked = {key: at for key, at in command.offsets.items() if at or key in ends}
        asked.pop(COMMAND_PARTITION, None)
        if not covers(ends, asked):
            raise DayRefused(f"the cut {asked} goes past the end of the input topics")
        # A close never covers less than the one before it.
        return command, furthest(asked, self.close.offsets if self.close else {})

    async def _read_until(self, target: Mapping[str, int]) -> None:
        end = {key: offset for key, offset in target.items() if key != COMMAND_PARTITION}
        async with aclosing(read_range(self._log, dict(self.offsets), end)) as batches:
            async for partition, records in batches:
                self._apply(partition, records)
        self.offsets = furthest(self.offsets, end)

    def _apply(self, partition: str, records: Sequence[Record]) -> None:
        if not records:
            return
        first = self.offsets.get(partition, 0)
        unread = (
            records if records[0].offset >= first else [r for r in records if r.offset >= first]
        )
        events, homes, problems = _decode(unread)
        self.events_read += len(events)
        if self._keeps or write_times.may_be_ahead(events, homes):
            events, homes = self._wanted(events, homes, problems)
        origins = [(partition, record.offset) for record in homes]
        for place, problem in self.ledger.apply_all(events, origins).items():
            problems.setdefault(homes[place], []).append(problem)
        for record, reasons in sorted(problems.items(), key=lambda each: each[0].offset):
            self._reject(partition, record, "; ".join(list(dict.fromkeys(reasons))[:20]))
        if unread:
            self.offsets[partition] = unread[-1].offset + 1
            self.bookmarks.note(partition, unread[-1])

    def _wanted(
        self, events: Sequence[Event], homes: Sequence[Record], problems: _Problems
    ) -> tuple[list[Event], list[Record]]:
        wanted = []
        for event, record in zip(events, homes, strict=True):
            if self._keeps and not self._keeps(event):
                continue
            if problem := write_times.why_ahead(event, record.timestamp):
                problems.setdefault(record, []).append(problem)
            if not (problem and isinstance(event, MarketEvent)):
                wanted.append((event, record))
        return [event for event, _ in wanted], [record for _, record in wanted]

    def _reject(self, partition: str, record: Record, reason: str) -> None:
        if record.offset < self._reported.get(partition, 0):
            return
        topic, _, number = partition.rpartition("/")
        excerpt = record.value[:_EXCERPT_BYTES].decode(errors="replace")
        self.rejects.append(
            Reject(topic, int(number), record.offset, reason[:2000], excerpt, record.offset + 1)
        )


def _is_open(date: dt.date, ledger: Ledger) -> bool:
    return ledger.closed is None or ledger.closed.date < date


def _decode(records: Sequence[Record]) -> tuple[list[Event], Sequence[Record], _Problems]:
    """The events, the record of each, and what could not be read."""
    if (single := decode_each([record.value for record in records])) is not None:
        return single, records, {}
    events, homes, problems = [], [], {}
    for record in records:
        found, reasons = decode_record(record.value)
        events += found
        homes += [record] * len(found)
        if reasons:
            problems[record] = reasons
    return events, homes, problems
