"""One topic of the journal on disk. Every call here blocks.

A file is a header (magic, format version, whether compacted) and then records, little-endian:

    key length (-1 for none) | body length | timestamp | CRC of body | CRC of these | key, value

The lengths have a CRC of their own, or a damaged one could pass for a record cut short.
Writers hold an exclusive lock and readers a shared one, so nobody sees a write that may
yet be undone.
"""

import fcntl
import os
import struct
import threading
import time
from bisect import bisect_right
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
_VERSION = 1
_HEADER = struct.Struct("<8sH?")
_FIELDS = struct.Struct("<iIdI")
_FRAME = struct.Struct("<iIdII")
_CHUNK_BYTES = _FRAME.size + MAX_RECORD_BYTES


class Position(NamedTuple):
    offset: int
    byte: int


class JournalFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._end = Position(0, _HEADER.size)
        """How far the file has been checked."""
        self._landmarks = [self._end]
        """About one for each megabyte, to seek from."""
        self._guard = threading.Lock()

    def create(self, compacted: bool) -> None:
        if self.exists():
            return
        with self._failing_to("create"):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._open(os.O_RDWR | os.O_CREAT) as file:
            if self._compacted(file) is None:
                _write(file, _HEADER.pack(_MAGIC, _VERSION, compacted), 0, sync=True)
                _sync_folder(self.path.parent)
                _sync_folder(self.path.parent.parent)

    def exists(self) -> bool:
        with self._failing_to("read"):
            if not self.path.exists():
                return False
        with self._open(os.O_RDONLY) as file:
            return self._compacted(file) is not None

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
        position = self._landmarks[bisect_right(self._landmarks, (offset + 1, 0)) - 1]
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
            offset, byte = self._end
            if os.fstat(file).st_size > byte:
                os.ftruncate(file, byte)  # a torn record, which was never acknowledged
            _write(file, frames, byte, sync=not self._compacted(file))
            self._reach(Position(offset + len(records), byte + len(frames)))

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
            file = os.open(self.path, flags, 0o666)
            try:
                fcntl.flock(file, fcntl.LOCK_EX if writing else fcntl.LOCK_SH)
                yield file
            finally:
                os.close(file)

    def _compacted(self, file: int) -> bool | None:
        """From the header, or None if the file's creation was cut short."""
        header = os.pread(file, _HEADER.size, 0)
        if not _MAGIC.startswith(header[: len(_MAGIC)]):
            raise LogError(f"{self.path} is not an apreco journal: it starts wrongly at byte 0")
        if len(header) < _HEADER.size:
            return None
        _, version, compacted = _HEADER.unpack(header)
        if version != _VERSION:
            raise LogError(
                f"{self.path} has journal format {version}, and this release reads format "
                f"{_VERSION}; upgrade apreco"
            )
        return bool(compacted)

    def _advance(self, file: int) -> bool:
        records, position = self._parse(file, self._end, _CHUNK_BYTES)
        self._reach(position)
        return bool(records)

    def _reach(self, end: Position) -> None:
        self._end = end
        if end.byte - self._landmarks[-1].byte >= _CHUNK_BYTES // 2:
            self._landmarks.append(end)

    def _parse(self, file: int, start: Position, limit: int) -> tuple[list[Record], Position]:
        waiting = os.fstat(file).st_size - start.byte
        if waiting < 0:
            raise self._shrunk()
        chunk = os.pread(file, min(waiting, _CHUNK_BYTES), start.byte)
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
        if failed_at and not records and not _only_zeros(file, start.byte + failed_at - 1):
            raise LogError(
                f"{self.path} is damaged at byte {start.byte} (offset {start.offset}): "
                "the record fails its checksum; restore the file from a copy"
            )
        return records, Position(start.offset + len(records), start.byte + at)

    def _shrunk(self) -> RecordsGone:
        return RecordsGone(f"{self.path} was cut or replaced while it was in use")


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
