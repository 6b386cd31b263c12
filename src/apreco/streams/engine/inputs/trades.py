"""A symbol's trades of a day, kept so that order and repeats make no difference."""

from bisect import bisect_left, insort

from apreco.schemas.events import Trade
from apreco.streams.engine.inputs.ticks import BY_RANK, Tick


class Trades:
    __slots__ = ("_extremes", "by_id", "otc_ids", "standing")

    def __init__(self) -> None:
        self.standing: list[Tick] = []
        """Oldest first."""
        self.by_id: dict[str, Tick] = {}
        """Each trade, or its cancellation."""
        self.otc_ids: set[str] = set()
        """Of the trades over the counter that stand."""
        self._extremes: list[Tick] = []

    def add(self, tick: Tick, trade: Trade) -> bool:
        """A cancellation holds for good. Of two versions of a trade, the later one stands."""
        standing = self.standing
        if known := self.by_id.get(trade.id):
            was_cancelled = isinstance(known.event, Trade) and known.event.cancelled
            if was_cancelled or (not trade.cancelled and tick.rank <= known.rank):
                return False
            del standing[bisect_left(standing, known.rank, key=BY_RANK)]
            self.otc_ids.discard(trade.id)
            self._extremes = []
        self.by_id[trade.id] = tick
        if trade.cancelled:
            return True
        if not standing or tick.stamp > standing[-1].stamp or tick.rank > standing[-1].rank:
            standing.append(tick)
        else:
            insort(standing, tick, key=BY_RANK)
        if (ends := self._extremes) and not ends[0].value < tick.value < ends[1].value:
            self._extremes = _lowest_and_highest([*ends, tick])
        if trade.otc:
            self.otc_ids.add(trade.id)
        return True

    def extremes(self) -> list[Tick]:
        """The lowest and the highest: if any trade is absurd, one of these is."""
        if self.standing and not self._extremes:
            self._extremes = _lowest_and_highest(self.standing)
        return self._extremes


def _lowest_and_highest(ticks: list[Tick]) -> list[Tick]:
    return [pick(ticks, key=lambda tick: (tick.value, tick.rank)) for pick in (min, max)]
