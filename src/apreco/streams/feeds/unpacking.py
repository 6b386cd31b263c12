"""From the paths that a user gives to the files inside them: folders, zips and gzips."""

import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, cast

from apreco.streams.feeds.errors import DOWNLOAD_AGAIN, BadInput, Problems

MOST_UNPACKED_BYTES = 4 << 30
MOST_MEMBERS = 10_000
DEEPEST_ARCHIVE = 4

_IN_MEMORY_BYTES = 8 << 20
# B3 reissues a day's report under names that differ only after the date.
_VERSIONED = re.compile(r"(.*BVBG\.\d{3}\.\d\d_BV\d{14})\d+\.xml", re.IGNORECASE)
# What the standard library raises on a damaged archive.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)

_Unpacked = Iterator[tuple[str, IO[bytes]]]


def unpack(paths: Sequence[Path], problems: Problems, passed_over: list[str]) -> _Unpacked:
    """Each plain file under `paths`, once, with its name. It is open until the next is taken.

    `passed_over` gets the TOML files of folders and archives, which may be meant as a policy.
    """
    seen: set[str] = set()
    for given in paths:
        for path in files_under(given, problems, passed_over):
            if (real := os.path.realpath(path)) in seen:
                continue
            seen.add(real)
            try:
                with path.open("rb") as file:
                    yield from _Unpacker(problems, passed_over).contents(str(path), file)
            except OSError as error:
                _cannot_open(error, path, problems)


def files_under(path: Path, problems: Problems, passed_over: list[str]) -> list[Path]:
    found: list[Path] = []
    visited: set[str] = set()
    if not os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises where this returns False
        return [path]
    for folder, folders, files in os.walk(
        path, onerror=lambda error: _cannot_open(error, error.filename, problems), followlinks=True
    ):
        if (real := os.path.realpath(folder)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        wanted, others = _wanted(files)
        found += [Path(folder, name) for name in wanted]
        passed_over += [str(Path(folder, name)) for name in others]
    if not found:
        problems.add(str(path), None, "the folder holds no data file", "check the path")
    return sorted(found)


def _cannot_open(error: OSError, path: Path | str, problems: Problems) -> None:
    reason = (error.strerror or str(error)).lower()
    problems.add(str(path), None, f"cannot be read ({reason})", "check the path")


def _is_hidden(name: str) -> bool:
    """Also what Excel, Windows and macOS leave beside a user's files."""
    if name.startswith((".", "~$")):
        return name != ".."
    return name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def _wanted(names: Iterable[str]) -> tuple[list[str], list[str]]:
    """The data files, with only the last version of a B3 report, and the TOML files."""
    visible = [
        name
        for name in sorted(names)
        if not any(map(_is_hidden, PurePosixPath(name).parts)) and not name.lower().endswith(".md")
    ]
    latest = {}
    for name in visible:
        if not name.lower().endswith(".toml"):
            versioned = _VERSIONED.fullmatch(name)
            latest[versioned[1] if versioned else name] = name
    return list(latest.values()), [name for name in visible if name.lower().endswith(".toml")]


class _Unpacker:
    """Opens one file's archives within one budget, however they nest."""

    def __init__(self, problems: Problems, passed_over: list[str]) -> None:
        self._problems, self._passed_over = problems, passed_over
        self._bytes_left = MOST_UNPACKED_BYTES
        self._members_left = MOST_MEMBERS

    def contents(self, name: str, file: IO[bytes], depth: int = 0) -> _Unpacked:
        try:
            yield from self._by_kind(name, file, depth)
        except BadInput as error:
            self._problems.add(name, None, str(error), error.mend or DOWNLOAD_AGAIN)
        except _DAMAGE as error:
            cause = f"the archive is cut short or damaged ({error})"
            self._problems.add(name, None, cause, DOWNLOAD_AGAIN)

    def _by_kind(self, name: str, file: IO[bytes], depth: int) -> _Unpacked:
        if not file.seekable():
            yield from self._copied(name, lambda: file, depth)
            return
        magic = file.read(4)
        file.seek(0)
        if magic.startswith(b"\x1f\x8b"):
            yield from self._copied(name, lambda: cast(IO[bytes], gzip.open(file)), depth)  # noqa: SIM115
        # An .ex_ is a zip behind an executable's stub.
        elif magic in (b"PK\3\4", b"PK\5\6") or (magic[:2] == b"MZ" and zipfile.is_zipfile(file)):
            yield from self._members(name, file, depth)
        else:
            yield name, file

    def _members(self, name: str, file: IO[bytes], depth: int) -> _Unpacked:
        with zipfile.ZipFile(file) as archive:
            members = [member for member in archive.infolist() if member.filename[-1:] != "/"]
            names = [member.filename for member in members]
            if "[Content_Types].xml" in names:  # A workbook is one document, not an archive.
                yield name, file
                return
            self._members_left -= len(members)
            if self._members_left < 0:
                raise BadInput(f"the archive holds over {MOST_MEMBERS} files", "split it")
            wanted, others = map(set, _wanted(names))
            self._passed_over += [f"{name}!{other}" for other in sorted(others)]
            if not wanted:
                raise BadInput("the archive holds no data file")
            for member in sorted(members, key=lambda member: member.filename):
                if member.filename not in wanted:
                    continue
                if member.flag_bits & 1:
                    raise BadInput("the archive has a password", "unzip it first")
                self._check_room(member.file_size)
                inner_name = f"{name}!{member.filename}"
                yield from self._copied(inner_name, partial(archive.open, member), depth)

    def _copied(self, name: str, open_stream: Callable[[], IO[bytes]], depth: int) -> _Unpacked:
        """A whole copy comes first, so that a bad checksum is met before any line is believed."""
        if depth >= DEEPEST_ARCHIVE:
            raise BadInput(f"archives nest more than {DEEPEST_ARCHIVE} deep", "unzip it first")
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as copy:
            with open_stream() as stream:
                while chunk := stream.read(1 << 20):
                    self._check_room(len(chunk))
                    self._bytes_left -= len(chunk)
                    copy.write(chunk)
            copy.seek(0)
            yield from self.contents(name, copy, depth + 1)

    def _check_room(self, size: int) -> None:
        if size > self._bytes_left:
            cause = f"the archive unpacks to more than {MOST_UNPACKED_BYTES >> 30} GiB"
            raise BadInput(cause, "unzip it first, if it is really that large")
