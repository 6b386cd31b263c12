"""The day's curves: DI × Pré from DI1 futures, and published curves."""

import math
from datetime import date

from apreco.pricers.calendars import DAYS_PER_YEAR, Calendar
from apreco.pricers.curves import FlatForward, Pillar
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need, Observation
from apreco.schemas.base import day_of
from apreco.schemas.events import Curve
from apreco.schemas.terms import Future

DI1_CONTRACTS = ("future", "DI1")
"""The group of all DI1 futures."""
DI1_FACE = 100_000.0

_CONTRACTS_FOR_A_CURVE = 5
_HIGHEST_RATE = 1000.0


def di1_expiry(terms: Future, calendar: Calendar) -> date:
    return calendar.following(date(terms.year, terms.month, 1))


class _Di1Pillar(Need[tuple[int, Observation] | None], frozen=True):
    """A contract's days to expiry and its rate: overridden, quoted today, or of the last close."""

    contract: str

    def build(self, market: Market) -> tuple[int, Observation] | None:
        listed = market.listed(self.contract)
        if listed is None or not isinstance(listed.terms, Future):
            return None
        days = market.calendar.business_days(market.date, di1_expiry(listed.terms, market.calendar))
        rate = self._rate(days, market) if days > 0 else None
        # One wild PU or override must not take the whole curve with it.
        return (days, rate) if rate and 0 < rate.value < _HIGHEST_RATE else None

    def _rate(self, days: int, market: Market) -> Observation | None:
        override = market.override(self.contract)
        if override and override.field in ("rate", "price") and override.value:
            value = override.value if override.field == "rate" else _rate_of(override.value, days)
            return Observation(value, ALL_DAY, ALL_DAY, False, "override")
        rate, price = market.quote(self.contract, "rate"), market.quote(self.contract, "price")
        if price and (rate is None or price.closing > rate.closing):
            return price._replace(value=_rate_of(price.value, days))
        last = market.last_close(self.contract)
        if rate is None and last and "rate" in last.figures:
            return Observation(last.figures["rate"], EARLIER_DAY, EARLIER_DAY, False, "last close")
        return rate

    def describe(self, value: tuple[int, Observation] | None) -> str:
        if value is None:
            return f"{self.contract} is no pillar"
        days, rate = value
        origin = f" ({rate.source})" if rate.source else ""
        return f"pillar {self.contract}: {rate.value:.10g}% at {days} business days{origin}"


def _rate_of(pu: float, days: int) -> float:
    log_growth = math.log(DI1_FACE / pu) * DAYS_PER_YEAR / days
    return 100 * math.expm1(min(log_growth, 100.0))  # Far above any pillar, and no overflow.


class RateCurve(Need[FlatForward], frozen=True):
    """A published curve. `PRE` is also built from DI1 futures, pillar by pillar."""

    name: str

    def build(self, market: Market) -> FlatForward:
        published = market.curve(self.name)
        pillars = _published_pillars(published, market) if published else {}
        if self.name == "PRE":
            pillars = _with_di1(pillars, published, market)
        if not pillars:
            hint = " and no DI1 quote" if self.name == "PRE" else ""
            raise Missing(f"no {self.name} curve{hint}")
        return FlatForward(pillars, flat_end=market.policy.prices.curve_extrapolation == "flat")

    def describe(self, value: FlatForward) -> str:
        return f"curve {self.name}: {len(value.pillars)} pillars, to {max(value.pillars)} days"


DI_CURVE = RateCurve("PRE")


def _published_pillars(curve: Curve, market: Market) -> dict[int, Pillar]:
    """An earlier day's points keep their maturity dates and their rates."""
    elapsed = market.calendar.business_days(day_of(curve.time), market.date)
    fresh = EARLIER_DAY if elapsed else market.fresh_until(curve.time.timestamp(), curve.closing)
    return {days - elapsed: Pillar(rate, fresh) for days, rate in curve.points if days > elapsed}


def _with_di1(
    published_pillars: dict[int, Pillar], published: Curve | None, market: Market
) -> dict[int, Pillar]:
    is_todays = published is not None and day_of(published.time) == market.date
    if published and is_todays and published.closing:
        return published_pillars
    contracts = market.members(DI1_CONTRACTS)
    found = (market.get(_Di1Pillar(contract.id)) for contract in contracts)
    rates = dict(pillar for pillar in found if pillar)
    if any(rate.closing for rate in rates.values()):
        # Settlements make the whole curve: a contract without one is interpolated.
        rates = {days: rate for days, rate in rates.items() if rate.stamp != EARLIER_DAY}
        base = {}
    elif published and is_todays:
        published_at = published.time.timestamp()
        rates = {days: rate for days, rate in rates.items() if rate.stamp > published_at}
        base = published_pillars
    else:
        # A tick would be a spike among the dense points of an earlier day's published curve, so
        # those points serve only if too few contracts closed to give the curve its shape.
        carried = sum(market.last_close(each.id) is not None for each in contracts)
        base = published_pillars if carried < _CONTRACTS_FOR_A_CURVE else {}
    pillars = base | {days: Pillar(rate.value, rate.fresh_until) for days, rate in rates.items()}
    overnight = market.fixings("CDI").get(market.date)
    if pillars and overnight is not None and -100 < overnight < _HIGHEST_RATE:
        pillars.setdefault(1, Pillar(overnight, pillars[min(pillars)].fresh_until))
    return pillars
