"""Standard error: messages and progress bars. Users' text is never read as markup or escapes."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from apreco.streams.feeds.errors import printable as printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress


@cache
def _console() -> "Console":
    from rich.console import Console  # Slow to import, and of use only on a terminal.

    return Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def is_terminal() -> bool:
    is_forced = "FORCE_COLOR" in os.environ or "TTY_COMPATIBLE" in os.environ
    return bool(is_forced or (sys.stderr and sys.stderr.isatty())) and _console().is_terminal


def say(message: str, style: str | None = None) -> None:
    if is_terminal():
        _console().print(printable(message), style=style)
    elif sys.stderr:
        print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function of a label, what is done and the total. It draws only on a terminal."""
    with ExitStack() as stack:
        started = cache(lambda: stack.enter_context(_bar()))

        def show(label: str, done: int, total: int) -> None:
            if is_terminal():
                bar, text = started(), printable(label)
                bar.update(bar.task_ids[0], description=text, completed=done, total=total or None)

        yield show


def _bar() -> "Progress":
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    bar = Progress(*columns, console=_console(), transient=True)
    bar.add_task("", total=None)
    return bar
