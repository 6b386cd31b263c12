"""The volatility that an option's own trades imply."""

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
    outcomes: tuple[float | Refused, ...]
    """The volatility of each of the `MatchedDeals`, or why it gives none."""

    @property
    def refused(self) -> list[Refused]:
        return [each for each in self.outcomes if isinstance(each, Refused)]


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


class TradedVol(JointNeed[TradedVols], frozen=True):
    """The volume-weighted volatility of the last trades if liquid, or else of the day's."""

    option: str

    def steps(self, market: Market) -> Steps[TradedVols]:
        deals, on_future = market.get(MatchedDeals(self.option))
        option = option_named(self.option, market)
        term, strike = market.get(TermTo(option.terms.expiry)), strike_of(option, market)
        priced = [
            (contract_at(option.terms, deal.spot, strike, term, on_future), deal.premium)
            for deal in deals
        ]
        implied = yield _implied, priced
        absurd = yield from self._absurd(priced, [each[0] for each in implied], market)
        outcomes, good = [], []
        for deal, (vol, refusal, floor, cap), expected in zip(deals, implied, absurd, strict=True):
            if expected is not None:
                vol = self._refused(deal, "is absurdly far from the expected", expected, True)
            elif not refusal:
                good.append((deal, vol))
            elif refusal == Refusal.OVER_CAP:
                vol = self._refused(deal, "is not under the no-arbitrage cap of", cap, True)
            else:
                vol = self._refused(deal, "is not over the no-arbitrage floor of", floor, False)
            outcomes.append(vol)
        if not good:
            return TradedVols(None, tuple(outcomes))
        volume = math.fsum([deal.quantity for deal, _ in good])
        average = math.fsum([deal.quantity * vol for deal, vol in good]) / volume
        latest, _ = good[-1]
        quoted = QuotedVol(average, latest.spot, on_future, latest.fresh_until)
        return TradedVols(quoted, tuple(outcomes))

    def _absurd(
        self, priced: list[tuple[Contract, float]], vols: list[float], market: Market
    ) -> Steps[list[float | None]]:
        """For each premium that is absurdly far from the one at the usual volatility, that one.

        The usual volatility is the last close's, or else the median of these trades. A premium near
        that of the last close is never absurd, and one that the spot explains is not either.
        """
        last = market.last_close(self.option)
        if last and "vol" in last.figures:
            usual = last.figures["vol"] / 100
        elif len(solved := [vol for vol in vols if vol == vol]) >= _TRADES_FOR_A_MEDIAN:
            usual = statistics.median(solved)
        else:
            return [None] * len(priced)
        at_usual = yield _premiums, [(contract, usual) for contract, _ in priced]
        factor, found = market.policy.limits.of("option", self.option).absurd_factor, []
        for (_, premium), expected in zip(priced, at_usual, strict=True):
            closed = last.pu if last else expected
            too_high = premium >= factor * max(expected, closed, _SMALLEST_PREMIUM)
            too_low = premium * factor <= min(expected, closed)
            found.append(expected if too_high or too_low else None)
        return found

    def _refused(self, deal: Deal, fault: str, limit: float, implausible: bool) -> Refused:
        premium, spot = deal.premium, deal.spot
        reason = f"{self.option} at {premium:.10g} {fault} {limit:.6g} at a spot of {spot:.10g}"
        return Refused(premium, round(limit, 6), reason, implausible)

    def describe(self, value: TradedVols) -> str:
        found = f"{100 * value.average.vol:.6g}%" if value.average else "none"
        used = len(value.outcomes) - len(value.refused)
        left_out = "".join(f"; left out: {each.reason}" for each in value.refused[-3:])
        return f"implied volatility of {self.option}: {found} from {used} trades{left_out}"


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
