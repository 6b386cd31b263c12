"""A quote or a trade as the tape keeps it."""

from datetime import UTC, datetime, timezone, tzinfo
from functools import lru_cache
from operator import attrgetter

from msgspec import Struct

from apreco.schemas.events import Entry, Quote, Trade

BY_RANK, BY_STAMP = attrgetter("rank"), attrgetter("stamp")


class Tick(Struct, gc=False):
    stamp: float
    value: float
    event: Quote | Trade
    where: str
    offset: int

    @property
    def rank(self) -> tuple[float, int, str, float, float, str]:
        """Time, then a fixed tie-break. The length of an id makes numeric ids sort as numbers."""
        event = self.event
        if isinstance(event, Quote):
            return self.stamp, 0, "", self.value, 0.0, event.source
        return self.stamp, len(event.id), event.id, self.value, event.quantity or 0.0, event.source

    @property
    def closing(self) -> bool:
        return isinstance(self.event, Quote) and self.event.closing

    @property
    def entry(self) -> Entry:
        return Entry(self.event, (self.where, self.offset))


@lru_cache(maxsize=64)
def epoch_in(zone: tzinfo | None) -> datetime:
    """A time less this is its `timestamp`, and several times sooner in a zone of fixed offset."""
    return datetime.fromtimestamp(0, zone if isinstance(zone, timezone) else UTC)
