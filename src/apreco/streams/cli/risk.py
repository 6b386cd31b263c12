"""`apreco risk`."""

from pathlib import Path
from typing import Annotated

import typer

from apreco.schemas.rows import RiskRow, Scenario, UnknownRisk
from apreco.schemas.shocks import BadShock
from apreco.streams import offline, offline_risk
from apreco.streams.cli import inputs
from apreco.streams.cli.options import (
    Broker,
    Date,
    Form,
    JournalDir,
    Paths,
    PolicyFile,
    Prefix,
    Refused,
    from_files,
    open_log,
)
from apreco.streams.cli.output import Format, write_rows
from apreco.streams.cli.terminal import progress
from apreco.streams.log.archive import lone_archive


def risk(
    paths: Paths = None,
    date: Date = None,
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FACTOR=SIZE",
            help="Such as PRE=+100bp, PETR4=-10% or VOL=+5pt. Several make one scenario.",
        ),
    ] = None,
    scenarios: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A table of scenario, factor and shock."),
    ] = None,
    fund: Annotated[list[str] | None, typer.Option(help="By default, every fund.")] = None,
    policy: PolicyFile = None,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    form: Form = Format.TABLE,
) -> None:
    """Print each fund's sensitivities or, given shocks, what it gains or loses under them.

    It reads files, an archive or a log, and writes to none.
    """
    try:
        asked = offline_risk.scenarios_of(shock or (), scenarios or (), inputs.warn)
        on_files, archived = from_files(paths, broker, journal), lone_archive(paths)
        if on_files and not archived:
            ledger = inputs.ledger_of(inputs.read(paths, policy, date).entries)
            with progress() as show:
                book = offline.risk(ledger, date, inputs.warn, show)
        elif policy:
            raise Refused("a log or an archive holds its own policy")
        else:
            book = offline_risk.recorded_risk(archived or open_log(broker, journal, prefix), date)
        rows = offline_risk.rows_of(book, asked, fund, inputs.warn)
    except BadShock as fault:
        raise Refused(str(fault)) from None
    write_rows(rows, form)
    raise typer.Exit(int(any(map(_leaves_out, rows))))


def _leaves_out(row: RiskRow) -> bool:
    return isinstance(row, UnknownRisk) or (isinstance(row, Scenario) and row.unpriced > 0)
