"""Flat-forward curves on business days, and the index of who a curve's change touches."""

from collections.abc import Mapping
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.availability import ALL_DAY
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR

PillarT = TypeVar("PillarT", bound=tuple[float, float])


class Pillar(NamedTuple):
    rate_pct: float
    fresh_until: float = ALL_DAY


class PillarCurve(Generic[PillarT]):
    """A growth that is linear in days between pillars. Past the last, its last slope goes on
    or, if `flat_end`, its mean slope. A pillar is a value and until when that is fresh."""

    _BEYOND_ANY_FLOW: ClassVar[int]
    _AT_ZERO: ClassVar[float]

    def __init__(
        self, pillars: Mapping[int, PillarT], flat_end: bool = False, source: str = ""
    ) -> None:
        self.pillars = dict(sorted(pillars.items()))
        self.source, self._flat_end = source, flat_end
        values, fresh = np.array(list(self.pillars.values())).T
        days = np.array([0.0, *self.pillars])
        growths = np.append(self._AT_ZERO, self._growths_of(values, days[1:]))
        start = 0 if flat_end else -2
        slope = (growths[-1] - growths[start]) / (days[-1] - days[start])
        self._days = np.append(days, days[-1] + self._BEYOND_ANY_FLOW)
        self._growths = np.append(growths, growths[-1] + slope * self._BEYOND_ANY_FLOW)
        self._fresh = np.concatenate([fresh[:1], fresh, fresh[-1:]])

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is type(self)
            and self.pillars == other.pillars
            and (self._flat_end, self.source) == (other._flat_end, other.source)
        )

    def fresh_until(self, days: Ints) -> Floats:
        """When each day's point goes stale: it is fresh while either pillar around it is."""
        after = np.searchsorted(self._days, days, side="left")
        before = np.searchsorted(self._days, days, side="right") - 1
        fresh: Floats = np.maximum(self._fresh[before], self._fresh[after])
        return fresh

    def _growths_of(self, values: Floats, days: Floats) -> Floats:
        return values


class FlatForward(PillarCurve[Pillar]):
    """A constant forward rate between pillars, which are keyed by business days.

    Before the first pillar its rate holds. Past the last, the last forward rate goes on or, if
    `flat_end`, the last zero rate.

    >>> curve = FlatForward({34: Pillar(11.679), 52: Pillar(11.815)})
    >>> curve.rate_pct(np.array([40])).round(3)
    array([11.738])
    """

    _BEYOND_ANY_FLOW, _AT_ZERO = 50_000, 0.0

    def _growths_of(self, values: Floats, days: Floats) -> Floats:
        return np.log1p(values / 100) * days / DAYS_PER_YEAR

    def covers(self, business_days: int) -> bool:
        """Whether there is a pillar on each side, or on the day itself."""
        return bool(self._days[1] <= business_days <= self._days[-2])

    def log_growth(self, business_days: Ints) -> Floats:
        logs: Floats = np.interp(business_days, self._days, self._growths)
        return logs

    def discount(self, business_days: Ints) -> Floats:
        return np.exp(-self.log_growth(business_days))

    def mean_daily_rate(self, business_days: Ints) -> Floats:
        rates: Floats = np.expm1(self.log_growth(business_days) / np.maximum(business_days, 1))
        return rates

    def rate_pct(self, business_days: Ints) -> Floats:
        days = np.maximum(business_days, 1)
        rates: Floats = 100 * np.expm1(self.log_growth(days) * DAYS_PER_YEAR / days)
        return rates


class _OnDays(Protocol):
    def log_growth(self, days: Ints, /) -> Floats: ...

    def fresh_until(self, days: Ints, /) -> Floats: ...


class DayIndex:
    """The distinct days of a block's flows, and the rows with a flow on each."""

    def __init__(self, flow_days: Ints, flow_rows: Ints) -> None:
        first = int(flow_days.min(initial=0))
        is_used = np.bincount(flow_days - first) > 0
        self.days: Ints = np.flatnonzero(is_used) + first
        self.slot_of_flow: Ints = (np.cumsum(is_used) - 1)[flow_days - first]
        self._flow_rows = flow_rows

    def touched(self, old: _OnDays, new: _OnDays) -> Ints:
        """The rows with a flow on a day where the curves differ. A row may come more than once."""
        moved = old.log_growth(self.days) != new.log_growth(self.days)
        moved |= old.fresh_until(self.days) != new.fresh_until(self.days)
        rows: Ints = self._flow_rows[moved[self.slot_of_flow]]
        return rows
