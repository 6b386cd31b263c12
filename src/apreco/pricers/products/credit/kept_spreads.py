"""Market terms from one close to later days, whose curve may come from another source.

Two sources differ by a basis, which would show as a move of the paper. So a close keeps the
curve's source, and the spread over the Treasury's own bonds. On a day with another source, the
paper is priced over those bonds, or else over the old source as it stands today.
"""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from math import isfinite

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.curves.futures import lacks_previous_rates
from apreco.pricers.market.curves.rate_curves import BONDS_SOURCE, CurveOfSource, SourceOfCurve
from apreco.pricers.market.curves.treasury import BondMoves
from apreco.pricers.models.private_credit import Projected
from apreco.pricers.models.rate_moves import RateMoves
from apreco.pricers.products.credit.flows import curve_of
from apreco.pricers.products.credit.model import Paper, projected
from apreco.schemas.terms.credit import OVERNIGHT

_BONDS = {"PRE": "LTN", "IPCA": "NTN-B", "IGPM": "NTN-C", "IGPDI": "NTN-C"}


class RiskFreeMoves(Need[RateMoves], frozen=True):
    """How an indexer's futures and bonds have moved since a day. Empty if none has."""

    indexer: str
    since: date

    def build(self, market: Market) -> RateMoves:
        bonds = _BONDS.get(self.indexer)
        moves = sources.if_known(BondMoves(bonds, self.since), market) if bonds else None
        return moves or RateMoves(())

    def describe(self, value: RateMoves) -> str:
        quotes = sum(map(len, value.layers))
        return f"move of {self.indexer} rates since {self.since}: from {quotes} quotes"


class _MovesNothing(Need[bool], frozen=True):
    """Whether DAP is quoted today, and yet no change in real rates is known since a day."""

    since: date

    def build(self, market: Market) -> bool:
        return lacks_previous_rates("DAP", market) and not market.get(
            RiskFreeMoves("IPCA", self.since)
        )

    def describe(self, value: bool) -> str:
        return "DAP has no previous rate" if value else "no DAP quote lacks a previous rate"


def why_unmoved(indexer: str, since: date, market: Market) -> str | None:
    """A note for a paper that today's futures would move, if their change were known."""
    if indexer == "IPCA" and market.get(_MovesNothing(since)):
        return "today's DAP does not move it, for want of the futures' close or `previous_rate`"
    return None


def moved_rate(rate: float, paper: Paper, market: Market) -> tuple[float, float] | None:
    """A rate whose close had no curve, moved at its duration; and until when that is fresh."""
    last = market.last_close(paper.id)
    if paper.terms.indexer in OVERNIGHT or last is None or "duration" not in last.figures:
        return None
    if not (moves := market.get(RiskFreeMoves(paper.terms.indexer, last.date))):
        return None
    days = np.array([round(last.figures["duration"] * DAYS_PER_YEAR)])
    return float(moves.moved(np.array([rate]), days)[0]), float(moves.fresh_until(days)[0])


def beside(name: str, spread: float, paper: Paper, market: Market) -> dict[str, float]:
    """At the close: the figures to keep with the spread of that name."""
    kept: dict[str, float] = {}
    if (curve := curve_of(paper.terms).name) in BONDS_SOURCE:
        with suppress(Missing):
            kept[f"{name} source"] = market.get(SourceOfCurve(curve))
            on_curve, on_bonds = _on_both(BONDS_SOURCE[curve], paper, market)
            kept[f"{name} over_bonds"] = _same_price(spread, on_curve, on_bonds)
    return kept


def today(name: str, figures: Mapping[str, float], paper: Paper, market: Market) -> float:
    """The kept spread of that name, over today's curve."""
    source, curve = figures.get(f"{name} source"), curve_of(paper.terms).name
    if source is None or curve not in BONDS_SOURCE:
        return figures[name]
    if sources.if_known(SourceOfCurve(curve), market) not in (None, source):
        for old, figure in ((BONDS_SOURCE[curve], f"{name} over_bonds"), (int(source), name)):
            if figure in figures:
                with suppress(Missing):
                    on_curve, on_old = _on_both(old, paper, market)
                    return _same_price(figures[figure], on_old, on_curve)
    return figures[name]


def _on_both(source: int, paper: Paper, market: Market) -> tuple[Projected, Projected]:
    other = market.get(CurveOfSource(curve_of(paper.terms).name, source))
    flows = projected(paper.terms, "spread", market)
    return flows, flows._replace(daily=other.mean_daily_rate(flows.days.astype(np.int64)))


def _same_price(spread: float, over: Projected, other: Projected) -> float:
    value = float(other.solve("spread", over.value("spread", np.array([spread])))[0])
    if not isfinite(value):
        raise Missing
    return round(value, 10)
