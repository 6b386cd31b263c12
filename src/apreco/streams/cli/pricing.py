"""`apreco price` and `apreco reconcile`."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from typing import Annotated

import typer

from apreco.schemas.events import Entry, Registered
from apreco.schemas.events.registers import Remuneration
from apreco.schemas.rows import Check, Mark
from apreco.streams import offline
from apreco.streams.cli import inputs
from apreco.streams.cli.options import Form, Paths, PolicyFile, Refused, parse_date
from apreco.streams.cli.output import Format, write_rows
from apreco.streams.cli.terminal import progress, say
from apreco.streams.engine import reconcile as reconciliation
from apreco.streams.feeds.entries import of_kind


def price(
    instrument: Annotated[
        str, typer.Argument(help='Such as LTN-2032-01-01, "NTNB 2035" or DI1F27.')
    ],
    date: Annotated[dt.date, typer.Option(parser=parse_date, metavar="YYYY-MM-DD")],
    paths: Paths = None,
    rate: Annotated[float | None, typer.Option(help="In % a year.")] = None,
    pu: Annotated[float | None, typer.Option(help="A PU, to get its rate.")] = None,
    percent: Annotated[float | None, typer.Option(help="In % of the index.")] = None,
    vol: Annotated[float | None, typer.Option(help="A volatility, in %.")] = None,
    policy: PolicyFile = None,
    form: Form = Format.TABLE,
) -> None:
    """Price one instrument from a rate, or find its rate from a PU.

    The paths give whatever else it needs, such as the series behind a VNA.
    """
    instrument, entries = inputs.read_for(instrument, paths, policy, date)
    quote = offline.given_quote(instrument, date, rate, pu, percent, vol)
    with progress() as show:
        row = offline.price(quote, entries, inputs.warn, show)
    write_rows([row], form)
    raise typer.Exit(0 if isinstance(row, Mark) else 1)


def reconcile(
    paths: Paths = None,
    policy: PolicyFile = None,
    fund: Annotated[
        list[str] | None,
        typer.Option(metavar="CNPJ", help="Of an administrator's file, only this fund."),
    ] = None,
    form: Form = Format.TABLE,
) -> None:
    """Recompute each official figure in the files from that day's inputs, and compare.

    With a position XML or CVM's portfolios among them, the figures are the administrator's: each
    holding's price, the net assets and the quota.
    """
    if not paths:
        raise Refused("give the files to reconcile")
    loaded = inputs.read(paths, policy)
    if fund or any(each.has_figures for each in loaded.files.portfolios):
        from apreco.streams.cli.administrator import check_administrator

        checks = check_administrator(loaded, fund or ())
        is_unpriced = any(each.result == "unchecked" for each in checks)
        raise typer.Exit(max(report_checks(checks, form), int(is_unpriced)))
    entries = loaded.entries
    with progress() as show:
        checks, unpriced = reconciliation.reconcile(entries, lambda *done: show("days", *done))
    status = report_checks(checks, form)
    _count_debentures(checks, entries)
    _count_premiums(checks)
    raise typer.Exit(max(status, int(unpriced > 0)))


def _count_debentures(checks: list[Check], entries: Sequence[Entry]) -> None:
    """Few equal ANBIMA's to the last decimal, so it matters how near the others come."""
    codes = {event.id for event, _ in of_kind(entries, Registered) if _is_debenture(event)}
    own = [each for each in checks if each.field == "pu" and each.instrument in codes]
    errors = [abs(each.ours / each.official - 1) for each in own if each.ours and each.official]
    if own:
        near = sum(error <= 1e-4 for error in errors)
        say(
            f"debentures: {near:,} of {len(own):,} within 1 bp ({errors.count(0):,} equal), "
            f"{len(errors) - near:,} further off, {len(own) - len(errors):,} unchecked"
        )


def _count_premiums(checks: list[Check]) -> None:
    if counts := Counter(each.result for each in checks if each.field == "premium"):
        say(
            f"premiums: {counts['match']:,} of {counts.total():,} within a tick, "
            f"{counts['differs']:,} further off, {counts['unchecked']:,} unchecked"
        )


def _is_debenture(event: Registered) -> bool:
    """ANBIMA's file of CRIs and CRAs gives no date that a paper is priced to."""
    return not isinstance(event.facts, Remuneration) or event.facts.priced_to is not None


def report_checks(checks: list[Check], form: Format) -> int:
    """Print the checks and count them. Returns the exit status: to check nothing is not to pass."""
    write_rows(checks, form)
    counts = Counter(check.result for check in checks)
    say(", ".join(f"{result}: {counts[result]:,}" for result in ("match", "differs", "unchecked")))
    return int(counts["differs"] > 0 or counts["match"] == 0)
