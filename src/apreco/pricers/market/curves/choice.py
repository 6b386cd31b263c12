"""What a source of a curve gives, and the choice among several."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple

from apreco.pricers.market import EARLIER_DAY, Missing
from apreco.pricers.models.flat_forward import Pillar


class Points(NamedTuple):
    pillars: dict[int, Pillar]
    source: str
    carried_from: date | None = None
    """The latest day of those pillars that are not today's."""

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
        if points.share_of_today > (0.5 if waiting else 0):
            return points
        waiting.append(points)
    if not waiting:
        details = ", ".join(dict.fromkeys(filter(None, reasons)))
        raise Missing(f"no {name} curve ({details})" if details else f"no {name} curve")
    return max(waiting, key=lambda points: points.carried_from or date.max)


def only_todays(points: Points) -> Points:
    if not points.share_of_today:
        raise Missing("")
    return points
