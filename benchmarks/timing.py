"""Timing whole commands, each as a child process."""

import compileall
import json
import os
import shlex
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

CHECKOUT = Path(__file__).resolve().parents[1]
SCRIPTS = CHECKOUT / "benchmarks" / "scripts"


class Command(NamedTuple):
    arguments: tuple
    """Of the Python interpreter."""
    checkout: Path = CHECKOUT
    """The one whose `apreco` it imports."""

    def __str__(self):
        words = shlex.join([sys.executable, *map(str, self.arguments)])
        return f"PYTHONPATH={shlex.quote(str(self.checkout / 'src'))} {words}"


class Usage(NamedTuple):
    cpu_seconds: float
    """User and system."""
    wall_seconds: float
    peak_mib: float
    output: bytes

    def rows(self):
        return map(json.loads, self.output.splitlines())


def run(command, folder):
    """Status 1 passes if there is output: that is how `apreco` says that a row is unpriced."""
    output = folder / "output.tmp"
    measured = [sys.executable, "-S", SCRIPTS / "usage.py", output, sys.executable]
    done = subprocess.run(
        [*measured, *map(str, command.arguments)],
        env=os.environ | {"PYTHONPATH": str(command.checkout / "src")},
        capture_output=True,
        text=True,
        check=True,
    )
    status, *figures = json.loads(done.stdout)
    usage = Usage(*figures, output.read_bytes())
    output.unlink()
    if status not in (0, 1) or (status and not usage.output) or "Traceback" in done.stderr:
        raise SystemExit(f"{command}\nended with status {status}:\n{done.stderr}")
    return usage


def race(commands, folder, repeats):
    """Each command's median usage. They take turns, so that all meet the same noise."""
    for checkout in {each.checkout for each in commands}:
        compileall.compile_dir(checkout / "src", quiet=1)  # As an install does.
    rounds = [[run(each, folder) for each in commands] for _ in range(repeats)]
    return [_median(usages) for usages in zip(*rounds, strict=True)]


def _median(usages):
    *figures, outputs = zip(*usages, strict=True)
    return Usage(*map(statistics.median, figures), outputs[-1])


def require_agreement(what, ours, theirs, tolerance):
    if np.shape(ours) != np.shape(theirs):
        raise SystemExit(f"the sides gave {np.shape(ours)} and {np.shape(theirs)} {what}")
    difference = np.abs(np.subtract(ours, theirs)).max()
    if not difference <= tolerance:
        raise SystemExit(f"the sides' {what} differ by up to {difference:.3g}")


def require_same(what, ours, theirs):
    """Of two mappings, which may not be empty."""
    if not ours:
        raise SystemExit(f"there are no {what}")
    if keys := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
        first = f"{keys[0]} is {ours.get(keys[0])} against {theirs.get(keys[0])}"
        raise SystemExit(f"{len(keys):,} of the sides' {what} differ: {first}")
