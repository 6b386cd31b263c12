"""The settlements that B3 derives from others, recomputed without reading the figure itself."""

import math
from datetime import date

import numpy as np

from apreco.pricers.conventions.calendars import PERCENT_DAYS
from apreco.pricers.conventions.futures_contracts import (
    contract_of,
    expiry_of,
    future_of,
    ticker_of,
)
from apreco.pricers.market import Listed, Market, Missing, fx
from apreco.pricers.market.futures import prices
from apreco.pricers.market.futures.settlement import (
    AdjustmentInputs,
    PreviousSettlement,
    closed_last_session,
    days_to_run,
)
from apreco.pricers.models import b3_futures
from apreco.schemas.terms import Future

_FRAS = {"DDI": "FRC", "DCO": "FRO"}


def derived(listed: Listed[Future], field: str, market: Market) -> float | None:
    """None for a figure that trading sets."""
    terms, expiry = listed.terms, expiry_of(listed.terms, market.calendar)
    if field == "adjustment":
        inputs = market.get(AdjustmentInputs(listed.id, terms))
        if doubt := inputs.missing or inputs.estimated:
            raise Missing(doubt)
        return None
    if field == "previous" and closed_last_session(listed.id, market):
        previous = PreviousSettlement(listed.id, terms).from_own_close(market)
        if previous.estimated:
            raise Missing(previous.estimated)
        return previous.pu
    if expiry is None or field == "previous":
        return None
    short_leg = fx.short_leg_expiry(market.date, market.calendar)
    if terms.contract in _FRAS and expiry > short_leg:
        rate = np.array([_chained(terms.contract, short_leg, expiry, market)])
        days = np.array([(expiry - market.date).days])
        return float((rate if field == "rate" else b3_futures.pu_of(rate, days, True))[0])
    if contract_of(terms).currency == "USD" and field == "price":
        if expiry == market.date:
            return prices.final_dollar(listed, market).value
        if expiry > short_leg:
            return _dollar(expiry, market)
    return None


def _chained(code: str, short_leg: date, expiry: date, market: Market) -> float:
    near, far = ((day - market.date).days for day in (short_leg, expiry))
    first, forward = _rate(code, short_leg, market), _rate(_FRAS[code], expiry, market)
    factor = fx.linear_growth(first, near) * fx.linear_growth(forward, far - near)
    return b3_futures.rounded((factor - 1) * PERCENT_DAYS / far, _decimals(code, market))


def _decimals(code: str, market: Market) -> int:
    """B3 went from two to three between 2018 and 2021. The day's rates show which."""
    for _, terms, _ in market.members(("future", code)):
        try:
            if isinstance(terms, Future) and days_to_run(terms, market) > 0:
                rate = _rate(code, date(terms.year, terms.month, 1), market)
                if rate != round(rate, 2):
                    return 3
        except Missing:
            continue
    return 2


def _dollar(expiry: date, market: Market) -> float:
    price = b3_futures.dollar_future(
        fx.previous_ptax("USD", market),
        np.array([_rate("DI1", expiry, market)]),
        market.calendar.business_days_to(market.date, [expiry]),
        np.array([_rate("DDI", expiry, market)]),
        np.array([(expiry - market.date).days]),
    )
    return float(price[0])


def _rate(code: str, month: date, market: Market) -> float:
    """A settlement rate, or the shortest one that gives its settlement PU."""
    ticker = ticker_of(code, month)
    rate, price = market.quote(ticker, "rate"), market.quote(ticker, "price")
    if rate and rate.closing:
        return rate.value
    if price and price.closing and (terms := future_of(ticker)):
        pu, days = np.array([price.value]), np.array([days_to_run(terms, market)])
        is_linear = contract_of(terms).quoting == "linear"
        found = float(b3_futures.rate_of(pu, days, is_linear)[0])
        if math.isfinite(found):
            short = round(found, 2)
            return short if b3_futures.pu_of(np.array([short]), days, is_linear) == pu else found
    raise Missing(f"no settlement of {ticker} on {market.date}")
