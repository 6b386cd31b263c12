"""Debentures from ANBIMA's file of 2025-02-11 and SND's register. The futures are synthetic."""

import json
from pathlib import Path

import pytest

from benchmarks.debenture_register import PRICES, SERIES
from tests.streams.feeds import snd_files
from tests.support import quote, write_events

FLOATING = ("AALM12", "AEGE17", "AEGP17", "KLBNA2", "AEGPA4")
INDEXED = ("CPLD37", "VALE48", "JALL14", "ACRC21", "CCROA5")
UNEVEN = ("AEGPA4", "ACRC21", "CCROA5")
CODES = FLOATING + INDEXED
FUTURES = {"DI1F26": 14.9, "DI1F28": 14.9, "DI1F31": 14.7, "DAPQ26": 7.9, "DAPK35": 7.6}


@pytest.fixture
def files(data):
    """ANBIMA's rows of these ten, as published."""
    lines = (data / PRICES).read_bytes().splitlines(keepends=True)
    own = [line for line in lines if line[:6].decode("latin-1") in CODES]
    Path("db250211.txt").write_bytes(b"".join(lines[:3] + own))
    Path("register.txt").write_bytes(snd_files.register(data, CODES))
    return ["db250211.txt", "register.txt", *(data / name for name in SERIES)]


def test_ten_codes_close_with_no_terms_and_then_move_with_di1_and_dap(apreco, jsonl, files):
    Path("book.csv").write_text("fundo;ativo;quantidade\n" + "".join(f"F;{x};10\n" for x in CODES))
    assert apreco("publish", "book.csv", *files, "--journal", "log").status == 0
    closed = jsonl("close", "--journal", "log")
    rows = [line.split("@") for line in Path("db250211.txt").read_text("latin-1").splitlines()[3:]]
    official = {row[0]: float(row[10].replace(",", ".")) for row in rows}
    assert {code: row["pu"] for code, row in closed.of("mark").items()} == official
    assert closed.of("valuation", "fund")["F"]["unpriced"] == 0
    durations = [252 * closed.of("mark")[row[0]]["duration"] for row in rows]
    assert durations == pytest.approx([float(row[12].replace(",", ".")) for row in rows], abs=0.02)

    def after(clock, shift):
        when = f"2025-02-12 {clock}"
        ticks = [quote(when, name, "previous_rate", rate) for name, rate in FUTURES.items()]
        ticks += [quote(when, name, "rate", rate + shift) for name, rate in FUTURES.items()]
        apreco("publish", write_events(Path("ticks.jsonl"), ticks), "--journal", "log")
        return jsonl("close", "--journal", "log").of("mark")

    still, moved = after("10:00", 0), after("11:00", 0.2)
    for code, row in zip(official, rows, strict=True):
        assert still[code]["source"] == (
            "duration_no_terms" if code in UNEVEN else "last_published"
        )
        assert 3e-4 < still[code]["pu"] / official[code] - 1 < 9e-4  # One day's carry.
        change = moved[code]["pu"] / still[code]["pu"] - 1
        if code in INDEXED:
            rate, duration = (float(row[place].replace(",", ".")) for place in (6, 12))
            assert change == pytest.approx(-duration / 252 * 0.2 / (100 + rate), rel=0.02)
        elif code not in UNEVEN:  # The curve both projects and discounts, and almost cancels.
            assert 0 < abs(change) < 5e-4


def test_reconcile_counts_the_debentures_that_come_near(apreco, files):
    points = [[1, 13.15], [221, 14.9], [724, 14.9], [1474, 14.7]]
    curve = {"type": "curve", "time": "2025-02-11T18:00:00-03:00", "name": "PRE", "points": points}
    Path("curve.jsonl").write_text(json.dumps(curve))
    said = apreco("reconcile", *files, "curve.jsonl").err
    assert "debentures: 7 of 10 within 1 bp (0 equal), 0 further off, 3 unchecked" in said
