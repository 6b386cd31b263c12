"""What the model needs of the market, apart from the volatility."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.market import Listed, Market, Missing, Need, corporate_actions
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.futures.prices import FuturePrice, rests_on_quotes
from apreco.pricers.market.spot import Spot
from apreco.pricers.models.black import Contract
from apreco.pricers.models.surface import Term
from apreco.schemas.events import CorporateAction
from apreco.schemas.terms import EquityOption, IndexOption

OptionTerms = EquityOption | IndexOption
Option = Listed[OptionTerms]


class UnderlyingPrice(NamedTuple):
    symbol: str
    price: float
    fresh_until: float
    on_future: bool


class Underlying(Need[UnderlyingPrice], frozen=True):
    """What options are written on: the future if any maturity is quoted today, else the spot."""

    symbol: str
    future: str | None = None

    def build(self, market: Market) -> UnderlyingPrice:
        symbol, on_future = self.choose(market)
        price = market.get(FuturePrice(symbol) if on_future else Spot(symbol))
        return UnderlyingPrice(symbol, *price, on_future)

    def choose(self, market: Market) -> tuple[str, bool]:
        """The symbol, and whether it is the future."""
        if self.future and rests_on_quotes(self.future, market):
            return self.future, True
        return self.symbol, False

    def describe(self, value: UnderlyingPrice) -> str:
        return f"underlying: the {'future' if value.on_future else 'spot'} {value.symbol}"


class Actions(Need[tuple[CorporateAction, ...]], frozen=True):
    symbol: str

    def build(self, market: Market) -> tuple[CorporateAction, ...]:
        return tuple(market.actions(self.symbol))

    def describe(self, value: tuple[CorporateAction, ...]) -> str:
        days = ", ".join(str(action.ex_date) for action in value)
        return f"corporate actions of {self.symbol}: {days or 'none'}"


class TermTo(Need[Term], frozen=True):
    """One expiry's point on the DI curve, so that a tick elsewhere on it stops here."""

    expiry: date

    def build(self, market: Market) -> Term:
        days = days_left(self.expiry, market)
        years = days / DAYS_PER_YEAR
        return Term(years, float(market.get(DI_CURVE).log_growth(np.array([days]))[0]) / years)

    def describe(self, value: Term) -> str:
        return f"DI to {self.expiry}: {100 * value.rate:.8g}% continuous"


def days_left(expiry: date, market: Market) -> int:
    if expiry <= market.date:
        raise Missing(f"no time is left to the expiry on {expiry}")
    return market.calendar.business_days(market.date, expiry)


def option_named(instrument: str, market: Market) -> Option:
    listed = market.listed(instrument)
    if listed is None or not isinstance(listed.terms, OptionTerms):
        raise Missing(f"{instrument} is not an option")
    return listed  # type: ignore[return-value]


def underlying_of(terms: OptionTerms, today: date) -> Underlying:
    """At expiry an index option settles on the index itself."""
    if isinstance(terms, IndexOption) and today < terms.expiry:
        return Underlying(terms.underlying, terms.future)
    return Underlying(terms.underlying)


def adjusted_strike(option: Option, actions: Sequence[CorporateAction]) -> float:
    return corporate_actions.protected(option.terms.strike, actions, option.since)


def strike_of(option: Option, market: Market) -> float:
    return strike_after(option, market.get(Actions(option.terms.underlying)))


def strike_after(option: Option, actions: Sequence[CorporateAction]) -> float:
    strike = adjusted_strike(option, actions) if actions else option.terms.strike
    if strike <= 0:
        raise Missing(f"corporate actions leave {option.id} a strike of {strike:.10g}")
    return strike


def sign_of(terms: OptionTerms) -> float:
    return 1.0 if terms.right == "call" else -1.0


def is_american(terms: OptionTerms) -> bool:
    return isinstance(terms, EquityOption) and terms.style == "american"


def contract_at(
    terms: OptionTerms, spot: float, strike: float, term: Term, on_future: bool
) -> Contract:
    return sign_of(terms), spot, strike, term.years, term.rate, on_future, is_american(terms)
