"""One topic of the journal on disk. Every call here blocks.

A file is a header (magic, format version, whether compacted) and then records, little-endian:

    key length (-1 for none) | body length | timestamp | CRC of body | CRC of these | key, value

Once its oldest records are dropped, it is of format 2: the header goes on with the position of
the first record left and a CRC of that. Positions count the dropped bytes, so they stay good.

The lengths have a CRC of their own, or a damaged one could pass for a record cut short.
Writers hold an exclusive lock and readers a shared one, so nobody sees a write that may
yet be undone.
"""

import fcntl
import os
import shutil
import struct
import threading
import time
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from apreco.streams.log.base import (
    MAX_RECORD_BYTES,
    LogError,
    LogUnavailable,
    Outgoing,
    Record,
    RecordsGone,
)

_MAGIC = b"APRECOJL"
_VERSION, _PRUNED_VERSION = 1, 2
_HEADER = struct.Struct("<8sH?")
_START = struct.Struct("<QQI")
_FIELDS = struct.Struct("<iIdI")
_FRAME = struct.Struct("<iIdII")
_CHUNK_BYTES = _FRAME.size + MAX_RECORD_BYTES


class Position(NamedTuple):
    offset: int
    byte: int


class _Header(NamedTuple):
    compacted: bool
    start: Position = Position(0, _HEADER.size)
    shift: int = 0
    """A position's `byte` less its place in the file."""


class JournalFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._end = Position(0, _HEADER.size)
        """How far the file has been checked."""
        self._landmarks = [self._end]
        """About one for each megabyte, to seek from."""
        self._last_ends = deque([self._end], maxlen=16)
        """Most seeks are for a record that came lately, and need not go back to a landmark."""
        self._guard = threading.Lock()
        self._last_seen = 0, 0
        """The file's inode and `_Header.shift`."""

    def create(self, compacted: bool) -> None:
        if self.exists():
            return
        with self._failing_to("create"):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._open(os.O_RDWR | os.O_CREAT) as file:
            if self._header(file) is None:
                _write(file, _HEADER.pack(_MAGIC, _VERSION, compacted), 0, sync=True)
                _sync_folder(self.path.parent)
                _sync_folder(self.path.parent.parent)

    def exists(self) -> bool:
        with self._failing_to("read"):
            if not self.path.exists():
                return False
        with self._open(os.O_RDONLY) as file:
            return self._header(file) is not None

    def start(self) -> Position:
        with self._open(os.O_RDONLY) as file:
            return self._whole_header(file).start

    def ends_at(self, position: Position) -> bool:
        """A quick look, with no lock."""
        status, (inode, shift) = self.path.stat(), self._last_seen
        return status.st_ino == inode and status.st_size + shift == position.byte

    def end(self) -> Position:
        """Checks whatever has not been seen yet, letting writers in between chunks."""
        with self._guard:
            while True:
                with self._open(os.O_RDONLY) as file:
                    if not self._advance(file):
                        return self._end

    def seek(self, offset: int) -> Position:
        end = self.end()
        if not 0 <= offset <= end.offset:
            raise RecordsGone(
                f"{self.path} has no offset {offset}, as it ends at {end.offset}: "
                "it was cut, or is not the journal that was read before"
            )
        if offset < (start := self.start()).offset:
            raise self._dropped(offset)
        with self._guard:
            landmark = self._landmarks[bisect_right(self._landmarks, (offset + 1, 0)) - 1]
            position = max(start, landmark, *(x for x in self._last_ends if x.offset <= offset))
        while position.offset < offset:
            records, position = self.read(position, offset - position.offset)
            if not records:
                raise self._shrunk()
        return position

    def read(self, start: Position, limit: int) -> tuple[list[Record], Position]:
        """At most a chunk of records, and the position after them."""
        with self._open(os.O_RDONLY) as file:
            return self._parse(file, start, limit)

    def append(self, records: Sequence[Outgoing]) -> None:
        frames = _encode(records, time.time())
        self.end()
        with self._guard, self._open(os.O_RDWR) as file:
            while self._advance(file):
                pass
            (offset, byte), header = self._end, self._whole_header(file)
            if os.fstat(file).st_size > (place := byte - header.shift):
                os.ftruncate(file, place)  # a torn record, which was never acknowledged
            _write(file, frames, place, sync=not header.compacted)
            self._reach(Position(offset + len(records), byte + len(frames)))

    def drop_before(self, offset: int) -> int:
        """Replace the file with a copy of its rest, and return the bytes freed. Others wait."""
        start = self.seek(max(offset, self.start().offset))
        draft = self.path.with_suffix(".pruning")
        with self._open(os.O_RDWR) as file:
            header, status = self._whole_header(file), os.fstat(file)
            if start <= header.start:
                os.fsync(file)  # What is dropped next may be needed until this is on the disk.
                return 0
            try:
                with draft.open("wb") as copy, open(file, "rb", closefd=False) as rest:
                    fcntl.flock(copy, fcntl.LOCK_EX)  # until its name is on the disk too
                    os.fchmod(copy.fileno(), status.st_mode)
                    os.fchown(copy.fileno(), status.st_uid, status.st_gid)
                    copy.write(_HEADER.pack(_MAGIC, _PRUNED_VERSION, header.compacted))
                    copy.write(_START.pack(*start, _checksum(start)))
                    rest.seek(start.byte - header.shift)
                    shutil.copyfileobj(rest, copy)
                    copy.flush()
                    os.fsync(copy.fileno())
                    draft.replace(self.path)
                    _sync_folder(self.path.parent)
                    return status.st_size - copy.tell()
            except OSError:
                draft.unlink(missing_ok=True)
                raise

    @contextmanager
    def _failing_to(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LogUnavailable(f"cannot {action} {self.path}: {error.strerror}") from error

    @contextmanager
    def _open(self, flags: int) -> Iterator[int]:
        writing = flags != os.O_RDONLY
        with self._failing_to("write to" if writing else "read"):
            while True:
                file = os.open(self.path, flags, 0o666)
                try:
                    fcntl.flock(file, fcntl.LOCK_EX if writing else fcntl.LOCK_SH)
                    if os.path.samestat(os.fstat(file), self.path.stat()):  # or it was pruned
                        yield file
                        return
                finally:
                    os.close(file)

    def _header(self, file: int) -> _Header | None:
        """None if the file's creation was cut short."""
        header = os.pread(file, size := _HEADER.size + _START.size, 0)
        if not _MAGIC.startswith(header[: len(_MAGIC)]):
            raise LogError(f"{self.path} is not an apreco journal: it starts wrongly at byte 0")
        if len(header) < _HEADER.size:
            return None
        _, version, compacted = _HEADER.unpack_from(header)
        if version == _VERSION:
            return _Header(compacted)
        if version != _PRUNED_VERSION:
            raise LogError(
                f"{self.path} has journal format {version}, and this release reads up to format "
                f"{_PRUNED_VERSION}; upgrade apreco"
            )
        offset, byte, checksum = _START.unpack_from(header.ljust(size, b"\0"), _HEADER.size)
        if checksum != _checksum(start := Position(offset, byte)):
            raise LogError(f"{self.path} is damaged in its header; restore the file from a copy")
        return _Header(compacted, start, byte - size)

    def _whole_header(self, file: int) -> _Header:
        if (header := self._header(file)) is None:
            raise self._shrunk()
        return header

    def _advance(self, file: int) -> bool:
        start = max(self._end, self._whole_header(file).start)
        records, position = self._parse(file, start, _CHUNK_BYTES)
        self._reach(position)
        return bool(records)

    def _reach(self, end: Position) -> None:
        if end != self._end:
            self._last_ends.append(end)
        self._end = end
        if end.byte - self._landmarks[-1].byte >= _CHUNK_BYTES // 2:
            self._landmarks.append(end)

    def _parse(self, file: int, start: Position, limit: int) -> tuple[list[Record], Position]:
        header, status = self._whole_header(file), os.fstat(file)
        self._last_seen, place = (status.st_ino, header.shift), start.byte - header.shift
        if start < header.start:
            raise self._dropped(start.offset)
        if (waiting := status.st_size - place) < 0:
            raise self._shrunk()
        chunk = os.pread(file, min(waiting, _CHUNK_BYTES), place)
        records: list[Record] = []
        at, size, unpack = 0, len(chunk), _FRAME.unpack_from
        failed_at = None
        for offset in range(start.offset, start.offset + limit):
            body_at = at + _FRAME.size
            if body_at > size:
                break
            key_length, length, timestamp, body_crc, fields_crc = unpack(chunk, at)
            if crc32(chunk[at : at + _FIELDS.size]) != fields_crc:
                failed_at = body_at
                break
            after = body_at + length
            if after > size:
                break
            body = chunk[body_at:after]
            if crc32(body) != body_crc:
                failed_at = after
                break
            if key_length < 0:
                records.append(Record(offset, timestamp, None, body))
            else:
                records.append(Record(offset, timestamp, body[:key_length], body[key_length:]))
            at = after
        # A power cut can leave zeros in place of the last bytes written. Anything else is damage.
        if failed_at and not records and not _only_zeros(file, place + failed_at - 1):
            raise LogError(
                f"{self.path} is damaged at byte {place} (offset {start.offset}): "
                "the record fails its checksum; restore the file from a copy"
            )
        return records, Position(start.offset + len(records), start.byte + at)

    def _shrunk(self) -> RecordsGone:
        return RecordsGone(f"{self.path} was cut or replaced while it was in use")

    def _dropped(self, offset: int) -> RecordsGone:
        return RecordsGone(f"{self.path} has no offset {offset}: `apreco prune` has dropped it")


def _checksum(start: Position) -> int:
    return crc32(_START.pack(*start, 0))


def _encode(records: Sequence[Outgoing], timestamp: float) -> bytes:
    parts: list[bytes] = []
    for key, value in records:
        key_length, body = (-1, value) if key is None else (len(key), key + value)
        fields = _FIELDS.pack(key_length, len(body), timestamp, crc32(body))
        parts += fields, crc32(fields).to_bytes(4, "little"), body
    return b"".join(parts)


def _write(file: int, content: bytes, byte: int, *, sync: bool) -> None:
    """All of it or none."""
    try:
        written = 0
        while written < len(content):
            written += os.pwrite(file, memoryview(content)[written:], byte + written)
        if sync:
            os.fsync(file)
    except OSError:
        with suppress(OSError):  # the first error is the one to report
            os.ftruncate(file, byte)
        raise


def _sync_folder(path: Path) -> None:
    with suppress(PermissionError):  # a folder may be entered and not listed
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _only_zeros(file: int, byte: int) -> bool:
    while chunk := os.pread(file, _CHUNK_BYTES, byte):
        if chunk.strip(b"\0"):
            return False
        byte += len(chunk)
    return True
