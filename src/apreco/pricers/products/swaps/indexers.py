"""Where a leg's indexer stands: the factor by which it has multiplied the notional so far.

A level with a `final` day is the one that the swap settles on, and takes only fixed values.
"""

from datetime import date
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.market import ALL_DAY, Market, Missing, Need, corporate_actions
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.futures.prices import FuturePrice
from apreco.pricers.market.fx.coupons import CleanCoupon, DirtyCoupon
from apreco.pricers.market.fx.rates import ConversionRate, FxSpot, Ptax
from apreco.pricers.market.indexes.accrual import Accrual
from apreco.pricers.market.options.surfaces import Surface
from apreco.pricers.market.spot import LAST_PRICE
from apreco.pricers.products.structured.leg_arrays import CreditFactor
from apreco.schemas.terms.structured import CreditRisk

Driver = Literal["carry", "index", "spot", "credit", "volatility"]
"""What moves a level."""
ACCRUING: tuple[Driver, ...] = ("carry", "index")
"""Those that move with fixings, and not with the day's market."""


class Level(NamedTuple):
    factor: float
    fresh_until: float = ALL_DAY
    estimated: str | None = None
    spot: float = 0.0
    """The price that it follows, if any."""
    per_spot: float = 0.0
    """What it gains when that rises by 1."""


class LevelNeed(Need[Level], frozen=True):
    driver: ClassVar[Driver] = "spot"

    def surfaces(self, market: Market) -> list[Surface]:
        """The volatilities that it reads."""
        return []

    def require(self, market: Market) -> str | None:
        """For a rung: declare the level, and say what had to be assumed."""
        if self.driver in ACCRUING:
            return market.get(self).estimated
        market.watch(self)
        return None


class Compounded(LevelNeed, frozen=True):
    """CDI or Selic."""

    driver: ClassVar[Driver] = "carry"
    accrual: Need[Accrual]

    def build(self, market: Market) -> Level:
        accrual = market.get(self.accrual)
        return Level(float(accrual.factor), ALL_DAY, accrual.estimated)

    def describe(self, value: Level) -> str:
        return f"the leg has accrued {value.factor:.8f}"


class Indexed(Compounded, frozen=True):
    """TR."""

    driver: ClassVar[Driver] = "index"


class PerInitialPtax(LevelNeed, frozen=True):
    """How much of a currency one real bought at the start."""

    driver: ClassVar[Driver] = "index"
    ptax: Ptax

    def build(self, market: Market) -> Level:
        return Level(1 / market.get(self.ptax))

    def describe(self, value: Level) -> str:
        return f"initial {self.ptax.currency}: {1 / value.factor:.10g}"


class Exchanged(LevelNeed, frozen=True):
    """A PTAX or the spot, over the initial PTAX if there is one."""

    current: Ptax | FxSpot
    initial: Ptax | None = None

    def build(self, market: Market) -> Level:
        initial = market.get(self.initial) if self.initial else 1.0
        if isinstance(self.current, Ptax):
            rate, fresh_until = market.get(self.current), ALL_DAY
        else:
            rate, fresh_until, _, _ = market.get(self.current)
        return Level(rate / initial, fresh_until, None, rate, 1 / initial)

    def describe(self, value: Level) -> str:
        since = f" times its PTAX of {self.initial.day}" if self.initial else ""
        return f"{self.current.currency} for swaps: {value.factor:.10g}{since}"


class ExchangedOnFixingDay(Exchanged, frozen=True, kw_only=True):
    """Once the final PTAX is out, the level that the coupon discounts to that payment's worth."""

    coupon: CleanCoupon | DirtyCoupon
    maturity: date

    def build(self, market: Market) -> Level:
        final = sources.if_known(Ptax(self.current.currency, market.date), market)
        if final is None:
            return Exchanged.build(self, market)
        days = np.array([(self.maturity - market.date).days])
        worth = final * market.get(DI_CURVE).discount(np.array([1]))
        rate = float((worth / market.get(self.coupon).discount(days))[0])
        return Level(rate / (market.get(self.initial) if self.initial else 1.0))


class Held(LevelNeed, frozen=True):
    """In reais, what one unit of a symbol that was bought on `start` has become."""

    symbol: str
    currency: str
    start: date
    total_return: bool
    final: date | None = None

    def build(self, market: Market) -> Level:
        price, fresh_until = self._price(market)
        actions = corporate_actions.after(market.actions(self.symbol), self.start)
        actions = [each for each in actions if each.ex_date <= (self.final or market.date)]
        # A protected strike falls by what each share has paid.
        paid = -corporate_actions.ex_strike(0.0, actions) if self.total_return else 0.0
        rate, rate_fresh_until = self._in_reais(market)
        units = corporate_actions.ex_quantity(1.0, actions) * rate
        return Level((price + paid) * units, min(fresh_until, rate_fresh_until), None, price, units)

    def _in_reais(self, market: Market) -> tuple[float, float]:
        if self.currency == "BRL":
            return 1.0, ALL_DAY
        if self.final:
            return market.get(Ptax(self.currency, self.final)), ALL_DAY
        return market.get(ConversionRate(self.currency))[:2]

    def _price(self, market: Market) -> tuple[float, float]:
        if self.final is None:
            return market.get(FuturePrice(self.symbol, self.currency))
        sources.require_currency(self.symbol, self.currency, market)
        if self.final in (fixed := market.fixings(self.symbol)):
            return fixed[self.final], ALL_DAY
        last = market.last_close(self.symbol)
        if last is None or last.quoted_on != self.final:
            raise Missing(f"no close or fixing of {self.symbol} for {self.final}")
        return last.figures.get(LAST_PRICE, last.price), ALL_DAY

    def describe(self, value: Level) -> str:
        return f"{self.symbol} for swaps: one unit of {self.start} is worth {value.factor:.10g}"


class Collected(LevelNeed, frozen=True):
    """The risk-neutral chance that the counterparty pays, with nothing recovered if it does not."""

    driver: ClassVar[Driver] = "credit"
    risk: CreditRisk
    maturity: date

    def build(self, market: Market) -> Level:
        return Level(*market.get(CreditFactor(self.risk, self.maturity, is_principal=True)))

    def describe(self, value: Level) -> str:
        return f"default by {self.maturity}: a probability of {100 * (1 - value.factor):.6g}%"
