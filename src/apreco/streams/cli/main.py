"""The entry point. It sets the process up before anything heavy is imported."""

import atexit
import gc
import os
import sys

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS")
_OF_A_BATCH = frozenset({"close", "price", "reconcile", "risk"})
"""The commands for which no live mark waits."""


def main() -> None:
    if os.environ.keys().isdisjoint(_BLAS_THREADS):
        os.environ[_BLAS_THREADS[0]] = "1"  # No matrix here is large, and idle threads spin.
    gc.disable()
    from apreco.streams.cli.application import application, run

    app = application(sys.argv[1:])
    gc.freeze()  # Modules are never garbage.
    gc.enable()
    relax_collector(may_pause=not _OF_A_BATCH.isdisjoint(sys.argv[1:2]))
    atexit.register(gc.freeze)  # Or the interpreter searches all that is left, to no end.
    run(app)


def relax_collector(may_pause: bool = False) -> None:
    """The engine holds millions of small objects and few cycles, so look for those seldom."""
    gc.set_threshold(2_000_000 if may_pause else 100_000, 50, 100)
