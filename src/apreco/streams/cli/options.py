"""The arguments and options that several commands share."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from apreco.schemas.base import SAO_PAULO, check_dates
from apreco.streams.cli.output import Format, why_not
from apreco.streams.log.base import Log
from apreco.streams.log.security import Security

DEFAULT_JOURNAL = Path("apreco-journal")


class Refused(Exception):
    """The command cannot be done as asked. The message says why."""


class Cluster(NamedTuple):
    address: str
    security: Security


def setting(name: str, meaning: str, **details: Any) -> Any:
    """An option that the environment variable `APRECO_name` can also give."""
    return typer.Option(envvar=f"APRECO_{name}", help=meaning, **details)


def parse_date(text: str) -> dt.date:
    try:
        day = dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date; write YYYY-MM-DD") from None
    try:
        check_dates(day)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    return day


def moment_on(day: dt.date, text: str) -> dt.datetime:
    """A time of that day, or a whole ISO date and time. With no offset it is São Paulo's."""
    whole = text
    with suppress(ValueError):
        if ":" in text:
            whole = f"{day}T{dt.time.fromisoformat(text)}"
    try:
        moment = dt.datetime.fromisoformat(whole)
    except ValueError:
        raise Refused(f"{text!r} is not a time; write HH:MM or HH:MM:SS") from None
    moment = moment if moment.tzinfo else moment.replace(tzinfo=SAO_PAULO)
    if not dt.timedelta() <= moment - dt.datetime.combine(day, dt.time.min, SAO_PAULO) < _ONE_DAY:
        raise Refused(f"{text} is not on {day}")
    return moment


def _usable(form: Format) -> Format:
    if problem := why_not(form):
        raise Refused(problem)
    return form


_ONE_DAY = dt.timedelta(days=1)

Paths = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[PATH]...",
        show_default=False,
        help="Official files, CSV or Excel tables, JSON Lines, or folders of them.",
    ),
]
Date = Annotated[
    dt.date | None,
    typer.Option(parser=parse_date, metavar="YYYY-MM-DD", help="By default, the input's last day."),
]
Form = Annotated[Format, typer.Option("--format", callback=_usable, help="How rows are printed.")]
Broker = Cluster | None
"""Of a parameter named `broker`, which `connection.with_connection` fills in."""
JournalDir = Annotated[
    Path | None, setting("JOURNAL", "The embedded journal, in place of a broker.", metavar="DIR")
]
Prefix = Annotated[str, setting("PREFIX", "Put before the name of every Kafka topic and group.")]
Partitions = Annotated[
    int, setting("PARTITIONS", "For Kafka topics that do not exist yet.", min=1, max=1024)
]
PolicyFile = Annotated[
    Path | None, typer.Option("--policy", metavar="FILE", help="A policy; see `apreco policy`.")
]
Revision = Annotated[int | None, typer.Option(min=1, help="Of the close. By default, the latest.")]


def open_log(broker: Broker, journal: Path | None, prefix: str) -> Log:
    if broker and journal:
        raise Refused("give --broker or --journal, not both")
    if broker:
        from apreco.streams.log.kafka import KafkaLog  # Commands on files start without a log.

        return KafkaLog(broker.address, prefix, broker.security)
    if journal is None:
        raise Refused("say which log: --broker HOST:PORT or --journal DIR")
    from apreco.streams.log.journal import Journal

    return Journal(journal)


def from_files(paths: Sequence[Path] | None, broker: Broker, journal: Path | None) -> bool:
    """Whether the command is to read files. It reads files or a log, never both."""
    if bool(paths) == bool(broker or journal):
        raise Refused("give either paths, or one of --broker HOST:PORT and --journal DIR")
    return bool(paths)
