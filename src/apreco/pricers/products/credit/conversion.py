"""A convertible's option: a European call on the issuer's shares (BNY 7.2.3 C).

Its volatility is a `vol` quote on the paper, the share's surface or its history, in that order.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from apreco.pricers.market import Listed, Market, Missing, Need, corporate_actions
from apreco.pricers.market.options.inputs import TermTo, contract_at, strike_of
from apreco.pricers.market.options.listed_smiles import SectionAt
from apreco.pricers.market.options.volatility import StatisticalVol
from apreco.pricers.market.spot import Spot
from apreco.pricers.models.black import Contracts, european
from apreco.schemas.terms import Credit, EquityOption
from apreco.schemas.terms.credit import Conversion


def conversion_value(paper: Listed[Credit], market: Market) -> float:
    """For one unit. Zero for plain paper, and once the right has lapsed."""
    right = paper.terms.conversion
    if right is None or right.date < market.date:
        return 0.0
    return market.get(_Option(paper, right)).value


class _Valued(NamedTuple):
    value: float
    method: str


class _Option(Need[_Valued], frozen=True):
    paper: Listed[Credit]
    right: Conversion

    def build(self, market: Market) -> _Valued:
        right = self.right
        call = EquityOption(right.underlying, "call", right.price, right.date)
        strike = strike_of(Listed(self.paper.id, call, self.paper.since), market)
        actions = corporate_actions.after(market.actions(right.underlying), self.paper.since)
        shares = right.shares * math.prod(1 + action.bonus / 100 for action in actions)
        spot = market.get(Spot(right.underlying)).price
        if market.calendar.business_days(market.date, right.date) == 0:
            return _Valued(shares * max(spot - strike, 0.0), "its payoff")
        vol, source = self._vol(strike, market)
        contract = contract_at(call, spot, strike, market.get(TermTo(right.date)), False)
        premium = float(european(Contracts.of([contract]), np.array([vol])).price[0])
        method = f"{shares:g} calls at {strike:g}, on {source} of {100 * vol:.6g}%"
        return _Valued(shares * premium, method)

    def describe(self, value: _Valued) -> str:
        return f"conversion into {self.right.underlying}: {value.value:.8g}, {value.method}"

    def _vol(self, strike: float, market: Market) -> tuple[float, str]:
        if quote := market.quote(self.paper.id, "vol"):
            return quote.value / 100, "a quoted volatility"
        share = self.right.underlying
        for published in (True, False):
            with suppress(Missing):
                section = market.get(SectionAt(share, self.right.date, published))
                return section.vol(strike), "the surface's volatility"
        try:
            estimate = market.get(StatisticalVol(share, market.policy.options.last_resort))
        except Missing as missing:
            wanted = f"no vol quote for {self.paper.id}, no surface of {share}"
            raise Missing(f"{wanted}, and {missing}") from None
        return estimate.vol, "a statistical volatility"
