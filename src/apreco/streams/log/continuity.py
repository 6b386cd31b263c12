"""Whether a log still holds what was read from it.

Kafka uses offsets again when a topic is made anew, or when a replica that lacked records becomes
the leader. So a reader keeps a bookmark of its last record in each partition, and looks it up.
"""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import msgspec

from apreco.schemas.codec import UNREADABLE
from apreco.streams.log.base import Log, Record, RecordsGone
from apreco.streams.log.latest import Heading
from apreco.streams.log.topics import CLOSES, INPUTS, MARKS, VALUATIONS

WAY_OUT = "To go on without those records, stop every worker and see `apreco restore`"
_VERSIONED = (CLOSES, MARKS, VALUATIONS)


class Bookmark(NamedTuple):
    offset: int
    checksum: int


Bookmarks = dict[str, Bookmark]
"""Keyed `topic/partition`."""


def bookmark(record: Record) -> Bookmark:
    written = zlib.crc32(repr(record.timestamp).encode())
    return Bookmark(record.offset, zlib.crc32(record.value, written))


async def breaks(log: Log, offsets: Mapping[str, int], bookmarks: Bookmarks) -> dict[str, str]:
    """The partitions that cannot be read on from these offsets, each with the cause."""
    topics = {key.partition("/")[0] for key in offsets}
    starts, ends = await log.starts(topics), await log.ends(topics)
    found = {}
    for key, offset in offsets.items():
        if key not in ends:
            if offset:
                found[key] = f"{key} has been deleted"
        elif ends[key] < offset:
            found[key] = (
                f"{key} was truncated or made anew: it ends at offset {ends[key]}, "
                f"and had reached {offset}"
            )
        elif starts.get(key, 0) > offset:
            found[key] = (
                f"retention has removed offsets {offset} to {starts[key] - 1} of {key}, "
                "which no checkpoint holds"
            )
    kept = {
        key: mark.offset
        for key, mark in bookmarks.items()
        if key not in found and starts.get(key, 0) <= mark.offset < ends.get(key, 0)
    }
    records = await log.records_at(kept)
    for key, offset in kept.items():
        if key not in records or bookmark(records[key]) != bookmarks[key]:
            found[key] = (
                f"{key} was truncated, compacted or made anew: "
                f"offset {offset} is not the record that was read there"
            )
    return found


class BookmarkCheck:
    """A reader's bookmarks.

    A topic can be replaced so quickly that a reader notices nothing and reads on, and then its
    latest bookmarks are of the new topic. So those of its last check are looked up as well.
    """

    def __init__(self, bookmarks: Bookmarks) -> None:
        self.latest, self._earlier = dict(bookmarks), dict(bookmarks)

    def note(self, partition: str, last_read: Record) -> None:
        self.latest[partition] = mark = bookmark(last_read)
        self._earlier.setdefault(partition, mark)

    async def check(self, log: Log, offsets: Mapping[str, int]) -> None:
        """Raises `RecordsGone` unless the log can be read on from these offsets."""
        offsets, latest = dict(offsets), dict(self.latest)
        earlier = dict(self._earlier.items() - latest.items())
        found = await breaks(log, offsets, latest)
        if earlier and not found:
            found = await breaks(log, offsets, earlier)
        if found:
            others = f" (and {len(found) - 1} more partitions)" if len(found) > 1 else ""
            raise RecordsGone(f"{found[min(found)]}{others}. {WAY_OUT}")
        self._earlier |= latest


async def check_versions(log: Log, version_base: int) -> None:
    """Input that was lost after the last checkpoint shows only in the rows that it led to."""
    starts, ends = await log.starts(_VERSIONED), await log.ends(_VERSIONED)
    last = await log.records_at({key: at - 1 for key, at in ends.items() if at > starts[key]})
    reached = version_base + sum((await log.ends(INPUTS)).values())
    for key, record in last.items():
        with suppress(*UNREADABLE):
            if (version := msgspec.json.decode(record.value, type=Heading).version) > reached:
                raise RecordsGone(
                    f"an input topic was truncated or made anew: {key} has a row of version "
                    f"{version}, and the input reaches only {reached}. {WAY_OUT}"
                )
