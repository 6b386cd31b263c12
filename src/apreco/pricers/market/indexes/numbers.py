"""The index numbers that are out, with the one that only ANBIMA's VNA has shown so far."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.index_releases import last_anniversary
from apreco.pricers.market import Market, Need


class PriceIndex(NamedTuple):
    vna_series: str
    base: Decimal
    """The index of June 2000, when the VNA was 1,000."""
    decimals: int


PRICE_INDEXES = {
    "IPCA": PriceIndex("VNA_NTNB", Decimal("1614.62"), 2),
    "IGPM": PriceIndex("VNA_NTNC", Decimal("183.745"), 3),
}
_CHANGE_ROUNDING = 0.00501


class IndexNumbers(Need[Mapping[date, float]], frozen=True):
    """A `_FINAL` fixing says that its day's VNA rests on the month's index, and gives the change.

    The change has only two decimals, but the VNA has digits enough to give the number back.
    """

    series: str

    def build(self, market: Market) -> Mapping[date, float]:
        numbers = market.fixings(self.series)
        if index := PRICE_INDEXES.get(self.series):
            for day, change in sorted(market.fixings(f"{self.series}_FINAL").items()):
                numbers = self._with_that_of(day, change, numbers, index, market)
        return numbers

    def describe(self, value: Mapping[date, float]) -> str:
        return f"{self.series} is out up to {max(value):%Y-%m}" if value else f"no {self.series}"

    def _with_that_of(
        self,
        day: date,
        change_pct: float,
        numbers: Mapping[date, float],
        index: PriceIndex,
        market: Market,
    ) -> Mapping[date, float]:
        count, start = market.calendar.business_days, last_anniversary(self.series, day)
        if not count(start, day):  # Nothing of the new period has accrued.
            start = last_anniversary(self.series, start - timedelta(1))
        month = start.replace(day=1)
        old = numbers.get(add_months(month, -1), 0.0)
        if month in numbers or old <= 0:
            return numbers
        growth = market.fixings(index.vna_series).get(day, 0.0) / 1000 * float(index.base) / old
        if not 0.5 < growth < 2:
            return numbers
        periods = count(start, add_months(start, 1)) / count(start, day)
        new = round(old * growth**periods, index.decimals)
        agrees = abs(100 * (new / old - 1) - change_pct) <= _CHANGE_ROUNDING
        return {**numbers, month: new} if agrees else numbers
