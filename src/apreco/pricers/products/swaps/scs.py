"""B3's dollar swap with daily adjustment (BNY 13.15), on the Selic coupon as B3 has it.

Its `pu` is the result since the start. Its adjustment is that, less the last close's `pu` corrected
by Selic.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date
from typing import ClassVar

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import PERCENT_DAYS, Calendar
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Basis, Batch, Columns, Due, Family, QuoteConvention, Rung
from apreco.pricers.market import ALL_DAY, Listed, Market, Missing
from apreco.pricers.market.fx.coupons import SelicCoupon
from apreco.pricers.market.fx.rates import Ptax
from apreco.pricers.market.indexes.overnight import OvernightFactor
from apreco.pricers.products.swaps.block import SwapBlock
from apreco.pricers.products.swaps.deals import Deal, Part, life_of
from apreco.pricers.products.swaps.flows import Flow
from apreco.pricers.products.swaps.indexers import Driver, Exchanged, Level, LevelNeed
from apreco.schemas.terms.swaps import Scs


class _DollarOnSelic(LevelNeed, frozen=True):
    """One dollar, sold at the start, that has earned Selic since."""

    driver: ClassVar[Driver] = "carry"
    sold_at: Ptax
    selic: OvernightFactor

    def build(self, market: Market) -> Level:
        selic = market.get(self.selic)
        return Level(market.get(self.sold_at) * float(selic.factor), ALL_DAY, selic.estimated)

    def describe(self, value: Level) -> str:
        return f"a dollar of {self.sold_at.day} on Selic: {value.factor:.10g}"


def _deal(listed: Listed[Scs], market: Market) -> Deal:
    life, face = life_of(listed, market), listed.terms.face
    dollar, coupon = Exchanged(life.ptax_for(life.today, "USD")), SelicCoupon()
    initial = face / life.linear(listed.terms.rate)
    if life.has_started:
        selic = OvernightFactor("SELIC", life.start, life.today)
        receive = Flow(initial, _DollarOnSelic(life.ptax_for(life.start, "USD"), selic))
    else:  # Until the start, the initial value is still in dollars.
        receive = Flow(initial, dollar, life.span(coupon, to=life.start))
    pay = Flow(face, dollar, life.span(coupon))
    return Deal(life, [(Part.RECEIVE, receive), (Part.PAY, pay)], {})


def _adjusted_so_far(listed: Listed[Scs], market: Market) -> float:
    """What earlier adjustments have paid, with Selic up to today. NaN if no close says."""
    last = market.last_close(listed.id)
    if last is None:
        return 0.0 if market.date <= market.calendar.following(listed.terms.start) else np.nan
    with suppress(Missing):
        return last.pu * float(market.get(OvernightFactor("SELIC", last.date, market.date)).factor)
    return np.nan


class _Contracts(SwapBlock):
    def __init__(self, instruments: Sequence[Listed[Scs]], market: Market) -> None:
        super().__init__(instruments, [_deal(each, market) for each in instruments], market)
        self._instruments = instruments

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        paid = [_adjusted_so_far(self._instruments[row], market) for row in batch.rows.tolist()]
        adjustment = round_half_up(priced["pu"] - np.array(paid), 6)
        return super().describe(batch, priced, market) | {"adjustment": adjustment}


def _with_inputs(basis: Basis, listed: Listed[Scs], market: Market) -> Basis:
    _adjusted_so_far(listed, market)  # The block reads it.
    given, value = basis[:2]
    if given == "price":
        return basis
    deal = _deal(listed, market)
    if given == "rate" and not deal.life.has_started:
        raise Missing(f"until its start, {listed.id} needs the whole coupon curve")
    if given == "rate" and value * (deal.life.maturity - market.date).days <= -PERCENT_DAYS:
        raise Missing(f"a linear rate of {value:g}% leaves nothing by {deal.life.maturity}")
    notes = [deal.require(market, on_curves=given != "rate")]
    if given != "rate" and market.date < deal.life.maturity:
        notes.append(market.get(SelicCoupon()).source or None)
    return basis._replace(estimated=sources.in_one_line(notes) or None)


class ScsContracts(Family[Scs]):
    terms_types = (Scs,)
    asset_class = "swap"
    nets_legs = True
    value_field = "adjustment"
    rungs = sources.completed(
        _with_inputs,
        Rung("own_rate", 1, sources.as_basis("rate", lambda x, on: sources.quoted(x, "rate", on))),
        Rung("legs", 2, lambda listed, market: Basis("legs")),
    )
    resolve = _Contracts

    def basis(self, listed: Listed[Scs], field: str, value: float, market: Market) -> Basis:
        return _with_inputs(
            sources.given(listed, field, value, "net_value", "rate"), listed, market
        )

    def last_day(self, terms: Scs, calendar: Calendar) -> date:
        """The last adjustment is made at maturity."""
        return calendar.following(terms.maturity)

    def groups(self, listed: Listed[Scs]) -> Sequence[Hashable]:
        return [("swap", "SCS")]

    def payments(self, listed: Listed[Scs], since: date, market: Market) -> Sequence[Due]:
        """A close's adjustment is paid on the next business day."""
        last, calendar, dues = market.last_close(listed.id), market.calendar, []
        if last and last.date == since:
            amount = last.figures.get("adjustment")
            reason = f"the close of {since} had no adjustment" if amount is None else None
            dues.append(Due(calendar.after(since), "adjustment", amount, reason))
        if since < (maturity := self.last_day(listed.terms, calendar)) < market.date:
            reason = f"{listed.id} matured on {maturity}, a day that the input does not have"
            dues.append(Due(maturity, "final_adjustment", None, reason))
        return dues

    def quoted(self, terms: Scs) -> QuoteConvention:
        return QuoteConvention("rate", takes_rate=True)
