"""Debt with no usable terms has no known payments. One shows only as a fall in its PU."""

import math
from typing import NamedTuple

from apreco.pricers.family import Due
from apreco.pricers.market import HAS_NO_TERMS, LastClose
from apreco.schemas.events import Override, QuoteField
from apreco.streams.engine.pricing.day_market import DayMarket

_LEAST_PAYMENT = 0.004
"""Of the PU. A month's interest at IPCA + 6% is more, and a revised projection of IPCA is less."""


class Fall(NamedTuple):
    may_be_a_payment: bool = False
    payment: Due | None = None
    """Where the published rate shows that the market did not cause it."""


_NO_FALL = Fall()


def fall_of(instrument: str, market: DayMarket) -> Fall:
    last = market.carry.closes.get(instrument)
    if not (last and last.figures.get(HAS_NO_TERMS)):
        return _NO_FALL
    is_overridden = any(x.expiry >= last.date for x in market.in_force(Override, instrument))
    if is_overridden or not (price := market.quote(instrument, "price")):
        return _NO_FALL
    expected = _at_todays_rate(instrument, last, market) if price.closing else None
    if price.value >= (expected or last.pu) * (1 - _LEAST_PAYMENT):
        return _NO_FALL
    if expected is None:
        return Fall(True)
    reason = f"it has no usable terms, and its PU is {expected - price.value:.2f} below its rate's"
    return Fall(True, Due(market.date, "payment", None, reason))


def _at_todays_rate(instrument: str, last: LastClose, market: DayMarket) -> float | None:
    """The last PU, moved by its duration."""
    field: QuoteField = "percent" if "percent" in last.figures else "rate"
    if not ((now := market.quote(instrument, field)) and now.closing):
        return None
    scale = (market.fixings("CDI").get(last.date) or math.nan) / 100 if field == "percent" else 1.0
    before, after = (100 + x * scale for x in (last.figures.get(field, math.nan), now.value))
    if not (before > 0 and after > 0 and "duration" in last.figures):
        return None
    return last.pu * math.pow(before / after, last.figures["duration"])
