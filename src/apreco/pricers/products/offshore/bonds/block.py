"""Clean and dirty prices, and the yields that they stand for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints, spans, starts_of
from apreco.pricers.family import Batch, Columns, Table
from apreco.pricers.market import LastClose, Listed, Market, Missing
from apreco.pricers.models.newton import solve_on_logs
from apreco.pricers.products.offshore.base import OffshoreBlock, tidy
from apreco.pricers.products.offshore.bonds.schedule import Paper, Remaining, remaining
from apreco.schemas.terms.offshore_rates import OffshoreBond

_MOST_NEWTON_STEPS = 50
_SOLVED_WITHIN = 1e-14


class _Payments(NamedTuple):
    """Those of several bonds, end to end."""

    amounts: Floats
    periods: Floats
    """How many times the yield compounds up to each."""
    counts: Ints
    per_year: Floats

    def total(self, per_flow: Floats) -> Floats:
        return np.add.reduceat(per_flow, starts_of(self.counts))

    def present(self, log_growth: Floats) -> Floats:
        return self.amounts * np.exp(-np.repeat(log_growth, self.counts) * self.periods)

    def dirty(self, yield_pct: Floats) -> Floats:
        return self.total(self.present(np.log1p(yield_pct / 100 / self.per_year)))

    def yield_pct(self, dirty: Floats) -> Floats:
        solved = solve_on_logs(self._value_and_fall, dirty, _SOLVED_WITHIN, _MOST_NEWTON_STEPS)
        return 100 * self.per_year * np.expm1(solved)

    def _value_and_fall(self, log_growth: Floats) -> tuple[Floats, Floats]:
        present = self.present(log_growth)
        return self.total(present), self.total(present * self.periods)


class Bonds(OffshoreBlock[Paper]):
    """Priced from a clean `price`, a `rate`, or a bill's `discount_rate`."""

    def __init__(self, instruments: Sequence[Listed[Paper]], market: Market) -> None:
        super().__init__(instruments)
        self._left = left = [_remaining(each.terms, market) for each in instruments]
        self._counts = np.array([len(each.amounts) for each in left])
        self._starts = starts_of(self._counts)
        self._amounts = np.array([amount for each in left for amount in each.amounts])
        self._periods = np.array([years * each.per_year for each in left for years in each.years])
        self._per_year, self._accrued, self._pool_factor = np.array(
            [(each.per_year, each.accrued, each.pool_factor) for each in left]
        ).T
        self._bill_years = np.array(
            [
                rest.years[0] if is_bill(each.terms) else np.nan
                for each, rest in zip(instruments, left, strict=True)
            ]
        )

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
        duration = payments.total(present * payments.periods) / payments.per_year / dirty
        return {
            "rate": np.round(rate, 10),
            "discount_rate": tidy((100 - dirty) / self._bill_years[batch.rows]),
            "duration": np.round(duration, 6),
            "dv01": (dirty - payments.dirty(rate + 0.01)) * factor,
        }

    def carried_abroad(self, row: int, last: LastClose, market: Market) -> float:
        rate = np.array([last.figures.get("rate", np.nan)])
        return float(self._payments(np.array([row])).dirty(rate)[0] * self._pool_factor[row])

    def working(self, batch: Batch, market: Market) -> Table:
        left, payments = self._left[batch.rows[0]], self._payments(batch.rows)
        rate = self.describe_abroad(batch, self.price_abroad(batch, market), market)["rate"]
        present = payments.present(np.log1p(np.nan_to_num(rate, nan=np.inf) / 100 / left.per_year))
        return [
            {
                "settlement": str(left.settlement),
                "payment": str(day),
                "years": years,
                "amount": amount,
                "present_value": value,
            }
            for day, years, amount, value in zip(
                left.days, left.years, left.amounts, np.nan_to_num(present).tolist(), strict=True
            )
        ]

    def _payments(self, rows: Ints) -> _Payments:
        flows = spans(self._starts[rows], self._counts[rows])
        counts, per_year = self._counts[rows], self._per_year[rows]
        return _Payments(self._amounts[flows], self._periods[flows], counts, per_year)


def is_bill(terms: Paper) -> bool:
    return isinstance(terms, OffshoreBond) and terms.type == "t_bill"


def _remaining(terms: Paper, market: Market) -> Remaining:
    try:
        return remaining(terms, market.date)
    except Missing:  # Its rungs say why, and the row is never priced.
        return Remaining(market.date, (market.date,), (np.nan,), (np.nan,), 1.0, np.nan, 1.0)
