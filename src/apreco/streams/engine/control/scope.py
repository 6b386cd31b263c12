"""Which instruments' marks the desk is alerted about."""

from collections.abc import Iterable

from apreco.pricers import registry
from apreco.schemas.events import Position
from apreco.streams.engine.pricing.day_market import DayMarket


class Scope:
    """What funds hold, and its underlyings. While no fund holds anything, the whole book."""

    def __init__(self, market: DayMarket) -> None:
        self._market = market
        self._held: dict[str, str | None] = {}
        """Each with its underlying."""
        self._derivatives: dict[str, set[str]] = {}
        self.options: set[str] = set()
        """Those that are held."""
        self.update(market.reference.subjects(Position))

    def __contains__(self, instrument: str) -> bool:
        return not self._held or instrument in self._held or instrument in self._derivatives

    def update(self, instruments: Iterable[str]) -> set[str]:
        """Read these holdings again. Returns the instruments that may have come or gone."""
        was_empty = not self._held
        affected: set[str] = set()
        for instrument in instruments:
            underlyings = self._drop(instrument), self._add(instrument)
            affected.update(filter(None, (instrument, *underlyings)))
        return affected if was_empty == (not self._held) else {*self._market.listing.book}

    def _drop(self, instrument: str) -> str | None:
        self.options.discard(instrument)
        if underlying := self._held.pop(instrument, None):
            self._derivatives[underlying].discard(instrument)
            if not self._derivatives[underlying]:
                del self._derivatives[underlying]
        return underlying

    def _add(self, instrument: str) -> str | None:
        if not self._market.holdings(instrument):
            return None
        underlying = None
        if listed := self._market.listed(instrument):
            family = registry.family_of(listed.terms)
            if underlying := family.underlying(listed.terms):
                self._derivatives.setdefault(underlying, set()).add(instrument)
            if family.tracks_liquidity(listed.terms):
                self.options.add(instrument)
        self._held[instrument] = underlying
        return underlying
