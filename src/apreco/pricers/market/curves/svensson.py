"""Svensson's curve in ANBIMA's form: evaluated from its parameters, or fitted to bonds.

With t = du / 252 and g(λ) = (1 − exp(−λt)) / (λt), the rate is β1 + β2 g(λ1) + β3 (g(λ1) − exp(−λ1
t)) + β4 (g(λ2) − exp(−λ2 t)).
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.models.federal_bonds import Flows, solve_rate_pct

PILLAR_DAYS: Ints = np.concatenate([np.arange(1, 252), np.arange(252, 50 * 252 + 1, 21)])
"""Where the formula is sampled: each day of the first year, where it bends most, then monthly."""

FEWEST_BONDS = 6

_LAMBDAS = np.array(list(combinations(np.geomspace(6.0, 0.06, 16), 2)))
_STEPS = 6
_RIDGE = 1e-6
"""Keeps two humps that nearly cancel from growing without bound where there is no bond."""


def rate_pct(parameters: Sequence[float], business_days: Ints) -> Floats:
    """From four betas, as fractions, and two lambdas, which multiply the time.

    >>> ipca = (0.0701110754708797, 0.0589431389506583, -0.0219914145293608, 0.0460229716669306)
    >>> rate_pct((*ipca, 4.20925675129582, 0.495706741732079), np.array([126])).round(3)
    array([9.305])
    """
    loadings = _loadings(np.array([parameters[4:]]), business_days / DAYS_PER_YEAR)[0]
    rates: Floats = 100 * (loadings * np.array(parameters[:4])).sum(axis=-1)
    return rates


def fit(flows: Flows, values: Floats) -> tuple[float, ...]:
    """The parameters with the least squared price errors, each weighted by 1 / duration.

    Every pair of lambdas on a fixed grid gets its best betas in a fixed number of Gauss-Newton
    steps from a flat curve. So there is no local minimum to fall into, and no warm start.
    """
    yields = solve_rate_pct(flows, values) / 100
    at_yield = flows.units * np.power(flows.rows.each(1 + yields), -flows.years)
    scales = 1 / (values * np.sqrt(flows.rows.total(at_yield * flows.years) / values))
    loadings = _loadings(_LAMBDAS, flows.years)
    ridge = _RIDGE * np.array([0.0, 1.0, 1.0, 1.0])
    betas = np.tile([np.median(yields), 0.0, 0.0, 0.0], (len(_LAMBDAS), 1))

    def priced() -> tuple[Floats, Floats]:
        """By pair and bond: the weighted error, and its slope in each beta."""
        growth = np.maximum(1 + (loadings * betas[:, None, :]).sum(axis=-1), 0.1)
        present = flows.units * np.power(growth, -flows.years)
        errors = (np.add.reduceat(present, flows.rows.starts, axis=1) - values) * scales
        slopes = (-present * flows.years / growth)[:, :, None] * loadings
        return errors, np.add.reduceat(slopes, flows.rows.starts, axis=1) * scales[:, None]

    for _ in range(_STEPS):
        errors, slopes = priced()
        normal = np.einsum("pbi,pbj->pij", slopes, slopes) + np.diag(ridge)
        gradient = np.einsum("pbi,pb->pi", slopes, errors) + ridge * betas
        betas -= np.linalg.solve(normal, gradient[:, :, None])[:, :, 0]
    costs = (priced()[0] ** 2).sum(axis=1) + (ridge * betas**2).sum(axis=1)
    winner = int(np.nanargmin(costs))
    # The last bits of a linear solve differ between machines.
    return tuple(round(float(each), 8) for each in (*betas[winner], *_LAMBDAS[winner]))


def _loadings(lambdas: Floats, years: Floats) -> Floats:
    """What each beta multiplies, by pair of lambdas, time and beta."""
    first, second = lambdas[:, :1] * years, lambdas[:, 1:] * years
    slope = -np.expm1(-first) / first
    humps = slope - np.exp(-first), -np.expm1(-second) / second - np.exp(-second)
    return np.stack([np.ones_like(slope), slope, *humps], axis=-1)
