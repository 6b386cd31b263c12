"""Seeded synthetic streams of every event type, made to collide on few symbols and times."""

import datetime as dt
import random

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.schemas.base import FIRST_DATE, LAST_DATE, at
from apreco.schemas.codec import validated
from apreco.schemas.events import (
    Clock,
    CorporateAction,
    Curve,
    Fixing,
    Holiday,
    Instrument,
    Override,
    PolicyChange,
    Position,
    Quote,
    Trade,
    VolGrid,
)
from apreco.schemas.policy import LimitChanges, LimitPolicy, OptionPolicy, Policy, PricePolicy
from apreco.schemas.terms import Equity, EquityOption, FederalBond, Future, IndexOption

# Across a B3 closure, a year's end with its coupons and expiries, an IPCA anniversary, and the
# calendar's two ends.
FIRST_DAYS = (dt.date(2025, 12, 22), dt.date(2025, 12, 29), dt.date(2026, 2, 11))
FAR_DAYS = (dt.date(1990, 1, 2), dt.date(2150, 12, 23))
WILD = (1e15, -1e15, 1e-300, 5e-324, 0.0, -99.999999, -100.0, 999.9, 1e-9, 1e9, 9999.0)

FUTURES = ("DI1F26", "DI1J26", "DI1N26", "DI1F27", "DI1F28", "DI1F31", "DI1F99")
FIXED = ("LTN-2026-01-01", "LTN-2026-10-01", "LTN-2029-01-01", "NTN-F-2027-01-01", "BOND")
INDEXED = ("NTN-B-2026-08-15", "NTN-B-2035-05-15", "NTN-B-P-2029-05-15", "NTN-C-2031-01-01")
FLOATING = ("LFT-2026-03-01", "LFT-2028-03-01", "LFT-2030-03-01", "LFT-B-2029-03-01")
SHARES = ("AAAA3", "IBOV", "INDG26")
OPTIONS = ("OPT1", "OPT2", "OPT3", "OPT4", "OPT5")
USUAL = {
    **dict.fromkeys((*FUTURES, *FIXED, "NTN-F-2150-07-01"), ("rate", 14.0)),
    **dict.fromkeys(INDEXED, ("rate", 7.5)),
    **dict.fromkeys(FLOATING, ("rate", 0.1)),
    **dict.fromkeys(SHARES, ("price", 30.0)),
    **dict.fromkeys((*OPTIONS, "UNDEFINED"), ("price", 2.0)),
}
SERIES = {"CDI": 14.9, "SELIC": 14.9, "VNA_LFT": 18000.0, "VNA_NTNB": 4500.0, "VNA_NTNC": 6400.0}
MONTHLY = {"IPCA": 7400.0, "IGPM": 1200.0, "IPCA_PROJECTION": 0.3, "IGPM_PROJECTION": 0.2}


class Stream:
    def __init__(self, seed, wildness=0.03, first_days=FIRST_DAYS):
        self.random = random.Random(seed)
        self.wildness = wildness
        first = self.random.choice(first_days)
        self.days = calendar_on(first).days_between(first, first + dt.timedelta(9))[:4]
        self.days = [day for day in self.days if day <= LAST_DATE][: self.random.randint(1, 4)]
        self.symbols = self.random.sample(sorted(USUAL), self.random.randint(5, len(USUAL)))
        self.symbols += ["AAAA3", "AAAA3", "DI1F27", "DI1F27"]

    def events(self, count):
        makers = {
            self.quote: 40,
            self.trade: 20,
            self.fixing: 14,
            self.position: 6,
            self.instrument: 4,
            self.curve: 2,
            self.override: 2,
            self.action: 1,
            self.grid: 1,
            self.clock: 1,
            self.policy: 0.7,
            self.holiday: 0.3,
        }
        events = [Instrument(name, self.option()) for name in OPTIONS]
        while len(events) < count:
            (make,) = self.random.choices(list(makers), list(makers.values()))
            try:
                events.append(validated(make()))
            except ValueError:  # A wild value that the schema refuses.
                continue
        return events

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        return self.random.choice(choices)

    def time(self):
        clock = dt.time(self.pick(9, 10, 10, 12, 15, 18), self.pick(0, 0, 30), self.pick(0, 4, 25))
        return at(self.pick(*self.days), clock).astimezone(self.pick(dt.UTC, at(LAST_DATE).tzinfo))

    def time_or_none(self):
        return self.time() if self.chance(0.6) else None

    def date(self, earliest, latest):
        if self.chance(self.wildness):
            return self.pick(FIRST_DATE, LAST_DATE)
        return self.days[0] + dt.timedelta(self.random.randint(earliest, latest))

    def near(self, usual):
        if self.chance(self.wildness):
            return self.pick(*WILD, usual * 100, usual / 100, usual * 7.9, usual * 8.1)
        return round(usual * self.random.uniform(0.95, 1.05), 3)

    def field_and_value(self, symbol):
        field, usual = USUAL[symbol]
        if self.chance(0.25):
            field = self.pick("price", "price", "rate", "vol", "bid", "ask", "reference", "average")
            pu = usual if USUAL[symbol][0] == "price" else 9e4 if symbol in FUTURES else 900.0
            usual = {"vol": 30.0, "rate": 14.0}.get(field, pu)
        return field, self.near(usual)

    def quote(self):
        symbol = self.pick(*self.symbols)
        field, value = self.field_and_value(symbol)
        if self.chance(0.08):
            field, value = "trades", float(self.pick(0, 10, 50, 200))
        return Quote(self.time(), symbol, field, value, self.pick("", "A"), self.chance(0.1))

    def trade(self):
        symbol = self.pick(*self.symbols)
        price = self.near(900.0 if symbol in FIXED else USUAL[symbol][1])
        number = str(self.random.randint(7, 12))
        return Trade(self.time(), symbol, number, price, self.near(100), self.chance(0.12))

    def fixing(self):
        series, usual = self.pick(*SERIES.items(), *MONTHLY.items(), ("CDI", 14.9))
        day = self.date(-1, 5)
        if series in MONTHLY:
            day = add_months(day.replace(day=1), self.pick(0, -1, -2))
        published = self.date(-3, 4) if self.chance(0.3) else None
        time = self.time() if self.chance(0.3) else None
        return Fixing(series, day, self.near(usual), published, time)

    def position(self):
        fund, symbol = self.pick("F1", "F2"), self.pick(*self.symbols, "NOBODY")
        if self.chance(0.5):
            return Position(fund, symbol, self.pick(0.0, self.near(100)), time=self.time_or_none())
        return Position(
            fund, symbol, None, self.near(self.pick(50, -50)), self.pick(*"ab"), self.time()
        )

    def option(self):
        right, strike = self.pick("call", "put"), abs(self.near(30)) or 30.0
        expiry = min(self.days[0] + dt.timedelta(self.pick(1, 40, 40, 40, 100)), LAST_DATE)
        if self.chance(0.2):
            return IndexOption("IBOV", right, strike, expiry, self.pick(None, "INDG26"))
        return EquityOption("AAAA3", right, strike, expiry, self.pick("european", "american"))

    def instrument(self):
        name = self.pick("BOND", "BOND", "LFT-B-2029-03-01", *OPTIONS, self.pick(*self.symbols))
        terms = self.pick(
            lambda: FederalBond("NTN-F", self.date(1, 2000), self.pick(None, 0.0, 7.5, 100.0)),
            lambda: FederalBond("LFT-B", self.date(1, 2000), base_date=self.date(-1, 1)),
            lambda: Future("DI1", self.pick(2027, 2149), 1),
            Equity,
            self.option,
            self.option,
        )()
        return Instrument(name, terms, self.time_or_none())

    def curve(self):
        days = self.random.sample((1, 2, 21, 252, 700, 2520, 25_200), self.random.randint(1, 4))
        points = tuple((each, self.near(12)) for each in days)
        name = self.pick("PRE", "PRE", "IPCA", "IGPM")
        return Curve(self.time(), name, points, closing=self.chance(0.3))

    def override(self):
        symbol = self.pick(*self.symbols, "NOBODY")
        given = self.field_and_value(symbol) if symbol in USUAL else ("price", 5.0)
        return Override(self.time(), symbol, *given, "committee", "synthetic", self.date(-1, 4))

    def action(self):
        dividend, bonus = self.pick(0.0, self.near(1)), self.pick(0.0, self.near(100))
        when = self.time_or_none()
        return CorporateAction(
            self.pick(*"ab"), "AAAA3", self.date(0, 4), dividend, bonus, time=when
        )

    def grid(self):
        points = tuple((strike, self.near(30)) for strike in (25.0, 30.0, 35.0))
        return VolGrid(self.time(), "AAAA3", self.option().expiry, points, closing=self.chance(0.3))

    def clock(self):
        return Clock(self.time())

    def policy(self):
        prices = PricePolicy(
            self.pick("last_forward", "flat"),
            self.pick("unpriced", "repeat_last"),
            self.pick(0, 1, 90, 1_000_000),
        )
        options = OptionPolicy(self.pick("model", "reference_premium", "traded_if_liquid"), 2, 1)
        limits = LimitChanges(stale_after_minutes=self.near(20), absurd_factor=self.near(30))
        policy = Policy(prices, options, limits=LimitPolicy(future=limits, equity=limits))
        return PolicyChange(policy, self.time_or_none())

    def holiday(self):
        return Holiday(
            self.date(0, self.pick(4, 300)), self.pick("national", "b3"), self.time_or_none()
        )
