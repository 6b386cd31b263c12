"""The volatility that an option's own trades imply."""

import math
from typing import NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Bools, Floats
from apreco.pricers.market import Market, Missing, Need, Observation
from apreco.pricers.market.options.inputs import (
    Option,
    TermTo,
    Underlying,
    contracts_at,
    option_named,
    strike_of,
    underlying_of,
)
from apreco.pricers.models import vanilla_options
from apreco.pricers.models.black import Contracts
from apreco.pricers.models.vanilla_options import Implied, Refusal

_WHOLE_DAY = 1000
"""More trades than an illiquid option can have in a day under any usual policy."""
_TRADES_FOR_A_MEDIAN = 3
_SMALLEST_PREMIUM = 0.01


class Deal(NamedTuple):
    premium: float
    spot: float
    quantity: float
    fresh_until: float


class Deals(NamedTuple):
    deals: tuple[Deal, ...]
    on_future: bool


class Refused(NamedTuple):
    premium: float
    limit: float
    reason: str
    implausible: bool
    """Whether the premium cannot be a price either. One under the floor can."""


class QuotedVol(NamedTuple):
    """A volatility, with the price of the underlying at which it was seen."""

    vol: float
    spot: float
    on_future: bool
    fresh_until: float


class TradedVols(NamedTuple):
    average: QuotedVol | None
    used: int
    refused: tuple[Refused, ...]


def spot_at(symbol: str, moment: Observation, market: Market) -> float | None:
    """The symbol's closing price for a closing value, and otherwise its nearest in time."""
    latest = market.quote(symbol, "price") if moment.closing else None
    return latest.value if latest and latest.closing else market.price_near(symbol, moment.stamp)


def underlying_at(underlying: Underlying, moment: Observation, market: Market) -> float | None:
    """A future with no quote of its own is taken to have moved as its index has."""
    symbol, on_future = underlying.choose(market)
    if not on_future or market.quote(symbol, "price"):
        return spot_at(symbol, moment, market)
    price = market.get(underlying).price
    then, now = spot_at(underlying.symbol, moment, market), market.quote(underlying.symbol, "price")
    if then and now:
        return price * then / now.value
    return price if moment.closing else None


class MatchedDeals(Need[Deals], frozen=True):
    """The trades that count, each with its spot. Most spot ticks change none, and stop here."""

    option: str

    def build(self, market: Market) -> Deals:
        liquid = market.is_liquid(self.option)
        last = market.policy.options.trades_in_average if liquid else _WHOLE_DAY
        trades = market.trades(self.option, last)
        if not trades:
            quote = market.quote(self.option, "price")
            if quote is None:
                raise Missing(f"no trade of {self.option} on {market.date}")
            trades = [quote._replace(quantity=1.0)]
        terms = option_named(self.option, market).terms
        underlying = underlying_of(terms, market.date)
        symbol, on_future = underlying.choose(market)
        deals = []
        for trade in trades:
            spot = underlying_at(underlying, trade, market)
            if spot is None:
                raise Missing(f"no price of {symbol} on {market.date} to match the trades with")
            deals.append(Deal(trade.value, spot, trade.quantity, trade.fresh_until))
        return Deals(tuple(deals), on_future)

    def describe(self, value: Deals) -> str:
        last = value.deals[-1]
        return (
            f"{len(value.deals)} trades of {self.option}, "
            f"the last at {last.premium:.10g} against {last.spot:.10g}"
        )


class TradedVol(Need[TradedVols], frozen=True):
    """The volume-weighted volatility of the last trades if liquid, or else of the day's."""

    option: str

    def build(self, market: Market) -> TradedVols:
        deals, on_future = market.get(MatchedDeals(self.option))
        outcomes = deal_vols(self.option, market)
        pairs = zip(deals, outcomes, strict=True)
        good = [(deal, vol) for deal, vol in pairs if isinstance(vol, float)]
        refused = tuple(each for each in outcomes if isinstance(each, Refused))
        if not good:
            return TradedVols(None, 0, refused)
        volume = math.fsum(deal.quantity for deal, _ in good)
        average = math.fsum(deal.quantity * vol for deal, vol in good) / volume
        latest, _ = good[-1]
        return TradedVols(
            QuotedVol(average, latest.spot, on_future, latest.fresh_until), len(good), refused
        )

    def describe(self, value: TradedVols) -> str:
        found = f"{100 * value.average.vol:.6g}%" if value.average else "none"
        left_out = "".join(f"; left out: {each.reason}" for each in value.refused[-3:])
        return f"implied volatility of {self.option}: {found} from {value.used} trades{left_out}"


def deal_vols(name: str, market: Market) -> list[float | Refused]:
    """The volatility of each of the option's `MatchedDeals`, or why it gives none."""
    deals, on_future = market.get(MatchedDeals(name))
    option = option_named(name, market)
    term = market.get(TermTo(option.terms.expiry))
    spots, premiums = [deal.spot for deal in deals], np.array([deal.premium for deal in deals])
    contracts = contracts_at(option.terms, spots, strike_of(option, market), term, on_future)
    return _outcomes(option, contracts, premiums, market)


def _outcomes(
    option: Option, contracts: Contracts, premiums: Floats, market: Market
) -> list[float | Refused]:
    """Each premium's volatility, or why it gives none."""
    implied = _implied(contracts, premiums)
    expected, absurd = _screen(option, contracts, premiums, implied.vol, market)
    outcomes: list[float | Refused] = implied.vol.tolist()
    for row in np.flatnonzero(absurd | (implied.refusal != Refusal.NONE)).tolist():
        premium, over = float(premiums[row]), bool(implied.refusal[row] == Refusal.OVER_CAP)
        if absurd[row]:
            limit, fault = float(expected[row]), "is absurdly far from the expected"
        elif over:
            limit, fault = float(implied.cap[row]), "is not under the no-arbitrage cap of"
        else:
            limit, fault = float(implied.floor[row]), "is not over the no-arbitrage floor of"
        spot = contracts.spot[row]
        reason = f"{option.id} at {premium:.10g} {fault} {limit:.6g} at a spot of {spot:.10g}"
        outcomes[row] = Refused(premium, round(limit, 6), reason, over or bool(absurd[row]))
    return outcomes


def _implied(contracts: Contracts, premiums: Floats) -> Implied:
    """Trades often repeat a premium and a spot, and an American put is costly to solve."""
    _, distinct, back = np.unique(
        premiums + 1j * contracts.spot, return_index=True, return_inverse=True
    )
    solved = vanilla_options.implied_vol(contracts.take(distinct), premiums[distinct])
    return Implied._make(column[back] for column in solved)


def _screen(
    option: Option, contracts: Contracts, premiums: Floats, vols: Floats, market: Market
) -> tuple[Floats, Bools]:
    """The premiums at the usual volatility, and which are absurdly far from them.

    The usual volatility is the last close's, or else the median of these trades. A premium near
    that of the last close is never absurd, and one that the spot explains is not either.
    """
    last, solved = market.last_close(option.id), vols[~np.isnan(vols)]
    if last and "vol" in last.figures:
        usual = last.figures["vol"] / 100
    elif len(solved) >= _TRADES_FOR_A_MEDIAN:
        usual = float(np.median(solved))
    else:
        return premiums, np.zeros(len(premiums), dtype=bool)
    expected = vanilla_options.price(contracts, np.full(len(premiums), usual))
    closed = last.pu if last else expected
    factor = market.policy.limits.of("option", option.id).absurd_factor
    too_high = premiums >= factor * np.maximum(np.maximum(expected, closed), _SMALLEST_PREMIUM)
    return expected, too_high | (premiums * factor <= np.minimum(expected, closed))


def reference_vol(option: str, market: Market) -> Observation | None:
    """The exchange's volatility: a closing one, or else B3's or an unsigned one."""
    best = None
    for quote in market.quotes_by_source(option, "vol"):
        if is_reference(quote) and (best is None or _standing(quote) > _standing(best)):
            best = quote
    return best


def _standing(quote: Observation) -> tuple[bool, bool, float]:
    return quote.closing, quote.source == "B3", quote.stamp


def is_reference(quote: Observation) -> bool:
    return quote.closing or quote.source in ("B3", "")


def plausible_price(option: str, market: Market) -> Observation:
    quote = sources.quoted(option, "price", market)
    try:
        refused = market.get(TradedVol(option)).refused
    except Missing:
        # With no model to explain a leap, only an official close may make one.
        last = market.last_close(option)
        factor = market.policy.limits.of("option", option).absurd_factor
        leapt = (
            last and last.pu and not last.pu / factor < quote.value < max(last.pu, 0.01) * factor
        )
        if leapt and not quote.closing:
            raise Missing(f"{option} at {quote.value:.10g} is too far from its close") from None
        return quote
    for each in refused:
        if each.implausible and each.premium == quote.value:
            raise Missing(each.reason)
    return quote


def closing_premium(option: str, market: Market) -> Observation:
    """The option's own official close. With none, the rung does not apply."""
    quote = market.quote(option, "price")
    if quote is None or not quote.closing:
        raise Missing
    return plausible_price(option, market)
