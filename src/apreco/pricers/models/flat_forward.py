"""Flat-forward curves on business days, and the index of who a curve's change touches."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from apreco.pricers.arrays import Floats, Ints, spans, starts_of
from apreco.pricers.availability import ALL_DAY
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR

_BEYOND_ANY_FLOW = 50_000


class Pillar(NamedTuple):
    rate_pct: float
    fresh_until: float = ALL_DAY


class FlatForward:
    """A constant forward rate between pillars, which are keyed by business days.

    Before the first pillar its rate holds. Past the last, the last forward rate goes on or, if
    `flat_end`, the last zero rate.

    >>> curve = FlatForward({34: Pillar(11.679), 52: Pillar(11.815)})
    >>> curve.rate_pct(np.array([40])).round(3)
    array([11.738])
    """

    def __init__(
        self, pillars: Mapping[int, Pillar], flat_end: bool = False, source: str = ""
    ) -> None:
        self.source = source
        self.pillars = dict(sorted(pillars.items()))
        self._flat_end = flat_end
        rates, fresh = np.array(list(self.pillars.values())).T
        days = np.array([0, *self.pillars], dtype=np.float64)
        logs = np.append(0.0, np.log1p(rates / 100) * days[1:] / DAYS_PER_YEAR)
        start = 0 if flat_end else -2
        slope = (logs[-1] - logs[start]) / (days[-1] - days[start])
        self._days = np.append(days, days[-1] + _BEYOND_ANY_FLOW)
        self._logs = np.append(logs, logs[-1] + slope * _BEYOND_ANY_FLOW)
        self._fresh = np.concatenate([fresh[:1], fresh, fresh[-1:]])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, FlatForward)
            and self.pillars == other.pillars
            and (self._flat_end, self.source) == (other._flat_end, other.source)
        )

    def covers(self, business_days: int) -> bool:
        """Whether there is a pillar on each side, or on the day itself."""
        return bool(self._days[1] <= business_days <= self._days[-2])

    def log_growth(self, business_days: Ints) -> Floats:
        logs: Floats = np.interp(business_days, self._days, self._logs)
        return logs

    def discount(self, business_days: Ints) -> Floats:
        return np.exp(-self.log_growth(business_days))

    def rate_pct(self, business_days: Ints) -> Floats:
        days = np.maximum(business_days, 1)
        rates: Floats = 100 * np.expm1(self.log_growth(days) * DAYS_PER_YEAR / days)
        return rates

    def fresh_until(self, business_days: Ints) -> Floats:
        return freshness(self._days, self._fresh, business_days)


def freshness(pillar_days: Floats, fresh_until: Floats, days: Ints) -> Floats:
    """When each day's point goes stale: it is fresh while either pillar around it is."""
    after = np.searchsorted(pillar_days, days, side="left")
    before = np.searchsorted(pillar_days, days, side="right") - 1
    fresh: Floats = np.maximum(fresh_until[before], fresh_until[after])
    return fresh


class _OnDays(Protocol):
    def log_growth(self, days: Ints, /) -> Floats: ...

    def fresh_until(self, days: Ints, /) -> Floats: ...


class DayIndex:
    """The distinct days of a block's flows, and the rows with a flow on each."""

    def __init__(self, flow_days: Ints, flow_rows: Ints) -> None:
        self.days, self.slot_of_flow, self._counts = np.unique(
            flow_days, return_inverse=True, return_counts=True
        )
        self._rows = flow_rows[np.argsort(flow_days, kind="stable")]
        self._starts = starts_of(self._counts)

    def touched(self, old: _OnDays, new: _OnDays) -> Ints:
        """The rows with a flow on a day where the curves differ. A row may come more than once."""
        moved = old.log_growth(self.days) != new.log_growth(self.days)
        moved |= old.fresh_until(self.days) != new.fresh_until(self.days)
        return self._rows[spans(self._starts[moved], self._counts[moved])]
