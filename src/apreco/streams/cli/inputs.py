"""From the paths on a command line to events, and on to a ledger or a log."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from apreco.schemas.events import Entry
from apreco.streams import offline
from apreco.streams.cli.terminal import progress, say
from apreco.streams.engine.ledger import Ledger


def read(
    paths: Sequence[Path] | None, policy: Path | None = None, day: dt.date | None = None
) -> offline.Loaded:
    """The input of a close of `day`, by default its last."""
    return read_as_written(paths, policy, day).placed(day, warn)


def read_for(
    name: str, paths: Sequence[Path] | None, policy: Path | None, day: dt.date | None
) -> tuple[str, list[Entry]]:
    """The id of the instrument that a user calls `name`, and the input."""
    loaded = read(paths, policy, day)
    return loaded.id_of(name, warn), loaded.entries


def read_as_written(
    paths: Sequence[Path] | None, policy: Path | None, day: dt.date | None = None
) -> offline.Loaded:
    with progress() as show:
        return offline.read(paths or [], policy, warn, show, day=day)


def ledger_of(entries: Sequence[Entry]) -> Ledger:
    with progress() as show:
        return offline.ledger_of(entries, warn, show)


def warn(problem: str) -> None:
    say(f"warning: {problem}", style="yellow")
