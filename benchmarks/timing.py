"""Timing several sides on the same inputs, in one process."""

import statistics
from collections import defaultdict
from time import process_time

import numpy as np


def race(sides, inputs, check):
    """Each side's median CPU seconds. The sides take each input in turn, so that all meet the
    same noise, and `check` is then given their results by name.
    """
    seconds = defaultdict(list)
    for each in inputs:
        results = {}
        for name, run in sides.items():
            start = process_time()
            results[name] = run(each)
            seconds[name].append(process_time() - start)
        check(results)
    return {name: statistics.median(taken) for name, taken in seconds.items()}


def require_agreement(what, ours, theirs, tolerance):
    if np.shape(ours) != np.shape(theirs):
        raise SystemExit(f"the sides gave {np.shape(ours)} and {np.shape(theirs)} {what}")
    difference = np.abs(np.subtract(ours, theirs)).max()
    if not difference <= tolerance:
        raise SystemExit(f"the sides' {what} differ by up to {difference:.3g}")
