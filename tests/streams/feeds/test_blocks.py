"""Files are read many records at a time, and a fault in one block spares the others."""

import re

import pytest

from apreco.streams.feeds import Input, load, source
from apreco.streams.feeds.readers import b3_cotahist
from tests.streams.feeds.conftest import SYNTHETIC

TICK = '{"type":"quote","time":"2026-02-06T10:00:00Z","symbol":"S%d","field":"price","value":1}'


def test_json_lines_keep_their_line_numbers_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 300)
    lines = [TICK % number for number in range(1, 31)]
    lines[9], lines[19] = "", f"[{lines[19]},{lines[19]}]"
    (tmp_path / "day").write_text("\n".join(lines))
    found = [(event.symbol, line) for event, (_, line) in load([tmp_path / "day"])]
    assert found == [(f"S{x}", x) for x in (*range(1, 10), *range(11, 21), *range(20, 31))]


@pytest.mark.parametrize("size", [1, 2, 4])
def test_cotahist_gives_the_same_events_in_batches_of_any_size(tmp_path, monkeypatch, size):
    (tmp_path / "day").write_text(SYNTHETIC["cotahist"])
    whole = load([tmp_path / "day"])
    monkeypatch.setattr(b3_cotahist, "_BATCH", size)
    assert load([tmp_path / "day"]) == whole


@pytest.mark.parametrize(
    ("line", "column", "text", "cause"),
    [
        (4, 3, "20260231", "the date"),
        (4, 13, " " * 12, "length >= 1"),
        (4, 53, "CR$ ", "prices are in"),
        (4, 70, "x", "the high"),
        (4, 83, "x", "the low"),
        (2, 96, " ", "the average price"),
        (2, 109, "-", "the last price"),
        (2, 148, "x", "the number of trades"),
        (2, 189, "0" * 13, "strike"),
        (2, 211, "0" * 7, "the quote factor is zero"),
    ],
)
def test_no_damaged_cotahist_record_is_dropped_in_silence(tmp_path, line, column, text, cause):
    lines = SYNTHETIC["cotahist"].splitlines(keepends=True)
    record = lines[line - 1]
    lines[line - 1] = record[: column - 1] + text + record[column - 1 + len(text) :]
    (tmp_path / "day").write_text("".join(lines))
    [warning] = Input([tmp_path / "day"]).remarks
    assert re.search(f"day:{line}: .*{cause}", warning)
