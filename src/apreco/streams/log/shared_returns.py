"""A close's daily returns are mostly those of the close before, so a checkpoint has them once."""

from msgspec import structs

from apreco.pricers.market import LastClose
from apreco.streams.engine.ledger import ClosedDay

Overlaps = dict[str, int]
"""By instrument: how many of the last returns of `opening` are the first of `carry`."""


def without_repeats(closed: ClosedDay) -> tuple[ClosedDay, Overlaps]:
    closes, overlaps = dict(closed.opening.closes), {}
    for name, earlier in closed.opening.closes.items():
        later = closed.carry.closes.get(name) if earlier.returns else None
        if later and (overlap := _overlap(earlier.returns, later.returns)):
            closes[name] = structs.replace(earlier, returns=earlier.returns[:-overlap])
            overlaps[name] = overlap
    return _opening_from(closes, closed), overlaps


def made_whole(closed: ClosedDay, overlaps: Overlaps) -> ClosedDay:
    """Raises `ValueError` if the overlaps are not this close's."""
    closes = dict(closed.opening.closes)
    for name, overlap in overlaps.items():
        earlier, later = closes.get(name), closed.carry.closes.get(name)
        if not (earlier and later and 0 < overlap <= len(later.returns)):
            raise ValueError(f"it lacks daily returns of {name}")
        closes[name] = structs.replace(earlier, returns=earlier.returns + later.returns[:overlap])
    return _opening_from(closes, closed)


def _overlap(earlier: tuple[float, ...], later: tuple[float, ...]) -> int:
    """A day adds one return at most, and drops the oldest of a full history."""
    for dropped in (0, 1):
        if earlier[dropped:] == later[: len(earlier) - dropped]:
            return len(earlier) - dropped
    return 0


def _opening_from(closes: dict[str, LastClose], closed: ClosedDay) -> ClosedDay:
    return structs.replace(closed, opening=structs.replace(closed.opening, closes=closes))
