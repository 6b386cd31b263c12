"""A day's options as arrays, and their marks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from apreco.pricers.arrays import Floats, Ints, in_use, numbered, numbered_by
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Batch, Block, Columns, Table
from apreco.pricers.market import LastClose, Market, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.options import inputs
from apreco.pricers.market.options.inputs import Actions, Option
from apreco.pricers.market.options.volatility import MARKET_VOL_KEPT
from apreco.pricers.models import vanilla_options
from apreco.pricers.models.american import BoundaryCache
from apreco.pricers.models.black import (
    PU_DECIMALS,
    Contracts,
    Greeks,
    d1_d2,
    european,
    greek_columns,
)
from apreco.pricers.models.flat_forward import DayIndex
from apreco.pricers.products.options import attribution
from apreco.pricers.products.options.waterfall import ASSUMED_VOL, PAYOFF, PREMIUM


def _dv01(contracts: Contracts, figures: Greeks) -> Floats:
    """`rho` is of a continuous rate, and holds still a future that in truth grows with it."""
    carry = contracts.on_future * contracts.years * figures.delta * contracts.spot
    return round_half_up((figures.rho + carry) * np.exp(-contracts.rate) / -10_000, 10)


class OptionBlock(Block):
    def __init__(self, options: Sequence[Option], market: Market) -> None:
        terms = [option.terms for option in options]
        self._options = options
        self._sign = np.array([inputs.sign_of(each) for each in terms])
        self._strike = np.array([each.strike for each in terms], dtype=float)
        self._american = np.array([inputs.is_american(each) for each in terms], dtype=bool)
        self._days = market.calendar.business_days_to(market.date, [each.expiry for each in terms])
        self._day_index = DayIndex(self._days, np.arange(len(terms)))
        keys = ((x.underlying, getattr(x, "future", None) and x) for x in terms)
        alike, first_of = numbered_by(terms, keys)
        self._underlyings, slots = numbered([inputs.underlying_of(x, market.date) for x in alike])
        self._slot = slots[first_of]
        self._boundaries = BoundaryCache()
        self._curve: object = None
        self._on_curve = np.empty((2, 0))
        """By expiry: the growth on that curve, and until when it is fresh."""

    def price(self, batch: Batch, market: Market) -> Columns:
        if batch.given == "price":
            return {"pu": batch.values}
        contracts, fresh_until = self._contracts(batch, market)
        columns = {"spot": contracts.spot, "strike": contracts.strike}
        if batch.given == PAYOFF:
            pu = round_half_up(contracts.payoff(), PU_DECIMALS)
            return columns | {
                "pu": pu,
                "delta": contracts.payoff_delta(),
                "fresh_until": fresh_until,
            }
        vol_pct = self._vol_pct(batch, contracts)

        def boundaries(puts: Contracts, vol: Floats) -> Floats:
            early = contracts.may_exercise_early() & ~np.isnan(vol_pct)
            return self._boundaries.of(batch.rows[early], puts, vol)

        figures = vanilla_options.greeks(contracts, vol_pct / 100, boundaries)
        columns |= {"vol": vol_pct, "dv01": _dv01(contracts, figures)} | greek_columns(figures)
        if batch.given == PREMIUM:
            return columns | {"pu": batch.values}
        pu = round_half_up(figures.price, PU_DECIMALS)
        return columns | {"pu": pu, "fresh_until": fresh_until}

    def _contracts(self, batch: Batch, market: Market) -> tuple[Contracts, Floats]:
        """The rows in today's market, and when the first of their inputs goes stale."""
        rows = batch.rows
        slots, strike, years = (
            self._slot[rows],
            self._strike[rows],
            self._days[rows] / DAYS_PER_YEAR,
        )
        prices = np.empty((3, len(self._underlyings)))
        for slot in in_use(slots):
            need = self._underlyings[slot]
            prices[:, slot] = market.get(need)[1:]
            if actions := market.get(Actions(need.symbol)):
                options = (self._options[row] for row in rows[slots == slot].tolist())
                strike[slots == slot] = [inputs.adjusted_strike(each, actions) for each in options]
        spot, fresh_until, on_future = prices.take(slots, axis=1)
        if batch.given == PAYOFF:
            rate = np.zeros(len(rows))
        else:
            if (curve := market.get(DI_CURVE)) is not self._curve:
                days = self._day_index.days
                self._on_curve = np.array([curve.log_growth(days), curve.fresh_until(days)])
                self._curve = curve
            growth, curve_fresh = self._on_curve.take(self._day_index.slot_of_flow[rows], axis=1)
            rate, fresh_until = growth / years, np.minimum(fresh_until, curve_fresh)
        sign, american = self._sign[rows], self._american[rows]
        return Contracts(sign, spot, strike, years, rate, on_future != 0, american), fresh_until

    @staticmethod
    def _vol_pct(batch: Batch, contracts: Contracts) -> Floats:
        """The volatility as the mark shows it, so that the mark can be checked from its fields."""
        if batch.given == PREMIUM:
            return round_half_up(100 * vanilla_options.implied_vol(contracts, batch.values).vol, 10)
        return round_half_up(np.maximum(batch.values, 1e-10), 10)

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        return self._day_index.touched(old, new) if need == DI_CURVE else None

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if batch.given == "price" and not market.calendar.has_session(market.date):
            return self._repeated(batch.rows, market)
        if batch.given in ("price", PAYOFF):
            return {}
        contracts, _ = self._contracts(batch, market)
        from_market = np.where(np.isnan(priced["vol"]) | (batch.given == ASSUMED_VOL), np.nan, 1.0)
        return attribution.kept(contracts) | {MARKET_VOL_KEPT: from_market}

    def _repeated(self, rows: Ints, market: Market) -> Columns:
        """A day with no session hands the last session's figures on to the next."""
        closes = (market.last_close(self._options[row].id) for row in rows.tolist())
        figures = [last.figures if last else {} for last in closes]
        names = sorted({name for each in figures for name in each})
        return {name: np.array([each.get(name, np.nan) for each in figures]) for name in names}

    def carried(self, rows: Ints, market: Market) -> Floats:
        return attribution.carried([self._options[row] for row in rows.tolist()], market)

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        if batch.given == "price":
            return {}
        pu = float(self.price(batch, market)["pu"][0])
        option = self._options[int(batch.rows[0])]
        return attribution.split(option, last, self._contracts(batch, market)[0], pu, market)

    def working(self, batch: Batch, market: Market) -> Table:
        if batch.given == "price":
            return []
        contracts, _ = self._contracts(batch, market)
        steps = {"future" if contracts.on_future[0] else "spot": contracts.spot}
        steps["strike"] = contracts.strike
        if batch.given == PAYOFF:
            steps["payoff"] = contracts.payoff()
        else:
            vol = self._vol_pct(batch, contracts) / 100
            d1, d2 = d1_d2(contracts, vol)
            steps |= {
                "business days": self._days[batch.rows].astype(float),
                "DI rate %": 100 * np.expm1(contracts.rate),
                "discount factor": contracts.discount(),
                "forward": contracts.prepaid() / contracts.discount(),
                "volatility %": 100 * vol,
                "d1": d1,
                "d2": d2,
                "European premium": european(contracts, vol).price,
            }
            if contracts.may_exercise_early()[0] and not np.isnan(vol[0]):
                steps["early exercise"] = (
                    vanilla_options.price(contracts, vol) - steps["European premium"]
                )
        return [
            {"figure": name, "value": float(values[0])}
            for name, values in steps.items()
            if not np.isnan(values[0])
        ]
