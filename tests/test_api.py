import asyncio
import json
import subprocess
import sys
from contextlib import aclosing

import pytest

from apreco import api
from apreco.schemas.codec import encode
from apreco.streams.log import topics
from apreco.streams.log.journal import Journal
from tests.support import day, moment, position, quote

FRIDAY, NOW = day("2026-02-06"), "2026-02-06 10:00"
LTN, RATE, PU = "LTN-2032-01-01", 13.4954, 476.413959  # ANBIMA's, on that day.


def test_it_prices_either_way_or_gives_the_reason():
    assert api.price(LTN, FRIDAY, rate=RATE).pu == PU
    assert api.price(LTN, FRIDAY, pu=PU).rate == pytest.approx(RATE, abs=5e-5)
    assert "IPCA" in api.price("NTN-B-2035-05-15", FRIDAY, rate=7.5).reason


def test_a_close_of_files_and_events_has_the_commands_digest(tmp_path):
    events = [quote(NOW, LTN, "rate", RATE), position(NOW, "F1", LTN, 1000.0)]
    for name, event in zip("ab", events, strict=True):
        (tmp_path / f"{name}.jsonl").write_bytes(encode(event) + b"\n")
    command = [sys.executable, "-m", "apreco", "close", tmp_path, "--format", "jsonl"]
    printed = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
    for second in (events[1], json.loads(encode(events[1]))):
        closed = api.close(tmp_path / "a.jsonl", second)
        assert closed.close.digest == json.loads(printed.splitlines()[-1])["digest"]
        assert (closed.prices[LTN].pu, closed.valuations["F1"].unpriced) == (PU, 0)


def test_bad_input_is_refused_or_warned_of(tmp_path):
    tick = quote(NOW, LTN, "rate", RATE)
    with pytest.raises(ValueError, match="give one of"):
        api.price(LTN, FRIDAY, rate=RATE, pu=PU)
    with pytest.raises(ValueError, match=r"input 2 .*symbol"):
        api.close(tick, {"type": "quote", "time": "2026-02-06T10:00:00Z"})
    with pytest.raises(ValueError, match="cut-off"):
        api.close(tick, cutoff=moment("2026-02-09"))
    with pytest.raises(api.InputError):
        api.close(tmp_path / "missing.csv")
    with pytest.raises(api.LogError, match="no marks topic"):
        api.latest_marks(journal=tmp_path)
    with pytest.warns(api.InputWarning, match="input:2") as warned:
        api.close(tick, quote("2026-02-07 10:00", LTN, "rate", RATE))
    assert warned[0].filename == __file__


def test_marks_are_read_by_the_version_rule(tmp_path):
    async def send(log, *pairs):
        for pu, version in pairs:
            mark = api.Mark("A3", FRIDAY, moment(NOW), pu, "last_trade", 1, False, 0)
            await log.append(topics.MARKS, topics.row_records([mark], version))

    async def follow():
        async with Journal(tmp_path) as log, aclosing(api.follow_marks(journal=tmp_path)) as marks:
            await log.create(topics.layout())
            await send(log, (1.0, 3), (2.0, 5), (9.0, 4))
            assert (await anext(marks))["A3"].pu == 2
            await send(log, (2.0, 5), (9.0, 1))
            waiting = asyncio.ensure_future(anext(marks))
            assert not (await asyncio.wait([waiting], timeout=0.3))[0]
            await send(log, (3.0, 6))
            assert (await waiting)["A3"].pu == 3

    asyncio.run(follow())
    assert api.latest_marks(journal=tmp_path)["A3"].version == 6


def test_neither_the_api_nor_the_command_imports_the_servers_libraries():
    script = "import sys, apreco.api, apreco.streams.cli.application; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert not {b"faust", b"aiohttp", b"aiokafka"} & set(loaded.split())
