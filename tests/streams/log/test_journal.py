"""The journal's files under faults and shared use. All records are synthetic."""

import asyncio
import os
import resource
import struct
import subprocess
import sys
from contextlib import contextmanager
from zlib import crc32

import pytest

from apreco.streams.log import journal
from apreco.streams.log.base import LogError, LogUnavailable, RecordsGone, Topic
from apreco.streams.log.journal import Journal

VALUES = [b"first", b"second", b"third"]


def write(directory, values, compacted=False):
    async def scenario():
        async with Journal(directory) as log:
            await log.create([Topic("ticks", 8, compacted)])
            await log.append("ticks", [(b"key", value) for value in values])

    asyncio.run(scenario())


def read(directory):
    async def scenario():
        async with Journal(directory) as log:
            reader = await log.reader(await log.starts(["ticks"]))
            values = []
            while polled := await reader.poll(0):
                values += [record.value for record in polled["ticks/0"]]
            return values

    return asyncio.run(scenario())


@pytest.fixture
def file(tmp_path):
    return tmp_path / "ticks.journal"


@pytest.fixture
def edges(tmp_path, file):
    """Writes `VALUES`, and gives the byte at which each starts and then the file's size."""
    sizes = []
    for values in [[], *([value] for value in VALUES)]:
        write(tmp_path, values)
        sizes.append(file.stat().st_size)
    return sizes


@contextmanager
def disk_full_at(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_file_in_format_1_opens(tmp_path, file):
    fields = struct.pack("<iIdI", 1, 3, 1739282400.0, crc32(b"kvv"))
    file.write_bytes(b"APRECOJL\1\0\0" + fields + struct.pack("<I", crc32(fields)) + b"kvv")
    assert read(tmp_path) == [b"vv"]


def test_a_file_cut_at_any_byte_keeps_its_whole_records_and_is_repaired(tmp_path, file, edges):
    whole = file.read_bytes()
    for size in range(len(whole)):
        file.write_bytes(whole[:size])
        kept = VALUES[: sum(edge <= size for edge in edges[1:])]
        assert read(tmp_path) == kept
        assert file.stat().st_size == size
        write(tmp_path, [b"!"])
        assert read(tmp_path) == [*kept, b"!"]


def test_zeros_left_by_a_power_cut_are_a_torn_tail(tmp_path, file, edges):
    whole = file.read_bytes()
    for size in range(edges[2], edges[3]):
        file.write_bytes(whole[:size].ljust(4096, b"\0"))
        write(tmp_path, [b"!"])
        assert read(tmp_path) == [*VALUES[:2], b"!"]


def test_damage_to_any_byte_of_a_record_is_refused_and_left_as_it_is(tmp_path, file, edges):
    whole = file.read_bytes()
    for byte in range(edges[0], edges[-1]):
        damaged = bytearray(whole)
        damaged[byte] ^= 0x10
        file.write_bytes(damaged)
        message = rf"ticks\.journal is damaged at byte {max(e for e in edges if e <= byte)} "
        with pytest.raises(LogError, match=message):
            read(tmp_path)
        with pytest.raises(LogError, match=message):
            write(tmp_path, [b"!"])
        assert file.read_bytes() == damaged


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"APRECOJL\3\0\0", "has journal format 3"), (b"my notes", "is not an apreco journal")],
)
def test_a_newer_or_foreign_file_is_refused_by_name(tmp_path, file, content, cause):
    file.write_bytes(content)
    with pytest.raises(LogError, match=rf"ticks\.journal {cause}"):
        write(tmp_path, [b"!"])
    assert file.read_bytes() == content


def test_a_full_disk_leaves_the_file_as_it_was_and_the_append_works_later(tmp_path, file, edges):
    async def scenario():
        before = file.read_bytes()
        records = [(None, b"fits"), (None, b"x" * 200)]
        async with Journal(tmp_path) as log:
            with (
                pytest.raises(LogUnavailable, match=r"cannot write to .*ticks\.journal"),
                disk_full_at(edges[-1] + 100),
            ):
                await log.append("ticks", records)
            assert file.read_bytes() == before
            await log.append("ticks", records)

    asyncio.run(scenario())
    assert read(tmp_path) == [*VALUES, b"fits", b"x" * 200]


@pytest.mark.parametrize(("compacted", "kept"), [(False, []), (True, [b"!"])])
def test_only_a_compacted_topic_acknowledges_without_the_disk(
    tmp_path, monkeypatch, compacted, kept
):
    def fail(file):
        raise OSError(5, "Input/output error")

    write(tmp_path, [], compacted)
    monkeypatch.setattr(os, "fsync", fail)
    if compacted:
        write(tmp_path, [b"!"])
    else:
        with pytest.raises(LogUnavailable, match="Input/output error"):
            write(tmp_path, [b"!"])
    assert read(tmp_path) == kept


def test_reading_creates_nothing(tmp_path):
    assert read(tmp_path / "absent") == read(tmp_path) == []
    assert list(tmp_path.iterdir()) == []


def test_a_file_given_as_the_folder_is_refused(file):
    file.touch()
    with pytest.raises(LogError, match="is a file"):
        read(file)


def test_a_file_cut_under_a_reader_is_reported(tmp_path, file, edges):
    async def scenario():
        async with Journal(tmp_path) as log:
            reader = await log.reader({"ticks/0": 0})
            await reader.poll(0)
            os.truncate(file, edges[1])
            await reader.poll(0)

    with pytest.raises(RecordsGone, match="cut or replaced"):
        asyncio.run(scenario())


def test_a_reader_in_the_same_process_is_woken_without_polling(tmp_path, edges, monkeypatch):
    async def scenario():
        async with Journal(tmp_path) as log:
            reader = await log.reader({"ticks/0": 3})
            waiting = asyncio.create_task(reader.poll(3_600))
            await asyncio.sleep(0.05)
            await log.append("ticks", [(None, b"!")])
            return await asyncio.wait_for(waiting, 30)

    monkeypatch.setattr(journal, "_POLL_SECONDS", 3_600)
    assert asyncio.run(scenario())["ticks/0"][0].value == b"!"


def test_a_busy_topic_starves_no_other(tmp_path, edges):
    async def scenario():
        async with Journal(tmp_path) as log:
            await log.create([Topic("quiet", 1)])
            await log.append("quiet", [(None, b"!")])
            reader = await log.reader({"ticks/0": 0, "quiet/0": 0})
            return [*await reader.poll(0, limit=1), *await reader.poll(0, limit=1)]

    assert sorted(asyncio.run(scenario())) == ["quiet/0", "ticks/0"]


WRITER = """
import asyncio, pathlib, sys
from apreco.streams.log.base import Topic
from apreco.streams.log.journal import Journal

async def main():
    async with Journal(pathlib.Path(sys.argv[1])) as log:
        await log.create([Topic("ticks", 1, compacted=True)])
        for number in range(500):
            await log.append("ticks", [(None, f"{sys.argv[2]} {number}".encode())])

print(flush=True)
sys.stdin.read()
asyncio.run(main())
"""


def test_processes_append_at_once_without_loss(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    writers = [
        subprocess.Popen([sys.executable, "-c", WRITER, tmp_path, name], **pipes) for name in "abc"
    ]
    for writer in writers:
        with writer.stdout:
            writer.stdout.readline()
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0, 0, 0]
    rows = [value.decode().split() for value in read(tmp_path)]
    for name in "abc":
        assert [int(number) for who, number in rows if who == name] == list(range(500))
