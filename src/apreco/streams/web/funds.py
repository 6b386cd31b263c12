"""A fund's holdings and its risk. Each takes a ledger of its own, from `Forks`."""

from collections.abc import Sequence

from apreco.schemas.rows import ClosingRow, Holding, RiskRow, Valuation
from apreco.schemas.shocks import BadShock, parse_shock
from apreco.schemas.views import HoldingsView, RiskView
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.pricing.day import owns_all
from apreco.streams.web.guards import Refusal


def holdings(ledger: Ledger, fund: str | None) -> HoldingsView:
    rows: Sequence[ClosingRow]
    day = ledger.cycle().day
    if day and len(day.marks) < len(day.market.listing.book):  # Other workers price the rest.
        ledger.own(owns_all)
        day = ledger.cycle().day
    if day:
        date, time, rows = day.date, day.now, day.funds.rows()
    elif closed := ledger.closed:
        date, time, rows = closed.date, closed.time, closed.rows
    else:
        raise Refusal(404, "no trading day has opened")
    valuations = [x for x in rows if isinstance(x, Valuation) and fund in (None, x.fund)]
    if fund is not None and not valuations:
        raise Refusal(404, f"the book has no fund {fund!r}")
    held = [x for x in rows if isinstance(x, Holding) and fund in (None, x.fund)]
    return HoldingsView(date, time, day is None, valuations, held)


def risk(ledger: Ledger, fund: str | None, scenarios: dict[str, list[str]]) -> RiskView:
    """With no scenario, the sensitivities."""
    try:
        asked = {name: [*map(parse_shock, shocks)] for name, shocks in scenarios.items()}
        if days := ledger.open_days():
            found = ledger.risk(days[-1])
        elif ledger.closed:
            found = ledger.risk(ledger.closed.date, is_over=True, cutoff=ledger.closed.time)
        else:
            raise Refusal(404, "no trading day has opened")
        if fund is not None and fund not in found.funds:
            raise Refusal(404, f"the book has no fund {fund!r}")
        rows: Sequence[RiskRow] = (
            found.scenarios(asked, _refuse) if asked else found.sensitivities()
        )
    except BadShock as fault:
        raise Refusal(400, str(fault)) from None
    return RiskView(found.date, found.time, [row for row in rows if fund in (None, row.fund)])


def _refuse(problem: str) -> None:
    raise BadShock(problem)
