"""The DI factor with which B3 carries a settlement price from one day to another."""

from datetime import date
from decimal import Decimal

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of
from apreco.pricers.market import Market, Need
from apreco.pricers.market.indexes.accrual import Accrual, fixing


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
