"""The Treasury's formulas, for many bonds at once, with each cut and rounding in its place.

With Tn a cut and Rn a rounding at n decimals, and D = (1 + T6(rate) / 100) ^ T14(du / 252): an LTN
is T6(1000 / D), and an NTN-F is T6 of the sum of R9(flow / D). An indexed bond is T6(VNA ×
T4(cotação) / 100), whose cotação is 100 / D or the sum of R10(flow / D).
"""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints, Ragged
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.federal_bond_flows import PAR
from apreco.pricers.conventions.rounding import cut_units, round_half_up, truncate

_NEWTON_STEPS = 8  # A fixed number, so that a row's result does not depend on its batch.
_MICRO = 10**6


class Flows(NamedTuple):
    """The payments of several bonds, end to end."""

    units: Floats
    years: Floats
    rows: Ragged


def years_of(business_days: Ints) -> Floats:
    """du/252, cut at 14 decimals."""
    return business_days * 10**14 // DAYS_PER_YEAR / 1e14


def discounted(flows: Flows, rate_pct: Floats) -> Floats:
    """Each flow's present value at its bond's rate, which is first cut at six decimals."""
    return flows.units / np.power(flows.rows.each(1 + truncate(rate_pct, 6) / 100), flows.years)


def official_pu(flows: Flows, present: Floats, has_coupons: Floats, vna: Floats) -> Floats:
    """The PU from the flows' present values. `vna` is NaN for a fixed-rate bond.

    Coupon bonds (`has_coupons` is 1) round each flow; the others only cut. An indexed bond's
    cotação is cut at four decimals before it multiplies the VNA.
    """
    units = flows.rows.total(truncate(present + flows.rows.each(has_coupons / 2), 0))
    is_sane = (units >= 1000) & (units < 1000.0 * PAR)
    whole = np.where(is_sane, units, 0).astype(np.int64)
    micros = whole // 1000
    is_indexed = ~np.isnan(vna)
    if is_indexed.any():
        quotation = whole // _MICRO
        reais, fraction = np.divmod(cut_units(np.where(is_indexed, vna, 0), 6), _MICRO)
        micros = np.where(is_indexed, reais * quotation + fraction * quotation // _MICRO, micros)
    return np.where(is_sane & (micros > 0), micros / _MICRO, np.nan)


def solve_rate_pct(flows: Flows, value_units: Floats) -> Floats:
    """The rate at which the flows are worth `value_units`, by Newton's method on logarithms."""
    log_growth, total = np.zeros(len(value_units)), flows.rows.total
    for _ in range(_NEWTON_STEPS):
        present = flows.units * np.exp(-flows.rows.each(log_growth) * flows.years)
        value = total(present)
        log_growth += np.log(value / value_units) * value / total(present * flows.years)
    return 100 * np.expm1(log_growth)


def duration_and_dv01(flows: Flows, rate_pct: Floats, face: Floats) -> tuple[Floats, Floats]:
    present = discounted(flows, rate_pct)
    value = flows.rows.total(present)
    loss = (value - flows.rows.total(discounted(flows, rate_pct + 0.01))) * face / PAR
    return round_half_up(flows.rows.total(present * flows.years) / value, 6), round_half_up(loss, 6)
