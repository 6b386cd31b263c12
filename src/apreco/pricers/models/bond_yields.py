"""Dirty prices and yields of bonds whose yield compounds at regular periods."""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ragged
from apreco.pricers.models.newton import solve_on_logs

_MOST_NEWTON_STEPS = 50
_SOLVED_WITHIN = 1e-14


class Payments(NamedTuple):
    """Those of several bonds, end to end."""

    amounts: Floats
    periods: Floats
    """How many times the yield compounds up to each."""
    rows: Ragged
    per_year: Floats

    def present(self, log_growth: Floats) -> Floats:
        return self.amounts * np.exp(-self.rows.each(log_growth) * self.periods)

    def dirty(self, yield_pct: Floats) -> Floats:
        return self.rows.total(self.present(np.log1p(yield_pct / 100 / self.per_year)))

    def yield_pct(self, dirty: Floats) -> Floats:
        solved = solve_on_logs(self._value_and_fall, dirty, _SOLVED_WITHIN, _MOST_NEWTON_STEPS)
        return 100 * self.per_year * np.expm1(solved)

    def _value_and_fall(self, log_growth: Floats) -> tuple[Floats, Floats]:
        present = self.present(log_growth)
        return self.rows.total(present), self.rows.total(present * self.periods)
