"""The options of a capital-protected note, priced and watched as those of any structure."""

import math
import zlib
from contextlib import suppress

from apreco.pricers import sources
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing
from apreco.pricers.market.options.legs import Leg, Product
from apreco.pricers.market.options.resolved_legs import ResolveLegs
from apreco.pricers.market.options.surfaces import MARKET_SOURCES, SourceOf, Surface
from apreco.pricers.market.options.touches import Watch, watches
from apreco.pricers.market.options.volatility import had_market_vol_last_session
from apreco.pricers.models import option_legs
from apreco.pricers.models.option_legs import LegArrays
from apreco.pricers.products.structured.leg_arrays import (
    CLOSED_VOLS,
    SURFACE,
    closed_vol,
    gather_resolved,
    needs_vol,
)
from apreco.pricers.products.swaps.indexers import Level, LevelNeed
from apreco.schemas.codec import encode
from apreco.schemas.terms.swaps import NoteLeg, Swap


class NoteOptions(LevelNeed, frozen=True):
    """In reais."""

    options: Product

    def build(self, market: Market) -> Level:
        expiry = market.calendar.following(self.options.terms.expiry)
        legs = self._legs(market)
        fresh_until = float(legs.fresh_until.min(initial=ALL_DAY))
        if market.date > expiry or (market.date == expiry and fresh_until == EARLIER_DAY):
            raise Missing(f"no close of {expiry} with that day's price of the note's underlying")
        value = float(legs.total(option_legs.figures(legs).price, 1)[0])
        return Level(value, fresh_until, market.get(self._resolve).doubt)

    def require(self, market: Market) -> str | None:
        market.watch(self)
        return market.get(self._resolve).doubt

    def surfaces(self, market: Market) -> list[Surface]:
        return [Surface(leg.asset, leg.expiry) for leg in self._optional(market)]

    def vols(self, market: Market) -> dict[str, float]:
        """What a close keeps, for a day with no volatility of its own."""
        legs = self._legs(market)
        numbered = zip(legs.number.tolist(), legs.vol.tolist(), strict=True)
        return {f"{self._kept_as} {number:.0f}": vol for number, vol in numbered}

    def require_closed_vols(self, market: Market) -> None:
        for leg in self._optional(market):
            closed_vol(self.options.id, leg, market, self._kept_as)

    def _optional(self, market: Market) -> list[Leg]:
        return [leg for leg in market.get(self._resolve).legs if needs_vol(leg, market)]

    def _legs(self, market: Market) -> LegArrays:
        """In a lone option's order: today's market, the last session's, history, any close."""
        found = [sources.if_known(SourceOf(each), market) for each in self.surfaces(market)]
        given = SURFACE
        if any(each not in MARKET_SOURCES for each in found) and (
            None in found or had_market_vol_last_session(self.options.id, market)
        ):
            with suppress(Missing):
                self.require_closed_vols(market)
                given = CLOSED_VOLS
        return gather_resolved([self._resolve], given, [math.nan], market, self._kept_as)

    @property
    def _kept_as(self) -> str:
        """Both of a swap's legs may be notes, and only their terms tell them apart."""
        return f"vol {zlib.crc32(encode(self.options.terms)):08x}"

    def describe(self, value: Level) -> str:
        return f"the options of {self.options.id}: {value.factor:.10g}"

    @property
    def _resolve(self) -> ResolveLegs:
        return ResolveLegs(self.options.id, self.options)


def watches_of(swap: Listed[Swap]) -> list[Watch]:
    notes = (Listed(swap.id, leg.structure, swap.since) for leg in swap.terms.legs_like(NoteLeg))
    return [watch for note in notes for watch in watches(note)]
