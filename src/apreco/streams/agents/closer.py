"""Publishing a close: each worker its shards, and the leader the `close` row once all are in."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Collection
from functools import partial

from apreco.schemas.rows import Close, ClosingRow, ShardReport
from apreco.streams.agents.retry import persistently
from apreco.streams.engine.closing import digests
from apreco.streams.log import checkpoints, topics
from apreco.streams.log.base import Log, Offsets, batched
from apreco.streams.log.follower import Closing
from apreco.streams.log.libraries import with_libraries
from apreco.streams.log.ranges import read_rows

LEADER_SHARD = 0
"""Its owner also publishes what belongs to no instrument."""

logger = logging.getLogger(__name__)


class Closer:
    """Every worker computes every close whole, so any can report the shards of one that died."""

    def __init__(self, log: Log, shard_count: int) -> None:
        self._log, self._shard_count = log, shard_count
        self._pending: dict[int, Closing] = {}
        """By version, which tells one close from another."""
        self._reports: defaultdict[int, dict[int, ShardReport]] = defaultdict(dict)
        self._complete: dict[int, str] = {}
        """The `chain_digest` of each published close."""
        self._read_to: Offsets | None = None
        self._disputed: set[int] = set()

    @property
    def is_idle(self) -> bool:
        return not self._pending

    def add(self, closing: Closing) -> None:
        self._pending.setdefault(closing.row.version, closing)

    async def advance(self, shards: Collection[int]) -> list[Close]:
        """Do this worker's part. Returns the closes that turned out complete. Safe to repeat."""
        if self.is_idle:
            return []
        await self._read_reports()
        for version, closing in sorted(self._pending.items()):
            if version not in self._complete:
                await self._report(closing, set(shards) - self._reports[version].keys())
        for version, closing in sorted(self._pending.items()):
            is_due = LEADER_SHARD in shards and version not in self._complete
            if is_due and self._all_agree(closing.row):
                await self._finish(closing)
        done = [each.row for version, each in self._pending.items() if version in self._complete]
        settled = self._complete.keys() | self._disputed
        self._pending = {key: each for key, each in self._pending.items() if key not in settled}
        return done

    async def _read_reports(self) -> None:
        rows: list[Close | ShardReport]
        rows, self._read_to = await read_rows(
            self._log, topics.CLOSES, Close | ShardReport, self._read_to
        )
        for row in rows:
            if isinstance(row, Close):
                self._note_published(row)
                self._reports.pop(row.version, None)
            else:
                self._reports[row.version][row.shard] = row

    async def _report(self, closing: Closing, shards: set[int]) -> None:
        if not shards:
            return
        close = closing.row
        for part in batched(closing.day.rows):
            rows = [row for row in part if self._shard_of(row, closing) in shards]
            records = topics.closing_records(rows, close)
            await persistently(partial(self._log.append, topics.CLOSING_ROWS, records))
            await asyncio.sleep(0)  # Kafka's append of nothing lets no other task run.
        count, digest, of_book = self._shard_count, close.digest, close.book_digest
        reports = [
            ShardReport(close.date, close.revision, shard, count, digest, 0, of_book)
            for shard in sorted(shards)
        ]
        await self._log.append(topics.CLOSES, topics.row_records(reports, close.version))
        self._reports[close.version] |= {each.shard: each for each in reports}

    def _shard_of(self, row: ClosingRow, closing: Closing) -> int:
        instrument = getattr(row, "instrument", None)
        if instrument is None:
            return LEADER_SHARD
        return topics.shard_of(closing.day.shard_key(instrument), self._shard_count)

    def _all_agree(self, close: Close) -> bool:
        reports = self._reports[close.version]
        disputed = sorted(
            shard
            for shard, each in reports.items()
            if each.digest != close.digest or each.book_digest not in (None, close.book_digest)
        )
        if disputed:
            self._disputed.add(close.version)
            logger.error(
                "the close of %s cannot complete: shards %s reported another digest. "
                "Run one release of apreco on every worker, then close the day again",
                close.date,
                disputed,
            )
        return not disputed and len(reports) == self._shard_count

    async def _finish(self, closing: Closing) -> None:
        """It is chained to what was published, which a newer release may not compute again."""
        earlier = [version for version in self._complete if version < closing.row.version]
        previous = self._complete[max(earlier)] if earlier else None
        close = with_libraries(digests.chained(closing.row, previous))
        if closing.checkpoint:
            await checkpoints.store(self._log, f"{close.date}/{close.revision}", closing.checkpoint)
        await self._log.append(topics.CLOSES, topics.row_records([close], close.version))
        self._note_published(close)

    def _note_published(self, close: Close) -> None:
        self._complete[close.version] = digests.link(close)
        if closing := self._pending.get(close.version):
            self._pending[close.version] = closing._replace(row=close)
