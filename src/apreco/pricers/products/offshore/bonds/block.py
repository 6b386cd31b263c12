"""Clean and dirty prices, and the yields that they stand for."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers.arrays import Ints, Ragged, records
from apreco.pricers.family import Batch, Columns, PresentValues, Table
from apreco.pricers.market import LastClose, Listed, Market, Missing
from apreco.pricers.models.bond_yields import Payments
from apreco.pricers.products.offshore.base import OffshoreBlock, tidy
from apreco.pricers.products.offshore.bonds.schedule import Paper, Remaining, remaining
from apreco.schemas.terms.offshore_rates import OffshoreBond


class OffshoreBondBlock(OffshoreBlock[Paper]):
    """Priced from a clean `price`, a `rate`, or a bill's `discount_rate`."""

    def __init__(self, instruments: Sequence[Listed[Paper]], market: Market) -> None:
        super().__init__(instruments, market)
        self._left = left = [_remaining(each.terms, market) for each in instruments]
        self._rows = Ragged.of([len(each.amounts) for each in left])
        self._amounts = np.array([amount for each in left for amount in each.amounts])
        self._periods = np.array([years * each.per_year for each in left for years in each.years])
        self._per_year, self._accrued, self._pool_factor = np.array(
            [(each.per_year, each.accrued, each.pool_factor) for each in left]
        ).T
        are_bills = [is_bill(each.terms) for each in instruments]
        self._bill_years = np.where(are_bills, [each.years[0] for each in left], np.nan)

    def price_abroad(self, batch: Batch, market: Market) -> Columns:
        accrued = self._accrued[batch.rows]
        if batch.given == "price":
            dirty = batch.values + accrued
        elif batch.given == "discount_rate":
            dirty = 100 - batch.values * self._bill_years[batch.rows]
            dirty[dirty <= 0] = np.nan
        else:
            dirty = self._payments(batch.rows).dirty(batch.values)
        # A price of zero is a write-off, which takes the interest with it.
        is_lost = (batch.values == 0) & (batch.given == "price")
        dirty, accrued = np.where(is_lost, 0.0, dirty), np.where(is_lost, 0.0, accrued)
        return {
            "foreign_price": batch.values if batch.given == "price" else tidy(dirty - accrued),
            "accrued": tidy(accrued),
            "dirty_price": tidy(dirty),
            "worth": dirty * self._pool_factor[batch.rows],
        }

    def describe_abroad(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        payments, factor = self._payments(batch.rows), self._pool_factor[batch.rows]
        dirty = priced["worth"] / factor
        rate = batch.values if batch.given == "rate" else payments.yield_pct(dirty)
        present = payments.present(np.log1p(rate / 100 / payments.per_year))
        duration = payments.rows.total(present * payments.periods) / payments.per_year / dirty
        return {
            "rate": np.round(rate, 10),
            "discount_rate": tidy((100 - dirty) / self._bill_years[batch.rows]),
            "duration": np.round(duration, 6),
            "dv01": (dirty - payments.dirty(rate + 0.01)) * factor,
        }

    def carried_abroad(self, row: int, last: LastClose, market: Market) -> float:
        rate = np.array([last.figures.get("rate", np.nan)])
        return float(self._payments(np.array([row])).dirty(rate)[0] * self._pool_factor[row])

    def present_values(self, batch: Batch, market: Market) -> PresentValues:
        payments = self._payments(batch.rows)
        present = payments.present(np.log1p(batch.values / 100 / payments.per_year))
        years = payments.periods / payments.rows.each(payments.per_year)
        return PresentValues(present, years, payments.rows)

    def working(self, batch: Batch, market: Market) -> Table:
        left, payments = self._left[batch.rows[0]], self._payments(batch.rows)
        rate = self.describe_abroad(batch, self.price_abroad(batch, market), market)["rate"]
        present = payments.present(np.log1p(np.nan_to_num(rate, nan=np.inf) / 100 / left.per_year))
        return records(
            settlement=[str(left.settlement)] * len(left.days),
            payment=[str(day) for day in left.days],
            years=left.years,
            amount=left.amounts,
            present_value=np.nan_to_num(present),
        )

    def _payments(self, rows: Ints) -> Payments:
        taken, flows = self._rows.take(rows)
        return Payments(self._amounts[flows], self._periods[flows], taken, self._per_year[rows])


def is_bill(terms: Paper) -> bool:
    return isinstance(terms, OffshoreBond) and terms.type == "t_bill"


def _remaining(terms: Paper, market: Market) -> Remaining:
    try:
        return remaining(terms, market.date)
    except Missing:  # Its rungs say why, and the row is never priced.
        return Remaining(market.date, (market.date,), (np.nan,), (np.nan,), 1.0, np.nan, 1.0)
