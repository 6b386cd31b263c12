"""What an instrument's own ticks say."""

from collections.abc import Collection, Iterator
from operator import itemgetter
from typing import NamedTuple

from apreco.pricers.market import Observation
from apreco.pricers.market.absurd_ticks import plain_range
from apreco.schemas.events import QuoteField
from apreco.streams.engine.inputs.quarantine.rules import closed_at
from apreco.streams.engine.inputs.quarantine.screen import Quarantined
from apreco.streams.engine.inputs.quotes import lanes_of
from apreco.streams.engine.inputs.ticks import Tick
from apreco.streams.engine.pricing.day_market import DayMarket

_COMPARED: tuple[QuoteField, ...] = ("price", "rate", "vol")


class Spread(NamedTuple):
    """The two sources that are furthest apart in one field."""

    field: QuoteField
    low: Observation
    high: Observation


def latest(symbol: str, market: DayMarket) -> Observation | None:
    if symbol not in market.tape.symbols:
        return None
    found = filter(None, (market.quote(symbol, field) for field in _COMPARED))
    return max(found, key=lambda each: each.stamp, default=None)


def disputed(symbols: Collection[str], market: DayMarket) -> set[str]:
    """Those with `spreads` or ticks `set_aside`. Most are cleared without being screened."""
    closes, doubtful = market.carry.closes, set(_in_both(symbols, market.tape.trades))
    for field, column in filter(itemgetter(1), market.tape.quotes.items()):
        low, high = plain_range(field)
        for symbol in _in_both(symbols, column):
            tick = column[symbol]
            if type(tick) is not Tick:
                (_, tick), *other_lanes = lanes_of(tick)
                if other_lanes:
                    doubtful.add(symbol)
            last = closed_at(symbol, field, market) if symbol in closes else None
            if not (low < tick.value < high and (last is None or last / 2 < tick.value < 2 * last)):
                doubtful.add(symbol)
    return {each for each in doubtful if set_aside(each, market) or any(spreads(each, market))}


def _in_both(one: Collection[str], other: Collection[str]) -> Iterator[str]:
    return _in_both(other, one) if len(other) < len(one) else filter(other.__contains__, one)


def spreads(symbol: str, market: DayMarket) -> Iterator[Spread]:
    """Like with like: closing values with each other, or else ticks of about the same time."""
    window = 60 * market.policy.alerts.source_window_minutes
    for field in _COMPARED:
        if len(lanes_of(market.tape.quotes[field].get(symbol))) < 2:
            continue
        if quotes := market.quotes_by_source(symbol, field):
            since = max(each.stamp for each in quotes) - window
            closing = [each for each in quotes if each.closing]
            rivals = closing or [each for each in quotes if each.stamp >= since]
            if (low := min(rivals)).value < (high := max(rivals)).value:
                yield Spread(field, low, high)


def set_aside(symbol: str, market: DayMarket) -> list[Quarantined]:
    """Absurd ticks that no good one has followed, oldest first."""
    found = []
    for absurd in market.quarantined(symbol):
        screen = market.screened(symbol, absurd.field)
        good = screen.best() if screen else None
        if not good or good.stamp <= absurd.tick.stamp:
            found.append(absurd)
    return sorted(found, key=lambda each: each.tick.rank)
