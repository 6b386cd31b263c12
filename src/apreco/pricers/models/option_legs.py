"""Legs and their market as arrays, and what they are worth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools, Floats
from apreco.pricers.models import barriers
from apreco.pricers.models.barriers import Barriers
from apreco.pricers.models.black import Contracts, Greeks, european


class LegArrays(NamedTuple):
    """Each array has a value for each leg. Flags are 0 or 1."""

    row: Floats
    number: Floats
    weight: Floats
    sign: Floats
    strike: Floats
    spot: Floats
    forward: Floats
    discount: Floats
    years: Floats
    vol: Floats
    """NaN where none is needed."""
    fresh_until: Floats
    is_cash: Floats
    grows_with_rate: Floats
    level: Floats
    side: Floats
    """Zero where there is no barrier."""
    knocks_in: Floats
    rebate: Floats
    rebate_at_touch: Floats
    is_fixed: Floats
    is_carried: Floats
    """It is on a future, which its `rho` holds still but which grows with the rate."""
    period: Floats
    """For a rate: the years over which it runs."""

    @classmethod
    def of(cls, records: Sequence[tuple[float, ...]]) -> "LegArrays":
        table = np.array(records, dtype=np.float64).reshape(-1, len(cls._fields))
        return cls._make(np.ascontiguousarray(table.T))

    def take(self, chosen: Bools) -> "LegArrays":
        return LegArrays._make(column[chosen] for column in self)

    def total(self, values: Floats, rows: int) -> Floats:
        """The weighted sum of each row's legs, added in their own order."""
        sums = np.bincount(self.row.astype(np.int64), self.weight * values, minlength=rows)
        return sums.astype(np.float64)

    def rate(self) -> Floats:
        return -np.log(self.discount) / self.years

    def carry(self) -> Floats:
        return np.log(self.forward / self.spot) / self.years

    def on_forward(self) -> Contracts:
        yes = np.ones(len(self.row), dtype=bool)
        return Contracts(self.sign, self.forward, self.strike, self.years, self.rate(), yes, ~yes)


def figures(legs: LegArrays) -> Greeks:
    """Of each leg, before its weight. Delta and gamma are per 1 of the spot."""
    columns = np.zeros((len(Greeks._fields), len(legs.row)))
    columns[0] = legs.discount * np.maximum(legs.sign * (legs.forward - legs.strike), 0.0)
    columns[1] = np.where((columns[0] > 0) & (legs.is_cash + legs.is_fixed == 0), legs.sign, 0.0)
    plain, barred = (legs.years > 0) & (legs.side == 0), (legs.years > 0) & (legs.side != 0)
    columns[:, plain] = _plain(legs.take(plain))
    if barred.any():
        columns[:, barred] = _barred(legs.take(barred))
    return Greeks(*columns)


def dv01(legs: LegArrays, greeks: Greeks) -> Floats:
    """What each leg loses, before its weight, when the yearly rate that discounts it rises 1 bp."""
    rho = greeks.rho + legs.is_carried * legs.years * greeks.delta * legs.spot
    # A forward rate rises with the curve, and the PU that a point of it is worth falls.
    of_a_rate = greeks.delta * (100 + legs.forward * legs.period) - greeks.price * legs.period
    rho += np.where(legs.period > 0, of_a_rate, 0.0)
    return np.where(legs.years > 0, -rho * np.exp(-legs.rate()) / 10_000, 0.0)


def _plain(legs: LegArrays) -> Greeks:
    with np.errstate(divide="ignore"):  # A strike of zero gives the discounted forward.
        black = european(legs.on_forward(), np.where(legs.strike > 0, legs.vol, 1.0))
    ratio, exposure = legs.forward / legs.spot * (1 - legs.is_cash), black.delta * legs.forward
    return black.on_spot(ratio)._replace(
        theta=black.theta - legs.carry() * exposure,
        rho=black.rho + legs.grows_with_rate * legs.years * exposure,
    )


def _barred(legs: LegArrays) -> Greeks:
    options = Barriers(
        *(legs.sign, legs.spot, legs.strike, legs.years, legs.rate(), legs.carry()),
        *(legs.level, legs.side, legs.knocks_in > 0, legs.rebate, legs.rebate_at_touch > 0),
    )
    return barriers.greeks(options, legs.vol, legs.grows_with_rate > 0)
