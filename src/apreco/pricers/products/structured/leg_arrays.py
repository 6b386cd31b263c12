"""From resolved legs to arrays: the forward, the volatility and the credit risk of each."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache

import numpy as np

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.market import ALL_DAY, Market, Missing, Need
from apreco.pricers.market.assets import forward_of, is_fixed
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.pricers.market.forwards import Asset, Forward
from apreco.pricers.market.options.legs import Leg, record
from apreco.pricers.market.options.resolved_legs import ResolveLegs
from apreco.pricers.market.options.surfaces import Surface
from apreco.pricers.models.option_legs import LegArrays
from apreco.schemas.terms.structured import CreditRisk

# The kinds of `Basis`, beside a bare "price".
PREMIUM = "premium"
"""A vanilla's price, for which the model can give a volatility and Greeks."""
OWN_VOL = "vol"
"""The instrument's own volatility, for all of its legs."""
SURFACE = "surface"
HISTORY = "history"
CLOSED_VOLS = "last close"
NO_VOL = "payoff"
"""No leg is an option with time left."""


class CreditFactor(Need[tuple[float, float]], frozen=True):
    """What is left of an amount due at `expiry`, and until when that is fresh."""

    risk: CreditRisk
    expiry: date
    is_principal: bool

    def build(self, market: Market) -> tuple[float, float]:
        days = np.array([market.calendar.business_days(market.date, self.expiry)])
        spread_pct, fresh_until, years = self.risk.spread, ALL_DAY, days[0] / DAYS_PER_YEAR
        name = self.risk.spread_curve
        if name and (spread_pct is None or market.curve(name)):
            curve = market.get(RateCurve(name))
            spread_pct, fresh_until = curve.rate_pct(days)[0], float(curve.fresh_until(days)[0])
        assert spread_pct is not None
        if not self.is_principal:
            return float(np.exp(-spread_pct / 100 * years)), fresh_until
        if market.policy.credit.spread == "added":
            spread_pct /= 1 + market.get(DI_CURVE).rate_pct(days)[0] / 100
        return float(np.power(1 + spread_pct / 100, -years)), fresh_until

    def describe(self, value: tuple[float, float]) -> str:
        owed = "principal" if self.is_principal else "options"
        return f"credit factor of the {owed} to {self.expiry}: {value[0]:.10g}"


def _credit_of(leg: Leg, today: date) -> CreditFactor | None:
    if leg.credit is None or leg.expiry <= today:
        return None
    return CreditFactor(leg.credit, leg.expiry, leg.is_principal)


def needs_vol(leg: Leg, market: Market) -> bool:
    return leg.strike > 0 and not is_fixed(leg.asset, leg.expiry, market)


def watch_inputs(legs: Iterable[Leg], market: Market) -> None:
    """All that `gather` reads, apart from the volatilities."""
    for leg in legs:
        market.watch(forward_of(leg.asset, leg.expiry, market))
        if credit := _credit_of(leg, market.date):
            market.watch(credit)


def closed_vol(instrument: str, leg: Leg, market: Market, name: str = "vol") -> float:
    last = market.last_close(instrument)
    if last is None or (vol := last.figures.get(f"{name} {leg.number}")) is None:
        raise Missing(f"no recent close of {instrument} with a volatility")
    return vol


def gather(ids: Sequence[str], given: str, values: Sequence[float], market: Market) -> LegArrays:
    """The instruments' legs, each instrument being a row. A premium leaves its volatility NaN."""
    return gather_resolved([ResolveLegs(each) for each in ids], given, values, market)


def gather_resolved(
    rows: Sequence[ResolveLegs],
    given: str,
    values: Sequence[float],
    market: Market,
    kept_as: str = "vol",
) -> LegArrays:
    forwards: Callable[[Asset, date], Forward] = cache(
        lambda asset, day: market.get(forward_of(asset, day, market))
    )
    section_of = cache(lambda *key: market.get(Surface(*key))[1])
    records = []
    for row, (resolved, value) in enumerate(zip(rows, values, strict=True)):
        for leg in market.get(resolved).legs:
            forward = forwards(leg.asset, leg.expiry)
            _check_side(leg, forward)
            vol, factor, fresh_until = math.nan, 1.0, ALL_DAY
            if credit := _credit_of(leg, market.date):
                factor, fresh_until = market.get(credit)
            if needs_vol(leg, market):
                if given == OWN_VOL:
                    vol = value / 100
                elif given == CLOSED_VOLS:
                    vol = closed_vol(resolved.instrument, leg, market, kept_as)
                elif given != PREMIUM:
                    section = section_of(leg.asset, leg.expiry)
                    vol = section.vol(forward.strike_and_weight(leg.strike)[0])
                    fresh_until = min(fresh_until, section.fresh_until)
            records.append(record(row, leg, forward, vol, factor, fresh_until))
    return LegArrays.of(records)


def _check_side(leg: Leg, forward: Forward) -> None:
    """An overridden, crossed or old spot can be past a barrier that no price was seen to touch."""
    if leg.barrier and leg.barrier.side * (forward.spot - leg.barrier.level) < 0:
        raise Missing(
            f"the spot of {forward.spot:.10g} is past the barrier of {leg.barrier.level:.10g},"
            f" but no price of {leg.asset.symbol} since its start shows a touch"
        )
