"""What earlier releases stored must open whole. Never regenerate these files; add new ones.

All are synthetic. The archive is revision 2 of a small book's second day, with its opening
checkpoint. The journal is a short `apreco demo`, so it holds most kinds of terms and every topic.
"""

import tarfile
from pathlib import Path

import pytest

from apreco.streams.log.journal import Journal
from benchmarks.cluster import Client, apreco, rows_of

HERE = Path(__file__).parent
JSONL = ("--format", "jsonl")
DIGEST = "315ee6f843a99395ce4761f44955a27b856a8d27cfb34df6879c3bb2d7d62550"


def test_an_archive_of_format_1_replays_to_its_digest():
    replayed = apreco("replay", HERE / "synthetic-format-1.apreco", *JSONL)
    assert replayed.returncode == 0, replayed.stderr
    *rows, close = rows_of(replayed)
    assert (close["revision"], close["digest"]) == (2, DIGEST)
    assert {row["type"] for row in rows} >= {"mark", "liquidity", "valuation", "change"}


def test_a_journal_of_format_1_replays_and_goes_on_from_its_checkpoint(tmp_path):
    with tarfile.open(HERE / "synthetic-journal-format-1.tar.xz") as packed:
        for member in packed:
            (tmp_path / member.name).write_bytes(packed.extractfile(member).read())
    with Client(Journal(tmp_path)) as client:
        stored = [row for row in client.rows("closing_rows") if row["date"] == "2026-02-06"]
    assert len(pus(stored)) > 150

    for command, revision in (("replay", 1), ("close", 2)):
        result = apreco(command, "--journal", tmp_path, *JSONL)
        assert "checkpoint" not in result.stderr
        rows = rows_of(result)
        assert rows[-1]["revision"] == revision
        # Not the digest: a fitted smile may differ in its last decimals between processors.
        assert pus(rows) == pytest.approx(pus(stored), rel=1e-6, abs=1e-5)


def pus(rows):
    return {row["instrument"]: row["pu"] for row in rows if row["type"] == "mark"}
