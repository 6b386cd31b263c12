"""What a close keeps of a listed option, and today's option revalued on it."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers.arrays import Floats
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.family import Columns
from apreco.pricers.market import LastClose, Market, corporate_actions
from apreco.pricers.market.options import inputs
from apreco.pricers.market.options.inputs import Option
from apreco.pricers.models import vanilla_options
from apreco.pricers.models.attribution import split_move
from apreco.pricers.models.black import Contract, Contracts

_NEEDED = {"vol", "spot", "strike", "continuous_rate", "on_future"}


def kept(contracts: Contracts) -> Columns:
    """What a revaluation needs of a close, beside its mark."""
    return {"continuous_rate": contracts.rate, "on_future": contracts.on_future.astype(float)}


def carried(options: Sequence[Option], market: Market) -> Floats:
    """Today's premiums at the last close's spot, rate and volatility. NaN where it left none."""
    states, vols = {}, []
    for row, option in enumerate(options):
        last = market.last_close(option.id)
        if last and (state := _state(option, last, market, go_ex=True)):
            states[row] = state
            vols.append(last.figures["vol"] / 100)
    premiums = np.full(len(options), np.nan)
    if states:
        premiums[list(states)] = vanilla_options.price(
            Contracts.of(list(states.values())), np.array(vols)
        )
    return premiums


def split(
    option: Option, last: LastClose, today: Contracts, pu: float, market: Market
) -> dict[str, float]:
    aged, ex = (_state(option, last, market, go_ex) for go_ex in (False, True))
    if aged is None or ex is None:
        return {}
    steps = {"carry": Contracts.of([aged])}
    if ex != aged or today.strike[0] != ex[2]:
        steps["corporate_action"] = Contracts.of([ex])._replace(strike=today.strike)
    steps["rate"] = Contracts.of([ex])._replace(strike=today.strike, rate=today.rate)
    steps["spot"] = today
    vol = np.array([last.figures["vol"] / 100])
    revalued = {name: float(vanilla_options.price(each, vol)[0]) for name, each in steps.items()}
    return split_move(last.pu, revalued, pu)


def _state(option: Option, last: LastClose, market: Market, go_ex: bool) -> Contract | None:
    """The last close's inputs with today's time to expiry."""
    terms, figures = option.terms, last.figures
    if not figures.keys() >= _NEEDED:
        return None
    spot, strike = figures["spot"], figures["strike"]
    if go_ex and (actions := market.actions(terms.underlying)):
        actions = corporate_actions.after(actions, last.date)
        spot = corporate_actions.ex_price(spot, actions)
        strike = corporate_actions.ex_strike(strike, actions)
    if min(spot, strike) <= 0:
        return None
    rate = figures["continuous_rate"]
    years = market.calendar.business_days(market.date, terms.expiry) / DAYS_PER_YEAR
    on_future, american = bool(figures["on_future"]), inputs.is_american(terms)
    return inputs.sign_of(terms), spot, strike, years, rate, on_future, american
