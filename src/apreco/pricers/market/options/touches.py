"""Whether a barrier was touched: in today's range of prices, or as the last close remembers.

The day's low, high and PTAX count only if the watch began by its opening. A currency's price on the
day of expiry does not count, since the option was fixed the day before.
"""

import math
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from apreco.pricers.family import Check, Concern
from apreco.pricers.market import Market, Need, corporate_actions
from apreco.pricers.market.assets import Pair, Share
from apreco.pricers.market.forwards import Asset
from apreco.pricers.market.options.legs import Leg, Product, legs_of
from apreco.schemas.base import at, day_of
from apreco.schemas.terms.structured import Barrier


class Watched(NamedTuple):
    level: float
    """The barrier, after corporate actions."""
    extreme: float
    """The price that has come nearest to it, or gone furthest beyond."""
    touched_on: date | None
    blind_sessions: int
    """Earlier sessions since its start in which no price of the asset was seen."""


class _Range(Need[tuple[float, ...]], frozen=True):
    """Most ticks set no new extreme, and stop here."""

    asset: Asset
    since: float

    def build(self, market: Market) -> tuple[float, ...]:
        asset = self.asset
        prices = [*(market.price_range(asset.symbol, self.since) or ())]
        is_all_day = self.since <= at(market.date, market.policy.day.open_at).timestamp()
        if is_all_day and isinstance(asset, Pair) and asset.currency == "BRL":
            ptax = market.fixings(f"PTAX_{asset.base}").get(market.date, 0.0)
            prices += [ptax] if ptax > 0 else []
        return (min(prices), max(prices)) if prices else ()

    def describe(self, value: tuple[float, ...]) -> str:
        seen = " to ".join(f"{each:.10g}" for each in value)
        return f"today's range of {self.asset.symbol}: {seen or 'no price'}"


class Watch(Need[Watched], frozen=True):
    """One barrier of one instrument.

    Its memory is filed under the asset, the side and the start. Other terms can thus be
    corrected with nothing forgotten, and a later start clears a touch that was false.
    """

    instrument: str
    terms_since: date | None
    asset: Asset
    expiry: date
    barrier: Barrier

    def build(self, market: Market) -> Watched:
        barrier, memory = self.barrier, self._recalled(market)
        through = _date(memory.get("through")) or day_of(barrier.start)
        level = self._protected(barrier.level, self.terms_since, market)
        extreme = self._protected(barrier.initial, self.terms_since, market)
        touched_on = _date(memory.get(self._touch_key))
        if "extreme" in memory:
            extreme = self._protected(memory["extreme"], through, market)
            if barrier.side * (extreme - level) <= 0:  # A corrected level may have been passed.
                touched_on = touched_on or through
        extreme = (min if barrier.side > 0 else max)((extreme, *self._today(market)))
        if barrier.side * (extreme - level) <= 0:
            touched_on = touched_on or market.date
        skipped = (
            day for day in market.calendar.days_between(through, market.date) if day > through
        )
        blind = int(memory.get("blind", 0)) + sum(map(market.calendar.has_session, skipped))
        return Watched(level, extreme, touched_on, blind)

    def memory(self, market: Market) -> dict[str, float]:
        watched, today = market.get(self), market.date
        if today < day_of(self.barrier.start):
            return {}
        is_due = today > day_of(self.barrier.start) and market.calendar.has_session(today)
        is_blind = is_due and not self._today(market)
        kept = {
            "through": float(today.toordinal()),
            "extreme": watched.extreme,
            "blind": float(watched.blind_sessions + is_blind),
        }
        if watched.touched_on:
            kept[self._touch_key] = float(watched.touched_on.toordinal())
        return {self._prefix + name: value for name, value in kept.items()}

    def remembered_touch(self, market: Market) -> date | None:
        return _date(self._recalled(market).get(self._touch_key))

    def describe(self, value: Watched) -> str:
        state = f"touched on {value.touched_on}" if value.touched_on else "not touched"
        return (
            f"the {self.barrier.kind} barrier of {value.level:.10g} was {state}:"
            f" {self.asset.symbol} has reached {value.extreme:.10g}"
        )

    @property
    def _prefix(self) -> str:
        side = "low" if self.barrier.side > 0 else "high"
        return f"{self.asset.symbol} {side} since {self.barrier.start.timestamp()}: "

    @property
    def _touch_key(self) -> str:
        return f"touched {float(self.barrier.level)}"

    def _recalled(self, market: Market) -> Mapping[str, float]:
        prefix, memory = self._prefix, market.remembered(self.instrument)
        return {key.removeprefix(prefix): x for key, x in memory.items() if key.startswith(prefix)}

    def _today(self, market: Market) -> tuple[float, ...]:
        if isinstance(self.asset, Pair) and market.date >= self.expiry:
            return ()  # It was fixed yesterday.
        start = self.barrier.start
        since = -math.inf if day_of(start) < market.date else start.timestamp()
        return market.get(_Range(self.asset, since))

    def _protected(self, price: float, since: date | None, market: Market) -> float:
        if not isinstance(self.asset, Share):
            return price
        return corporate_actions.protected(price, market.actions(self.asset.ticker), since)


def _date(ordinal: float | None) -> date | None:
    return date.fromordinal(int(ordinal)) if ordinal else None


def watch_of(product: Product, leg: Leg, barrier: Barrier) -> Watch:
    return Watch(product.id, product.since, leg.asset, leg.expiry, barrier)


def watches(product: Product) -> list[Watch]:
    legs = legs_of(product.terms)
    return [watch_of(product, leg, leg.barrier) for leg in legs if leg.barrier]


class BarrierTouched(Check, frozen=True):
    """Open on the day of the touch and the next, when a rebate is paid."""

    watch: Watch

    def build(self, market: Market) -> tuple[Concern, ...]:
        watched, instrument = market.get(self.watch), self.watch.instrument
        if not watched.touched_on or watched.touched_on < market.calendar.before(market.date):
            return ()
        message = (
            f"{instrument}: {self.watch.describe(watched)}. Confirm it with the counterparty;"
            " if the price was false, send the terms again with a later start of the barrier."
        )
        return (Concern("barrier_touched", instrument, watched.extreme, watched.level, message),)
