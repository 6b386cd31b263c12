"""American puts on a share, by the fixed point of Andersen, Lake and Offengeim (2016).

A put is worth the European one plus the interest earned on the strike while the spot is under
the exercise boundary. The boundary is solved at Chebyshev nodes in the square root of the time
to expiry, and held as its *depth*, ln(strike / boundary), which does not depend on the spot.

Every sum runs along one row in a fixed order, so no row affects another.
"""

from functools import cache

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.models.black import Contracts, Greeks, density, european
from apreco.pricers.models.special_functions import ndtr

_NODES = 12
_ITERATIONS = 12
_BUMP = 1e-4
_BUMPS = 1 + _BUMP * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
"""Factors on the volatility and the rate: none, then each up and down."""

BOUNDARIES_SHAPE = (len(_BUMPS), _NODES)

_ROOT_TIMES = (1 - np.cos(np.pi * np.arange(1, _NODES + 1) / _NODES)) / 2
"""The nodes, as square roots of a share of the option's life. At zero the depth is zero."""


def _interpolator(root_times: Floats) -> Floats:
    """Each node's Lagrange weight at each of `root_times`."""
    nodes = np.append(0.0, _ROOT_TIMES)
    weights = np.ones((_NODES, *root_times.shape))
    for weight, node in zip(weights, _ROOT_TIMES, strict=True):
        for other in nodes[nodes != node]:
            weight *= (root_times - other) / (node - other)
    return weights


@cache  # Most books have no American put, and need not wait for these at start-up.
def _quadrature(points: int, grading: int, of_nodes: bool) -> tuple[Floats, Floats, Floats]:
    """To integrate over a life, or over each node's: the square roots of the shares of time gone,
    the interpolator at the times left, and the weights.

    With time gone as sin² of an angle, both roots are smooth. `grading` crowds the points toward
    the start, where the integrands are steep for a spot near the boundary.
    """
    abscissas, weights = np.polynomial.legendre.leggauss(points)
    unit = (abscissas + 1) / 2
    angle = np.pi / 2 * unit**grading
    stretch = np.pi / 4 * grading * unit ** (grading - 1)
    left = _ROOT_TIMES[:, None] * np.cos(angle) if of_nodes else np.cos(angle)
    return np.sin(angle), _interpolator(left), weights * stretch * np.sin(2 * angle)


def _interpolate(depths: Floats, weights: Floats) -> Floats:
    """The squared depth is nearly a polynomial in the root of time; the depth itself is not."""
    squares = depths * depths
    total = np.multiply.outer(squares[:, 0], weights[0])
    for node in range(1, _NODES):
        total += np.multiply.outer(squares[:, node], weights[node])
    interpolated: Floats = np.sqrt(np.maximum(total, 0.0))
    return interpolated


def _boundary(puts: Contracts, vol: Floats) -> Floats:
    """The depth at each node: where holding the put is worth the same as exercising it."""
    gone, at_left, weights = _quadrature(12, grading=1, of_nodes=True)
    interest = np.multiply.outer(puts.rate * puts.years, _ROOT_TIMES**2)
    deviation = np.multiply.outer(vol * np.sqrt(puts.years), _ROOT_TIMES)
    step_interest = np.multiply.outer(interest, gone**2)
    step_deviation = np.multiply.outer(deviation, gone)
    step_drift = step_interest / step_deviation - step_deviation / 2
    earned = interest[..., None] * np.exp(-step_interest) * weights
    discount = np.exp(-interest)
    perpetual = np.log1p(vol * vol / (2 * puts.rate))[:, None]
    depths: Floats = -perpetual * np.expm1(-2 * deviation / perpetual)
    for _ in range(_ITERATIONS):
        d2 = (interest - depths) / deviation - deviation / 2
        step_d2 = (_interpolate(depths, at_left) - depths[..., None]) / step_deviation + step_drift
        cash = discount * ndtr(d2) + (earned * ndtr(step_d2)).sum(axis=-1)
        depths = np.clip(np.log(ndtr(d2 + deviation) / cash), 0.0, perpetual)
    return depths


def _value(puts: Contracts, vol: Floats, depths: Floats) -> tuple[Floats, Floats, Floats]:
    """Price, delta and gamma, given the boundary."""
    spot, strike = puts.spot, puts.strike
    gone, at_left, weights = _quadrature(64, grading=3, of_nodes=False)
    interest = np.multiply.outer(puts.rate * puts.years, gone**2)
    deviation = np.multiply.outer(vol * np.sqrt(puts.years), gone)
    moneyness = np.log(spot / strike)
    above = moneyness[:, None] + _interpolate(depths, at_left)
    d2 = (above + interest) / deviation - deviation / 2
    earned = (strike * puts.rate * puts.years)[:, None] * np.exp(-interest) * weights
    slope = earned * density(d2) / deviation
    plain = european(puts, vol)
    price = plain.price + (earned * ndtr(-d2)).sum(axis=-1)
    delta = plain.delta - slope.sum(axis=-1) / spot
    gamma = plain.gamma + (slope * (1 + d2 / deviation)).sum(axis=-1) / (spot * spot)
    held = (moneyness > -depths[:, -1]) & (price > strike - spot)
    return (
        np.where(held, price, strike - spot),
        np.where(held, np.maximum(delta, -1.0), -1.0),
        np.where(held, gamma, 0.0),
    )


def _bumped(puts: Contracts, vol: Floats) -> tuple[Contracts, Floats]:
    many = puts.take(np.repeat(np.arange(len(vol)), len(_BUMPS)))
    rates = np.multiply.outer(puts.rate, _BUMPS[:, 1]).ravel()
    return many._replace(rate=rates), np.multiply.outer(vol, _BUMPS[:, 0]).ravel()


def put_price(puts: Contracts, vol: Floats) -> Floats:
    """The rate must be above zero."""
    return _value(puts, vol, _boundary(puts, vol))[0]


def put_boundaries(puts: Contracts, vol: Floats) -> Floats:
    """The costly part of `put_greeks`. It holds for any spot and strike."""
    return _boundary(*_bumped(puts, vol)).reshape(-1, *BOUNDARIES_SHAPE)


def put_greeks(puts: Contracts, vol: Floats, boundaries: Floats) -> Greeks:
    """Delta and gamma are analytic, theta follows from them, vega and rho are differences."""
    values = _value(*_bumped(puts, vol), boundaries.reshape(-1, _NODES))
    prices, deltas, gammas = (each.reshape(-1, len(_BUMPS)).T for each in values)
    price, delta, gamma = prices[0], deltas[0], gammas[0]
    theta = puts.rate * (price - puts.spot * delta) - (vol * puts.spot) ** 2 * gamma / 2
    return Greeks(
        price=price,
        delta=delta,
        gamma=gamma,
        vega=(prices[1] - prices[2]) / (2 * _BUMP * vol),
        theta=np.where(price > puts.strike - puts.spot, theta, 0.0),
        rho=(prices[3] - prices[4]) / (2 * _BUMP * puts.rate),
    )


class BoundaryCache:
    """Each American put's last exercise boundary, which a spot tick does not change."""

    def __init__(self) -> None:
        self._solved: dict[int, tuple[tuple[float, float], Floats]] = {}

    def of(self, rows: Ints, puts: Contracts, vol: Floats) -> Floats:
        keys = list(zip(puts.rate.tolist(), vol.tolist(), strict=True))
        ids = rows.tolist()
        new = [i for i, row in enumerate(ids) if self._solved.get(row, (None,))[0] != keys[i]]
        if new:
            solved = put_boundaries(puts.take(np.array(new)), vol[new])
            for i, boundary in zip(new, solved, strict=True):
                self._solved[ids[i]] = keys[i], boundary.copy()
        return np.array([self._solved[row][1] for row in ids])
