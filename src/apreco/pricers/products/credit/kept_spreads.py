"""A spread from one close to later days, whose IPCA curve may come from another source.

Two sources differ by a basis, which would show as a move of the paper. So a close also keeps the
spread over the NTN-Bs themselves, and that one serves on a day with another source.
"""

from collections.abc import Mapping
from contextlib import suppress
from math import isfinite

import numpy as np

from apreco.pricers.market import Market, Missing
from apreco.pricers.market.curves.rate_curves import IpcaSource, NtnbCurve
from apreco.pricers.models.private_credit import Projected
from apreco.pricers.products.credit.model import Paper, projected


def beside(name: str, spread: float, paper: Paper, market: Market) -> dict[str, float]:
    """At the close: the figures to keep with the spread of that name."""
    if paper.terms.indexer == "IPCA":
        with suppress(Missing):
            on_curve, on_ntnb = _on_both(paper, market)
            over_ntnb = _same_price(spread, on_curve, on_ntnb)
            return {f"{name} source": market.get(IpcaSource()), f"{name} over_ntnb": over_ntnb}
    return {}


def today(name: str, figures: Mapping[str, float], paper: Paper, market: Market) -> float:
    """The kept spread of that name, over today's curve."""
    if (source := figures.get(f"{name} source")) is not None:
        with suppress(Missing):
            if source != market.get(IpcaSource()):
                on_curve, on_ntnb = _on_both(paper, market)
                return _same_price(figures[f"{name} over_ntnb"], on_ntnb, on_curve)
    return figures[name]


def _on_both(paper: Paper, market: Market) -> tuple[Projected, Projected]:
    ntnb, flows = market.get(NtnbCurve()), projected(paper.terms, "spread", market)
    return flows, flows._replace(daily=ntnb.mean_daily_rate(flows.days.astype(np.int64)))


def _same_price(spread: float, over: Projected, other: Projected) -> float:
    value = float(other.solve("spread", over.value("spread", np.array([spread])))[0])
    if not isfinite(value):
        raise Missing
    return round(value, 10)
