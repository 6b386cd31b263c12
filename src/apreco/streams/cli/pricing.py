"""`apreco price` and `apreco reconcile`."""

import datetime as dt
from collections import Counter
from typing import Annotated

import typer

from apreco.schemas.base import at
from apreco.schemas.codec import validated
from apreco.schemas.events import Entry, Override, Quote, QuoteField, Trade
from apreco.schemas.rows import Check, Mark, Priced, Unpriced
from apreco.streams.cli import inputs
from apreco.streams.cli.options import Form, Paths, PolicyFile, Refused, parse_date
from apreco.streams.cli.output import Format, write_rows
from apreco.streams.cli.terminal import progress, say
from apreco.streams.engine import explain
from apreco.streams.engine import reconcile as reconciliation


def price(
    instrument: Annotated[str, typer.Argument(help="Such as LTN-2032-01-01 or DI1F27.")],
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
    offered: dict[QuoteField, float | None] = {
        "rate": rate,
        "price": pu,
        "percent": percent,
        "vol": vol,
    }
    given = [(field, value) for field, value in offered.items() if value is not None]
    if len(given) != 1:
        raise Refused("give one of --rate, --pu, --percent and --vol")
    [(field, value)] = given
    try:
        quote = validated(Quote(at(date, dt.time(18)), instrument, field, value, closing=True))
    except ValueError as error:
        raise Refused(f"cannot price {instrument!r} from a {field} of {value}: {error}") from None
    entries = [each for each in inputs.read(paths, policy) if not _prices(each, instrument)]
    ledger = inputs.ledger_of(entries)
    if ledger.day(date).market.listing.terms(instrument) is None:
        raise Refused(
            f"no terms for {instrument!r}: write a bond as LTN-2032-01-01 and a future as DI1F27, "
            "or give a path with its instrument event"
        )
    ledger.apply(Entry(quote, ("command line", 1)))
    day = ledger.day(date)
    row: Priced = next(each for each in day.rows(day.reprice()) if each.instrument == instrument)
    if problem := explain.why_not_from(day, instrument, value):
        row = Unpriced(instrument, date, problem, 0)
    write_rows([row], form)
    raise typer.Exit(0 if isinstance(row, Mark) else 1)


def _prices(entry: Entry, instrument: str) -> bool:
    """Whether an event would compete with the value on the command line."""
    event = entry.event
    if isinstance(event, Quote | Trade):
        return event.symbol == instrument
    return isinstance(event, Override) and event.instrument == instrument


def reconcile(paths: Paths = None, policy: PolicyFile = None, form: Form = Format.TABLE) -> None:
    """Recompute each official figure in the files from that day's inputs, and compare."""
    if not paths:
        raise Refused("give the files to reconcile")
    entries = inputs.read(paths, policy)
    with progress() as show:
        checks, unpriced = reconciliation.reconcile(entries, lambda *done: show("days", *done))
    raise typer.Exit(max(report_checks(checks, form), int(unpriced > 0)))


def report_checks(checks: list[Check], form: Format) -> int:
    """Print the checks and count them. Returns the exit status: to check nothing is not to pass."""
    write_rows(checks, form)
    counts = Counter(check.result for check in checks)
    say(", ".join(f"{result}: {counts[result]:,}" for result in ("match", "differs", "unchecked")))
    return int(counts["differs"] > 0 or counts["match"] == 0)
