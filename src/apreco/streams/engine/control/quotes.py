"""What an instrument's own ticks say, read once for each time that they change."""

from collections.abc import Iterator
from typing import NamedTuple

from apreco.pricers.market import Observation
from apreco.schemas.events import QuoteField
from apreco.streams.engine.inputs.quarantine.screen import Quarantined
from apreco.streams.engine.pricing.day_market import DayMarket

_COMPARED: tuple[QuoteField, ...] = ("price", "rate", "vol")


class Spread(NamedTuple):
    """The two sources that are furthest apart in one field."""

    field: QuoteField
    low: Observation
    high: Observation


class Quotes(NamedTuple):
    price: Observation | None
    applied: Observation | None
    latest: Observation | None
    spreads: tuple[Spread, ...]
    set_aside: tuple[Quarantined, ...]
    """Absurd ticks that no good one has followed, oldest first."""


def read(symbol: str, market: DayMarket) -> Quotes | None:
    if symbol not in market.tape.symbols:
        return None
    best = {field: market.quote(symbol, field) for field in _COMPARED}
    return Quotes(
        price=best["price"],
        applied=market.quote(symbol, "applied"),
        latest=max(filter(None, best.values()), key=lambda each: each.stamp, default=None),
        spreads=tuple(_spreads(symbol, [field for field in best if best[field]], market)),
        set_aside=tuple(sorted(_set_aside(symbol, market), key=lambda each: each.tick.rank)),
    )


def _spreads(symbol: str, fields: list[QuoteField], market: DayMarket) -> Iterator[Spread]:
    """Like with like: closing values with each other, or else ticks of about the same time."""
    window = 60 * market.policy.alerts.source_window_minutes
    for field in fields:
        quotes = market.quotes_by_source(symbol, field)
        if len(quotes) > 1:
            since = max(each.stamp for each in quotes) - window
            closing = [each for each in quotes if each.closing]
            rivals = closing or [each for each in quotes if each.stamp >= since]
            if len(rivals) > 1:
                yield Spread(field, min(rivals), max(rivals))


def _set_aside(symbol: str, market: DayMarket) -> Iterator[Quarantined]:
    for absurd in market.quarantined(symbol):
        screen = market.screened(symbol, absurd.field)
        good = screen.best() if screen else None
        if not good or good.stamp <= absurd.tick.stamp:
            yield absurd
