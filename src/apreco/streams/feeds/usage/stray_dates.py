"""Market events of the user's own whose year may be mistyped."""

from collections.abc import Container, Iterator, Sequence
from datetime import timedelta

from apreco.schemas.events import Entry
from apreco.streams.engine.ledger import MARKET_EVENTS
from apreco.streams.feeds.entries import among, days_by_time
from apreco.streams.feeds.errors import place

_FAR = timedelta(days=300)


def remarks(entries: Sequence[Entry], published: Container[str]) -> Iterator[str]:
    """Of the input's first and last day, if it is far from the others and has under half of it."""
    ticks = among(entries, MARKET_EVENTS)
    day_at = days_by_time(ticks)
    days = sorted(set(day_at.values()))
    for day, nearest in (days[:2], days[:-3:-1]) if len(days) > 1 else ():
        if abs(day - nearest) > _FAR:
            of_day = [each for each in ticks if day_at[each.event.time] == day]
            own = [each.origin for each in of_day if each.origin[0] not in published]
            if own and 2 * len(of_day) < len(ticks):
                cause = f"it is dated {day}, and the nearest other market data are of {nearest}"
                yield f"{place(own[0])}: {cause}; check the year"
