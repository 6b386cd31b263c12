"""Bought termos, and NDFs on currencies and commodities."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

from apreco.pricers import sources
from apreco.pricers.family import Basis, Due, PaidAtMaturity, Rung
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, corporate_actions, fx
from apreco.pricers.market.futures.prices import FuturePrice
from apreco.pricers.market.spot import Spot
from apreco.pricers.products.forwards.block import (
    DECIMALS,
    Forward,
    ForwardBlock,
    Payable,
    curve_of,
    fixing_day,
    paid_in,
)
from apreco.schemas.terms import CommodityForward, CurrencyForward, EquityForward

_Ndf = CurrencyForward | CommodityForward


def _spot(listed: Listed[EquityForward], market: Market) -> Basis:
    terms = listed.terms
    if terms.start > market.date:
        raise Missing(f"{listed.id} starts on {terms.start}")
    spot = market.get(Spot(terms.underlying))
    market.get(Payable(terms))
    market.watch(curve_of(paid_in(terms)))
    return Basis("spot", *spot)


def _ptax(currency: str, day: date, market: Market) -> float:
    return 1.0 if currency == "BRL" else market.get(fx.Ptax(currency, day))


def _fixed_price(listed: Listed[_Ndf], market: Market) -> float:
    """The price against which it settles."""
    terms = listed.terms
    day = fixing_day(terms, market.calendar)
    if isinstance(terms, CurrencyForward):
        return _ptax(terms.currency, day, market) / _ptax(terms.quoted_in, day, market)
    sources.require_currency(terms.forward, terms.quoted_in, market)
    price = market.fixings(terms.forward).get(day, market.remembered(listed.id).get("fixed"))
    if price is None:
        raise Missing(f"no fixing of {terms.forward} for {day}, and no price at that day's close")
    return price


def _fixed(listed: Listed[_Ndf], market: Market) -> Basis:
    terms = listed.terms
    day = fixing_day(terms, market.calendar)
    if day > market.date:
        raise Missing("")
    price = _fixed_price(listed, market)
    market.watch(curve_of(terms.quoted_in))
    return Basis("forward", price)


def _check_unfixed(terms: _Ndf, market: Market) -> None:
    """Once the day of the fixing is past, no market price can stand for it."""
    if fixing_day(terms, market.calendar) < market.date:
        raise Missing("")


def _quoted_forward(listed: Listed[_Ndf], market: Market) -> Basis:
    terms = listed.terms
    _check_unfixed(terms, market)
    if terms.forward is None:
        raise Missing("")
    if isinstance(terms, CommodityForward):
        price, fresh_until = market.get(FuturePrice(terms.forward, terms.quoted_in))
    else:  # An earlier day's is worse than today's curves.
        price, _, fresh_until, *_ = sources.quoted(terms.forward, "price", market)
    market.watch(curve_of(terms.quoted_in))
    return Basis("forward", price, fresh_until)


def _curves(listed: Listed[CurrencyForward], market: Market) -> Basis:
    _check_unfixed(listed.terms, market)
    for currency in (listed.terms.currency, listed.terms.quoted_in):
        market.watch(curve_of(currency))
    return Basis("curves")


_ON_A_QUOTE: Sequence[Rung[Any]] = (
    Rung("fixing", 2, _fixed),
    Rung("quoted_forward", 2, _quoted_forward),
)
_WATERFALLS: dict[type, Sequence[Rung[Any]]] = {
    EquityForward: (Rung("spot_and_curve", 2, _spot),),
    CommodityForward: _ON_A_QUOTE,
    CurrencyForward: (*_ON_A_QUOTE, Rung("interest_parity", 2, _curves)),
}


class Forwards(PaidAtMaturity[Forward]):
    terms_types = (EquityForward, CurrencyForward, CommodityForward)
    asset_class = "swap"
    nets_legs = True
    resolve = ForwardBlock

    def waterfall(self, terms: Forward) -> Sequence[Rung[Forward]]:
        return _WATERFALLS[type(terms)]

    def basis(self, listed: Listed[Forward], field: str, value: float, market: Market) -> Basis:
        return sources.given(listed, field, value, "net_value")

    def underlying(self, terms: Forward) -> str | None:
        return terms.underlying if isinstance(terms, EquityForward) else None

    def remember(self, listed: Listed[Forward], market: Market) -> dict[str, float]:
        terms = listed.terms
        if isinstance(terms, CommodityForward) and (
            fixing_day(terms, market.calendar) == market.date
        ):
            with suppress(Missing):
                price, fresh_until = market.get(FuturePrice(terms.forward, terms.quoted_in))
                return {} if fresh_until == EARLIER_DAY else {"fixed": price}
        return dict(market.remembered(listed.id))

    def payments(self, listed: Listed[Forward], since: date, market: Market) -> Sequence[Due]:
        terms, dues = listed.terms, []
        day = market.calendar.following(terms.maturity)
        if isinstance(terms, EquityForward):  # The buyer is passed the share's dividends.
            actions = market.actions(terms.underlying)
            dues += corporate_actions.entitlements(actions, max(since, terms.start), until=day)
        if since < day <= market.date:
            kind = "purchase" if isinstance(terms, EquityForward) else "settlement"
            dues.append(sources.due(day, kind, partial(_final_amount, listed, market)))
            if isinstance(terms, EquityForward):
                cost = dues[-1].amount and -dues[-1].amount
                dues.append(Due(day, "delivery", cost, symbol=terms.underlying, units=1.0))
        return dues


def _final_amount(listed: Listed[Forward], market: Market) -> float:
    terms = listed.terms
    in_reais = _ptax(paid_in(terms), fixing_day(terms, market.calendar), market)
    if isinstance(terms, EquityForward):
        return round(-market.get(Payable(terms)) * in_reais, DECIMALS)
    gain = _fixed_price(Listed(listed.id, terms), market) - terms.price
    return round(gain * in_reais, DECIMALS)
