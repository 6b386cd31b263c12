"""Where the price of a future that is quoted in price comes from, best source first."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from msgspec import structs

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.futures_contracts import (
    contract_of,
    expiry_of,
    future_of,
    ticker_of,
)
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing, Need, fx
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.futures.settlement import PreviousSettlement
from apreco.pricers.market.spot import Spot, SpotPrice, carried_price
from apreco.pricers.models import b3_futures
from apreco.schemas.terms import Future


def is_suspended(listed: Listed[Future], market: Market) -> bool:
    """Whether the policy sets its quotes aside, as after a circuit breaker."""
    named = market.policy.prices.theoretical_futures
    return listed.id in named or listed.terms.contract in named


def dollar_prices(curve: fx.ForwardCurve, business_days: Ints, calendar_days: Ints) -> Floats:
    reais, dollars = curve.reais.rate_pct(business_days), curve.coupon.rate_pct(calendar_days)
    return b3_futures.dollar_future(curve.base, reais, business_days, dollars, calendar_days)


def _expiry(listed: Listed[Future], market: Market) -> date:
    if expiry := expiry_of(listed.terms, market.calendar):
        return expiry
    raise Missing(f"the expiry of {listed.id} is not known")


def _theoretical(listed: Listed[Future], price: float, fresh_until: float) -> Basis:
    return Basis(
        "price", b3_futures.rounded(price, contract_of(listed.terms).decimals), fresh_until
    )


def final_dollar(listed: Listed[Future], market: Market) -> Basis:
    """A dollar future settles at PTAX of the day before its expiry."""
    is_dollar = contract_of(listed.terms).currency == "USD"
    if not is_dollar or _expiry(listed, market) != market.date:
        raise Missing("")
    return _theoretical(listed, 1000 * fx.previous_ptax("USD", market), ALL_DAY)


def _twin(listed: Listed[Future], market: Market) -> Basis:
    code = contract_of(listed.terms).twin
    if code is None:
        raise Missing("")
    twin = listed._replace(id=ticker_of(code, listed.terms))
    if {code, twin.id} & set(market.policy.prices.theoretical_futures):
        raise Missing(f"the policy sets the quotes of {twin.id} aside")
    return sources.quoted_price(twin, market)


def _parity(listed: Listed[Future], market: Market) -> Basis:
    contract = contract_of(listed.terms)
    if contract.currency is None:
        raise Missing("")
    if is_suspended(listed, market):
        # The dirty coupon is built on the very quotes that are set aside.
        curve = market.get(fx.SpotForward(contract.currency))
    else:
        curve = market.get(fx.FxForward(contract.currency))
    expiry = _expiry(listed, market)
    days = market.calendar.business_days_to(market.date, [expiry])
    both = days, np.array([(expiry - market.date).days])
    is_dollar = contract.currency == "USD"
    price = dollar_prices(curve, *both) if is_dollar else contract.units * curve.price(*both)
    fresh_until = float(curve.fresh_until(*both)[0])
    if not is_dollar and fresh_until == EARLIER_DAY and market.get(_Quoted(listed.terms.contract)):
        raise Missing(f"the forward curve of {contract.currency} is of an earlier day")
    return _theoretical(listed, float(price[0]), fresh_until)


class _Maturity(NamedTuple):
    listed: Listed[Future]
    price: float
    fresh_until: float


class _Quoted(Need[tuple[_Maturity, ...]], frozen=True):
    """The maturities of a contract, or of its twin, that have a price today."""

    contract: str

    def build(self, market: Market) -> tuple[_Maturity, ...]:
        found = []
        twin = contract_of(Future(self.contract, 2000, 1)).twin
        for code in filter(None, (self.contract, twin)):
            for ticker, terms, _ in market.members(("future", code)):
                quote = market.quote(ticker, "price")
                if quote and isinstance(terms, Future):
                    found.append(_Maturity(Listed(ticker, terms), quote.value, quote.fresh_until))
        return tuple(each for each in found if not is_suspended(each.listed, market))

    def describe(self, value: tuple[_Maturity, ...]) -> str:
        return f"{len(value)} maturities of {self.contract} have a price today"


def _nearest(listed: Listed[Future], market: Market) -> _Maturity:
    def distance(other: _Maturity) -> int:
        own, terms = listed.terms, other.listed.terms
        return abs(12 * (terms.year - own.year) + terms.month - own.month)

    quoted = market.get(_Quoted(listed.terms.contract))
    if not quoted:
        raise Missing(f"no maturity of {listed.terms.contract} has a price on {market.date}")
    return min(quoted, key=distance)


def _with_neighbour(listed: Listed[Future], market: Market) -> Basis:
    """Its previous settlement, moved by as much as the nearest maturity that has a price."""
    other = _nearest(listed, market)
    own, theirs = _settlement(listed, market), _settlement(other.listed, market)
    return _theoretical(listed, own * other.price / theirs, other.fresh_until)


def _settlement(listed: Listed[Future], market: Market) -> float:
    """The previous one that the market gave it or, as they settle alike, its twin."""
    sizes = [listed]
    if code := contract_of(listed.terms).twin:
        twin = structs.replace(listed.terms, contract=code)
        sizes.append(Listed(ticker_of(code, twin), twin))
    reasons = []
    for ticker, terms, _ in sizes:
        try:
            if sources.quoted_close(ticker, market):
                return market.get(PreviousSettlement(ticker, terms)).pu
            return PreviousSettlement(ticker, terms).published(market).pu
        except Missing as missing:
            reasons.append(str(missing))
    raise Missing(reasons[0])


def _with_spot(listed: Listed[Future], market: Market) -> Basis:
    """Today's spot, at the rate of carry that its own last close had over the spot's."""
    symbol, last = contract_of(listed.terms).spot, market.last_close(listed.id)
    then = market.last_close(symbol) if symbol else None
    if not (symbol and last and last.was_quoted and then and then.quoted_on == last.quoted_on):
        raise Missing("")
    spot = market.get(Spot(symbol))
    if spot.fresh_until == EARLIER_DAY:
        raise Missing("")
    expiry, days_to = _expiry(listed, market), market.calendar.business_days
    left = days_to(market.date, expiry) / max(days_to(last.quoted_on, expiry), 1)
    premium = _settlement(listed, market) / carried_price(symbol, market)
    return _theoretical(listed, spot.price * math.pow(premium, left), spot.fresh_until)


def _cost_of_carry(listed: Listed[Future], market: Market) -> Basis:
    """The nearest maturity with a price, or else today's spot, on the DI curve."""
    symbol = contract_of(listed.terms).spot
    if symbol is None:
        raise Missing("")
    if not is_suspended(listed, market) and market.get(_Quoted(listed.terms.contract)):
        other, price, fresh_until = _nearest(listed, market)
        start = _expiry(other, market)
    else:
        (price, fresh_until), start = market.get(Spot(symbol)), market.date
        if fresh_until == EARLIER_DAY:
            raise Missing(f"no price for {symbol} on {market.date}")
    days = market.calendar.business_days_to(market.date, [start, _expiry(listed, market)])
    curve = market.get(DI_CURVE)
    near, far = curve.discount(days).tolist()
    return _theoretical(listed, price * near / far, min(fresh_until, curve.fresh_until(days)[1]))


def _previous(listed: Listed[Future], market: Market) -> Basis:
    return Basis("price", market.get(PreviousSettlement(listed.id, listed.terms)).pu, EARLIER_DAY)


PARITY: Rung[Future] = Rung("interest_parity", 2, _parity)


def _require_trading(listed: Listed[Future], market: Market) -> None:
    if is_suspended(listed, market):
        raise Missing(f"the policy sets the quotes of {listed.id} aside")


WATERFALL: Sequence[Rung[Future]] = (
    sources.provided(_require_trading, sources.PUBLISHED_PU),
    Rung("expiry", 1, final_dollar),
    sources.provided(_require_trading, Rung("twin_contract", 2, _twin)),
    PARITY,
    sources.provided(_require_trading, Rung("nearest_maturity", 2, _with_neighbour)),
    sources.provided(_require_trading, Rung("spot_at_last_basis", 2, _with_spot)),
    Rung("cost_of_carry", 2, _cost_of_carry),
    sources.provided(_require_trading, Rung("last_close", 2, _previous)),
)


def _settled(listed: Listed[Future], market: Market) -> Basis:
    _require_trading(listed, market)
    return Basis("price", _settlement(listed, market), EARLIER_DAY)


_FOR_OTHERS = (*WATERFALL[:-1], WATERFALL[-1]._replace(find=_settled))
"""What is written on a future must not rest on a close that only a holding of it left."""


def rests_on_quotes(symbol: str, market: Market) -> bool:
    """Whether its price follows today's quote of it, or of another maturity of its contract."""
    listed = market.listed(symbol)
    terms = listed.terms if listed else future_of(symbol)
    if not isinstance(terms, Future):
        return market.quote(symbol, "price") is not None
    if is_suspended(Listed(symbol, terms), market):
        return False
    return bool(market.quote(symbol, "price") or market.get(_Quoted(terms.contract)))


class FuturePrice(Need[SpotPrice], frozen=True):
    """The price that its mark shows. Any symbol that is no such future gives its `Spot`."""

    symbol: str
    currency: str = "BRL"

    def build(self, market: Market) -> SpotPrice:
        listed = market.listed(self.symbol)
        terms = listed.terms if listed else future_of(self.symbol)
        is_ours = isinstance(terms, Future) and contract_of(terms).quoting == "price"
        if not (isinstance(terms, Future) and is_ours):
            return market.get(Spot(self.symbol, self.currency))
        quoted_in = contract_of(terms).point_in.replace("PTAX", "USD")
        if quoted_in != self.currency:
            raise Missing(f"{self.symbol} is quoted in {quoted_in}, not in {self.currency}")
        if market.override(self.symbol):
            return market.get(Spot(self.symbol))
        if (expiry := expiry_of(terms, market.calendar)) and expiry < market.date:
            raise Missing(f"{self.symbol} expired on {expiry}")
        basis = sources.first_basis(_FOR_OTHERS, Listed(self.symbol, terms), market)
        return SpotPrice(basis.value, basis.fresh_until)

    def describe(self, value: SpotPrice) -> str:
        return f"price of {self.symbol}: {value.price:.10g}"
