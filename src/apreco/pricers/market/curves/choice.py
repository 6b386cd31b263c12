"""What a source of a curve gives, and the choice among several."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers.market import EARLIER_DAY, Missing
from apreco.pricers.models.flat_forward import Pillar
from apreco.pricers.models.rate_moves import RateMoves


class Points(NamedTuple):
    pillars: dict[int, Pillar]
    source: str
    carried_from: date | None = None
    """The latest day of those pillars that are not today's."""
    share_quoted: float = 1.0
    """Under 1 where pillars are today's only because they moved with others."""

    @property
    def share_of_today(self) -> float:
        todays = sum(pillar.fresh_until > EARLIER_DAY for pillar in self.pillars.values())
        return todays / len(self.pillars)


Source = Callable[[], Points]
"""Raises `Missing`."""


def best(name: str, sources: Iterable[Source]) -> Points:
    """The first source with data of today, or else the one that was alive last.

    Two sources differ by a basis, which a change of source would show as a move of the market.
    So one that only awaits today's data gives way to none that has had just a few ticks.
    """
    waiting: list[Points] = []
    reasons: list[str] = []
    for source in sources:
        try:
            points = source()
        except Missing as missing:
            reasons.append(str(missing))
            continue
        share = points.share_of_today
        if min(share, points.share_quoted) > 0.5 if waiting else share:
            return points
        waiting.append(points)
    if not waiting:
        details = ", ".join(dict.fromkeys(filter(None, reasons)))
        raise Missing(f"no {name} curve ({details})" if details else f"no {name} curve")
    return max(waiting, key=lambda points: points.carried_from or date.max)


def moved(points: Points, moves: RateMoves) -> Points:
    """An earlier day's points, moved by the change in what has a quote."""
    if not moves:
        return points
    days = np.array(list(points.pillars))
    rates = moves.moved(np.array([each.rate_pct for each in points.pillars.values()]), days)
    if not (rates > -100).all():
        return points
    pillars = map(Pillar, rates.tolist(), moves.fresh_until(days).tolist())
    return points._replace(
        pillars=dict(zip(points.pillars, pillars, strict=True)),
        source=f"{points.source}, moved with today's quotes",
        share_quoted=0.0,
    )


def only_todays(points: Points) -> Points:
    if not points.share_of_today:
        raise Missing("")
    return points
