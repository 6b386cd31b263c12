"""An inflation leg's index, and the coupon that goes with it.

The day's pro rata index goes with a clean coupon, and the last published one with a dirty coupon.
To mix them would lose or double the month's inflation.
"""

from datetime import date
from typing import ClassVar

from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.index_releases import last_anniversary
from apreco.pricers.market import ALL_DAY, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import RateCurve
from apreco.pricers.market.indexes.accrual import fixing
from apreco.pricers.market.indexes.monthly import MonthlyFactor
from apreco.pricers.models.flat_forward import FlatForward, Pillar
from apreco.pricers.products.swaps.indexers import Driver, Level, LevelNeed
from apreco.schemas.base import day_of
from apreco.schemas.events import Curve


def _todays_dirty(series: str, market: Market) -> Curve | None:
    curve = market.curve(series)
    is_usable = curve and curve.dirty and curve.points and curve.basis == "compound_252"
    return curve if curve and is_usable and day_of(curve.time) == market.date else None


class PublishedCoupon(Need[FlatForward], frozen=True):
    """Today's dirty coupon as it was published or, with none, the clean one."""

    series: str
    clean: RateCurve

    def build(self, market: Market) -> FlatForward:
        curve = _todays_dirty(self.series, market)
        if curve is None:
            return market.get(self.clean)
        fresh_until = market.fresh_until(curve.time.timestamp(), curve.closing)
        pillars = {days: Pillar(rate, fresh_until) for days, rate in curve.points}
        flat_end = market.policy.prices.extrapolates_flat
        return FlatForward(pillars, flat_end, "dirty, as published")

    def describe(self, value: FlatForward) -> str:
        return f"curve {self.series} for swaps: {len(value.pillars)} pillars ({value.source})"


class Inflated(LevelNeed, frozen=True):
    """The index on `day` over a base: an index number, or the index on an earlier day."""

    driver: ClassVar[Driver] = "index"
    series: str
    base: float | date
    day: date
    as_published: bool

    def build(self, market: Market) -> Level:
        if self.base == self.day and not self.as_published:
            return Level(1.0)
        base = self._on(self.base, market) if isinstance(self.base, date) else Level(self.base)
        if self.as_published and _todays_dirty(self.series, market):
            current = self._published(market)
        else:
            current = self._on(self.day, market)
            if self.as_published and not current.estimated:
                note = f"no dirty {self.series} curve today, so the index is moved pro rata"
                current = current._replace(estimated=note)
        if min(base.factor, current.factor) <= 0:
            raise Missing(f"the {self.series} index must be above zero")
        return Level(current.factor / base.factor, ALL_DAY, current.estimated or base.estimated)

    def describe(self, value: Level) -> str:
        return f"{self.series} is {value.factor:.10g} times that of {self.base}"

    def _on(self, day: date, market: Market) -> Level:
        since = last_anniversary(self.series, day)
        number, estimated = fixing(self.series, add_months(since.replace(day=1), -1), market)
        accrual = market.get(MonthlyFactor(self.series, since, day, since.day))
        return Level(number * float(accrual.factor), ALL_DAY, estimated or accrual.estimated)

    def _published(self, market: Market) -> Level:
        month = last_anniversary(self.series, self.day).replace(day=1)
        if month not in market.fixings(self.series):
            month = add_months(month, -1)
        number, estimated = fixing(self.series, month, market)
        return Level(number, ALL_DAY, estimated)
