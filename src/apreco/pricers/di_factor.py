"""The DI factor with which B3 carries a settlement price from one day to another."""

from datetime import date
from decimal import Decimal

from apreco.pricers.calendars import DAYS_PER_YEAR
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.rounding import EXACT, cut_decimal, decimal_of


class DiFactor(Need[float], frozen=True):
    """What one real has earned from `since` to today, cut at seven decimals day by day."""

    since: date
    series: str = "CDI"

    def build(self, market: Market) -> float:
        fixings, factor = market.fixings(self.series), Decimal(1)
        for day in market.calendar.days_between(self.since, market.date):
            if day not in fixings:
                raise Missing(f"no {self.series} fixing for {day}")
            daily = EXACT.power(1 + decimal_of(fixings[day]) / 100, Decimal(1) / DAYS_PER_YEAR)
            factor = cut_decimal(factor * cut_decimal(daily, 7), 7)
        return float(factor)

    def describe(self, value: float) -> str:
        return f"{self.series} factor since {self.since}: {value}"
