"""A day's products as sums of legs, and their marks."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Batch, Block, Columns, Table
from apreco.pricers.market import LastClose, Market, Missing
from apreco.pricers.market.assets import Cash
from apreco.pricers.market.fx.rates import ConversionRate
from apreco.pricers.market.options.legs import Product, legs_of, units_in_quote
from apreco.pricers.market.options.resolved_legs import ResolveLegs
from apreco.pricers.market.options.touches import watches
from apreco.pricers.market.options.volatility import MARKET_VOL_KEPT
from apreco.pricers.models import option_legs, vanilla_options
from apreco.pricers.models.black import PU_DECIMALS, Greeks, greek_columns
from apreco.pricers.models.option_legs import LegArrays
from apreco.pricers.products.structured import attribution
from apreco.pricers.products.structured.leg_arrays import NO_VOL, OWN_VOL, PREMIUM, SURFACE, gather
from apreco.schemas.terms.structured import Option, OptionStructure, currency_of

SETTLED = "settled"
"""A figure of a close whose price was the payoff."""


class LegBlock(Block):
    def __init__(self, products: Sequence[Product], market: Market) -> None:
        terms = [product.terms for product in products]
        assets = [{leg.asset for leg in legs_of(each)} - {Cash()} for each in terms]
        self._products = products
        self._ids = np.array([product.id for product in products], dtype=object)
        self._per = np.array([units_in_quote(each) for each in terms], dtype=float)
        self._size = np.array(
            [each.multiplier if isinstance(each, Option) else 1.0 for each in terms]
        )
        self._currency = np.array([currency_of(each) for each in terms], dtype=object)
        self._has_one_asset = np.array([len(each) == 1 for each in assets], dtype=bool)
        self._is_option = np.array([isinstance(each, Option) for each in terms], dtype=bool)
        self._is_net = np.array([isinstance(each, OptionStructure) for each in terms], dtype=bool)

    def price(self, batch: Batch, market: Market) -> Columns:
        rows, in_reais = batch.rows, self._in_reais(batch.rows, market)
        columns = {"pu": batch.values}
        if batch.given != "price":
            legs = self._legs(batch, market)
            figures = option_legs.figures(legs)
            modelled = self._modelled(rows, legs, figures.price)
            columns = self._described(rows, legs, figures, in_reais) | (
                columns if batch.given == PREMIUM else modelled
            )
        return columns | {"contract_value": round_half_up(columns["pu"] * in_reais, PU_DECIMALS)}

    def _in_reais(self, rows: Ints, market: Market) -> Floats:
        """What one point of premium is worth, for one contract."""
        point, currencies = self._size[rows].astype(float), self._currency[rows]
        for currency in set(currencies.tolist()) - {"BRL"}:
            point[currencies == currency] *= market.get(ConversionRate(currency)).value
        return point

    def _legs(self, batch: Batch, market: Market) -> LegArrays:
        legs = gather(self._ids[batch.rows].tolist(), batch.given, batch.values.tolist(), market)
        if batch.given != PREMIUM:
            return legs
        return legs._replace(
            vol=vanilla_options.implied_vol(legs.on_forward(), batch.values / legs.weight).vol
        )

    def _modelled(self, rows: Ints, legs: LegArrays, prices: Floats) -> Columns:
        size, is_net = len(rows), self._is_net[rows]
        pu, bought = legs.total(prices, size), legs.total(prices * (legs.weight > 0), size)
        fresh_until = np.full(size, np.inf)
        np.minimum.at(fresh_until, legs.row.astype(np.int64), legs.fresh_until)
        # Volatilities that differ by strike can take a capped option a hair below zero.
        pu = np.where(self._is_option[rows], np.maximum(pu, 0.0), pu)
        return {
            "pu": round_half_up(pu, PU_DECIMALS),
            "gross": pu,
            "receive_leg": np.where(is_net, round_half_up(bought, PU_DECIMALS), np.nan),
            "pay_leg": np.where(is_net, round_half_up(bought - pu, PU_DECIMALS), np.nan),
            "fresh_until": fresh_until,
        }

    def _described(self, rows: Ints, legs: LegArrays, figures: Greeks, in_reais: Floats) -> Columns:
        size, per = len(rows), self._per[rows]
        exposed = legs.take(legs.is_cash == 0)
        exposed_rows, first = np.unique(exposed.row.astype(np.int64), return_index=True)
        spot, vol, years = np.full((3, size), np.nan)
        for column, values in ((spot, exposed.spot), (vol, exposed.vol), (years, exposed.years)):
            column[exposed_rows] = values[first]
        spot = np.where(self._has_one_asset[rows], spot * per, np.nan)
        scale = np.where(years >= 0, in_reais, np.nan)
        total = Greeks._make(scale * legs.total(each, size) for each in figures)
        per = np.where(np.isnan(spot), np.nan, per)
        return greek_columns(
            total._replace(delta=total.delta / per, gamma=total.gamma / per**2)
        ) | {
            "dv01": round_half_up(in_reais * legs.total(option_legs.dv01(legs, figures), size), 10),
            "spot": round_half_up(spot, 8),
            "vol": np.where(self._is_option[rows], round_half_up(100 * vol, 10), np.nan),
        }

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if batch.given == "price":
            return {}
        size = len(batch.rows)
        kept = attribution.kept(self._legs(batch, market), size)
        if batch.given == NO_VOL:
            kept[SETTLED] = np.ones(size)
        elif batch.given in (OWN_VOL, SURFACE, PREMIUM):
            kept[MARKET_VOL_KEPT] = np.ones(size)
        return kept

    def carried(self, rows: Ints, market: Market) -> Floats:
        found = (self._unmoved(instrument, market) for instrument in self._ids[rows].tolist())
        return np.array([attribution.value(legs) if legs else np.nan for legs in found])

    @staticmethod
    def _unmoved(instrument: str, market: Market) -> LegArrays | None:
        if (last := market.last_close(instrument)) is None:
            return None
        try:
            today = gather([instrument], PREMIUM, [np.nan], market)
        except Missing:
            return None
        return attribution.unmoved(today, market.get(ResolveLegs(instrument)).legs, last, market)

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        product = self._products[int(batch.rows[0])]
        before = self._unmoved(product.id, market)
        if batch.given == "price" or before is None:
            return {}
        pu = float(self.price(batch, market)["pu"][0])
        parts = attribution.split(self._legs(batch, market), before, last.pu, pu)
        touches = {market.get(each).touched_on for each in watches(product)}
        if parts and market.date in touches:
            parts["barrier"] = parts.pop("carry")
        return parts

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        legs = self._legs(batch, market)
        resolved = market.get(ResolveLegs(self._ids[batch.rows[0]])).legs
        prices = option_legs.figures(legs).price
        columns = {
            "strike": legs.strike,
            "forward": legs.forward,
            "years": legs.years,
            "discount factor": legs.discount,
            "volatility %": 100 * legs.vol,
            "price": prices,
            "weight": legs.weight,
            "value": legs.weight * prices,
        }
        return [
            {"leg": leg.description}
            | {name: "" if np.isnan(x[index]) else float(x[index]) for name, x in columns.items()}
            for index, leg in enumerate(resolved)
        ]
