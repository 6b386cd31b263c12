"""Jumps in the fixings that have just become known."""

from datetime import timedelta
from itertools import pairwise

from apreco.schemas.events import Fixing
from apreco.schemas.policy import AlertPolicy
from apreco.schemas.series import is_of_an_instrument
from apreco.streams.engine.control.findings import Finding, percent_from
from apreco.streams.engine.pricing.day_market import DayMarket

_RECENT_BUSINESS_DAYS = 3
_LONGEST_GAP = timedelta(days=62)
"""Fixings further apart than this say nothing of each other."""
_OVERNIGHT_RATES = ("CDI", "SELIC")


def jumps(series: str, market: DayMarket) -> list[Finding]:
    """The first recent jump: a wrong value makes a second one when the series comes back."""
    if is_of_an_instrument(series):
        return []  # If a fund holds the instrument, its price band sees the jump.
    earlier = market.date
    for _ in range(_RECENT_BUSINESS_DAYS):
        earlier = market.calendar.before(earlier)
    old = {each.date: each.value for each in market.reference.on(Fixing, series, earlier)}
    fixings = sorted(market.in_force(Fixing, series), key=lambda each: each.date)
    found = [
        finding
        for before, fixing in pairwise(fixings)
        if old.get(fixing.date) != fixing.value and fixing.date - before.date <= _LONGEST_GAP
        if (finding := _jump(before, fixing, market.policy.alerts))
    ]
    return sorted(found, key=lambda each: not each.breach)[:1]


def _jump(before: Fixing, fixing: Fixing, policy: AlertPolicy) -> Finding | None:
    series = fixing.series
    if series in (*_OVERNIGHT_RATES, "TR") or series.endswith(("_PROJECTION", "_CHANGE")):
        jump = round(fixing.value - before.value, 8)
        limit, unit = policy.rate_fixing_jump, " points"
        if series in _OVERNIGHT_RATES:  # At 1.90%, a wrong unit moves it by less than two points.
            limit = min(limit, max(abs(fixing.value), abs(before.value)) / 2)
    elif before.value:
        jump, limit, unit = percent_from(fixing.value, before.value), policy.level_fixing_jump, "%"
    else:
        return None
    if abs(jump) <= limit * policy.resolve_below:
        return None
    text = (
        "{subject} went from {0:.10g} on {1} to {2:.10g} on {3}: {observed:+.4g}{4} against a "
        "limit of {limit:.4g}{4}. Check its unit, and send a correction if it is wrong."
    )
    values = before.value, before.date, fixing.value, fixing.date, unit
    return Finding(
        "fixing_jump", series, None, "critical", jump, limit, text, values, abs(jump) > limit
    )
