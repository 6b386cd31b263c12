"""The performance table. Each module of benchmarks runs in a process of its own.

    python -m benchmarks.table [NAME...] [--json FILE]

A missed target is reported and no more. A benchmark that fails, as when its sides disagree, makes
the exit status 1.
"""

import argparse
import datetime as dt
import json
import os
import platform
import re
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout, suppress
from importlib import import_module, metadata, util
from multiprocessing import get_context
from pathlib import Path

from apreco.streams.cli.main import relax_collector

MODULES = (
    "bonds",
    "options",
    "credit",
    "wire",
    "throughput",
    "latency",
    "workers",
    "scale",
    "memory",
)
PACKAGES = ("numpy", "QuantLib", "aiokafka", "faust-streaming")
HEADINGS = ("Measure", "Against", "apreco", "Peer", "Unit", "Result", "Target", "")


def _measure(name):
    relax_collector()  # As in the command. The peers that share the process get the same.
    with redirect_stdout(sys.stderr):
        return import_module(f"benchmarks.{name}").measure()


def in_own_process(name):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, name).result()


def machine():
    processor = platform.processor() or platform.machine()
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gib": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30, 1),
        "load_at_start": round(os.getloadavg()[0], 2),
        "versions": {"Python": platform.python_version()}
        | {name: metadata.version(name) for name in PACKAGES},
    }


def _number(value):
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _target(row):
    bounds = {"at least": row.at_least, "at most": row.at_most}
    return ", ".join(f"{words} {at:,g}" for words, at in bounds.items() if at is not None)


def _verdict(row):
    return ("met" if row.is_met else "missed") if _target(row) else None


def as_markdown(rows):
    lines = [HEADINGS] + [
        (
            *(row.name, row.against, _number(row.ours), _number(row.theirs), row.unit),
            *(_number(row.result), _target(row), _verdict(row) or ""),
        )
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def main(arguments=None):
    known = [name for name in MODULES if util.find_spec(f"benchmarks.{name}")]
    parser = argparse.ArgumentParser(description="Measure apreco against its peers and targets.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}")
    parser.add_argument("--json", type=Path, default=Path("bench.json"), metavar="FILE")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(known)}")
    if not options.json.parent.is_dir():
        parser.error(f"there is no folder {options.json.parent} for the JSON")
    host, rows, failed = machine(), [], []
    for name in options.names or known:
        start = time.monotonic()
        try:
            rows += in_own_process(name)
        except (Exception, SystemExit):
            traceback.print_exc()
            failed.append(name)
        print(f"{name}: {time.monotonic() - start:.0f} s", file=sys.stderr)
    versions = ", ".join(f"{name} {version}" for name, version in host["versions"].items())
    print(f"{as_markdown(rows)}\n")
    print(f"{host['processor']}, {host['cores']} cores, {host['memory_gib']} GiB; {versions}.")
    print(f"The load average before the run was {host['load_at_start']}.")
    report = {
        "time": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "machine": host,
        "rows": [row._asdict() | {"verdict": _verdict(row)} for row in rows],
        "failed": failed,
    }
    options.json.write_text(json.dumps(report, indent=2, default=float) + "\n")
    if failed:
        raise SystemExit(f"these benchmarks failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
