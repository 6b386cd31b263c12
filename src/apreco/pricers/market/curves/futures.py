"""Curves whose pillars are futures: DI × Pré from DI1, and the IPCA coupon from DAP.

Except on a closing curve, today's CDI is the DI curve's one-day pillar if there is no other. An
override of a contract replaces its pillar.
"""

import math
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar
from apreco.pricers.conventions.expiries import session_before
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need, Observation
from apreco.pricers.market.curves.choice import Points, moved
from apreco.pricers.market.curves.published import published
from apreco.pricers.models.flat_forward import FlatForward, Pillar
from apreco.pricers.models.rate_moves import Change, RateMoves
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


class _Previous(NamedTuple):
    rate_pct: float
    quoted_on: date


class _Contract(NamedTuple):
    days: int
    rate: Observation | None
    """Overridden, quoted today, or of the last close."""
    previous: _Previous | None
    follows: bool
    """It has no rate of today, and moves from its previous one."""

    @property
    def change(self) -> Change | None:
        """An override is of one contract, and moves no other."""
        rate, previous = self.rate, self.previous
        if rate is None or previous is None or not math.isfinite(rate.stamp):
            return None
        return Change(self.days, rate.value - previous.rate_pct, rate.fresh_until)


class _ContractPillar(Need[_Contract | None], frozen=True):
    contract: str

    def build(self, market: Market) -> _Contract | None:
        listed = market.listed(self.contract)
        if listed is None or not isinstance(terms := listed.terms, Future):
            return None
        # A real rate may be negative.
        due_on, lowest = (15, -100) if terms.contract == "DAP" else (1, 0)
        days = market.calendar.business_days(market.date, date(terms.year, terms.month, due_on))
        if days <= 0:
            return None
        rate, previous, may_follow = self._today(days, market), None, False
        if (last := sources.quoted_close(self.contract, market)) and "rate" in last.figures:
            previous = _Previous(last.figures["rate"], last.quoted_on)
            may_follow = bool(last.was_quoted)
        follows = rate is None
        if follows and previous:
            rate = Observation(previous.rate_pct, EARLIER_DAY, EARLIER_DAY, False, "last close")
        if stated := market.quote(self.contract, "previous_rate"):
            session = session_before(market.date, market.calendar)
            if previous is None or previous.quoted_on < session:
                previous, may_follow = _Previous(stated.value, session), True
        # One wild PU or override must not take the whole curve with it.
        if previous and not lowest < previous.rate_pct < _HIGHEST_RATE:
            previous = None
        if not (lowest < rate.value < _HIGHEST_RATE if rate else previous):
            return None
        return _Contract(days, rate, previous, follows and may_follow)

    def _today(self, days: int, market: Market) -> Observation | None:
        override = market.override(self.contract)
        if override and override.field in ("rate", "price") and override.value:
            value = override.value if override.field == "rate" else _rate_of(override.value, days)
            return Observation(value, ALL_DAY, ALL_DAY, False, "override")
        rate, price = market.quote(self.contract, "rate"), market.quote(self.contract, "price")
        if price and (rate is None or price.closing > rate.closing):
            return price._replace(value=_rate_of(price.value, days))
        return rate

    def describe(self, value: _Contract | None) -> str:
        if value is None:
            return f"{self.contract} is no pillar"
        days, rate, previous, _ = value
        if rate is None:
            return f"{self.contract} has only its previous rate, {previous and previous.rate_pct}%"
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
    contracts = _contracts(DI1_CONTRACTS, market)
    rates = _rates(contracts, lowest=0)
    if any(rate.closing for rate in rates.values()):
        base = Points({}, "")
    elif curve and is_todays:
        rates = {days: rate for days, rate in rates.items() if rate.stamp > curve.time.timestamp()}
    else:
        # A tick would be a spike among the dense points of an earlier day's published curve, so
        # those points serve only if too few contracts closed to give the curve its shape.
        members = market.members(DI1_CONTRACTS)
        closed = sum(sources.quoted_close(each.id, market) is not None for each in members)
        if closed >= _CONTRACTS_FOR_A_CURVE:
            base = Points({}, "")
        elif base.pillars:
            base = moved(base, _moves_from(base, contracts))
    pillars = base.pillars | _pillars(rates)
    if not pillars:
        raise Missing("no PRE curve and no DI1 quote")
    overnight = market.fixings("CDI").get(market.date)
    if overnight is not None and -100 < overnight < _HIGHEST_RATE:
        pillars.setdefault(1, Pillar(overnight, pillars[min(pillars)].fresh_until))
    parts = base.source, _described("DI1", rates) if rates else ""
    return Points(pillars, ", with ".join(filter(None, parts)))


def _moves_from(base: Points, contracts: list[_Contract]) -> RateMoves:
    """Since an earlier day's curve: from a contract's close of that day, or else the curve."""
    curve, changes = FlatForward(base.pillars), []
    for days, rate, previous, _ in contracts:
        if rate and math.isfinite(rate.stamp):
            is_alike = previous and previous.quoted_on == base.carried_from
            then = previous[0] if previous and is_alike else curve.rate_pct(np.array([days]))[0]
            changes.append(Change(days, rate.value - float(then), rate.fresh_until))
    return RateMoves([changes])


def dap_points(market: Market) -> Points:
    contracts = _contracts(_DAP_CONTRACTS, market)
    if not (rates := _rates(contracts, lowest=-100)):
        raise Missing("no DAP quote")
    closes = (sources.quoted_close(each.id, market) for each in market.members(_DAP_CONTRACTS))
    carried_from = max((last.quoted_on for last in closes if last), default=None)
    if carried_from is None and not any(rate.closing for rate in rates.values()):
        # With no contract's close, the last published curve gives the ticks their shape.
        with suppress(Missing):
            if (base := published("DAP", market)).carried_from:
                base = moved(base, _moves_from(base, contracts))
                return base._replace(pillars=base.pillars | _pillars(rates))
    quoted = sum(rate.stamp != EARLIER_DAY for rate in rates.values()) / len(rates)
    return Points(_pillars(rates), _described("DAP", rates), carried_from, quoted)


def changes_of(contract: str, market: Market) -> list[tuple[date, Change]]:
    """Of each maturity that has a rate today and had one before: since when, and by how much."""
    return _changes(_contracts(("future", contract), market))


def lacks_previous_rates(contract: str, market: Market) -> bool:
    """Whether some maturity is quoted today, and none has a rate to measure a change from."""
    contracts = _contracts(("future", contract), market)
    return bool(contracts) and not any(each.previous for each in contracts)


def _changes(contracts: list[_Contract]) -> list[tuple[date, Change]]:
    return [
        (x.previous.quoted_on, change) for x in contracts if x.previous and (change := x.change)
    ]


def _contracts(group: tuple[str, str], market: Market) -> list[_Contract]:
    found = (market.get(_ContractPillar(contract.id)) for contract in market.members(group))
    return [each for each in found if each]


def _rates(contracts: list[_Contract], lowest: float) -> dict[int, Observation]:
    rates = {each.days: each.rate for each in contracts if each.rate}
    if any(rate.closing for rate in rates.values()):
        # Among settlements, an old rate that cannot be moved gives way to interpolation.
        rates = {days: rate for days, rate in rates.items() if rate.stamp != EARLIER_DAY}
    followers = {each.days: each.previous for each in contracts if each.follows and each.previous}
    changes = _changes(contracts) if followers else []
    for since in {previous.quoted_on for previous in followers.values()}:
        # A change that began earlier is partly in their closes already.
        if moves := RateMoves([[change for day, change in changes if day >= since]]):
            own = {days: x.rate_pct for days, x in followers.items() if x.quoted_on == since}
            terms = np.array(list(own))
            now = moves.moved(np.array(list(own.values())), terms).tolist()
            for days, rate, fresh in zip(own, now, moves.fresh_until(terms).tolist(), strict=True):
                if lowest < rate < _HIGHEST_RATE:
                    rates[days] = Observation(rate, EARLIER_DAY, fresh, False, "moved")
    return rates


def _pillars(rates: dict[int, Observation]) -> dict[int, Pillar]:
    return {days: Pillar(rate.value, rate.fresh_until) for days, rate in rates.items()}


def _described(contract: str, rates: dict[int, Observation]) -> str:
    if any(rate.closing for rate in rates.values()):
        return f"{contract} settlements"
    is_old = all(rate.stamp == EARLIER_DAY for rate in rates.values())
    following = sum(rate.source == "moved" for rate in rates.values())
    how = f", {following} of them moved from their last close" * bool(following)
    return f"{contract} futures{' at their last close' * is_old}{how}"
