"""Running one instrument down its waterfall."""

from typing import Any, NamedTuple

from apreco.pricers.family import Basis, Family, Rung
from apreco.pricers.market import Listed, Market, Missing, Need
from apreco.schemas.rows import OverrideNote
from apreco.schemas.terms import Terms
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, cannot_compute


class Selection(NamedTuple):
    source: str
    level: int
    basis: Basis
    watched: tuple[Need[Any], ...]
    override: OverrideNote | None = None


Skipped = list[tuple[str, str]]
"""The rungs that gave nothing, and why."""


def select(
    listed: Listed[Terms], family: Family[Any], market: DayMarket
) -> tuple[Selection | None, Skipped]:
    """The first rung that has what it needs."""
    skipped: Skipped = []
    override = market.override(listed.id)
    note = None
    rungs = family.waterfall(listed.terms)
    if override:
        # An override that cannot be applied leaves no price: falling past it would hide that.
        note = OverrideNote(override.author, override.reason, override.expiry)
        given = (override.field, override.value)
        rungs = [Rung("override", 3, lambda each, on: family.basis(each, *given, on))]
    elif family.needs_session and not market.calendar.has_session(market.date):
        rungs = [Rung("holiday_repeat", 2, _repeat_last_close), *rungs]
    for rung in rungs:
        market.watched.clear()
        try:
            basis = rung.find(listed, market)
        except Missing as missing:
            if str(missing):
                skipped.append((rung.source, str(missing)))
        except PRICING_FAULTS as fault:
            skipped.append((rung.source, cannot_compute(rung.source, fault)))
        else:
            return Selection(rung.source, rung.level, basis, tuple(market.watched), note), skipped
    return None, skipped


def why_unpriced(instrument: str, skipped: Skipped, market: DayMarket) -> str:
    set_aside = [
        f"its {each.field} of {each.tick.value:.10g} is quarantined ({each.reason})"
        for each in market.quarantined(instrument)
    ]
    return "; ".join(dict.fromkeys([*set_aside, *(reason for _, reason in skipped)]))


def _repeat_last_close(listed: Listed[Terms], market: Market) -> Basis:
    last = market.last_close(listed.id)
    if market.quote(listed.id, "price"):
        raise Missing("")
    if last is None or last.pu <= 0:
        raise Missing(f"B3 has no session on {market.date}, but {listed.id} has no close to repeat")
    session = market.calendar.before(market.date)
    while not market.calendar.has_session(session):
        session = market.calendar.before(session)
    if last.quoted_on < session:
        raise Missing(f"{listed.id} was not quoted in the last session, on {session}")
    return Basis("price", last.pu)
