"""A bond's payments, and the face value that they apply to."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.fx.rates import Ptax
from apreco.schemas.terms import DollarBond

_LARGEST_VNA = 10**12


class Flow(NamedTuple):
    """In shares of the VNA."""

    due: date
    interest: Decimal
    principal: int


def flows_after(bond: DollarBond, day: date) -> list[Flow]:
    """Earliest first. An NTN-D's first coupon is whole, however short its period."""
    rate = decimal_of(bond.coupon) / 100
    if bond.bond == "NTN-I":
        interest = EXACT.divide(rate * (bond.maturity - bond.start).days, 360)
        return [Flow(bond.maturity, interest, 1)] if bond.maturity > day else []
    flows: list[Flow] = []
    while (due := add_months(bond.maturity, -6 * len(flows))) > max(day, bond.start):
        flows.append(Flow(due, rate / 2, int(not flows)))
    return flows[::-1]


class DollarVna(Need[float], frozen=True):
    """The face, updated by the PTAX of the business day before `day`."""

    face: float
    start: date
    base_ptax: float | None
    day: date

    def build(self, market: Market) -> float:
        if self.day < self.start:
            raise Missing(f"it is issued only on {self.start}")
        base = self.base_ptax or market.get(Ptax("USD", market.calendar.before(self.start)))
        ptax = market.get(Ptax("USD", market.calendar.before(self.day)))
        vna = EXACT.divide(decimal_of(self.face) * decimal_of(ptax), decimal_of(base))
        if not 1e-6 <= vna < _LARGEST_VNA:
            raise Missing(f"a VNA of {vna:.6g}, from a PTAX of {base} to {ptax}, is impossible")
        return float(cut_decimal(vna, 6))

    def describe(self, value: float) -> str:
        return f"VNA {value:.6f}, by PTAX since {self.start}"


def vna_need(bond: DollarBond, day: date) -> DollarVna:
    return DollarVna(bond.face, bond.start, bond.base_ptax, day)
