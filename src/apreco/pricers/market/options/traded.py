"""The volatility that an option's own trades imply.

With a price quote and no trades, as in COTAHIST, the quote counts as one trade. The last day's spot
is never matched with today's trades.
"""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.market import JointNeed, Market, Missing, Need, Observation, Steps
from apreco.pricers.market.options.inputs import (
    TermTo,
    Underlying,
    contract_at,
    option_named,
    strike_of,
    underlying_of,
)
from apreco.pricers.models import vanilla_options
from apreco.pricers.models.black import Contract, Contracts
from apreco.pricers.models.vanilla_options import Refusal

_WHOLE_DAY = 1000
"""More trades than an illiquid option can have in a day under any usual policy."""
_TRADES_FOR_A_MEDIAN = 3
_SMALLEST_PREMIUM = 0.01


Deal = tuple[float, float]
"""A premium and the spot at its moment."""


class Deals(NamedTuple):
    trades: Sequence[Observation]
    spots: Sequence[float]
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
    outcomes: tuple[float | Refused, ...]
    """The volatility of each of the `MatchedDeals`, or why it gives none."""
    over_floor: float
    """The least by which a premium is over its no-arbitrage floor, in % of the spot."""
    refused: tuple[Refused, ...]
    """Those among the outcomes."""


def _spots_at(symbol: str, moments: Sequence[Observation], market: Market) -> Sequence[float]:
    """The symbol's closing price for a closing value, and otherwise its nearest in time."""
    latest = market.quote(symbol, "price") if moments[0].closing else None
    if latest and latest.closing:
        return [latest.value]
    return market.prices_near(symbol, [each.stamp for each in moments])


def underlying_at(
    underlying: Underlying, moments: Sequence[Observation], market: Market
) -> Sequence[float]:
    """At one quote, or at each of some trades. Empty if it has no price today.

    A future with no quote of its own is taken to have moved as its index has.
    """
    symbol, on_future = underlying.choose(market)
    if not on_future or market.quote(symbol, "price"):
        return _spots_at(symbol, moments, market)
    price, index = market.get(underlying).price, underlying.symbol
    spots, now = _spots_at(index, moments, market), market.quote(index, "price")
    if spots and now:
        return [price * then / now.value for then in spots]
    return [price] if moments[0].closing else []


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
        if not (spots := underlying_at(underlying, trades, market)):
            raise Missing(f"no price of {symbol} on {market.date} to match the trades with")
        return Deals(trades, spots, on_future)

    def describe(self, value: Deals) -> str:
        return (
            f"{len(value.trades)} trades of {self.option}, "
            f"the last at {value.trades[-1].value:.10g} against {value.spots[-1]:.10g}"
        )


class TradedVol(JointNeed[TradedVols], frozen=True):
    """The volume-weighted volatility of the last trades if liquid, or else of the day's."""

    option: str

    def steps(self, market: Market) -> Steps[TradedVols]:
        trades, spots, on_future = matched = market.get(MatchedDeals(self.option))
        option = option_named(self.option, market)
        term, strike = market.get(TermTo(option.terms.expiry)), strike_of(option, market)
        deals = [(trade.value, spot) for trade, spot in zip(trades, spots, strict=True)]
        contracts = {
            deal: contract_at(option.terms, deal[1], strike, term, on_future)
            for deal in dict.fromkeys(deals)
        }
        solved = yield _implied, [(each, premium) for (premium, _), each in contracts.items()]
        found: dict[Deal, float | Refused] = {}
        margins = []
        for deal, (vol, refusal, floor, cap) in zip(contracts, solved, strict=True):
            found[deal] = self._beyond_bounds(deal, refusal, floor, cap) if refusal else vol
            margins.append(100 * (deal[0] - floor) / deal[1])
        yield from self._refuse_absurd(deals, contracts, found, market)
        return _averaged(matched, tuple(map(found.__getitem__, deals)), min(margins))

    def _beyond_bounds(self, deal: Deal, refusal: int, floor: float, cap: float) -> Refused:
        if refusal == Refusal.OVER_CAP:
            return self._refused(deal, "is not under the no-arbitrage cap of", cap, True)
        return self._refused(deal, "is not over the no-arbitrage floor of", floor, False)

    def _refuse_absurd(
        self,
        deals: Sequence[Deal],
        contracts: dict[Deal, Contract],
        found: dict[Deal, float | Refused],
        market: Market,
    ) -> Steps[None]:
        """Replace what was found of the premiums that are far from those at the usual volatility.

        The usual volatility is the last close's, or else the median of these trades. A premium near
        that of the last close is never absurd, and one that the spot explains is not either.
        """
        last = market.last_close(self.option)
        if last and "vol" in last.figures:
            usual = last.figures["vol"] / 100
        elif len(deals) < _TRADES_FOR_A_MEDIAN:
            return
        else:
            vols = [vol for vol in map(found.get, deals) if type(vol) is float and vol == vol]
            if len(vols) < _TRADES_FOR_A_MEDIAN:
                return
            usual = statistics.median(vols)
        at_usual = yield _premiums, [(contract, usual) for contract in contracts.values()]
        factor = market.limits("option", self.option).absurd_factor
        for deal, expected in zip(contracts, at_usual, strict=True):
            premium, closed = deal[0], last.pu if last else expected
            too_high = premium >= factor * max(expected, closed, _SMALLEST_PREMIUM)
            if too_high or premium * factor <= min(expected, closed):
                found[deal] = self._refused(
                    deal, "is absurdly far from the expected", expected, True
                )

    def _refused(self, deal: Deal, fault: str, limit: float, implausible: bool) -> Refused:
        premium, spot = deal
        reason = f"{self.option} at {premium:.10g} {fault} {limit:.6g} at a spot of {spot:.10g}"
        return Refused(premium, round(limit, 6), reason, implausible)

    def describe(self, value: TradedVols) -> str:
        found = f"{100 * value.average.vol:.6g}%" if value.average else "none"
        used = len(value.outcomes) - len(value.refused)
        left_out = "".join(f"; left out: {each.reason}" for each in value.refused[-3:])
        return f"implied volatility of {self.option}: {found} from {used} trades{left_out}"


def _averaged(deals: Deals, outcomes: tuple[float | Refused, ...], over_floor: float) -> TradedVols:
    refused, volumes, weighted, average = [], [], [], None
    for outcome, trade, spot in zip(outcomes, deals.trades, deals.spots, strict=True):
        if isinstance(outcome, Refused):
            refused.append(outcome)
        else:
            volumes.append(trade.quantity)
            weighted.append(trade.quantity * outcome)
            latest = spot, deals.on_future, trade.fresh_until
    if volumes:
        average = QuotedVol(math.fsum(weighted) / math.fsum(volumes), *latest)
    return TradedVols(average, outcomes, over_floor, tuple(refused))


def _implied(rows: Sequence[tuple[Contract, float]]) -> list[tuple[float, int, float, float]]:
    """A row of `Implied` for each contract and premium."""
    contracts, premiums = zip(*rows, strict=True)
    implied = vanilla_options.implied_vol(Contracts.of(contracts), np.array(premiums, float))
    return list(zip(*[column.tolist() for column in implied], strict=True))


def _premiums(rows: Sequence[tuple[Contract, float]]) -> list[float]:
    contracts, vols = zip(*rows, strict=True)
    premiums: list[float] = vanilla_options.price(Contracts.of(contracts), np.array(vols)).tolist()
    return premiums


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
        factor = market.limits("option", option).absurd_factor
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
