"""The command where the terminal, the disk or a name is not as hoped. Synthetic events."""

import io
import os
import sys
from pathlib import Path

import pytest

from apreco.streams.log import commands
from apreco.streams.log.base import LogUnavailable
from tests.support import position, quote, write_events

EVENTS = [
    position(None, "AÇÕES", "PETR4", 100),
    quote("2026-02-05", "PETR4", "price", 30),
    quote("2026-02-06", "PETR4", "price", 31),
]


@pytest.fixture
def path(tmp_path):
    return write_events(tmp_path / "in.jsonl", EVENTS)


def test_a_terminal_with_no_accents_gets_them_spelt_out(apreco, path, monkeypatch):
    screen = io.BytesIO()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal := io.TextIOWrapper(screen, encoding="ascii"))
        assert apreco("close", path).status == 0
    terminal.flush()
    assert rb"A\xc7\xd5ES" in screen.getvalue()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_output_to_a_full_disk_is_an_error_and_no_traceback(apreco, path, monkeypatch):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        outcome = apreco("close", path)
    assert (outcome.status, outcome.err) == (2, "error: No space left on device\n")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a file's name must be Unicode")
def test_a_file_named_in_latin_1_can_be_archived(apreco, tmp_path):
    path = write_events(tmp_path / os.fsdecode("preços.jsonl".encode("latin-1")), EVENTS)
    assert apreco("close", path, "--archive", "day.apreco").status == 0
    assert "verified" in apreco("replay", "day.apreco").err


def test_a_log_is_not_closed_if_the_archive_has_nowhere_to_go(apreco, path):
    apreco("publish", path, "--journal", "log")
    before = Path("log/commands.journal").read_bytes()
    assert apreco("close", "--journal", "log", "--archive", "missing/day.apreco").status == 2
    assert Path("log/commands.journal").read_bytes() == before


def test_a_cutoff_whose_offset_takes_it_to_another_day_is_refused(apreco, path):
    assert "is not on 2026-02-06" in apreco("close", path, "--cutoff", "01:00Z").err
    assert apreco("close", path, "--cutoff", "21:00Z").status == 0


def test_a_publish_cut_short_says_so_and_is_made_good_by_another(jsonl, apreco, path, monkeypatch):
    publish = commands.publish

    async def publish_half(log, events):
        await publish(log, events[: len(events) // 2])
        raise LogUnavailable("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(commands, "publish", publish_half)
        assert "only part of the input" in apreco("publish", path, "--journal", "log").err
    apreco("publish", path, "--journal", "log")
    on_log, on_files = jsonl("close", "--journal", "log"), jsonl("close", path)
    assert on_log.rows[-1]["digest"] == on_files.rows[-1]["digest"]
    assert on_log.of("valuation", "fund")["AÇÕES"]["value"] == 3100
