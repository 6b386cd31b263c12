"""European options: Black-Scholes on a spot price, and Black on a future.

Rates are continuous, volatilities are fractions, and a year has 252 business days.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools, Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.models.special_functions import ndtr

SQRT_TWO_PI = 2.5066282746310002


PU_DECIMALS = 6
_GREEK_DECIMALS = 10


Contract = tuple[float, float, float, float, float, bool, bool]
"""One row of `Contracts`."""


class Contracts(NamedTuple):
    """Options and their market, all but the volatility. Each array has a value for each row."""

    sign: Floats
    """1 for a call, -1 for a put."""
    spot: Floats
    strike: Floats
    years: Floats
    rate: Floats
    on_future: Bools
    """Whether `spot` is the price of a future, which does not grow at the rate."""
    american: Bools

    @classmethod
    def of(cls, rows: Sequence[Contract]) -> "Contracts":
        sign, spot, strike, years, rate, on_future, american = np.array(rows, float).T.copy()
        return cls(sign, spot, strike, years, rate, on_future != 0, american != 0)

    def take(self, rows: Ints | Bools) -> "Contracts":
        return Contracts._make(column[rows] for column in self)

    def discount(self) -> Floats:
        return np.exp(-self.rate * self.years)

    def prepaid(self) -> Floats:
        """What the underlying, delivered at expiry, is worth today."""
        if not np.count_nonzero(self.on_future):
            return self.spot
        return np.where(self.on_future, self.spot * self.discount(), self.spot)

    def payoff(self) -> Floats:
        return np.maximum(self.sign * (self.spot - self.strike), 0.0)

    def payoff_delta(self) -> Floats:
        """With no time left: one unit of the underlying in the money, and otherwise none."""
        return np.where(self.payoff() > 0, self.sign, 0.0)

    def floor(self) -> Floats:
        """The premium at no volatility."""
        held = np.maximum(self.sign * (self.prepaid() - self.strike * self.discount()), 0.0)
        return np.where(self.may_exercise_early(), self.payoff(), held)

    def may_exercise_early(self) -> Bools:
        """Strikes are protected from dividends, so only a put gains, and only from interest."""
        return self.american & (self.sign < 0) & (self.rate > 0)


class Greeks(NamedTuple):
    """A price and its derivatives, each per 1 of its variable. Theta is per year that passes."""

    price: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats

    def on_spot(self, ratio: Floats) -> "Greeks":
        """For an underlying that entered the model as `ratio` times its spot."""
        return self._replace(delta=self.delta * ratio, gamma=self.gamma * ratio**2)

    def as_marked(self, days_a_year: Floats | int = DAYS_PER_YEAR) -> dict[str, Floats]:
        """In a mark's units: per volatility point, per day and per point of the rate."""
        per_point = {"vega": self.vega / 100, "rho": self.rho / 100}
        theta = self.theta / days_a_year
        return {"delta": self.delta, "gamma": self.gamma, "theta": theta} | per_point


def density(x: Floats) -> Floats:
    return np.exp(-x * x / 2) / SQRT_TWO_PI


def d1_d2(contracts: Contracts, vol: Floats) -> tuple[Floats, Floats]:
    deviation = vol * np.sqrt(contracts.years)
    moneyness = np.log(contracts.prepaid() / contracts.strike) + contracts.rate * contracts.years
    d1 = moneyness / deviation + deviation / 2
    return d1, d1 - deviation


def european(contracts: Contracts, vol: Floats) -> Greeks:
    """Price and Greeks, with no early exercise."""
    sign, spot, strike, years, rate, on_future, _ = contracts
    d1, d2 = d1_d2(contracts, vol)
    prepaid = contracts.prepaid()
    asset_leg = sign * prepaid * ndtr(sign * d1)
    cash_leg = sign * strike * contracts.discount() * ndtr(sign * d2)
    price = np.maximum(asset_leg - cash_leg, 0.0)
    vega = prepaid * density(d1) * np.sqrt(years)
    financed = np.where(on_future, -price, cash_leg) if np.count_nonzero(on_future) else cash_leg
    return Greeks(
        price=price,
        delta=asset_leg / spot,
        gamma=vega / (spot * spot * vol * years),
        vega=vega,
        theta=-vega * vol / (2 * years) - rate * financed,
        rho=years * financed,
    )


def greek_columns(figures: Greeks) -> dict[str, Floats]:
    marked = figures.as_marked()
    rounded = round_half_up(np.array([*marked.values()]), _GREEK_DECIMALS)
    return dict(zip(marked, rounded, strict=True))
