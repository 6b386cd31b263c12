"""Lookups and rungs that several families share, and their words for what is `Missing`."""

import statistics
from collections.abc import Callable, Container, Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any, TypeVar

import numpy as np

from apreco.pricers.arrays import Floats
from apreco.pricers.family import Basis, Due, Rung
from apreco.pricers.market import EARLIER_DAY, LastClose, Listed, Market, Missing, Need, Observation
from apreco.schemas.events import QuoteField
from apreco.schemas.terms.offshore import Offshore

T = TypeVar("T")


def quoted(symbol: str, field: QuoteField, market: Market) -> Observation:
    observation = market.quote(symbol, field)
    if observation is None:
        raise Missing(f"no {field} quote for {symbol} on {market.date}")
    return observation


def quoted_in(field: QuoteField) -> Callable[[Market], Container[str]]:
    """The `among` of a rung that needs the instrument's own quote."""
    return lambda market: market.quoted_in(field)


def closed_before(market: Market) -> Container[str]:
    return market.closed_before()


def closed(instrument: str, market: Market) -> LastClose:
    last = market.last_close(instrument)
    if last is None:
        days = market.policy.prices.max_unquoted_days
        raise Missing(f"no close of {instrument} with a quote in the last {days} days")
    return last


def quoted_close(instrument: str, market: Market) -> LastClose | None:
    """The last close, if it may price others: one that is there only by a holding may not."""
    last = market.last_close(instrument)
    return None if last is None or last.was_quoted is False else last


def closed_figure(instrument: str, figure: str, market: Market) -> float:
    last = closed(instrument, market)
    if figure not in last.figures:
        raise Missing(f"the close of {instrument} on {last.date} left no {figure}")
    return last.figures[figure]


def closed_figures(instruments: Iterable[Listed[Any]], figure: str, market: Market) -> Floats:
    """For a block: each row's figure at its last close, or NaN."""
    closed = market.closed_before()
    closes = (listed.id in closed and market.last_close(listed.id) for listed in instruments)
    return np.array([last.figures.get(figure, np.nan) if last else np.nan for last in closes])


def require_currency(symbol: str, currency: str, market: Market) -> None:
    """What is listed abroad is quoted in its own currency. Any other symbol is taken on trust."""
    listed = market.listed(symbol)
    if listed and isinstance(listed.terms, Offshore) and listed.terms.currency != currency:
        raise Missing(f"{symbol} is quoted in {listed.terms.currency}, not in {currency}")


def quoted_price(listed: Listed[Any], market: Market) -> Basis:
    """The rung of a price that is taken as it is quoted."""
    price = quoted(listed.id, "price", market)
    return Basis("price", price.value, price.fresh_until)


def own_rate(instrument: str, market: Market) -> Observation:
    """Today's rate, unless it is only a tick and there is an official closing price."""
    rate, price = quoted(instrument, "rate", market), market.quote(instrument, "price")
    if price and price.closing > rate.closing:
        raise Missing(f"the closing price of {instrument} outranks its rate ticks")
    return rate


def pool_median(
    instrument: str, pool: Sequence[Observation], what: str, market: Market
) -> Observation:
    """The median of one quote from each source, which is fresh while enough of them are."""
    needed = market.policy.options.min_pool_quotes
    if len(pool) < needed:
        raise Missing(f"{len(pool)} of the {needed} pool {what} needed for {instrument}")
    last = sorted(pool, key=lambda each: each.fresh_until)[-needed]
    return last._replace(value=statistics.median(each.value for each in pool))


def given(listed: Listed[Any], field: str, value: float, *others: str) -> Basis:
    """For `Family.basis`: a price, or one of the `others`. A `net_value` is a price."""
    if field != "price" and field not in others:
        raise no_method(listed.id, field)
    return Basis("price" if field == "net_value" else field, value)


def no_method(instrument: str, field: str) -> Missing:
    return Missing(f"{instrument} cannot be priced from a {field}")


def in_one_line(reasons: Iterable[str | None]) -> str:
    """Each reason once, in order."""
    return "; ".join(dict.fromkeys(filter(None, reasons)))


def if_known(need: Need[T], market: Market) -> T | None:
    try:
        return market.get(need)
    except Missing:
        return None


def due(day: date, kind: str, amount: Callable[[], float]) -> Due:
    """A payment, or what is `Missing` to know its amount."""
    try:
        return Due(day, kind, amount())
    except Missing as missing:
        return Due(day, kind, None, str(missing))


def first_basis(rungs: Iterable[Rung[T]], listed: Listed[T], market: Market) -> Basis:
    """For a need that follows another instrument's waterfall. Raises `Missing`."""
    reasons = []
    for rung in rungs:
        try:
            return rung.find(listed, market)
        except Missing as missing:
            reasons.append(str(missing))
    raise Missing(in_one_line(reasons))


def provided(check: Callable[[Listed[T], Market], object], rung: Rung[T]) -> Rung[T]:
    """The rung, unless `check` raises `Missing` first."""

    def find(listed: Listed[T], market: Market) -> Basis:
        check(listed, market)
        return rung.find(listed, market)

    return rung._replace(find=find)


def completed(
    complete: Callable[[Basis, Listed[T], Market], Basis], *rungs: Rung[T]
) -> tuple[Rung[T], ...]:
    """Each rung, followed by the reading of whatever else turns its basis into a price."""

    def find(rung: Rung[T], listed: Listed[T], market: Market) -> Basis:
        return complete(rung.find(listed, market), listed, market)

    return tuple(rung._replace(find=partial(find, rung)) for rung in rungs)


def as_basis(
    given: str, observe: Callable[[str, Market], Observation]
) -> Callable[[Listed[Any], Market], Basis]:
    """For a rung that takes an instrument's quote as it is."""

    def find(listed: Listed[Any], market: Market) -> Basis:
        quote = observe(listed.id, market)
        return Basis(given, quote.value, quote.fresh_until)

    return find


def _closing_price(listed: Listed[Any], market: Market) -> Basis:
    latest = quoted(listed.id, "price", market)
    if not latest.closing:
        raise Missing(f"no closing price for {listed.id} yet")
    return Basis("price", latest.value)


def _last_rate(listed: Listed[Any], market: Market) -> Basis:
    return Basis("rate", closed_figure(listed.id, "rate", market), EARLIER_DAY)


TRADED: Sequence[Rung[Any]] = (
    Rung("closing_price", 1, _closing_price, quoted_in("price")),
    Rung("last_trade", 1, quoted_price, quoted_in("price")),
)
OWN_RATE = Rung("own_rate", 1, as_basis("rate", own_rate), quoted_in("rate"))
PUBLISHED_PU = Rung("published_pu", 1, quoted_price, quoted_in("price"))
LAST_CLOSE_RATE = Rung("last_close_rate", 2, _last_rate, closed_before)
