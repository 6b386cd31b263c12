"""Standard error: messages and progress bars. Users' text is never read as markup or escapes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def printable(text: str) -> str:
    r"""The text with its control characters spelt out.

    >>> print(printable("PETR4\x1b[2J"))
    PETR4\x1b[2J
    """
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(message: str, style: str | None = None) -> None:
    errors.print(printable(message), style=style)


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function of a label, what is done and the total. It draws only on a terminal."""
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("", total=None)

        def show(label: str, done: int, total: int) -> None:
            bar.update(task, description=printable(label), completed=done, total=total or None)

        yield show
