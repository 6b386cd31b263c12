"""The embedded log: a folder of append-only files, which needs no server."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

from apreco.streams.log.base import (
    Log,
    LogError,
    Offsets,
    Outgoing,
    Reader,
    Record,
    Topic,
    check_name,
    check_sizes,
)
from apreco.streams.log.journal_file import JournalFile, Position

_POLL_SECONDS = 0.01
"""How soon a reader notices what was appended through another `Journal`."""


class Journal(Log):
    """Each topic is the file `NAME.journal`, with one partition. Processes may share the folder.

    Only `drop_before` removes anything, even from a compacted topic. Such a topic holds what can
    be worked out again, so `append` does not wait for the disk there, as it does for the others.
    A file is checked from its start at first use, a megabyte at a time.
    """

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._files: dict[str, JournalFile] = {}
        self._writers: dict[str, ThreadPoolExecutor] = {}
        self._followers: set[asyncio.Event] = set()

    async def __aenter__(self) -> Self:
        if self._directory.is_file():
            raise LogError(f"{self._directory} is a file, and a journal is a folder")
        return self

    async def __aexit__(self, *exception: object) -> None:
        while self._writers:
            await asyncio.to_thread(self._writers.popitem()[1].shutdown)

    async def create(self, topics: Collection[Topic]) -> None:
        for topic in topics:
            await asyncio.to_thread(self._file(topic.name).create, topic.compacted)

    async def append(self, topic: str, records: Sequence[Outgoing]) -> None:
        check_sizes(topic, records)
        file = self._file(topic)
        if topic not in self._writers:
            if not file.exists():
                raise LogError(f"the journal in {self._directory} has no topic {topic}")
            # One thread for each topic keeps appends in the order of their calls.
            self._writers[topic] = ThreadPoolExecutor(1, f"journal-{topic}")
        await asyncio.wrap_future(self._writers[topic].submit(file.append, records))
        for follower in self._followers:
            follower.set()

    async def starts(self, topics: Collection[str]) -> Offsets:
        files = await self._existing(topics)
        return {key: (await asyncio.to_thread(file.start)).offset for key, file in files.items()}

    async def drop_before(self, starts: Mapping[str, int]) -> int:
        """Topic by topic, each whole or not at all. Returns the bytes freed."""
        freed = 0
        for key, offset in starts.items():
            freed += await asyncio.to_thread(self._file(key.partition("/")[0]).drop_before, offset)
        return freed

    async def ends(self, topics: Collection[str]) -> Offsets:
        files = await self._existing(topics)
        return {key: (await asyncio.to_thread(file.end)).offset for key, file in files.items()}

    async def reader(self, offsets: Mapping[str, int]) -> Reader:
        files = await self._existing([key.partition("/")[0] for key in offsets])
        if unknown := sorted(offsets.keys() - files.keys()):
            raise LogError(f"the journal in {self._directory} has no partition {unknown[0]}")
        return _JournalReader(files, offsets, self._followers)

    def _file(self, topic: str) -> JournalFile:
        if topic not in self._files:
            check_name(topic)
            self._files[topic] = JournalFile(self._directory / f"{topic}.journal")
        return self._files[topic]

    async def _existing(self, topics: Collection[str]) -> dict[str, JournalFile]:
        files = {f"{topic}/0": self._file(topic) for topic in topics}
        return await asyncio.to_thread(
            lambda: {key: file for key, file in files.items() if file.exists()}
        )


class _JournalReader(Reader):
    def __init__(
        self,
        files: Mapping[str, JournalFile],
        offsets: Mapping[str, int],
        followers: set[asyncio.Event],
    ) -> None:
        self._files = files
        self._first_offsets = dict(offsets)
        self._positions: dict[str, Position] = {}
        self._turns = list(files)
        self._appended = asyncio.Event()
        self._followers = followers
        followers.add(self._appended)

    async def poll(self, timeout: float, limit: int = 50_000) -> dict[str, Sequence[Record]]:
        clock = asyncio.get_running_loop().time
        deadline = clock() + timeout
        while True:
            self._appended.clear()
            if keys := [key for key in self._turns if self._may_have_more(key)]:
                # Positions move here, not in the thread, so a cancelled poll loses nothing.
                found, positions = await asyncio.to_thread(self._read, keys, limit)
                self._positions |= positions
                if found:
                    self._turns.sort(key=found.__contains__)  # a busy topic starves no other
                    return found
            with suppress(TimeoutError):
                async with asyncio.timeout(min(_POLL_SECONDS, deadline - clock())):
                    await self._appended.wait()
            if clock() >= deadline:
                return {}

    async def close(self) -> None:
        self._followers.discard(self._appended)

    def _may_have_more(self, key: str) -> bool:
        try:
            return not self._files[key].ends_at(self._positions[key])
        except (KeyError, OSError):  # not read yet, or reading will say what is wrong
            return True

    def _read(
        self, keys: Sequence[str], limit: int
    ) -> tuple[dict[str, Sequence[Record]], dict[str, Position]]:
        found: dict[str, Sequence[Record]] = {}
        positions = {}
        for key in keys:
            file = self._files[key]
            start = self._positions.get(key) or file.seek(self._first_offsets[key])
            records, positions[key] = file.read(start, limit)
            if records:
                found[key] = records
                limit -= len(records)
        return found, positions
