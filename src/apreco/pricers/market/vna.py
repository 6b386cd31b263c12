"""The VNA: a bond's face value, updated by Selic, IPCA or IGP-M as ANBIMA does it.

Selic compounds from 2000-07-03. Across a gap in its history the latest published VNA is accrued,
and the mark is estimated. IPCA and IGP-M stand on a base of June 2000. Between anniversaries they
grow by the month's projection, or its index once that is out, pro rata in business days.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, add_months
from apreco.pricers.conventions.index_releases import last_anniversary
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of, round_decimal
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.indexes.accrual import fixing
from apreco.pricers.market.indexes.numbers import PRICE_INDEXES, IndexNumbers, PriceIndex
from apreco.schemas.terms import FederalBond

_FACE = Decimal(1000)
_LFT_BASE_DATE = date(2000, 7, 1)
_LARGEST_VNA = 10**9


class Vna(NamedTuple):
    value: float
    method: str
    estimated: str | None = None


class VnaOn(Need[Vna], frozen=True):
    """The published VNA of `day` where there is one; otherwise computed from the series."""

    series: str
    day: date
    base_date: date | None = None
    """Of an LFT-B. No VNA is published for it."""

    def build(self, market: Market) -> Vna:
        index = PRICE_INDEXES.get(self.series)
        name = index.vna_series if index else "VNA_LFT"
        published = {} if self.base_date else market.fixings(name)
        if self.day in published:
            vna = Vna(published[self.day], f"published as {name}")
        else:
            try:
                with localcontext(EXACT):
                    vna = (
                        self._inflated(index, market) if index else self._accrued(published, market)
                    )
            except Missing as missing:
                raise Missing(
                    str(missing) if self.base_date else f"{missing}, and no {name} for {self.day}"
                ) from None
        if not 0 < vna.value < _LARGEST_VNA:
            raise Missing(f"a VNA of {vna.value:.10g} ({vna.method}) is impossible")
        return vna

    def describe(self, value: Vna) -> str:
        return f"VNA {value.value:.6f}, {value.method}"

    def _accrued(self, published: Mapping[date, float], market: Market) -> Vna:
        anchor = max((day for day in published if day < self.day), default=None)
        try:
            vna = _accrue_selic(_FACE, self.base_date or _LFT_BASE_DATE, self.day, market)
            if anchor is None or not vna.estimated:
                return vna
        except Missing:
            if anchor is None:
                raise
        # The published figure has lost digits, so the last decimal may differ from ANBIMA's.
        vna = _accrue_selic(decimal_of(published[anchor]), anchor, self.day, market)
        return vna._replace(estimated=vna.estimated or f"VNA accrued from that of {anchor}")

    def _inflated(self, index: PriceIndex, market: Market) -> Vna:
        start = last_anniversary(self.series, self.day)
        month = start.replace(day=1)
        numbers = market.get(IndexNumbers(self.series))
        earlier = add_months(month, -1)
        if earlier not in numbers:
            raise Missing(f"no {self.series} index for {earlier:%Y-%m}")
        number = decimal_of(numbers[earlier])
        at_start = cut_decimal(_FACE * cut_decimal(number / index.base, 16), 6)
        method = f"from {self.series} {number} of {earlier:%Y-%m}"
        elapsed = market.calendar.business_days(start, self.day)
        if elapsed == 0:
            return Vna(float(at_start), method)
        estimated = None
        if month in numbers:
            growth = cut_decimal(decimal_of(numbers[month]) / number, 16)
            method += f" and {numbers[month]} of {month:%Y-%m}"
        else:
            projection, estimated = fixing(f"{self.series}_PROJECTION", month, market)
            growth = 1 + round_decimal(decimal_of(projection), 2) / 100
            method += f" and a projection of {projection}%"
        period = market.calendar.business_days(start, add_months(start, 1))
        value = cut_decimal(at_start * growth ** cut_decimal(Decimal(elapsed) / period, 14), 6)
        return Vna(float(value), f"{method}, for {elapsed} of {period} business days", estimated)


def vna_need(bond: FederalBond, day: date) -> VnaOn | None:
    """None for a fixed-rate bond."""
    if bond.bond in ("LTN", "NTN-F"):
        return None
    if bond.bond == "LFT-B" and bond.base_date is None:
        raise Missing("an LFT-B needs an instrument event with its base_date")
    series = "SELIC" if bond.bond.startswith("LFT") else "IGPM" if bond.bond == "NTN-C" else "IPCA"
    return VnaOn(series, day, bond.base_date)


def _accrue_selic(value: Decimal, start: date, end: date, market: Market) -> Vna:
    if start > end:
        raise Missing(f"the base date, {start}, is after {end}")
    rates = market.fixings("SELIC")
    days = market.calendar.days_between(start, end)
    factor, estimated = Decimal(1), None
    for day in days:
        rate = rates.get(day)
        if rate is None:
            rate, note = fixing("SELIC", day, market)
            estimated = estimated or note
        factor *= _daily_factor(rate)
    vna = cut_decimal(value * round_decimal(factor, 16), 6)
    return Vna(float(vna), f"from {value} on {start} and {len(days)} days of SELIC", estimated)


@lru_cache(maxsize=4096)
def _daily_factor(rate_pct: float) -> Decimal:
    exponent = EXACT.divide(1, DAYS_PER_YEAR)
    return round_decimal(EXACT.power(1 + decimal_of(rate_pct) / 100, exponent), 8)
