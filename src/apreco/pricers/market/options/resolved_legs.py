"""A product's legs as they stand today, after corporate actions and touches."""

from datetime import date
from functools import partial
from typing import NamedTuple

from msgspec import structs

from apreco.pricers import sources
from apreco.pricers.family import Due
from apreco.pricers.market import Listed, Market, Missing, Need, corporate_actions
from apreco.pricers.market.assets import Cash, FuturePrice, Pair, Share, is_fixed
from apreco.pricers.market.corporate_actions import shares_per_share
from apreco.pricers.market.fx.rates import Ptax
from apreco.pricers.market.options.legs import Leg, Product, ProductTerms, legs_of
from apreco.pricers.market.options.touches import Watched, watch_of
from apreco.schemas.base import day_of
from apreco.schemas.terms.structured import Barrier, Option, currency_of


class ResolvedLegs(NamedTuple):
    legs: tuple[Leg, ...]
    doubt: str | None = None
    """Why a touch may have been missed."""


class ResolveLegs(Need[ResolvedLegs], frozen=True):
    instrument: str
    embedded: Product | None = None
    """Options that are only a part of the instrument's terms."""

    def build(self, market: Market) -> ResolvedLegs:
        listed = self.embedded or market.listed(self.instrument)
        if listed is None or not isinstance(listed.terms, ProductTerms):
            raise Missing(f"{self.instrument} is not made of options")
        product: Product = Listed(listed.id, listed.terms, listed.since)
        legs, doubt = [], None
        for contracted in legs_of(product.terms):
            leg = _adjusted(product, contracted, market)
            if contracted.barrier is None or leg.barrier is None:
                legs.append(leg)
                continue
            if isinstance(leg.asset, Share | FuturePrice):  # Or a foreign price could touch it.
                currency = "BRL" if isinstance(leg.asset, Share) else leg.asset.currency
                sources.require_currency(leg.asset.ticker, currency, market)
            if day_of(leg.barrier.start) > market.date:
                raise Missing(f"the barrier of {product.id} starts on {day_of(leg.barrier.start)}")
            watched = market.get(watch_of(product, contracted, contracted.barrier))
            legs += _after_watch(leg, leg.barrier, watched, market)
            if watched.blind_sessions and not watched.touched_on:
                doubt = (
                    f"barrier taken as untouched in {watched.blind_sessions} session(s)"
                    f" with no price of {leg.asset.symbol}"
                )
        return ResolvedLegs(tuple(legs), doubt)

    def describe(self, value: ResolvedLegs) -> str:
        return f"{self.instrument} has {len(value.legs)} leg(s) standing"


def _adjusted(product: Product, leg: Leg, market: Market) -> Leg:
    """A bonus multiplies the holding of a single option, and the weight of any other's leg."""
    if not isinstance(leg.asset, Share):
        return leg
    actions = corporate_actions.after(market.actions(leg.asset.ticker), product.since)
    if not actions:
        return leg
    shares, barrier = corporate_actions.ex_quantity(1.0, actions), leg.barrier
    strike = leg.strike and corporate_actions.protected(leg.strike, actions, None)
    level = corporate_actions.protected(barrier.level, actions, None) if barrier else 1.0
    if leg.strike and min(strike, level) <= 0:
        raise Missing(f"corporate actions leave {product.id} no strike or barrier above zero")
    if barrier:
        initial = corporate_actions.ex_strike(barrier.initial, actions)
        barrier = structs.replace(
            barrier, level=level, initial=initial, rebate=barrier.rebate / shares
        )
    weight = leg.weight if isinstance(product.terms, Option) else leg.weight * shares
    return leg._replace(weight=weight, strike=strike, barrier=barrier)


def _after_watch(leg: Leg, barrier: Barrier, watched: Watched, market: Market) -> list[Leg]:
    """Once its barrier is decided, a leg is a plain option, or a rebate, or nothing."""
    if not watched.touched_on and not is_fixed(leg.asset, leg.expiry, market):
        return [leg]
    if barrier.knocks_in == bool(watched.touched_on):
        return [leg._replace(barrier=None)]
    due = watched.touched_on if watched.touched_on and _pays_at_touch(barrier) else leg.expiry
    if not barrier.rebate or (due < market.date and due != leg.expiry):
        return []
    cash = Cash(leg.asset.currency) if isinstance(leg.asset, Pair) else Cash()
    return [Leg(cash, due, leg.weight * barrier.rebate, credit=leg.credit, number=leg.number)]


def _pays_at_touch(barrier: Barrier) -> bool:
    return not (barrier.knocks_in or barrier.rebate_at_expiry)


def rebates(product: Product, since: date, market: Market) -> list[Due]:
    """The mark holds a knock-out's rebate on the day of the touch, and then it is paid."""
    paid = []
    for leg in legs_of(product.terms):
        if leg.barrier and leg.barrier.rebate and _pays_at_touch(leg.barrier):
            day = watch_of(product, leg, leg.barrier).remembered_touch(market)
            if day and since <= day < leg.expiry:
                amount = partial(_rebate, product, leg, leg.barrier, day, market)
                paid.append(sources.due(market.calendar.after(day), "rebate", amount))
    return paid


def _rebate(product: Product, leg: Leg, barrier: Barrier, day: date, market: Market) -> float:
    """In reais: what a rebate, as contracted, pays on a unit that is held on `day`."""
    points = leg.weight * barrier.rebate
    if not isinstance(terms := product.terms, Option):
        return points
    if isinstance(leg.asset, Share):
        shares = shares_per_share(leg.asset.ticker, product.since, market, until=day)
        return points * (terms.multiplier / shares)
    currency = currency_of(terms)
    in_reais = 1.0 if currency == "BRL" else market.get(Ptax(currency, day))
    return points * (terms.multiplier * in_reais)
