"""Synthetic DI1 futures and federal bonds."""

import datetime as dt
import math
from random import Random

from apreco.schemas.events import Event, Fixing
from apreco.streams.feeds.synthetic.segment import (
    SOURCE,
    TODAY,
    YESTERDAY,
    Segment,
    closed_at,
    holding,
    quote,
)

_DI1_YEARS = {
    "DI1J26": 0.15,
    "DI1N26": 0.4,
    "DI1V26": 0.65,
    "DI1F27": 0.9,
    "DI1N27": 1.4,
    **{f"DI1F{year}": year - 26.1 for year in (28, 29, 30, 31, 33, 35, 37)},
}
_FIXED_RATE = [
    *(f"LTN-{year}-{month:02}-01" for year in range(2027, 2033) for month in (1, 4, 7, 10)),
    *(f"NTN-F-{year}-01-01" for year in range(2027, 2038, 2)),
]
_INDEXED = {
    **{f"NTN-B-{year}-08-15": 7.9 - (year - 2028) / 40 for year in (2028, 2030, 2040, 2050, 2060)},
    **{f"LFT-{year}-03-01": (year - 2026) / 50 for year in range(2027, 2033)},
}
_VNAS = {"VNA_NTNB": (4500.0, 4500.7), "VNA_LFT": (18000.0, 18009.9)}


def _pre_rate(years: float) -> float:
    return 13.2 + 1.7 * math.exp(-1.3 * years) + 0.05 * years


class Rates(Segment):
    """Fixed-rate bonds never tick: they follow the DI curve at yesterday's spread."""

    share_of_ticks = 0.45

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self._closes = {name: round(_pre_rate(years), 3) for name, years in _DI1_YEARS.items()}
        self._closes |= {name: round(rate, 4) for name, rate in _INDEXED.items()}
        self._rates = dict(self._closes)

    def history(self) -> list[Event]:
        events: list[Event] = [closed_at(name, "rate", rate) for name, rate in self._closes.items()]
        for bond in _FIXED_RATE:
            years = (dt.date.fromisoformat(bond[-10:]) - YESTERDAY).days / 365
            rate = _pre_rate(years) + self.random.uniform(0.0, 0.08)
            events.append(closed_at(bond, "rate", round(rate, 4)))
        for series, values in _VNAS.items():
            days = zip((YESTERDAY, TODAY), values, strict=True)
            events += [Fixing(series, day, value, source=SOURCE) for day, value in days]
        events.append(Fixing("CDI", YESTERDAY, 14.9, source=SOURCE))
        held = [*_FIXED_RATE, *_INDEXED]
        return events + [holding("FIXED INCOME", b, self.random.randrange(100, 9000)) for b in held]

    def opening(self, now: dt.datetime) -> list[Event]:
        return [self._move(name, now) for name in self._rates]

    def tick(self, now: dt.datetime) -> list[Event]:
        names = _DI1_YEARS if self.random.random() < 0.8 else _INDEXED
        return [self._move(self.random.choice(list(names)), now)]

    def _move(self, name: str, now: dt.datetime) -> Event:
        step = self.random.choice((-1, 1)) * (0.001 if name.startswith("LFT") else 0.005)
        pull = (self._closes[name] - self._rates[name]) / 20
        self._rates[name] = round(self._rates[name] + step + pull, 3)
        return quote(now, name, "rate", self._rates[name])
