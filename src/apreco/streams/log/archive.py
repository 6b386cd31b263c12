"""One file that holds a close: its opening checkpoint, its records and the rows published.

It is sealed MessagePack, and appears whole or not at all. Format 1 lacks the rows.
"""

import os
import tempfile
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Self

import msgspec
from msgspec import Struct

from apreco.schemas.codec import UNREADABLE
from apreco.schemas.rows import Close, ClosingRow
from apreco.streams.log.base import Log, LogError, Offsets, Outgoing, Reader, Record, Topic
from apreco.streams.log.sealed import Damaged, seal, unseal

FORMAT = 2
"""It adds `rows` and `earlier`."""


class Archive(Struct, frozen=True):
    close: Close
    checkpoint: bytes | None
    """Sealed. None where the records go back to the start of the log."""
    records: dict[str, list[Record]]
    rows: bytes | None = None
    """The closing rows as they were published, in JSON Lines."""
    earlier: list[Close] = []
    """The closes among the records that come before this one."""

    def __post_init__(self) -> None:
        for key, records in self.records.items():
            if any(a.offset >= b.offset for a, b in pairwise(records)):
                raise ValueError(f"the records of {key} are out of order")

    def closing_rows(self) -> list[ClosingRow] | None:
        if self.rows is None:
            return None
        try:
            return msgspec.json.Decoder(ClosingRow).decode_lines(self.rows)
        except UNREADABLE as error:
            raise Damaged(
                f"the archived rows of {self.close.date} cannot be read: {error}"
            ) from error


def check_archive_path(path: Path) -> None:
    """Before a close, which on a log cannot be taken back."""
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise LogError(
            f"{path}: the archive cannot be written: it needs a file name in a writable folder"
        )


def lone_archive(paths: Sequence[Path] | None) -> Path | None:
    return paths[0] if paths and len(paths) == 1 and is_archive(paths[0]) else None


def write_archive(path: Path, archive: Archive) -> None:
    """The file appears whole or not at all."""
    sealed = seal("archive", FORMAT, [msgspec.msgpack.encode(archive)])
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            draft = Path(folder, path.name)
            with draft.open("wb") as file:
                file.write(sealed)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise LogError(f"{path}: the archive cannot be written: {error.strerror}") from error


def read_archive(path: Path) -> Archive:
    try:
        content = unseal("archive", FORMAT, path.read_bytes(), str(path))
        return msgspec.msgpack.decode(content, type=Archive)
    except OSError as error:
        raise LogError(f"{path}: it cannot be read: {error.strerror}") from error
    except UNREADABLE as error:
        raise Damaged(f"{path}: it cannot be read: {error}") from error


def is_archive(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(15) == b"apreco archive "
    except OSError:
        return False


class ArchiveLog(Log):
    """An archive's records as a log that can only be read, for the same follower as any other."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        return None

    async def create(self, topics: Collection[Topic]) -> None:
        raise LogError("an archive cannot be written to")

    async def append(self, topic: str, records: Sequence[Outgoing]) -> None:
        raise LogError("an archive cannot be written to")

    async def starts(self, topics: Collection[str]) -> Offsets:
        ends, records = await self.ends(topics), self.archive.records
        return {key: records[key][0].offset if records.get(key) else ends[key] for key in ends}

    async def ends(self, topics: Collection[str]) -> Offsets:
        offsets = self.archive.close.offsets
        return {key: end for key, end in offsets.items() if key.rpartition("/")[0] in topics}

    async def reader(self, offsets: Mapping[str, int]) -> Reader:
        return _ArchiveReader(self.archive, offsets)


class _ArchiveReader(Reader):
    def __init__(self, archive: Archive, offsets: Mapping[str, int]) -> None:
        self._archive, self._unread = archive, dict(offsets)

    async def poll(self, timeout: float, limit: int = 50_000) -> dict[str, Sequence[Record]]:
        for key, offset in self._unread.items():
            records = self._archive.records.get(key, [])
            first = bisect_left(records, offset, key=lambda record: record.offset)
            if batch := records[first : first + limit]:
                self._unread[key] = batch[-1].offset + 1
                return {key: batch}
        return {}

    async def passed(self) -> Offsets:
        ends, records = self._archive.close.offsets, self._archive.records
        return {
            key: ends.get(key, 0)
            for key, offset in self._unread.items()
            if not records.get(key) or records[key][-1].offset < offset
        }

    async def close(self) -> None:
        return None
