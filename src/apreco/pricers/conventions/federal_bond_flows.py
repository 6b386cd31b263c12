"""A bond's payments, in billionths of a face value of 1,000.

ANBIMA rounds each discounted flow at nine decimals on a base of 1,000 (NTN-F) or at ten on a base
of 100 (NTN-B, NTN-C). Both are whole numbers of this unit, which a float holds exactly.
"""

import math
from datetime import date

from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.rounding import EXACT, decimal_of, round_decimal
from apreco.schemas.terms import COUPON_BONDS, FederalBond

PAR = 10**12

_NTN_C_OF_12_PERCENT = date(2031, 1, 1)


def coupon_units(bond: FederalBond) -> int:
    """The half-yearly coupon, which is the same whatever the days in the period.

    >>> coupon_units(FederalBond("NTN-F", date(2037, 1, 1))) / 1e9
    48.80885
    """
    if bond.bond not in COUPON_BONDS:
        return 0
    if bond.coupon is not None:
        return _half_yearly(bond.coupon)
    if bond.bond == "NTN-C" and bond.maturity == _NTN_C_OF_12_PERCENT:
        return _half_yearly(12)
    return _half_yearly(10 if bond.bond == "NTN-F" else 6)


def due_dates(bond: FederalBond, after: date, until: date = date.max) -> list[date]:
    """The nominal dates of the payments after a day and up to another, earliest first."""
    maturity, dates = bond.maturity, []
    first = _months_between(after, maturity) // 6  # Both in half years before maturity.
    last = math.ceil(_months_between(until, maturity) / 6) if until < maturity else 0
    if first < last or not coupon_units(bond):  # No coupon falls in these months, or ever.
        return [maturity] if after < maturity <= until else []
    for half_years in range(first, last - 1, -1):
        if after < (due := add_months(maturity, -6 * half_years)) <= until:
            dates.append(due)
    return dates


def _months_between(start: date, end: date) -> int:
    return 12 * (end.year - start.year) + end.month - start.month


def _half_yearly(coupon_pct: float) -> int:
    """Rounded at eight decimals, which floats can decide unless it is next to a half."""
    hundred_millionths = (math.sqrt(1 + coupon_pct / 100) - 1) * 1e8
    if abs(hundred_millionths % 1 - 0.5) > 1e-5:
        return round(hundred_millionths) * (PAR // 10**8)
    return int(round_decimal(EXACT.sqrt(1 + decimal_of(coupon_pct) / 100) - 1, 8) * PAR)
