"""Premiums, implied volatilities and Greeks of offshore options."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers.arrays import Floats
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.family import Batch, Columns, Table
from apreco.pricers.market import LastClose, Market
from apreco.pricers.market.forwards import ForwardOf
from apreco.pricers.market.options.surfaces import Surface
from apreco.pricers.models import vanilla_options
from apreco.pricers.models.black import Contracts
from apreco.pricers.products.offshore.base import OffshoreBlock, tidy
from apreco.pricers.products.offshore.options import inputs
from apreco.pricers.products.offshore.options.assets import OptionTerms, asset_of
from apreco.pricers.products.offshore.options.inputs import ImpliedSection, Option
from apreco.schemas.terms.offshore import OffshoreFxOption

MARKET_VOL = "market_vol"
"""A figure of a close whose volatility came from the market, on that day or before."""

_SECTIONS = {"surface": Surface, "history": Surface, "smile": ImpliedSection}


class OffshoreOptionBlock(OffshoreBlock[OptionTerms]):
    """Priced from a `vol`, a section, or the `payoff`. A `premium` is a `price` with Greeks."""

    def __init__(self, instruments: Sequence[Option], market: Market) -> None:
        super().__init__(instruments, market)
        self._forwards = [
            ForwardOf(asset_of(each.terms), each.terms.expiry) for each in instruments
        ]
        self._kinds = [inputs.kinds_of(each.terms) for each in instruments]
        fx_days = market.policy.offshore.fx_vol_days
        is_fx = np.array([isinstance(each.terms, OffshoreFxOption) for each in instruments])
        self._days_a_year = np.where(is_fx, fx_days, DAYS_PER_YEAR)

    def price_abroad(self, batch: Batch, market: Market) -> Columns:
        if batch.given in ("price", "premium"):
            return {"foreign_price": batch.values}
        contracts, spot, fresh_until = self._inputs(batch, market)
        vol = batch.values / 100
        if kind := _SECTIONS.get(batch.given):
            forwards = (self._forwards[row] for row in batch.rows.tolist())
            sections = [market.get(kind(each.asset, each.expiry))[1] for each in forwards]
            strikes = contracts.strike.tolist()
            vol = np.array([each.vol(k) for each, k in zip(sections, strikes, strict=True)])
            fresh_until = np.minimum(fresh_until, [each.fresh_until for each in sections])
        premium = vanilla_options.price(contracts, vol)
        return {
            "foreign_price": tidy(premium),
            "worth": premium,
            "spot": spot,
            "strike": contracts.strike,
            "sigma": vol,
            "fresh_until": fresh_until,
        }

    def describe_abroad(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if batch.given == "price":
            return {}
        contracts, spot, _ = self._inputs(batch, market)
        if batch.given == "payoff":
            return {"spot": spot, "strike": contracts.strike, "delta": contracts.payoff_delta()}
        if batch.given == "premium":
            vol = vanilla_options.implied_vol(contracts, batch.values).vol
        else:
            vol = priced["sigma"]
        figures = vanilla_options.greeks(contracts, np.where(np.isfinite(vol), vol, np.nan))
        marked = figures.on_spot(contracts.spot / spot).as_marked(self._days_a_year[batch.rows])
        marked["dv01"] = figures.rho * contracts.discount() / -10_000
        return {"spot": spot, "strike": contracts.strike, "vol": tidy(100 * vol)} | marked

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        kept = super().keep(batch, priced, market)
        if batch.given != "history":
            kept[MARKET_VOL] = self.describe_abroad(batch, priced, market).get(
                "vol", np.full(len(batch.rows), np.nan)
            )
        return kept

    def carried_abroad(self, row: int, last: LastClose, market: Market) -> float:
        """The last premium, after any split. A premium has no band, so time decay is left out."""
        return last.price / inputs.shares_per_share(self.instruments[row], last.date, market)

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        forward = market.get(self._forwards[batch.rows[0]])
        strike = inputs.strike_of(self.instruments[batch.rows[0]], market)
        names = ("spot", "forward", "discount", "years", "strike")
        return [dict(zip(names, (*forward[:4], strike), strict=True))]

    def _inputs(self, batch: Batch, market: Market) -> tuple[Contracts, Floats, Floats]:
        rows = batch.rows.tolist()
        forwards = [market.get(self._forwards[row]) for row in rows]
        strikes = [inputs.strike_of(self.instruments[row], market) for row in rows]
        contracts = inputs.contracts_of([self._kinds[row] for row in rows], strikes, forwards)
        spot, fresh_until = np.array([(each.spot, each.fresh_until) for each in forwards]).T
        return contracts, spot, fresh_until
