"""The synthetic bonds' dates and flows, in QuantLib."""

from datetime import date

import QuantLib as ql  # noqa: N813

from apreco.schemas.terms import FederalBond
from benchmarks.synthetic import TODAY


class QuantLibDates:
    """With `precomputed`, each date is replaced once by today plus its business days, and a day
    counter that only subtracts dates stands in for `Business252`.
    """

    def __init__(self, precomputed: bool) -> None:
        self.today = ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        self._calendar = ql.Brazil(ql.Brazil.Settlement)
        self._business252 = ql.Business252(self._calendar)
        self._precomputed = precomputed
        self.counter = ql.Actual360() if precomputed else self._business252
        self._paid_on: dict[tuple[date, int], ql.Date | None] = {}

    def business_days(self, day: date) -> int:
        return self._business252.dayCount(self.today, ql.Date.from_date(day))

    def paid_on(self, day: date, months_before: int = 0) -> ql.Date | None:
        """None if it is past."""
        if (day, months_before) not in self._paid_on:
            due = ql.Date.from_date(day) - ql.Period(months_before, ql.Months)
            paid = self._calendar.adjust(due)
            if self._precomputed:
                paid = self.today + self._business252.dayCount(self.today, due)
            self._paid_on[day, months_before] = paid if due > self.today else None
        return self._paid_on[day, months_before]

    def flows(self, terms: FederalBond) -> list[ql.CashFlow]:
        coupon = round(1000 * ((1 + terms.coupon / 100) ** 0.5 - 1), 5)
        return [
            ql.SimpleCashFlow(coupon + 1000 * (months == 0), day)
            for months in range(120, -1, -6)
            if (day := self.paid_on(terms.maturity, months)) is not None
        ]
