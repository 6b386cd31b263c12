"""A folder into which files are dropped, and which of them have stopped changing."""

import fcntl
import hashlib
import os
import signal
import stat
import sys
from contextlib import suppress
from pathlib import Path

from apreco.streams.feeds.errors import Problems
from apreco.streams.feeds.unpacking import files_under

_IN_TRANSIT = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp")

_Stamp = tuple[int, int, int, int]


class Inbox:
    def __init__(self, folder: Path, settle_seconds: float) -> None:
        self.folder = folder
        self.settle_seconds = settle_seconds
        self._seen: dict[Path, tuple[_Stamp, float]] = {}
        """Each file as last seen, and since when it has been so."""
        self._done: dict[Path, _Stamp] = {}
        self.passed_over: list[str] = []

    def settled(self, now: float) -> list[Path]:
        """The files that are complete and not yet `done`, oldest first."""
        before, self._seen = self._seen, {}
        self.passed_over = []
        for path in files_under(self.folder, Problems(), self.passed_over):
            if path.suffix.lower() not in _IN_TRANSIT and (stamp := _stamp(path)):
                old = before.get(path)
                self._seen[path] = old if old and old[0] == stamp else (stamp, now)
        self._done = {path: stamp for path, stamp in self._done.items() if path in self._seen}
        ready = [
            (stamp, path)
            for path, (stamp, since) in self._seen.items()
            if self._done.get(path) != stamp and now - since >= self.settle_seconds
        ]
        return [path for _, path in sorted(ready) if not _is_open_for_writing(path)]

    def is_unchanged(self, path: Path) -> bool:
        return _stamp(path) == self._seen[path][0]

    def done(self, path: Path) -> None:
        """It is not offered again unless it changes."""
        self._done[path] = self._seen[path][0]


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamp(path: Path) -> _Stamp | None:
    try:
        about = path.stat()
    except OSError:
        return None
    stamp = about.st_mtime_ns, about.st_ctime_ns, about.st_size, about.st_ino
    return stamp if stat.S_ISREG(about.st_mode) else None  # Opening a pipe would wait for ever.


def _is_open_for_writing(path: Path) -> bool:
    """A writer that has stalled. Linux tells it of one's own local files, by refusing a lease."""
    if sys.platform == "linux":
        with suppress(OSError), path.open("rb") as file:
            try:
                # If a writer comes during the lease, the default signal would end this process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                return _is_local(path)
    return False


def _is_local(path: Path) -> bool:
    """A network file system may refuse every lease. Such a one has no device of its own."""
    return os.major(path.stat().st_dev) != 0 or not any(
        line.split(" - ")[1].startswith(("nfs", "cifs", "smb"))
        and line.split()[2] == f"0:{os.minor(path.stat().st_dev)}"
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    )
