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


def anbima_file(data, name, code, **changes):
    lines = (data / PRICES).read_text("latin-1").splitlines()
    cells = next(line for line in lines if line.startswith(code)).split("@")
    for field, value in changes.items():
        cells[{"pu": 10, "duration": 12}[field]] = value
    Path(name).write_text("\n".join([*lines[:3], "@".join(cells), ""]), "latin-1")
    return name


@pytest.mark.parametrize(("days", "last_priced", "repaid"), [(1, 11, 12), (2, 12, 13), (3, 13, 14)])
def test_a_paper_with_no_terms_has_no_price_once_it_is_due(jsonl, data, days, last_priced, repaid):
    """ANBIMA prices IOCHA2 to 2025-02-12. The longer durations are synthetic."""
    rates = anbima_file(data, "db250211.txt", "IOCHA2", duration=str(days))
    ticks = [quote(f"2025-02-{day} 10:00", "DI1F26", "rate", 14.9) for day in (12, 13, 14, 17)]
    paths = rates, write_events(Path("ticks.jsonl"), ticks), data / "series/cdi.csv"
    assert "IOCHA2" in jsonl("close", *paths, "--date", f"2025-02-{last_priced}").of("mark")
    Path("book.csv").write_text("fund,instrument,quantity,date\nF,IOCHA2,1,2025-02-11\n")
    for day in (repaid, 17):
        closed = jsonl("close", "book.csv", *paths, "--date", f"2025-02-{day}")
        assert closed.status == 1
        assert "has run out" in closed.of("unpriced")["IOCHA2"]["reason"]


@pytest.mark.parametrize(
    ("day", "pu", "is_owed"),
    [("0311", "1040", True), ("0311", "1120", False), ("0310", "1040", True)],
)
def test_a_coupon_of_contradicted_terms_is_not_lost_in_silence(jsonl, data, day, pu, is_owed):
    """AEGE16 pays on 11 March. Its rate explains no fall on any day. March's PUs are synthetic."""
    Path("register.txt").write_bytes(snd_files.register(data, ["AEGE16"]))
    Path("book.csv").write_text("fund,instrument,quantity,date\nF,AEGE16,10,2025-02-11\n")
    first = anbima_file(data, "db250211.txt", "AEGE16")
    later = anbima_file(data, f"db25{day}.txt", "AEGE16", pu=pu)
    closed = jsonl("close", "book.csv", "register.txt", first, later, data / "series/cdi.csv")
    assert closed.of("mark")["AEGE16"]["source"] == "published_pu_no_terms"
    assert ("AEGE16" in closed.of("payment")) == is_owed
    assert closed.of("valuation", "fund")["F"]["unpriced"] == is_owed


def test_terms_that_miss_the_pu_with_no_curve_make_no_jump_on_the_next_day(jsonl, data):
    """The register's AEGE16 is 60 bp off. One day of CDI and of its spread is 6.1 bp."""
    Path("register.txt").write_bytes(snd_files.register(data, ["AEGE16"]))
    ticks = [quote("2025-02-12 10:00", name, "rate", rate) for name, rate in FUTURES.items()]
    paths = anbima_file(data, "db250211.txt", "AEGE16"), write_events(Path("ticks.jsonl"), ticks)
    mark = jsonl("close", "register.txt", *paths, data / "series/cdi.csv").of("mark")["AEGE16"]
    assert mark["pu"] == pytest.approx(1099.333836 * (1.1315 * 1.031128) ** (1 / 252))


@pytest.mark.parametrize("has_bonds", [False, True])
@pytest.mark.parametrize("has_previous", [False, True])
def test_a_mark_says_when_dap_cannot_move_it(jsonl, files, data, has_bonds, has_previous):
    fields = ("rate", "previous_rate")[: 1 + has_previous]
    ticks = [quote("2025-02-12 10:00", "DAPK35", field, 7.6) for field in fields]
    bonds = [data / "anbima/ms/ms250211.txt"] * has_bonds
    marks = jsonl("close", *files, *bonds, write_events(Path("ticks.jsonl"), ticks)).of("mark")
    told = {x for x in CODES if "DAP does not move it" in marks.get(x, {}).get("estimated", "")}
    assert told == (set() if has_previous else set(INDEXED))


def test_a_table_of_quotes_can_give_daps_previous_rate(jsonl, files):
    Path("dap.csv").write_text("data;ativo;taxa;taxa anterior\n12/02/2025;DAPK27;7,8;7,6\n")
    mark = jsonl("close", *files, "dap.csv").of("mark")["VALE48"]
    assert mark["rate"] == pytest.approx(7.2996 + 0.2, abs=2e-3)
