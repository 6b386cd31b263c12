"""What the control agent watches in the option market."""

import math
from collections.abc import Iterator
from itertools import pairwise

from apreco.pricers import sources
from apreco.pricers.family import Check, Concern
from apreco.pricers.market import Market
from apreco.pricers.market.options.listed_smiles import Expiries, SliceOf, may_be_liquid, options_on
from apreco.pricers.market.options.traded import TradedVol
from apreco.pricers.models import arbitrage
from apreco.pricers.models.arbitrage import Arbitrage


class RefusedTrades(Check, frozen=True):
    """The latest of the trades that count toward an option's volatility and give none."""

    option: str

    def build(self, market: Market) -> tuple[Concern, ...]:
        traded = sources.if_known(TradedVol(self.option), market)
        refused, policy = traded.refused if traded else [], market.policy
        # A premium near its floor would open and resolve the alert at each tick of the spot.
        margin = policy.options.arbitrage_tolerance * (1 - policy.alerts.resolve_below)
        if traded and not refused and 0 < traded.over_floor < margin:
            text = f"{self.option} is barely over its no-arbitrage floor"
            return (Concern("no_implied_vol", self.option, None, None, text, breach=False),)
        return tuple(
            Concern("no_implied_vol", self.option, each.premium, each.limit, each.reason)
            for each in refused[-1:]
        )


class SurfaceArbitrage(Check, frozen=True):
    """The largest arbitrage among an underlying's liquid options or in its published grids."""

    underlying: str

    def build(self, market: Market) -> tuple[Concern, ...]:
        found = [*self._arbitrages(True, market)]
        if market.members(options_on(self.underlying), may_be_liquid):
            found += self._arbitrages(False, market)
        if not found:
            return ()
        worst, where = max(found)
        gain_pct, limit = round(100 * worst.gain, 6), market.policy.options.arbitrage_tolerance
        if gain_pct <= limit * market.policy.alerts.resolve_below:
            return ()
        message = (
            f"{self.underlying}: {where} gains {gain_pct:.3g}% of the forward, "
            f"at a strike of {100 * math.exp(worst.moneyness):.0f}% of it"
        )
        return (
            Concern(
                "surface_arbitrage", self.underlying, gain_pct, limit, message, gain_pct > limit
            ),
        )

    def _arbitrages(self, published: bool, market: Market) -> Iterator[tuple[Arbitrage, str]]:
        origin = "published grid" if published else "liquid options"
        smiles = {}
        for expiry in market.get(Expiries(self.underlying, published)):
            if found := sources.if_known(SliceOf(self.underlying, expiry, published), market):
                smiles[expiry] = found.smile
                yield arbitrage.butterfly(found.smile), f"a butterfly in the {origin} of {expiry}"
        for earlier, later in pairwise(smiles):
            where = f"a calendar spread in the {origin} of {earlier} and {later}"
            yield arbitrage.calendar(smiles[earlier], smiles[later]), where
