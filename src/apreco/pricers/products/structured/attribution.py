"""What a close keeps of each leg, and today's legs revalued on it."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers.family import Columns
from apreco.pricers.market import LastClose, Market, corporate_actions
from apreco.pricers.market.assets import Share
from apreco.pricers.market.options.legs import Leg
from apreco.pricers.models import option_legs
from apreco.pricers.models.attribution import split_move
from apreco.pricers.models.option_legs import LegArrays

_KEPT = ("spot", "forward", "rate", "carry", "vol")


def kept(legs: LegArrays, rows: int) -> Columns:
    legs = legs.take(legs.years > 0)
    columns = legs.spot, legs.forward, legs.rate(), legs.carry(), legs.vol
    figures: Columns = {}
    for number in np.unique(legs.number).tolist():
        chosen = legs.number == number
        for name, values in zip(_KEPT, columns, strict=True):
            column = figures[f"{name} {number:.0f}"] = np.full(rows, np.nan)
            column[legs.row[chosen].astype(np.int64)] = values[chosen]
    return figures


def unmoved(today: LegArrays, legs: Sequence[Leg], last: LastClose, market: Market) -> LegArrays:
    """One instrument's legs as they stand today, in the market of its last close."""
    spot, forward, rate, carry, vol = (
        np.array([last.figures.get(f"{name} {leg.number}", np.nan) for leg in legs])
        for name in _KEPT
    )
    for index, leg in enumerate(legs):
        if isinstance(leg.asset, Share):
            actions = corporate_actions.after(market.actions(leg.asset.ticker), last.date)
            spot[index] = corporate_actions.ex_price(spot[index], actions)
    growth = np.exp(carry * today.years)
    stays = np.array([leg.asset.rests_on_forward for leg in legs], dtype=bool)
    forward, spot = np.where(stays, forward, spot * growth), np.where(stays, forward / growth, spot)
    return today._replace(
        spot=np.where(today.is_cash, 1.0, spot),
        forward=np.where(today.is_cash, 1.0, forward),
        discount=np.exp(-rate * today.years),
        vol=vol,
    )


def value(legs: LegArrays) -> float:
    """Of a single instrument's legs."""
    prices = option_legs.figures(legs).price
    return float((legs.weight * prices).sum())


def split(today: LegArrays, before: LegArrays, last_pu: float, pu: float) -> dict[str, float]:
    repriced = before.forward * np.where(
        before.grows_with_rate, before.discount / today.discount, 1
    )
    steps = {
        "carry": before,
        "rate": before._replace(discount=today.discount, forward=repriced),
        "spot": today._replace(vol=before.vol),
    }
    parts = split_move(last_pu, {name: value(legs) for name, legs in steps.items()}, pu)
    return parts if np.isfinite(parts["volatility"]) else {}
