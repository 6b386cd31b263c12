"""Lots held to maturity (BNY 2): the family's own kernel, run at the rate of the purchase.

The lots of a fund's first day are taken as stated, and a lot dated today is a new purchase.
"""

import math
from datetime import date
from typing import cast

import numpy as np

from apreco.pricers import registry
from apreco.pricers.family import Batch, Block, Columns
from apreco.pricers.market import Listed, Market, Missing, Need
from apreco.schemas.events import Fixing, Lot
from apreco.schemas.terms import Terms
from apreco.streams.engine.inputs.tape import Tape
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.day_market import DayMarket


class AmortisedCost(Need[float], frozen=True):
    """The PU of a lot today."""

    instrument: str
    lot: Lot

    def build(self, market: Market) -> float:
        listed, lot = _listed(self.instrument, market), self.lot
        if lot.bought > market.date:
            raise Missing(f"lot {lot.id} is not bought until {lot.bought}")
        if lot.price is not None:
            field, value = market.get(_TermsOfPurchase(self.instrument, lot.bought, lot.price))
        elif lot.percent is not None:
            field, value = "percent", lot.percent
        else:
            field, value = "rate", cast(float, lot.rate)
        block = market.get(_OwnBlock(self.instrument))
        pu = float(block.price(_batch(listed, field, value, market), market)["pu"][0])
        if not math.isfinite(pu):
            raise Missing(f"no price follows from a {field} of {value:.10g}")
        return pu

    def describe(self, value: float) -> str:
        return f"lot {self.lot.id} of {self.instrument} at amortised cost: {value:.10g}"


class PriceAtRate(Need[float], frozen=True):
    """Today's price, as it is quoted, of a trade that was made in rate."""

    instrument: str
    rate: float

    def build(self, market: Market) -> float:
        block = market.get(_OwnBlock(self.instrument))
        batch = _batch(_terms(self.instrument, market), "rate", self.rate, market)
        priced = block.price(batch, market)
        return float(priced.get("foreign_price", priced["pu"])[0])

    def describe(self, value: float) -> str:
        return f"{self.instrument} at {self.rate:.10g}%: {value:.10g}"


class _OwnBlock(Need[Block], frozen=True):
    instrument: str

    def build(self, market: Market) -> Block:
        listed = _terms(self.instrument, market)
        return registry.family_of(listed.terms).resolve([listed], market)


class _TermsOfPurchase(Need[tuple[str, float]], frozen=True):
    """The rate or percentage that a PU meant on its day, from the fixings known on that day."""

    instrument: str
    bought: date
    price: float

    def build(self, market: Market) -> tuple[str, float]:
        listed, today = _listed(self.instrument, market), cast(DayMarket, market)
        then = DayMarket(Tape(self.bought), today.reference, Carry(), True, today.edition).aside()
        then.listing.book = {}  # Of that day, only the fixings count.
        family = registry.family_of(listed.terms)
        if (family.last_day(listed.terms, then.calendar) or date.max) < self.bought:
            raise Missing(f"{self.instrument} had matured by {self.bought}")
        with then.graph.recording() as reads:
            try:
                figures = _figures_at(listed, self.price, then)
            finally:
                # Today's market announces a change in any fixing that the other one read.
                keys = list(reads)
                for key in keys:
                    if isinstance(key, Need):
                        keys += (each for each in then.graph.reads_of(key) if each not in keys)
                    elif key[0] is Fixing:
                        today.graph.note(key)
        for field in ("percent", "rate"):
            if field in figures and math.isfinite(value := float(figures[field][0])):
                return field, value
        raise Missing(
            f"the fixings of {self.bought} do not turn a price of {self.price:.10g} into a rate: "
            "load them, or give the lot's rate"
        )


def _figures_at(listed: Listed[Terms], price: float, market: Market) -> Columns:
    block = registry.family_of(listed.terms).resolve([listed], market)
    batch = _batch(listed, "price", price, market)
    priced = block.price(batch, market)
    return priced | block.describe(batch, priced, market)


def _terms(instrument: str, market: Market) -> Listed[Terms]:
    if (listed := market.listed(instrument)) is None:
        raise Missing(f"no terms for {instrument}")
    return listed


def _listed(instrument: str, market: Market) -> Listed[Terms]:
    listed = _terms(instrument, market)
    if registry.family_of(listed.terms).asset_class != "fixed_income":
        raise Missing(f"{instrument} is not fixed income, so it cannot be held to maturity")
    return listed


def _batch(listed: Listed[Terms], field: str, value: float, market: Market) -> Batch:
    basis = registry.family_of(listed.terms).basis(listed, field, value, market)
    return Batch(basis.given, np.zeros(1, dtype=np.int64), np.array([basis.value]))
