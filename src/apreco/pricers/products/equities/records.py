"""Dated values of one instrument: those published as fixings, and its last quote.

Each is in reais for one unit, counts from its `published` date or else its own, and is adjusted for
later corporate actions. `LAST_TRADE` is for a share that stopped trading before the input begins.
"""

from datetime import date
from typing import NamedTuple

from apreco.pricers.market import Market, Missing, Observation
from apreco.pricers.market.spot import gone_ex
from apreco.schemas.series import Record, series_of

_PRICE, _DAY = "quoted_at", "quoted_on"


class Dated(NamedTuple):
    day: date
    value: float

    def today(self, symbol: str, market: Market) -> float:
        """The value, less what the symbol has paid and split since. Raises `Missing`."""
        value = gone_ex(symbol, self.value, self.day, market)
        if value <= 0 < self.value:
            raise Missing(
                f"{symbol} at {self.value:.10g} on {self.day} leaves no price after its "
                "corporate actions"
            )
        return value

    def is_too_old(self, market: Market) -> bool:
        return (market.date - self.day).days > market.policy.prices.max_unquoted_days


def latest(record: Record, subject: str, market: Market) -> Dated | None:
    values = market.fixings(series_of(record, subject))
    day = max((day for day in values if day <= market.date), default=None)
    return None if day is None else Dated(day, values[day])


def required(record: Record, subject: str, market: Market) -> Dated:
    if found := latest(record, subject, market):
        return found
    raise Missing(f"no {series_of(record, subject)} fixing up to {market.date}")


def to_remember(instrument: str, quote: Observation | None, market: Market) -> dict[str, float]:
    """The last quote is kept apart from the last close, which is given up with age."""
    if quote:
        return {_PRICE: quote.value, _DAY: float(market.date.toordinal())}
    return dict(market.remembered(instrument))


def _remembered(instrument: str, market: Market) -> Dated | None:
    memory = market.remembered(instrument)
    return Dated(date.fromordinal(int(memory[_DAY])), memory[_PRICE]) if _DAY in memory else None


def last_quote(instrument: str, market: Market) -> Dated | None:
    """Of an earlier close or, from before the first, of a `LAST_TRADE` fixing."""
    found = (_remembered(instrument, market), latest("LAST_TRADE", instrument, market))
    return max(filter(None, found), key=lambda each: each.day, default=None)
