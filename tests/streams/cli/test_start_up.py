"""A command imports only what it, its files and its book need."""

import os
import subprocess
import sys

import pytest

PRICE = ("price", "LTN-2032-01-01", "--date", "2026-02-06", "--rate", "13.4954")
TICK = '{"type":"quote","time":"2026-02-06T10:00:00Z","symbol":"PETR4","field":"price","value":30}'
HEAVY = (
    *("aiohttp", "aiokafka", "asyncio", "faust", "holidays", "openpyxl", "rich", "scipy", "ssl"),
    *("urllib.request", "uvloop", "xlrd", "xml"),
    *("apreco.streams.agents", "apreco.streams.web"),
    *(
        "apreco.streams.log.follower",
        "apreco.streams.log.journal",
        "apreco.pricers.products.credit",
    ),
    *("apreco.streams.feeds.table", "apreco.streams.feeds.readers.b3_price_report"),
    *(f"apreco.pricers.products.{name}" for name in ("offshore", "options", "structured", "swaps")),
)


def at_exit(expression, *arguments, **environment):
    """What the expression is once the command has run."""
    script = (
        f"import atexit, os, sys; atexit.register(lambda: print({expression}, file=sys.stderr))\n"
        "from apreco.streams.cli.main import main; main()"
    )
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.endswith(("_NUM_THREADS", "FORCE_COLOR", "TTY_COMPATIBLE"))
    }
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=inherited | environment)
    assert done.returncode == 0, done.stderr
    return done.stderr.split()


def test_price_imports_nothing_heavy():
    assert not set(HEAVY).intersection(at_exit("*sys.modules", *PRICE))


def test_a_close_of_json_lines_imports_nothing_heavy(tmp_path):
    (tmp_path / "day.jsonl").write_text(TICK)
    loaded = at_exit("*sys.modules", "close", tmp_path / "day.jsonl", "--format", "jsonl")
    assert not set(HEAVY).intersection(loaded)


@pytest.mark.parametrize(("given", "threads"), [({}, "1"), ({"OMP_NUM_THREADS": "2"}, "None")])
def test_blas_has_one_thread_unless_the_user_chose(given, threads):
    assert at_exit("os.environ.get('OPENBLAS_NUM_THREADS')", *PRICE, **given) == [threads]
