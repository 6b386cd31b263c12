"""The parts of a payment that no curve gives: fixings, exchange rates and options."""

from datetime import date
from typing import NamedTuple

from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.conventions.calendars import ONE_DAY
from apreco.pricers.conventions.day_counts import year_fraction
from apreco.pricers.market import ALL_DAY, Market, Missing, Need, corporate_actions
from apreco.pricers.market.forwards import ForwardOf
from apreco.pricers.market.fx import ConversionRate
from apreco.pricers.market.indexes.accrual import fixing
from apreco.pricers.market.options.legs import Leg, record
from apreco.pricers.market.options.surfaces import MARKET_SOURCES, Surface
from apreco.pricers.market.options.touches import Watch
from apreco.pricers.models import option_legs
from apreco.pricers.products.offshore import quotes
from apreco.pricers.products.offshore.curves import PairForward, ZeroCurve
from apreco.pricers.products.offshore.options.assets import ForeignListed
from apreco.schemas.base import day_of
from apreco.schemas.terms.offshore_rates import FixedYear, NoteOption, OffshoreNdf


class Known(NamedTuple):
    value: float
    grows_from: date | None = None
    """From this day to its period's end, it grows as the curve does."""
    fresh_until: float = ALL_DAY
    estimated: str | None = None
    from_history: bool = False
    """It rests on a statistical volatility."""


class Level(Need[Known], frozen=True):
    def describe(self, value: Known) -> str:
        return f"{self.label}: {value.value:.12g}"

    @property
    def label(self) -> str:
        raise NotImplementedError


class Floating(Level, frozen=True):
    """What the index has made of 1 in one period, as far as it is fixed."""

    index: str
    centres: str
    day_count: FixedYear
    start: date
    end: date
    fixed_on: date | None
    """None for an overnight rate."""

    @property
    def label(self) -> str:
        return f"{self.index} as fixed for {self.start} to {self.end}"

    def build(self, market: Market) -> Known:
        if self.fixed_on is None:
            return self._compounded(market)
        if self.fixed_on >= market.date and self.fixed_on not in market.fixings(self.index):
            return Known(1.0, self.start)
        rate, estimated = fixing(self.index, self.fixed_on, market)
        return Known(self._growth(rate, self.start, self.end), estimated=estimated)

    def _compounded(self, market: Market) -> Known:
        rates, growth, day, notes = market.fixings(self.index), 1.0, self.start, []
        while day < min(self.end, market.date):
            until = day + ONE_DAY
            while until < self.end and not foreign_calendars.is_open(until, self.centres):
                if until < market.date and until in rates:
                    break  # The index was fixed on a day that the calendar takes for a holiday.
                until += ONE_DAY
            # A day's rate comes out on the next business day, which a holiday puts off.
            rate, note = fixing(self.index, day, market, awaited=until > market.date)
            notes += [note] if note else []
            growth, day = growth * self._growth(rate, day, until), until
        return Known(growth, day if day < self.end else None, estimated=min(notes, default=None))

    def _growth(self, rate_pct: float, start: date, end: date) -> float:
        return 1 + rate_pct / 100 * year_fraction(start, end, self.day_count)


class NdfLeg(Level, frozen=True):
    """What one unit of the base currency brings or, if `is_strike`, what it costs."""

    terms: OffshoreNdf
    is_strike: bool

    @property
    def label(self) -> str:
        side = "paid" if self.is_strike else "received"
        return f"{self.terms.currency} {side} for one {self.terms.base}"

    def build(self, market: Market) -> Known:
        terms = self.terms
        is_fixed = terms.fixing_date < market.date or (
            terms.fixing_date == market.date and market.date in market.fixings(terms.fixing)
        )
        if not is_fixed and terms.maturity > market.date:
            return Known(terms.strike) if self.is_strike else self._forward(market)
        rate = quotes.fixed_on(terms.fixing, terms.fixing_date, market)
        value = terms.strike if self.is_strike else rate
        if not terms.settles_in_base:
            return Known(value)
        forward = self._forward(market)  # The difference is now an amount of the base currency.
        return forward._replace(value=value / rate * forward.value)

    def _forward(self, market: Market) -> Known:
        terms = self.terms
        if terms.maturity <= market.date:
            base, other = (market.get(ConversionRate(x)) for x in (terms.base, terms.currency))
            return Known(base.value / other.value)
        rates = ZeroCurve(terms.currency, terms.curve, terms.centres)
        outright = market.get(PairForward(terms.base, rates, terms.maturity))
        return Known(outright.price, fresh_until=outright.fresh_until)


class Payoff(Level, frozen=True):
    """What one of a note's options is expected to give, before any discount."""

    note: str
    terms_since: date | None
    option: NoteOption
    rates: ZeroCurve

    @property
    def label(self) -> str:
        option = self.option
        return f"expected payoff of the {option.right} on {option.underlying} at {option.strike:g}"

    @property
    def asset(self) -> ForeignListed:
        option = self.option
        return ForeignListed(option.underlying, self.rates, option.exchange, option.dividend_yield)

    @property
    def watch(self) -> Watch | None:
        option = self.option
        if option.barrier is None:
            return None
        return Watch(self.note, self.terms_since, self.asset, option.expiry, option.barrier)

    def build(self, market: Market) -> Known:
        option, estimated = self.option, None
        for action in corporate_actions.after(market.actions(option.underlying), self.terms_since):
            if action.bonus and action.ex_date <= option.expiry:
                raise Missing(
                    f"{option.underlying} was split on {action.ex_date}: send the terms of"
                    f" {self.note} as its issuer adjusted them, with a time"
                )
        sign = 1.0 if option.right == "call" else -1.0
        leg = Leg(self.asset, option.expiry, 1.0, option.strike, sign, option.barrier)
        if (watch := self.watch) and (barrier := option.barrier):
            if day_of(barrier.start) > market.date:
                raise Missing(f"the barrier of {self.note} starts on {day_of(barrier.start)}")
            watched = market.get(watch)
            is_touched = (watched.touched_on or date.max) <= option.expiry
            if watched.blind_sessions and not is_touched and option.expiry >= market.date:
                estimated = (
                    f"barrier taken as untouched on days with no price of {leg.asset.symbol}"
                )
            if is_touched or option.expiry <= market.date:
                if barrier.knocks_in != is_touched:
                    return Known(barrier.rebate, estimated=estimated)
                leg = leg._replace(barrier=None)
        return self._expected(leg, market)._replace(estimated=estimated)

    def _expected(self, leg: Leg, market: Market) -> Known:
        symbol, today = leg.asset.symbol, market.date
        if leg.expiry < today or (leg.expiry == today and today in market.fixings(symbol)):
            final = quotes.fixed_on(symbol, leg.expiry, market)
            return Known(max(leg.sign * (final - leg.strike), 0.0))
        forward = market.get(ForwardOf(leg.asset, leg.expiry))
        vol, fresh_until, from_history = 0.0, forward.fresh_until, False
        if leg.expiry > today:
            source, section = market.get(Surface(leg.asset, leg.expiry))
            vol, from_history = section.vol(leg.strike), source not in MARKET_SOURCES
            fresh_until = min(fresh_until, section.fresh_until)
        legs = option_legs.LegArrays.of([record(0, leg, forward, vol)])
        premium = float(option_legs.figures(legs).price[0])
        return Known(premium / forward.discount, None, fresh_until, from_history=from_history)
