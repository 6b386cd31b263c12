"""Swaps as the engine sees them."""

from collections.abc import Hashable, Sequence
from datetime import date

import numpy as np

from apreco.pricers import sources
from apreco.pricers.family import Basis, Batch, Block, Checks, Due, PaidAtMaturity, Rung
from apreco.pricers.market import Listed, Market, Missing
from apreco.pricers.market.options.touches import BarrierTouched
from apreco.pricers.products.swaps import waterfall
from apreco.pricers.products.swaps.block import SwapBlock
from apreco.pricers.products.swaps.deals import deal_of
from apreco.pricers.products.swaps.notes import watches_of
from apreco.schemas.terms.swaps import Swap


class Swaps(PaidAtMaturity[Swap]):
    terms_types = (Swap,)
    asset_class = "swap"
    nets_legs = True

    def waterfall(self, terms: Swap) -> Sequence[Rung[Swap]]:
        return waterfall.WITH_VOLATILITY if terms.rests_on_volatility else waterfall.PLAIN

    def basis(self, listed: Listed[Swap], field: str, value: float, market: Market) -> Basis:
        if field == "vol" and listed.terms.rests_on_volatility:
            return waterfall.at_vol(listed, market, value)
        return sources.given(listed, field, value, "net_value")

    def groups(self, listed: Listed[Swap]) -> Sequence[Hashable]:
        return [("swap", listed.terms.pair)]

    def remember(self, listed: Listed[Swap], market: Market) -> dict[str, float]:
        return {key: x for each in watches_of(listed) for key, x in each.memory(market).items()}

    def resolve(self, instruments: Sequence[Listed[Swap]], market: Market) -> Block:
        return SwapBlock(instruments, [deal_of(each, market) for each in instruments], market)

    def checks(self, listed: Listed[Swap]) -> Checks:
        return [BarrierTouched(each) for each in watches_of(listed)]

    def payments(self, listed: Listed[Swap], since: date, market: Market) -> Sequence[Due]:
        """The difference between the legs, which the holder may have to pay."""
        if not since < listed.terms.maturity <= market.date:
            return ()
        deal = deal_of(listed, market)
        try:
            for _, flow in deal.flows:
                if flow.level and (note := market.get(flow.level).estimated):
                    raise Missing(f"only an estimate is known: {note}")
        except Missing as missing:
            return [Due(deal.life.maturity, "settlement", None, str(missing))]
        at_maturity = Batch("surface", np.array([0]), np.zeros(1))
        with np.errstate(all="ignore"):
            amount = SwapBlock([listed], [deal], market).price(at_maturity, market)["pu"][0]
        return [Due(deal.life.maturity, "settlement", float(amount))]
