"""The commands, and the one place where a refusal becomes exit status 2."""

import io
import logging
import os
import sys
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Annotated

import typer

from apreco import __version__
from apreco.streams.cli import logs
from apreco.streams.cli.connection import with_connection
from apreco.streams.cli.ignored_columns import with_ignored_columns
from apreco.streams.cli.options import Refused
from apreco.streams.cli.terminal import say
from apreco.streams.engine.ledger import DayRefused
from apreco.streams.feeds.errors import InputError
from apreco.streams.log.base import LogError
from apreco.streams.offline import CannotPrice

_MODULES = {
    "demo": "demo",
    "init": "starting",
    "sheet": "sheets",
    "fetch": "fetching",
    "close": "closing",
    "price": "pricing",
    "reconcile": "pricing",
    "risk": "risk",
    "run": "service",
    "publish": "service",
    "broker": "service",
    "feed": "feed",
    "explain": "audit",
    "replay": "audit",
    "archive": "audit",
    "verify": "verifying",
    "prune": "pruning",
    "restore": "restoring",
    "policy": "starting",
}
"""By command, in the order of the help. Only the module of the one that runs is imported."""


def _print_version(asked: bool) -> None:
    if asked:
        print(f"apreco {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def application(arguments: Sequence[str] = ()) -> typer.Typer:
    """With the command that the arguments begin with, or else with all."""
    app = typer.Typer(
        help="Mark-to-market prices for Brazilian investment funds.\n\n"
        "Exit status 0: done. 1: done, but something is unpriced or differs. 2: refused.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in _MODULES.keys() & arguments[:1] or _MODULES:
        command = resolve_name(f"{__package__}.{_MODULES[name]}:{name}")
        app.command()(with_ignored_columns(with_connection(command)))
    return app


def run(app: typer.Typer) -> None:
    logs.set_up()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack accents.
    try:
        app()
    except (Refused, InputError, LogError, DayRefused, CannotPrice) as error:
        if logs.is_json():
            logging.getLogger(__name__).error("%s", error, extra=logs.event("refused"))
        else:
            for line in str(error).split("\n"):
                say(f"error: {line}", style="red")
        sys.exit(2)
    except BrokenPipeError:  # As under `| head`.
        _drop_output()
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"error: {where}{error.strerror or error}", style="red")
        _drop_output()
        sys.exit(2)


def _drop_output() -> None:
    """If it cannot be written: Python would complain again when it flushes."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
