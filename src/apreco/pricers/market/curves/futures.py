"""Curves whose pillars are futures: DI × Pré from DI1, and the IPCA coupon from DAP."""

import math
from contextlib import suppress
from datetime import date

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need, Observation
from apreco.pricers.market.curves.choice import Points
from apreco.pricers.market.curves.published import published
from apreco.pricers.models.flat_forward import Pillar
from apreco.schemas.base import day_of
from apreco.schemas.terms import Future

DI1_CONTRACTS = ("future", "DI1")
"""The group of all DI1 futures."""
DI1_FACE = 100_000.0
"""A DAP's too."""

_DAP_CONTRACTS = ("future", "DAP")
_CONTRACTS_FOR_A_CURVE = 5
_HIGHEST_RATE = 1000.0


def di1_expiry(terms: Future, calendar: Calendar) -> date:
    return calendar.following(date(terms.year, terms.month, 1))


class _ContractPillar(Need[tuple[int, Observation] | None], frozen=True):
    """A contract's days to expiry and its rate: overridden, quoted today, or of the last close."""

    contract: str

    def build(self, market: Market) -> tuple[int, Observation] | None:
        listed = market.listed(self.contract)
        if listed is None or not isinstance(terms := listed.terms, Future):
            return None
        # A real rate may be negative.
        due_on, lowest = (15, -100) if terms.contract == "DAP" else (1, 0)
        days = market.calendar.business_days(market.date, date(terms.year, terms.month, due_on))
        rate = self._rate(days, market) if days > 0 else None
        # One wild PU or override must not take the whole curve with it.
        return (days, rate) if rate and lowest < rate.value < _HIGHEST_RATE else None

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


def di_points(market: Market) -> Points:
    """B3's closing curve, else the settlements, else the latest of curves and ticks."""
    curve = market.curve("PRE")
    base = Points({}, "")
    with suppress(Missing):
        base = published("PRE", market)
    is_todays = curve is not None and day_of(curve.time) == market.date
    if curve and is_todays and curve.closing and base.pillars:
        return base
    rates = _contract_rates(DI1_CONTRACTS, market)
    if any(rate.closing for rate in rates.values()):
        base = Points({}, "")
    elif curve and is_todays:
        rates = {days: rate for days, rate in rates.items() if rate.stamp > curve.time.timestamp()}
    else:
        # A tick would be a spike among the dense points of an earlier day's published curve, so
        # those points serve only if too few contracts closed to give the curve its shape.
        closed = sum(market.last_close(c.id) is not None for c in market.members(DI1_CONTRACTS))
        if closed >= _CONTRACTS_FOR_A_CURVE:
            base = Points({}, "")
    pillars = base.pillars | _pillars(rates)
    if not pillars:
        raise Missing("no PRE curve and no DI1 quote")
    overnight = market.fixings("CDI").get(market.date)
    if overnight is not None and -100 < overnight < _HIGHEST_RATE:
        pillars.setdefault(1, Pillar(overnight, pillars[min(pillars)].fresh_until))
    parts = base.source, _described("DI1", rates) if rates else ""
    return Points(pillars, ", with ".join(filter(None, parts)))


def dap_points(market: Market) -> Points:
    rates = _contract_rates(_DAP_CONTRACTS, market)
    if not rates:
        raise Missing("no DAP quote")
    closes = (market.last_close(contract.id) for contract in market.members(_DAP_CONTRACTS))
    carried_from = max((last.quoted_on for last in closes if last), default=None)
    return Points(_pillars(rates), _described("DAP", rates), carried_from)


def _contract_rates(group: tuple[str, str], market: Market) -> dict[int, Observation]:
    found = (market.get(_ContractPillar(contract.id)) for contract in market.members(group))
    rates = dict(pillar for pillar in found if pillar)
    if any(rate.closing for rate in rates.values()):
        # Settlements make the whole curve: a contract without one is interpolated.
        return {days: rate for days, rate in rates.items() if rate.stamp != EARLIER_DAY}
    return rates


def _pillars(rates: dict[int, Observation]) -> dict[int, Pillar]:
    return {days: Pillar(rate.value, rate.fresh_until) for days, rate in rates.items()}


def _described(contract: str, rates: dict[int, Observation]) -> str:
    if any(rate.closing for rate in rates.values()):
        return f"{contract} settlements"
    is_old = all(rate.stamp == EARLIER_DAY for rate in rates.values())
    return f"{contract} futures{' at their last close' * is_old}"
