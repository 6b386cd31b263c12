import gzip
import io
import random
import zipfile
from datetime import date
from pathlib import Path

import pytest

from apreco.schemas import codec
from apreco.schemas.base import at
from apreco.streams.feeds import InputError, load, source, unpacking

BOOK = "fund,instrument,quantity\nF1,PETR4,100\n"
FIXINGS = "series,date,value,published,time\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def problems_of(*paths):
    with pytest.raises(InputError) as refused:
        load(paths)
    return refused.value.problems


@pytest.mark.parametrize(
    ("content", "origin"),
    [
        (BOOK, "f"),
        (gzip.compress(BOOK.encode()), "f"),
        (zipped({"a/b.txt": BOOK, "__MACOSX/a/._b.txt": "junk", "README.md": "x"}), "f!a/b.txt"),
        (zipped({"in.zip": zipped({"b": BOOK})}), "f!in.zip!b"),
        (gzip.compress(zipped({"b": BOOK})), "f!b"),
        (b"MZ" + bytes(500) + zipped({"b": BOOK}), "f!b"),
    ],
    ids=["plain", "gzip", "zip", "zip in zip", "gzipped zip", "ex_"],
)
def test_archives_are_opened_by_content_and_named_in_the_origin(write, content, origin):
    [entry] = load([write(content, "f")])
    assert (entry.event.quantity, entry.origin) == (100, (origin, 2))


def test_a_folder_is_read_in_order_once_without_its_notes_and_hidden_files(write):
    for name in ("d/b.csv", "d/a/z.csv"):
        write(BOOK.replace("F1", name), name)
    for name in ("d/.hidden", "d/.git/x", "d/notes.md", "d/policy.toml", "d/~$b.csv"):
        write("junk", name)
    Path("d/a/loop").symlink_to("..")
    entries = load([Path("d"), Path("d/b.csv")])
    assert [entry.origin[0] for entry in entries] == ["d/a/z.csv", "d/b.csv"]


def test_only_the_last_version_of_a_days_report_is_read(write, synthetic):
    stem = "BVBG.086.01_BV000328202602060328"
    versions = {
        f"{stem}2.xml": synthetic["price_report"],
        f"{stem}1.xml": synthetic["price_report"].replace("300.5", "299"),
    }
    for name, content in versions.items():
        write(content, f"unzipped/{name}")
    for path in (write(zipped(versions)), Path("unzipped")):
        assert [entry.event.value for entry in load([path])] == [300.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "input:1: the file is empty"),
        (b"\xef\xbb\xbf\r\n", "input:1: the file is empty"),
        (b"<!DOCTYPE html><html><body>404</body></html>", "input:1: this is a web page"),
        (b"hello", "B3 price report"),
        (zipped({}), "holds no data file"),
        (zipped({"[Content_Types].xml": ""}), "save the sheet as CSV"),
        (zipped({"b": BOOK})[:-30], "cut short or damaged"),
        (zipped({"b": BOOK}, zipfile.ZIP_STORED).replace(b",100", b",900"), "Bad CRC"),
        (gzip.compress(BOOK.encode())[:-5], "cut short or damaged"),
        (zipped({"1": zipped({"2": zipped({"3": zipped({"4": zipped({"5": BOOK})})})})}), "nest"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_download_is_refused_with_its_cause(refusals, content, cause):
    [problem] = refusals(content)
    assert cause in problem


def test_limits_stop_an_oversized_archive_or_line(refusals, monkeypatch):
    monkeypatch.setattr(source, "LONGEST_LINE", 1000)
    assert "input:3: the line is longer" in refusals(BOOK + "x" * 2000)[0]
    monkeypatch.setattr(unpacking, "MOST_UNPACKED_BYTES", 1000)
    for content in (gzip.compress(bytes(2000)), zipped({"a": bytes(2000)})):
        assert "unpacks to more than" in refusals(content)[0]
    monkeypatch.setattr(unpacking, "MOST_MEMBERS", 1)
    assert "holds over" in refusals(zipped({"a": BOOK, "b": BOOK}))[0]


def test_the_faults_of_every_file_come_together_and_are_capped(write):
    many = write(BOOK + "F1,VALE3,x\n" * 25, "many.csv")
    Path("empty").mkdir()
    problems = problems_of(Path("gone.csv"), Path("empty"), many)
    assert problems[:3] == [
        "gone.csv: cannot be read (no such file or directory); check the path",
        "empty: the folder holds no data file; check the path",
        'many.csv:3: quantity "x" is not a number; correct the row',
    ]
    assert problems[22:] == ["many.csv:23: and 5 more; mend those above and run again"]


def test_a_holiday_is_named_once(refusals, synthetic):
    [problem] = refusals(synthetic["ms"].replace("20260206", "20260216"))
    assert problem.startswith("input:4: 2026-02-16 is not a business day (Carnival);")


def test_an_undated_book_starts_on_the_first_trading_day_of_the_whole_input(write, synthetic):
    book, fixings = write(BOOK, "book"), write(synthetic["fixings"], "fixings")
    later = write(synthetic["ms"].replace("20260206", "20260209"), "later")
    first = write(synthetic["events"], "first")
    entries = load([book, fixings, later, first])
    assert entries[0].event.time == at(date(2026, 2, 6))
    assert entries[-3].event.time is None  # A position event stands as it was written.
    assert load([book, fixings])[0].event.time is None


def test_two_rows_for_one_holding_are_refused_even_if_equal(write, synthetic):
    undated = write(BOOK, "a.csv")
    dated = write("fund,instrument,quantity,date\nF1,PETR4,100,2026-02-06\n", "b.csv")
    [problem] = problems_of(undated, dated, write(synthetic["ms"]))
    assert problem.startswith('b.csv:2: "F1" holds "PETR4" here and at a.csv:2')


def test_events_may_repeat_as_on_a_topic(read, synthetic):
    assert len(read(synthetic["events"] * 2)) == 4


@pytest.mark.parametrize(
    ("first", "second", "is_refused"),
    [
        ("1,,", "2,,", True),
        ("1,2026-02-06,", "2,2026-02-06,", True),
        ("1,2026-02-06,", "2,,", True),
        ("1,,", "2,2026-02-06,", True),
        ("1,,2026-02-06 10:00", "2,,2026-02-06T13:00:00Z", True),
        ("1,,", "1.0,,", False),
        ("1,2026-02-06,", "2,2026-02-09,", False),
        ("1,,", "2,,2026-02-06 10:00", False),
    ],
)
def test_two_values_of_a_fixing_need_something_to_order_them(write, first, second, is_refused):
    a = write(f"{FIXINGS}CDI,2026-02-05,{first}\n", "a")
    b = write(f"{FIXINGS}CDI,2026-02-05,{second}\n", "b")
    if is_refused:
        assert problems_of(a, b)[0].startswith(
            'b:2: "CDI" of 2026-02-05 is 2.0 here and 1.0 at a:2'
        )
    else:
        assert len(load([a, b])) == 2


def test_two_official_closes_of_one_bond_are_refused(write, synthetic):
    changed = synthetic["ms"].replace("900,123456", "900,123457")
    [problem] = problems_of(write(synthetic["ms"], "a"), write(changed, "b"))
    assert problem.startswith('b:4: the closing price of "LTN-2027-01-01"')
    assert "at a:4" in problem


def test_progress_only_rises_and_ends_at_the_size(write):
    content = "fund,instrument,quantity\n" + "".join(f"{'F' * 99},A{n},1\n" for n in range(6000))
    calls = []
    load([write(gzip.compress(content.encode()))], lambda *call: calls.append(call))
    assert len(calls) > 1
    assert calls == sorted(set(calls))
    assert calls[-1] == ("input", len(content), len(content))


def damaged(content, rng):
    content = bytearray(content)
    splinters = [b"\0", b'"', b"\n", b";", b",", b"-", b"nan", b"1e999", b"9" * 400, b"\xff", b"<"]
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        end = rng.choice([start, start + 1, start + 1, start + rng.randrange(40), len(content)])
        content[start:end] = rng.choice([b"", b"0", b"9", rng.randbytes(1), rng.choice(splinters)])
    return bytes(content)


def test_damaged_input_gives_valid_events_or_an_input_error(write, synthetic, layout):
    rng = random.Random(layout)
    clean = synthetic[layout].encode()
    forms = [clean] * 5 + [
        synthetic[layout].encode("utf-16"),
        gzip.compress(clean, mtime=0),
        zipped({"a": clean}),
    ]
    outcomes = set()
    for _ in range(300):
        try:
            entries = load([write(damaged(rng.choice(forms), rng))])
        except InputError as error:
            outcomes.update(problem[:5] for problem in error.problems)
        else:
            outcomes.add("read")
            assert all(codec.validated(event) == event for event, _ in entries)
    assert outcomes == {"read", "input"}


def outcomes_of_damage(write, clean, name, count):
    rng, outcomes = random.Random(name), set()
    for _ in range(count):
        try:
            entries = load([write(damaged(clean, rng), name)])
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(codec.validated(event) == event for event, _ in entries)
    return outcomes


def test_damage_to_a_file_that_needs_its_name_never_escapes_as_a_crash(write, named):
    for name, content in named.items():
        assert outcomes_of_damage(write, content.encode(), name, 300) == {"read", "refused"}


@pytest.mark.parametrize("folder", ["anbima/indicadores", "ibge/ipca"])
def test_damage_to_a_workbook_never_escapes_as_a_crash(write, data, folder):
    [path] = (data / folder).iterdir()
    assert outcomes_of_damage(write, path.read_bytes(), path.name, 60) == {"read", "refused"}
