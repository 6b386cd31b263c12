"""Discounting dollar-linked payments, linearly or half-yearly."""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools, Floats, Ragged

_NEWTON_STEPS = 20  # A fixed number, so that a row's result does not depend on its batch.
BASIS_POINT = 0.01


class DollarFlows(NamedTuple):
    """Several bonds' payments, each discounted by `base + rate × years`, or half-yearly."""

    amounts: Floats
    years: Floats
    base: Floats
    compounds: Bools
    rows: Ragged

    def discount(self, rate_pct: Floats) -> Floats:
        rate = self.rows.each(rate_pct / 100)
        half_yearly = np.power(1 + rate / 2, 2 * self.years)
        growth = np.where(self.compounds, half_yearly, self.base + rate * self.years)
        return 1 / np.where(growth > 0, growth, np.nan)

    def value(self, rate_pct: Floats) -> Floats:
        return self.rows.total(self.amounts * self.discount(rate_pct))

    def solve(self, value: Floats) -> Floats:
        """By Newton's method on reciprocals, in which one linear flow takes a single step."""
        rate = np.zeros(len(value))
        for _ in range(_NEWTON_STEPS):
            here = 1 / self.value(rate)
            rate += (1 / value - here) * BASIS_POINT / (1 / self.value(rate + BASIS_POINT) - here)
        return np.where(np.abs(self.value(rate) / value - 1) < 1e-10, rate, np.nan)
