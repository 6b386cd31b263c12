"""Single barriers under continuous watch, by Reiner and Rubinstein (1991).

Rates are continuous and volatilities are fractions. Every row has time left and is untouched.
"""

from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools, Floats
from apreco.pricers.models.black import Greeks
from apreco.pricers.models.special_functions import log_ndtr

_BUMP = 1e-4


class Barriers(NamedTuple):
    """Options and their market, all but the volatility. Each array has a value for each row."""

    sign: Floats
    """1 for a call, -1 for a put."""
    spot: Floats
    strike: Floats
    years: Floats
    rate: Floats
    carry: Floats
    """The rate at which the forward grows. It is zero for a future."""
    level: Floats
    side: Floats
    """1 for a barrier below the spot, -1 for one above."""
    knocks_in: Bools
    rebate: Floats
    rebate_at_touch: Bools
    """A knock-out's rebate may also wait for the expiry, as a knock-in's always does."""


def price(options: Barriers, vol: Floats) -> Floats:
    """The premium. The letters are those of the manuals."""
    sign, spot, strike, years, rate, carry, level, side, knocks_in, rebate, at_touch = options
    deviation, discount = vol * np.sqrt(years), np.exp(-rate * years)
    drift = carry / vol**2 - 0.5
    to_level, to_strike = np.log(level / spot), np.log(strike / spot)

    def weighted(power: Floats | float, x: Floats) -> Floats:
        """(level / spot)^power × N(x), in logs: at a low volatility the power alone overflows."""
        product: Floats = np.exp(power * to_level + log_ndtr(x))
        return product

    def term(distance: Floats, direction: Floats, mirrored: float) -> Floats:
        x = distance / deviation + (1 + drift) * deviation
        asset = spot * np.exp(carry * years) * weighted(2 * (drift + 1) * mirrored, direction * x)
        cash = strike * weighted(2 * drift * mirrored, direction * (x - deviation))
        return sign * discount * (asset - cash)

    strike_is_live = side * (strike - level) > 0
    # C is used only where the strike is on the spot's side of the barrier, and is bounded there.
    mirrored_strike = np.where(strike_is_live, 2 * to_level - to_strike, to_level)
    a, b = term(-to_strike, sign, 0), term(-to_level, sign, 0)
    c, d = term(mirrored_strike, side, 1), term(to_level, side, 1)
    knocked_in = np.where(
        sign == side, np.where(strike_is_live, c, a - b + d), np.where(strike_is_live, b - c + d, a)
    )
    option = np.where(knocks_in, knocked_in, a - knocked_in)

    far = to_level / deviation
    survival = weighted(0.0, side * (drift * deviation - far))
    survival -= weighted(2 * drift, side * (drift * deviation + far))
    root = np.sqrt(np.where(at_touch & (rebate > 0), drift**2 + 2 * rate / vol**2, drift**2))
    touch = weighted(drift + root, side * (far + root * deviation))
    touch += weighted(drift - root, side * (far - root * deviation))
    paid = np.where(knocks_in, discount * survival, np.where(at_touch, touch, discount * touch))
    premium: Floats = option + rebate * paid
    return premium


def greeks(options: Barriers, vol: Floats, carry_follows_rate: Bools) -> Greeks:
    """By central differences. The formula is smooth across the barrier, so a bump may cross it."""

    def moved(step: float) -> list[Floats]:
        rate, carry = options.rate + step, options.carry + step * carry_follows_rate
        return [
            price(options._replace(spot=options.spot * (1 + step)), vol),
            price(options, vol * (1 + step)),
            price(options._replace(years=options.years * (1 - step)), vol),
            price(options._replace(rate=rate, carry=carry), vol),
        ]

    at, ups, downs = price(options, vol), moved(_BUMP), moved(-_BUMP)
    spot, vega, theta, rho = (
        (up - down) / (2 * _BUMP) for up, down in zip(ups, downs, strict=True)
    )
    gamma = (ups[0] - 2 * at + downs[0]) / (_BUMP * options.spot) ** 2
    premium = np.maximum(at, 0.0)
    return Greeks(premium, spot / options.spot, gamma, vega / vol, theta / options.years, rho)
