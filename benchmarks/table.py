"""The performance table. Each benchmark runs in a process of its own.

    python -m benchmarks.table [NAME...] [--before CHECKOUT] [--inputs DIR] [--scale X]

A missed target is reported and no more, and so is a benchmark whose official files are absent. One
that fails, as when its sides disagree, makes the exit status 1.
"""

import argparse
import datetime as dt
import json
import os
import platform
import re
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout, suppress
from importlib import import_module, metadata
from multiprocessing import get_context
from pathlib import Path

from apreco.streams.cli.main import relax_collector
from benchmarks.inputs import WRITERS
from benchmarks.measure import Setup, Skipped
from benchmarks.timing import CHECKOUT, Command
from tests.conftest import DATA

BENCHMARKS = {
    "options": "whole_commands.options",
    "bonds": "whole_commands.bonds",
    "mixed": "whole_commands.mixed",
    "cotahist": "whole_commands.cotahist",
    "reconcile": "whole_commands.reconcile",
    "trades": "whole_commands.trades",
    "scenarios": "scenarios.measure",
    "wire": "wire.measure",
    "throughput": "throughput.measure",
    "latency": "latency.measure",
    "million": "memory.million",
    "memory": "memory.measure",
    "workers": "workers.measure",
    "price": "whole_commands.price",
    "days": "days.measure",
    "pauses": "pauses.measure",
}
PACKAGES = ("numpy", "QuantLib", "aiokafka", "faust-streaming")
HEADINGS = ("Measure", "Against", "apreco", "Peer", "Unit", "Result", "Target", "")


def _measure(name, setup):
    relax_collector()  # As in the command. The peers that share the process get the same.
    module, function = BENCHMARKS[name].split(".")
    with redirect_stdout(sys.stderr):
        return getattr(import_module(f"benchmarks.{module}"), function)(setup)


def in_own_process(name, setup):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, name, setup).result()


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
    return ", ".join(f"{words} {_number(at)}" for words, at in bounds.items() if at is not None)


def as_markdown(rows):
    lines = [HEADINGS] + [
        (
            *(row.name, row.against, _number(row.ours), _number(row.theirs), row.unit),
            *(_number(row.result), _target(row), row.verdict or ""),
        )
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def write_inputs(names, setup):
    """With a README that gives each benchmark's command lines."""
    lines = [f"Run these in {CHECKOUT}. Files other than the official ones are synthetic.", ""]
    for name in names:
        itself = Command(("-m", "benchmarks.table", name, "--scale", f"{setup.scale:g}"))
        try:
            commands = WRITERS[name](setup) if name in WRITERS else [itself]
        except Skipped as reason:
            commands = [f"skipped: {reason}"]
        lines += [f"{name}: {command}" for command in commands]
    (setup.inputs / "README").write_text("\n".join(lines) + "\n")


def _options(arguments):
    parser = argparse.ArgumentParser(description="Measure apreco against its peers and targets.")
    add, known = parser.add_argument, ", ".join(BENCHMARKS)
    add("names", nargs="*", metavar="NAME", help=f"any of {known}")
    add("--before", type=Path, metavar="CHECKOUT", help="an earlier apreco to measure against")
    add("--inputs", type=Path, metavar="DIR", help="only write the inputs and command lines here")
    add("--scale", type=float, default=1, metavar="X", help="of every size: 0.05 is a quick try")
    add("--data", type=Path, default=DATA, metavar="DIR", help="the official files")
    add("--json", type=Path, default=Path("bench.json"), metavar="FILE")
    options = parser.parse_intermixed_args(arguments)
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {known}")
    if not options.json.parent.is_dir():
        parser.error(f"there is no folder {options.json.parent} for the JSON")
    if options.before and not (options.before / "src" / "apreco").is_dir():
        parser.error(f"{options.before} is no checkout of apreco: it has no src/apreco")
    if not options.scale > 0:
        parser.error(f"the scale must be above zero, and is {options.scale:g}")
    return options


def main(arguments=None):
    options = _options(arguments)
    names, before = options.names or BENCHMARKS, options.before and options.before.resolve()

    def setup_in(folder):
        return Setup(Path(folder).resolve(), options.data.resolve(), before, options.scale)

    if options.inputs:
        options.inputs.mkdir(parents=True, exist_ok=True)
        write_inputs(names, setup_in(options.inputs))
        return
    host, rows, skipped, failed = machine(), [], {}, []
    for name in names:
        start = time.monotonic()
        try:
            with tempfile.TemporaryDirectory() as folder:
                rows += in_own_process(name, setup_in(folder))
        except Skipped as reason:
            skipped[name] = str(reason)
        except (Exception, SystemExit):
            traceback.print_exc()
            failed.append(name)
        print(f"{name}: {time.monotonic() - start:.0f} s", file=sys.stderr)
    versions = ", ".join(f"{name} {version}" for name, version in host["versions"].items())
    print(f"{as_markdown(rows)}\n")
    for name, reason in skipped.items():
        print(f"Skipped {name}: {reason}.")
    if options.scale != 1:
        print(f"The sizes are {options.scale:g} of those that the targets are set for.")
    print(f"{host['processor']}, {host['cores']} cores, {host['memory_gib']} GiB; {versions}.")
    print(f"The load average before the run was {host['load_at_start']}.")
    report = {
        "time": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "machine": host,
        "rows": [row._asdict() | {"verdict": row.verdict} for row in rows],
        "scale": options.scale,
        "skipped": skipped,
        "failed": failed,
    }
    options.json.write_text(json.dumps(report, indent=2, default=float) + "\n")
    if failed:
        raise SystemExit(f"these benchmarks failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
