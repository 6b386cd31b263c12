"""What earlier releases stored must open whole. Never regenerate these files; add new ones.

All are synthetic. The archive is revision 2 of a small book's second day, with its opening
checkpoint. The journal is a short `apreco demo`, so it holds most kinds of terms and every topic.
The journal of format 2 is pruned, with checkpoints of format 2: a fund buys one share on each of
five days, and the first days are summed. The archive with a smile was written by release 0.1.0,
with no policy event: two liquid calls give an illiquid one its volatility. That release also wrote
the journal of three closes: 1,000 shares at 30, 31 and 32, and 1,000 that an override holds at 9.
The archive of format 2 has two Brazilian shares and one of New York.
"""

import tarfile
from pathlib import Path

import pytest

from apreco.streams.log.journal import Journal
from benchmarks.cluster import Client, apreco, rows_of
from tests.support import position, quote, write_events

HERE = Path(__file__).parent
JSONL = ("--format", "jsonl")
DIGEST = "315ee6f843a99395ce4761f44955a27b856a8d27cfb34df6879c3bb2d7d62550"


def test_an_archive_of_format_1_replays_to_its_digest():
    replayed = apreco("replay", HERE / "synthetic-format-1.apreco", *JSONL)
    assert replayed.returncode == 0, replayed.stderr
    *rows, close = rows_of(replayed)
    assert (close["revision"], close["digest"]) == (2, DIGEST)
    assert {row["type"] for row in rows} >= {"mark", "liquidity", "valuation", "change"}


def test_a_close_of_0_1_0_keeps_its_smile_unless_a_policy_names_another(tmp_path):
    archive, policy = HERE / "synthetic-smile-0.1.0.apreco", tmp_path / "policy.toml"
    replayed = apreco("replay", archive, *JSONL)
    assert "verified" in replayed.stderr
    rows = rows_of(replayed)
    [mark] = [row for row in rows if row["type"] == "mark" and row["source"] == "smile"]
    explained = apreco("explain", "ILLIQUID", archive, "--until", "19:00")
    assert "2 strikes, joined" in explained.stdout

    policy.write_text("[options]\nmin_pool_quotes = 4\n")
    assert rows_of(apreco("replay", archive, "--policy", policy, *JSONL)) == []
    policy.write_text('[options]\nsmile = "all_trades"\n')
    changes = rows_of(apreco("replay", archive, "--policy", policy, *JSONL))
    assert [each["instrument"] for each in changes] == [mark["instrument"]]


def test_a_journal_of_format_1_replays_and_goes_on_from_its_checkpoint(tmp_path):
    unpack("synthetic-journal-format-1.tar.xz", tmp_path)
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


def test_a_journal_of_format_2_replays_and_counts_a_summed_change_once(tmp_path):
    unpack("synthetic-journal-format-2.tar.xz", tmp_path)
    write_events(
        again := tmp_path / "again.jsonl",
        [position("2026-02-02", "F", "PETR4", change=1.0, id="2026-02-02")],
    )
    assert apreco("publish", again, "--journal", tmp_path).returncode == 0
    for command in ("replay", "close"):
        result = apreco(command, "--journal", tmp_path, *JSONL)
        assert result.returncode == 0, result.stderr
        assert [row["quantity"] for row in rows_of(result) if row["type"] == "holding"] == [5]


def test_an_archive_of_format_2_gives_its_published_rows_and_replays_to_both_digests():
    archive = HERE / "synthetic-format-2.apreco"
    published = rows_of(apreco("replay", archive, "--published", *JSONL))
    assert pus(published) == {"ABCD3": 30, "WXYZ3": 10, "USDBRL": 5.25, "ACME": 200 * 5.25}
    replayed = apreco("replay", archive, *JSONL)
    assert replayed.returncode == 0, replayed.stderr
    assert rows_of(replayed)[-1]["chain_digest"].startswith("33a9e8914b14715e")


def test_closes_of_0_1_0_can_be_reopened_and_chained_to(tmp_path):
    unpack("synthetic-three-closes-0.1.0.tar.xz", tmp_path)
    journal, day = ("--journal", tmp_path), ("--date", "2026-02-05")
    correction = [quote("2026-02-05 18:30", "ABCD3", "price", 29, closing=True)]
    apreco("publish", write_events(tmp_path / "in.jsonl", correction), *journal)
    *rows, close = rows_of(apreco("close", *journal, *day, "--reopen", *JSONL))
    assert (pus(rows), close["revision"]) == ({"ABCD3": 29, "WXYZ3": 9}, 2)
    assert close.get("edition", 1) == 1
    assert [row["quota"] for row in rows if row["type"] == "valuation"] == [5.4285]
    assert "verified" in apreco("replay", *journal, *day, "--revision", 1).stderr
    assert "vouches for 3 of 5 closes" in apreco("verify", *journal).stderr


def unpack(name, folder):
    with tarfile.open(HERE / name) as packed:
        for member in packed:
            (folder / member.name).write_bytes(packed.extractfile(member).read())


def pus(rows):
    return {row["instrument"]: row["pu"] for row in rows if row["type"] == "mark"}
