"""The options of a capital-protected note, priced and watched as those of any structure."""

import math

from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing
from apreco.pricers.market.options.legs import Product
from apreco.pricers.market.options.resolved_legs import ResolveLegs
from apreco.pricers.market.options.surfaces import Surface
from apreco.pricers.market.options.touches import Watch, watches
from apreco.pricers.models import option_legs
from apreco.pricers.products.structured.leg_arrays import SURFACE, gather_resolved, needs_vol
from apreco.pricers.products.swaps.indexers import Level, LevelNeed
from apreco.schemas.terms.swaps import NoteLeg, Swap


class NoteOptions(LevelNeed, frozen=True):
    """In reais."""

    options: Product

    def build(self, market: Market) -> Level:
        expiry = market.calendar.following(self.options.terms.expiry)
        legs = gather_resolved([self._resolve], SURFACE, [math.nan], market)
        fresh_until = float(legs.fresh_until.min(initial=ALL_DAY))
        if market.date > expiry or (market.date == expiry and fresh_until == EARLIER_DAY):
            raise Missing(f"no close of {expiry} with that day's price of the note's underlying")
        value = float(legs.total(option_legs.figures(legs).price, 1)[0])
        return Level(value, fresh_until, market.get(self._resolve).doubt)

    def require(self, market: Market) -> str | None:
        market.watch(self)
        return market.get(self._resolve).doubt

    def surfaces(self, market: Market) -> list[Surface]:
        legs = market.get(self._resolve).legs
        return [Surface(leg.asset, leg.expiry) for leg in legs if needs_vol(leg, market.date)]

    def describe(self, value: Level) -> str:
        return f"the options of {self.options.id}: {value.factor:.10g}"

    @property
    def _resolve(self) -> ResolveLegs:
        return ResolveLegs(self.options.id, self.options)


def watches_of(swap: Listed[Swap]) -> list[Watch]:
    notes = (Listed(swap.id, leg.structure, swap.since) for leg in swap.terms.legs_like(NoteLeg))
    return [watch for note in notes for watch in watches(note)]
