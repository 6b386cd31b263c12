"""Quick ways through a long list of entries."""

from collections.abc import Container, Iterable
from datetime import date, datetime
from typing import Any, TypeVar

from apreco.schemas.base import day_of
from apreco.schemas.events import Entry, Event, Origin
from apreco.streams.engine.ledger import MARKET_EVENTS

EventT = TypeVar("EventT", bound=Event)


def of_kind(entries: Iterable[Entry], kind: type[EventT]) -> list[tuple[EventT, Origin]]:
    found: list[Any] = among(entries, (kind,))
    return found


def among(entries: Iterable[Entry], kinds: Container[type]) -> list[Entry]:
    return [entry for entry in entries if type(entry[0]) in kinds]


def days_by_time(entries: Iterable[Entry]) -> dict[datetime | None, date]:
    """No time is `date.min`. Events mostly share their times, and finding a day is slow."""
    return {x: day_of(x) if x else date.min for x in {entry[0].time for entry in entries}}


def trading_days(entries: Iterable[Entry]) -> list[date]:
    times = {entry[0].time for entry in entries if type(entry[0]) in MARKET_EVENTS}
    return sorted({day_of(time) for time in times if time})
