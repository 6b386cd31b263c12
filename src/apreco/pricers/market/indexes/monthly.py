"""IPCA, IGP-M, IGP-DI and TR, which accrue from one monthly anniversary to the next."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of, round_decimal
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.indexes.accrual import ONE, Accrual, fixing
from apreco.pricers.market.indexes.numbers import IndexNumbers

_EIGHT_DECIMALS = 10**8


def usual_anniversary(series: str, start: date) -> int:
    return {"IPCA": 15, "TR": start.day}.get(series, 1)


class MonthlyFactor(Need[Accrual], frozen=True):
    """What 1 grows to from `start` to `end`, which is today or earlier.

    Each month's factor is cut at 8 decimals. They are multiplied from the latest back, each
    product is cut at 16 decimals, and the last at 8.
    """

    series: str
    start: date
    end: date
    anniversary: int = 15
    """The day of the month on which a whole month has accrued, or a shorter month's last."""
    lag: int = 1
    """On its anniversary in month M, a paper stands at the index number of month M - lag."""
    pro_rata: Literal["business", "calendar", "none"] = "business"
    unpublished: Literal["projection", "last_change", "no_change"] = "projection"
    """What stands for a month whose index number is not out yet."""

    def build(self, market: Market) -> Accrual:
        if self.start > self.end:
            raise Missing(f"{self.series} accrues from {self.start}, which is after {self.end}")
        first, last = self._period_of(self.start), self._period_of(self.end)
        product, method, estimated = ONE, "", None
        for period in range(last, first - 1, -1):
            share = 1.0 if first < period < last else self._share(period, market)
            if share == 0:
                continue
            change = market.get(self._change(period))
            units = change.units
            if share < 1:
                units = int(float(change.growth) ** share * _EIGHT_DECIMALS)
            product = product * units // _EIGHT_DECIMALS
            method, estimated = method or f", up to {change.method}", change.estimated or estimated
        factor = cut_decimal(Decimal(product).scaleb(-16, EXACT), 8)
        return Accrual(factor, f"from {self.start}{method}", estimated)

    def describe(self, value: Accrual) -> str:
        return f"{self.series}: {value.factor}, {value.method}"

    def _period_of(self, day: date) -> int:
        """Periods are numbered by the month in which they begin."""
        month = day.year * 12 + day.month - 1
        return month - (day < _day_in(month, self.anniversary))

    def _share(self, period: int, market: Market) -> float:
        opens, closes = _day_in(period, self.anniversary), _day_in(period + 1, self.anniversary)
        since, until = max(opens, self.start), min(closes, self.end)
        if self.pro_rata == "calendar":
            return (until - since) / (closes - opens)
        if self.pro_rata == "none" and until < closes:
            return 0.0
        count = market.calendar.business_days
        return count(since, until) / count(opens, closes)

    def _change(self, period: int) -> "_Change":
        if self.series == "TR":  # A day's TR is the rate for the month that begins on it.
            return _Change("TR", _day_in(period, self.anniversary), "")
        return _Change(self.series, _day_in(period + 1 - self.lag, 1), self.unpublished)


@lru_cache(maxsize=16_384)
def _day_in(month: int, day: int) -> date:
    return add_months(date(month // 12, 1, day), month % 12)


class _Growth(NamedTuple):
    growth: Decimal
    units: int
    """The growth, cut at eight decimals, in units of the last."""
    method: str
    estimated: str | None


class _Change(Need[_Growth], frozen=True):
    """One month's growth."""

    series: str
    month: date
    unpublished: str

    def build(self, market: Market) -> _Growth:
        growth, method, estimated = self._find(market)
        if not 0 < growth < 10:
            raise Missing(f"{self.series} cannot grow {growth:.6g} times in a month ({method})")
        return _Growth(growth, int(growth.scaleb(8, EXACT)), method, estimated)

    def describe(self, value: _Growth) -> str:
        return f"{self.series} grows by {100 * (value.growth - 1):.6f}% on {value.method}"

    def _find(self, market: Market) -> tuple[Decimal, str, str | None]:
        series, month = self.series, self.month
        if series == "TR":
            rate, estimated = fixing("TR", month, market)
            return 1 + decimal_of(rate) / 100, f"the rate of {month}", estimated
        numbers, before = market.get(IndexNumbers(series)), add_months(month, -1)
        if month in numbers or before not in numbers or max(numbers) > month:
            return self._published(month, market)
        if self.unpublished == "no_change":
            return Decimal(1), f"no change for {month:%Y-%m}", None
        if self.unpublished == "last_change":
            return self._published(before, market)
        rate, estimated = fixing(f"{series}_PROJECTION", month, market)
        method = f"a projection of {rate}% for {month:%Y-%m}"
        return 1 + round_decimal(decimal_of(rate), 2) / 100, method, estimated

    def _published(self, month: date, market: Market) -> tuple[Decimal, str, str | None]:
        numbers = market.get(IndexNumbers(self.series))
        (old, note), (new, estimated) = (
            (numbers[each], None) if each in numbers else fixing(self.series, each, market)
            for each in (add_months(month, -1), month)
        )
        if old <= 0:
            raise Missing(f"the {self.series} index before {month:%Y-%m} cannot be {old:g}")
        growth = EXACT.divide(decimal_of(new), decimal_of(old))
        return growth, f"the index of {month:%Y-%m}", note or estimated
