"""Each instrument's price over the latest day, thinned to fit a fixed amount of memory."""

import datetime as dt
from array import array

import msgspec
import numpy as np

from apreco.schemas.base import SAO_PAULO
from apreco.schemas.codec import UNREADABLE
from apreco.streams.log.latest import LatestRow

MOST_POINTS = 2_000_000
"""Of 16 bytes each, for the whole book."""
_FINEST_SECONDS = 5
_DAY_SECONDS = 86_400


class _Point(msgspec.Struct, gc=False):
    time: dt.datetime
    pu: float


_decode = msgspec.json.Decoder(_Point).decode


class Intraday:
    """It keeps the day's first mark, and the last of each interval. When full, intervals double."""

    def __init__(self) -> None:
        self._start(dt.date.min)

    def _start(self, date: dt.date) -> None:
        self._date, self._seconds, self._points = date, _FINEST_SECONDS, 0
        self._series: dict[str, array[float]] = {}
        """By instrument: a time and a PU, in turn."""

    def take(self, mark: LatestRow) -> None:
        if mark.heading.date > self._date:
            self._start(mark.heading.date)
        elif mark.heading.date < self._date:
            return
        try:
            point = _decode(mark.json)
        except UNREADABLE:
            return
        self._add(mark.key, point.time.timestamp(), point.pu)
        if self._points > MOST_POINTS and self._seconds < _DAY_SECONDS:
            self._thin()

    def of(self, instrument: str) -> list[tuple[dt.datetime, float]]:
        series = self._series.get(instrument, ())
        pairs = zip(series[::2], series[1::2], strict=True)
        return [(dt.datetime.fromtimestamp(stamp, SAO_PAULO), pu) for stamp, pu in pairs]

    def _add(self, instrument: str, stamp: float, pu: float) -> None:
        if (series := self._series.get(instrument)) is None:
            series = self._series[instrument] = array("d")
        stamp = max(stamp, series[-2]) if series else stamp
        if len(series) > 2 and stamp // self._seconds == series[-2] // self._seconds:
            series[-2], series[-1] = stamp, pu
        else:
            series.extend((stamp, pu))
            self._points += 1

    def _thin(self) -> None:
        self._seconds, self._points = 2 * self._seconds, 0
        for instrument, series in self._series.items():
            points = np.frombuffer(series).reshape(-1, 2)
            is_kept = np.diff(points[:, 0] // self._seconds, append=np.inf) != 0
            is_kept[0] = True
            self._series[instrument] = kept = array("d", points[is_kept].tobytes())
            self._points += len(kept) // 2
