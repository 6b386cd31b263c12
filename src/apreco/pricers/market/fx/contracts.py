"""The dirty dollar coupon as B3's contracts give it: a short leg, and FRC rates beyond it.

The short leg is its DDI's settlement, or else follows from the dollar future, the DDI's tick or the
last close. A later month is its DDI's settlement, or else the short leg times its FRC, its DDI's
tick, or the last close's forward growth, moved.
"""

from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import PERCENT_DAYS, Calendar, add_months
from apreco.pricers.conventions.expiries import first_day
from apreco.pricers.conventions.futures_contracts import ticker_of
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, LastClose, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.fx.rates import Ptax, previous_ptax
from apreco.pricers.market.indexes.overnight import DiFactor
from apreco.pricers.models.b3_futures import FACE
from apreco.pricers.models.linear_curve import Growth, linear_growth
from apreco.pricers.models.rate_moves import Change, RateMoves
from apreco.schemas.events import QuoteField
from apreco.schemas.terms import Future

_DOLLARS_IN_A_QUOTE = 1000
_SPOT = "USDBRL"
_SESSIONS_BEFORE_THE_ROLL = 2
_COUPON_FIELDS: tuple[QuoteField, ...] = ("rate", "price", "previous_rate")


def short_leg_expiry(day: date, calendar: Calendar) -> date:
    """Where an FRC starts: the next DDI expiry or, in its last two sessions, the one after."""
    expiry, next_one = (first_day(add_months(day.replace(day=1), n), calendar) for n in (1, 2))
    sessions = sum(map(calendar.has_session, calendar.days_between(day, expiry)))
    return expiry if sessions > _SESSIONS_BEFORE_THE_ROLL else next_one


def rebasing(since: date, market: Market) -> float:
    """What turns a dirty growth factor of `since` into today's, with forward prices unchanged."""
    then = market.get(Ptax("USD", market.calendar.before(since)))
    return previous_ptax("USD", market) / then / float(market.get(DiFactor(since)).factor)


class Months(Need[dict[date, dict[str, str]]], frozen=True):
    """By expiry still to come, the ticker of each of the dollar's contracts."""

    contracts: tuple[str, ...] = ("DDI", "FRC", "DOL", "WDO")

    def build(self, market: Market) -> dict[date, dict[str, str]]:
        months: dict[date, dict[str, str]] = {}
        for contract in self.contracts:
            for listed in market.members(("future", contract)):
                if isinstance(terms := listed.terms, Future):
                    expiry = first_day(date(terms.year, terms.month, 1), market.calendar)
                    if expiry > market.date:
                        months.setdefault(expiry, {})[contract] = listed.id
        return months

    def describe(self, value: dict[date, dict[str, str]]) -> str:
        return f"{len(value)} months have a future of {', '.join(self.contracts)}"


class _Month(NamedTuple):
    """What the contracts of one expiry say."""

    expiry: date
    tickers: dict[str, str]
    market: Market

    def ddi(self, contract: str = "DDI") -> Growth | None:
        days = (self.expiry - self.market.date).days
        rate, price = self._today(contract, "rate"), self._today(contract, "price")
        if price and (rate is None or price[1] == ALL_DAY != rate[1]):
            return Growth(FACE / price[0], price[1])
        return Growth(linear_growth(rate[0], days), rate[1]) if rate else None

    def frc(self, start: date) -> Growth | None:
        rate = self._today("FRC", "rate")
        return Growth(linear_growth(rate[0], (self.expiry - start).days), rate[1]) if rate else None

    def dollar(self) -> Growth | None:
        """From the dollar future and the DI curve."""
        prices = [found for each in ("DOL", "WDO") if (found := self._today(each, "price"))]
        return self._implied(*max(prices, key=lambda each: each[1])) if prices else None

    def closed_dollar(self) -> Growth | None:
        last = self._closed("DOL") or self._closed("WDO")
        return self._implied(last.pu, EARLIER_DAY) if last and last.pu > 0 else None

    def _implied(self, price: float, fresh_until: float) -> Growth | None:
        market = self.market
        days = np.array([market.calendar.business_days(market.date, self.expiry)])
        try:
            base = _DOLLARS_IN_A_QUOTE * previous_ptax("USD", market)
            return Growth(base / price / float(market.get(DI_CURVE).discount(days)[0]), fresh_until)
        except Missing:
            return None

    def closed_ddi(self) -> Growth | None:
        last = self._closed("DDI")
        with suppress(Missing):
            if last and last.pu > 0:
                return Growth(FACE / last.pu * rebasing(last.date, self.market), EARLIER_DAY)
        return None

    def closed_and_moved(self) -> Growth | None:
        """The last close's growth, moved by the nearest dollar future that ticks, or the spot."""
        market, closed = self.market, self.closed_ddi() or self.closed_dollar()
        last = self._closed("DDI") or self._closed("DOL") or self._closed("WDO")
        if closed is None or last is None:
            return closed
        months = sorted(market.get(Months()).items())
        futures = (own[code] for _, own in months for code in ("DOL", "WDO") if code in own)
        for symbol in (*futures, _SPOT):
            now, then = market.quote(symbol, "price"), sources.quoted_close(symbol, market)
            if now and then and then.pu > 0 and then.quoted_on == last.quoted_on:
                return Growth(closed.factor * then.pu / now.value, now.fresh_until)
        return closed

    def closed_forward(self, start: "_Month") -> float | None:
        """The growth from `start` to this month, at the last close."""
        ticker, last = self.tickers.get("FRC"), self._closed("FRC")
        if last is None and ticker and (previous := self.market.quote(ticker, "previous_rate")):
            return linear_growth(previous.value, (self.expiry - start.expiry).days)
        if last and "rate" in last.figures:
            then = short_leg_expiry(last.date, self.market.calendar)
            factor = linear_growth(last.figures["rate"], (self.expiry - then).days)
            if then == start.expiry:
                return factor
            rolled = start._closed("FRC")
            if rolled and rolled.date == last.date and "rate" in rolled.figures:
                return factor / linear_growth(rolled.figures["rate"], (start.expiry - then).days)
        near, far = start._closed("DDI"), self._closed("DDI")
        return near.pu / far.pu if near and far and near.date == far.date and far.pu else None

    def _today(self, contract: str, field: str) -> tuple[float, float] | None:
        """A value, and until when it is fresh."""
        if (ticker := self.tickers.get(contract)) is None:
            return None
        if override := self.market.override(ticker):
            usable = override.field == field and (field == "rate" or override.value > 0)
            return (override.value, ALL_DAY) if usable else None
        quote = self.market.quote(ticker, "rate" if field == "rate" else "price")
        return (quote.value, quote.fresh_until) if quote else None

    def _closed(self, contract: str) -> LastClose | None:
        # The FRC of the month that has just become the short leg is no longer in the book.
        ticker = self.tickers.get(contract) or ticker_of(contract, self.expiry)
        return sources.quoted_close(ticker, self.market)

    def has_coupon(self) -> bool:
        """Whether the market, today or at a close, has said anything of its DDI or its FRC."""
        market = self.market
        return any(
            sources.quoted_close(ticker, market)
            or market.override(ticker)
            or any(market.quote(ticker, field) for field in _COUPON_FIELDS)
            for ticker in filter(None, map(self.tickers.get, ("DDI", "FRC")))
        )

    def is_overridden(self) -> bool:
        return any(map(self.market.override, self.tickers.values()))


def _month(expiry: date, market: Market) -> _Month:
    return _Month(expiry, market.get(Months()).get(expiry, {}), market)


def dco_pillars(market: Market) -> dict[int, Growth]:
    """The Selic coupon of each DCO that is quoted today, by calendar days."""
    months = (_Month(*each, market) for each in market.get(Months(("DCO",))).items())
    found = {(month.expiry - market.date).days: month.ddi("DCO") for month in months}
    return {days: growth for days, growth in found.items() if growth and growth.factor > 0}


def has_coupon_contract(market: Market) -> bool:
    return any(_month(expiry, market).has_coupon() for expiry in market.get(Months()))


def with_forwards_moved(
    pillars: dict[int, Growth], short_leg: Growth, market: Market
) -> dict[int, Growth]:
    """Far months with no quote take the change in the forward rates of those that have one."""
    start = _month(short_leg_expiry(market.date, market.calendar), market)
    first = (start.expiry - market.date).days
    old, quoted = {}, {}
    for days, growth in pillars.items():
        if days > first:
            month = _month(market.date + timedelta(days), market)
            is_fresh = growth.fresh_until > EARLIER_DAY
            if own := growth if is_fresh else month.frc(start.expiry):
                quoted[days - first] = month, growth.factor / short_leg.factor, own.fresh_until
            else:
                old[days - first] = growth
    changes = [
        Change(term, (forward - then) * PERCENT_DAYS / term, fresh_until)
        for term, (month, forward, fresh_until) in quoted.items()
        if old and not month.is_overridden() and (then := month.closed_forward(start))
    ]
    if not (moves := RateMoves([changes])):
        return pillars
    terms = np.array(list(old))
    added = short_leg.factor * moves.points(terms).round(6) * terms / PERCENT_DAYS
    fresh_until = np.minimum(moves.fresh_until(terms), short_leg.fresh_until)
    found = zip(old.items(), added.tolist(), fresh_until.tolist(), strict=True)
    return pillars | {
        first + term: Growth(growth.factor + more, fresh) for (term, growth), more, fresh in found
    }


def _is_official(growth: Growth | None) -> bool:
    return growth is not None and growth.fresh_until == ALL_DAY


class NearPillar(Need[Growth | None], frozen=True):
    """A month up to the short leg. The dollar future trades far more than the DDI, and leads."""

    expiry: date

    def build(self, market: Market) -> Growth | None:
        month = _month(self.expiry, market)
        ddi = month.ddi()
        if _is_official(ddi):
            return ddi
        return month.dollar() or ddi or month.closed_and_moved()

    def describe(self, value: Growth | None) -> str:
        return _described(self.expiry, value)


class FarPillar(Need[Growth | None], frozen=True):
    """A month beyond the short leg, whose growth is `short_leg`'s and then the FRC's."""

    expiry: date
    short_leg: Need[Growth | None]

    def build(self, market: Market) -> Growth | None:
        month = _month(self.expiry, market)
        ddi = month.ddi()
        if _is_official(ddi):
            return ddi
        start, short = short_leg_expiry(market.date, market.calendar), market.get(self.short_leg)
        if short is None:
            return ddi or month.closed_ddi()
        if frc := month.frc(start):
            return Growth(short.factor * frc.factor, min(short.fresh_until, frc.fresh_until))
        if ddi is None and (forward := month.closed_forward(_month(start, market))):
            return Growth(short.factor * forward, EARLIER_DAY)
        return ddi

    def describe(self, value: Growth | None) -> str:
        return _described(self.expiry, value)


def _described(expiry: date, growth: Growth | None) -> str:
    if growth is None:
        return f"{expiry} is no pillar of the dollar coupon"
    return f"dollar coupon pillar {expiry}: a growth of {growth.factor:.10g}"
