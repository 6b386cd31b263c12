"""Discounting projected payments at market terms, and finding the terms from a price."""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ragged
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.models.newton import solve_on_logs

_MOST_NEWTON_STEPS = 30
_SOLVED_WITHIN = 1e-13


class Projected(NamedTuple):
    """The payments of several papers, end to end.

    Market terms are in %, and of three kinds. A `percent` is of CDI or Selic. A `rate` is the
    spread of floating paper, and the whole nominal or real rate of any other. A `spread` is
    over the risk-free curve, which for floating paper is the same as its `rate`.
    """

    amounts: Floats
    days: Floats
    years: Floats
    """On the paper's own day count."""
    daily: Floats
    """The curve's mean daily rate up to each payment."""
    rows: Ragged
    base_share: Floats
    """By paper: how much of the overnight rate goes with a `rate`."""
    base_rate: Floats
    """By paper: the spread that goes with a `percent`."""
    spread_is_added: bool
    fresh_until: Floats

    def discount(self, given: str, terms_pct: Floats) -> Floats:
        unknown = terms_pct / 100 if given == "percent" else np.log1p(terms_pct / 100)
        return np.exp(-self._base_log(given) - self._terms_log(given, unknown)[0])

    def present(self, given: str, terms_pct: Floats) -> Floats:
        return self.amounts * self.discount(given, terms_pct)

    def value(self, given: str, terms_pct: Floats) -> Floats:
        return self.rows.total(self.present(given, terms_pct))

    def solve(self, given: str, value: Floats) -> Floats:
        """The terms that give `value`, or NaN."""
        on_base = self.amounts * np.exp(-self._base_log(given))

        def value_and_fall(unknown: Floats) -> tuple[Floats, Floats]:
            log, slope = self._terms_log(given, unknown)
            present = on_base * np.exp(-log)
            return self.rows.total(present), self.rows.total(present * slope)

        solved = solve_on_logs(value_and_fall, value, _SOLVED_WITHIN, _MOST_NEWTON_STEPS)
        return 100 * (solved if given == "percent" else np.expm1(solved))

    def duration_and_dv01(self, rate_pct: Floats) -> tuple[Floats, Floats]:
        present = self.present("rate", rate_pct)
        value = self.rows.total(present)
        bump = self.rows.each(np.log1p(0.01 / (100 + rate_pct)))
        loss = -self.rows.total(present * np.expm1(-bump * self.years))
        return self.rows.total(present * self.days) / value / DAYS_PER_YEAR, loss

    def _base_log(self, given: str) -> Floats:
        """The part of each discount's logarithm that the market terms do not change."""
        if given == "percent":
            spread_log: Floats = np.log1p(self.base_rate / 100)
            return self.years * self.rows.each(spread_log)
        share = self.base_share
        if given == "spread":
            share = np.where(share > 0, share, 1.0)
        shares = self.rows.each(share)
        return np.where(shares > 0, self.days * np.log1p(shares * self.daily), 0.0)

    def _terms_log(self, given: str, unknown: Floats) -> tuple[Floats, Floats]:
        """The rest, and its slope in `unknown`: a share of the index, or ln(1 + rate)."""
        if given == "percent":
            earned = self.rows.each(unknown) * self.daily
            return self.days * np.log1p(earned), self.days * self.daily / (1 + earned)
        if given == "spread" and self.spread_is_added:
            # 1 + curve + spread is (1 + curve) × (1 + spread ÷ (1 + curve)).
            is_fixed = self.rows.each(self.base_share) == 0
            curve = np.where(is_fixed, np.exp(DAYS_PER_YEAR * np.log1p(self.daily)), 1.0)
            spread = self.rows.each(np.expm1(unknown))
            slope = self.years * (1 + spread) / (curve + spread)
            return self.years * np.log1p(spread / curve), slope
        return self.years * self.rows.each(unknown), self.years
