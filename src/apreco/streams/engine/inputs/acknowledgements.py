"""Who has seen which alert. No price reads it."""

import datetime as dt
from collections.abc import Iterator

from apreco.schemas.base import day_of
from apreco.schemas.codec import encode
from apreco.schemas.events import Acknowledgement, Entry, Origin


class Acknowledgements:
    """Of each alert, the latest word on its latest opening. The log keeps them all."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[Acknowledgement, Origin]] = {}

    def __iter__(self) -> Iterator[Acknowledgement]:
        return (event for event, _ in self._latest.values())

    def add(self, event: Acknowledgement, origin: Origin) -> None:
        known = self._latest.get(event.alert)
        if known is None or _rank(known[0]) < _rank(event):
            self._latest[event.alert] = event, origin

    def forget_before(self, day: dt.date) -> None:
        """A day's alerts resolve when the next day opens."""
        self._latest = {k: v for k, v in self._latest.items() if day_of(v[0].time) >= day}

    def entries(self) -> Iterator[Entry]:
        return (Entry(*each) for each in self._latest.values())


def _rank(event: Acknowledgement) -> tuple[int, dt.datetime, bytes]:
    return event.alert_version, event.time, encode(event)
