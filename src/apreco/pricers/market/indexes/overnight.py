"""CDI and Selic compounded day by day, as B3 does it for a paper and for a settlement price."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of, round_decimal
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.indexes.accrual import ONE, Accrual, fixing


class OvernightFactor(Need[Accrual], frozen=True):
    """What 1 grows to from `start`, included, to `end`, excluded. `end` is today or earlier.

    The percentage applies to the daily rate. Each product is cut at 16 decimals, and the last
    is rounded at 8.
    """

    series: str
    start: date
    end: date
    percent: float = 100.0

    def build(self, market: Market) -> Accrual:
        if self.start > self.end:
            raise Missing(f"{self.series} accrues from {self.start}, which is after {self.end}")
        rates, estimated = self._daily_rates(market)
        share, whole = decimal_of(self.percent).as_integer_ratio()
        factors = {rate: ONE + rate * 10**6 * share // whole for rate in set(rates)}
        product = ONE
        for rate in rates:
            product = product * factors[rate] // ONE
        factor = round_decimal(Decimal(product).scaleb(-16, EXACT), 8)
        return Accrual(factor, f"{len(rates)} days from {self.start}", estimated)

    def describe(self, value: Accrual) -> str:
        return f"{self.percent:g}% of {self.series}: {value.factor}, {value.method}"

    def _daily_rates(self, market: Market) -> tuple[list[int], str | None]:
        count = market.calendar.business_days(self.start, self.end)
        if count == 0:
            return [], None
        days, rates = market.get(_DailyRates(self.series))
        known = rates[bisect_left(days, self.start) : bisect_left(days, self.end)]
        if len(known) == count:
            return known, None
        wanted = market.calendar.days_between(self.start, self.end)
        found = [fixing(self.series, day, market) for day in wanted]
        estimated = next((note for _, note in found if note), None)
        return [daily_rate_units(rate) for rate, _ in found], estimated


class _Table(NamedTuple):
    days: list[date]
    rates: list[int]


class _DailyRates(Need[_Table], frozen=True):
    """The series' business days in order, so that any period without a gap is one slice."""

    series: str

    def build(self, market: Market) -> _Table:
        values, is_business_day = market.fixings(self.series), market.calendar.is_business_day
        days = sorted(day for day in values if is_business_day(day) and values[day] > -100)
        return _Table(days, [daily_rate_units(values[day]) for day in days])

    def describe(self, value: _Table) -> str:
        return f"daily rates of {self.series} on {len(value.days)} business days"


@lru_cache(maxsize=8192)
def daily_rate_units(rate_pct: float) -> int:
    """A yearly rate as one day's, rounded at eight decimals, in units of the last.

    >>> daily_rate_units(13.65)
    50788
    """
    if rate_pct <= -100:
        raise Missing(f"an overnight rate of {rate_pct:g}% is impossible")
    factor = EXACT.power(1 + decimal_of(rate_pct) / 100, EXACT.divide(1, DAYS_PER_YEAR))
    return int(round_decimal(factor - 1, 8).scaleb(8))


class DiFactor(Need[Accrual], frozen=True):
    """What one real has earned from `since` to today, cut at seven decimals day by day."""

    since: date
    series: str = "CDI"

    def build(self, market: Market) -> Accrual:
        factor, estimated = Decimal(1), None
        for day in market.calendar.days_between(self.since, market.date):
            rate, note = fixing(self.series, day, market)
            daily = EXACT.power(1 + decimal_of(rate) / 100, Decimal(1) / DAYS_PER_YEAR)
            factor = cut_decimal(factor * cut_decimal(daily, 7), 7)
            estimated = estimated or note
        return Accrual(factor, f"since {self.since}", estimated)

    def describe(self, value: Accrual) -> str:
        return f"{self.series} factor {value.method}: {value.factor}"
