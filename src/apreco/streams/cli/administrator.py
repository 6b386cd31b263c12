"""`apreco reconcile` on an administrator's file."""

from collections.abc import Sequence

from apreco.schemas.events import Fund, Position
from apreco.schemas.rows import Check
from apreco.schemas.series import fund_code
from apreco.streams import offline
from apreco.streams.cli import inputs
from apreco.streams.cli.options import Refused
from apreco.streams.cli.terminal import progress
from apreco.streams.feeds.administrators import checks
from apreco.streams.feeds.books import listing


def check_administrator(loaded: offline.Loaded, funds: Sequence[str]) -> list[Check]:
    """Close each day that a file states, on our own prices, and compare."""
    portfolios = loaded.files.portfolios
    if wanted := {fund_code(each.upper()) or each for each in funds}:
        if unknown := wanted - {each.fund for each in portfolios}:
            raise Refused(f"no administrator's file has the portfolio of {listing(unknown)}")
        portfolios = [each for each in portfolios if each.fund in wanted]
        loaded = loaded._replace(entries=[x for x in loaded.entries if _is_kept(x.event, wanted)])
    ledger, found = inputs.ledger_of(loaded.entries), list[Check]()
    days = sorted({each.day for each in portfolios})
    for day in days:
        with progress() as show:
            closed = offline.close(ledger, day, None, inputs.warn, show)
        found += checks.compare((each for each in portfolios if each.day == day), closed.rows)
        if day == days[-1]:
            offline.review(loaded, closed, True, inputs.warn)
    return checks.ranked(found)


def _is_kept(event: object, funds: set[str]) -> bool:
    if isinstance(event, Position):
        return event.fund in funds
    return not isinstance(event, Fund) or event.id in funds
