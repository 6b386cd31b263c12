"""What one unit of an instrument adds to a fund."""

from typing import NamedTuple

from apreco.schemas.rows import Mark, Priced
from apreco.streams.engine.funds.holdings import Standing

AT_COST = "cost"


class Unit(NamedTuple):
    value: float | None
    source: str | None = None
    level: str | None = None
    stale: bool = False
    dv01: float = 0.0
    delta: float | None = 0.0
    reason: str | None = None


CASH = Unit(1.0, "cash", "1")
MATURED = Unit(0.0, "matured", "3")


def unvalued(reason: str) -> Unit:
    return Unit(None, reason=reason)


def of_mark(instrument: str, row: Priced | None, standing: Standing) -> Unit:
    if standing.has_matured and (row is None or standing.arrears != 0):
        return MATURED
    if not isinstance(row, Mark):
        return unvalued(row.reason if row else f"{instrument} has no price")
    value = getattr(row, standing.value_field)
    if value is None:
        needs = "the last close and the fixings since"
        if standing.asset_class == "future" and row.point_value is None:
            needs = "the value of a point, from its terms or the day's rate of exchange or index"
        return unvalued(f"{instrument} has no {standing.value_field}: it needs {needs}")
    delta: float | None
    if row.delta is not None and row.spot is not None:
        delta = row.delta * row.spot
    elif row.point_value is not None and row.dv01 is None:  # A future on a price.
        delta = row.pu * row.point_value
    elif standing.asset_class == "option" and row.source not in ("payoff", "knocked_out"):
        delta = None
    else:
        delta = value if standing.asset_class == "equity" else 0.0
    return Unit(value, row.source, str(row.level), row.stale, row.dv01 or 0.0, delta)
