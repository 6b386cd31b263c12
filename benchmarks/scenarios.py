"""100 scenarios on a synthetic mixed book of 20,000, against QuantLib on its bonds and options.

Of every 200 instruments, 80 are coupon bonds with a rate of their own, 79 are European options on
one share, and 40 are debentures in % of CDI. Each scenario moves every tenor of PRE by its own
amount, and every share, every volatility and the credit spreads.

Our time is from events in memory to the last row: pricing the book, and then the scenarios.
QuantLib's is that of building its instruments and repricing them through its own handles, with
`Business252` and also with business days counted beforehand. It reprices only one in twenty of the
scenarios, whose time counts twentyfold. The first must agree with us on those.
"""

import math
import time
from random import Random

import QuantLib as ql  # noqa: N813

from apreco import api
from apreco.schemas.events import Instrument, Position, Quote
from apreco.schemas.shocks import TENORS
from benchmarks import synthetic
from benchmarks.measure import ratio
from benchmarks.quantlib_dates import QuantLibDates
from benchmarks.synthetic import OPENING, SPOT
from benchmarks.timing import require_agreement

SIZE, GROUP, SCENARIOS, ONE_IN = 20_000, 200, 100, 20
QUANTITY = 1000.0
TENOR_DAYS = [int(x[:-1]) * (21 if x.endswith("M") else 252) for x in TENORS]


class Book:
    def __init__(self, size):
        groups, random = size // GROUP, Random(3)
        self.shares = [f"SYN{number}" for number in range(groups)]
        self.bonds = synthetic.bonds(80 * groups)
        self.options = [x for share in self.shares for x in synthetic.options(share, 79, random)]
        self.debentures = [bond._replace(id=f"D{bond.id}") for bond in self.bonds[: 40 * groups]]

    def events(self):
        yield from synthetic.curve_quotes(OPENING)
        for bond in self.bonds:
            yield from (Instrument(bond.id, bond.terms), Position("BONDS", bond.id, QUANTITY))
            yield Quote(OPENING, bond.id, "rate", bond.closing_rate)
        for terms, vol in self.options:
            yield from (terms, vol, Position("OPTIONS", terms.id, QUANTITY))
        for share in self.shares:
            yield from (Quote(OPENING, share, "price", SPOT), Position("REST", share, QUANTITY))
        yield from synthetic.debentures(self.debentures)
        yield from (Position("REST", each.id, QUANTITY) for each in self.debentures)


def scenarios(shares):
    """Each has basis points by tenor, % by share, and points of volatility."""
    random = Random(4)
    return [
        (
            [random.randint(-150, 250) for _ in TENORS],
            {share: random.randint(-25, 25) for share in shares},
            random.randint(-10, 15),
        )
        for _ in range(SCENARIOS)
    ]


def as_shocks(rates, spots, vol):
    shocks = [f"PRE@{tenor}={bp:+}bp" for tenor, bp in zip(TENORS, rates, strict=True)]
    shocks += [f"{share}={percent:+}%" for share, percent in spots.items()]
    return [*shocks, f"VOL={vol:+}pt", f"CREDIT={rates[0]:+}bp"]


class InQuantLib:
    """With `precomputed`, a year is 360 business days and the inputs are scaled to suit. That does
    the same arithmetic on slightly other shifts, so only the plain side is held to our figures."""

    def __init__(self, book, precomputed):
        self._dates = dates = QuantLibDates(precomputed)
        self._scale, calendar = 360 / 252 if precomputed else 1, ql.Brazil(ql.Brazil.Settlement)
        self._shifts = [ql.SimpleQuote(0.0) for _ in TENORS]
        self._tenors = [
            dates.today + days if precomputed else calendar.advance(dates.today, days, ql.Days)
            for days in TENOR_DAYS
        ]
        pillars = [(dates.today, 1.0)] + [
            (dates.paid_on(day), (1 + rate / 100) ** (-dates.business_days(day) / 252))
            for day, rate in synthetic.PILLARS.values()
        ]
        curve = self._shifted(ql.DiscountCurve(*zip(*pillars, strict=True), dates.counter))
        self._legs = [(ql.Leg(dates.flows(x.terms)), self._at_own_rate(x)) for x in book.bonds]
        self._spots = {share: ql.SimpleQuote(SPOT) for share in book.shares}
        self._options = [self._option(each.terms, vol.value, curve) for each, vol in book.options]

    def values(self, rates, spots, vol):
        """Of the bonds, and of the options."""
        ql.ObservableSettings.instance().disableUpdates(True)  # Each curve is then told once.
        for quote, bp in zip(self._shifts, rates, strict=True):
            quote.setValue(bp / 10_000 * self._scale)
        for share, percent in spots.items():
            self._spots[share].setValue(SPOT * (1 + percent / 100))
        for _, quote, own in self._options:
            quote.setValue((own + vol) / 100 * math.sqrt(self._scale))
        ql.ObservableSettings.instance().enableUpdates()
        bonds = math.fsum(ql.CashFlows.npv(leg, curve, False) for leg, curve in self._legs)
        return QUANTITY * bonds, QUANTITY * math.fsum(each[0].NPV() for each in self._options)

    def _shifted(self, curve):
        curve.enableExtrapolation()
        shifted = ql.SpreadedLinearZeroInterpolatedTermStructure(
            ql.YieldTermStructureHandle(curve),
            [ql.QuoteHandle(each) for each in self._shifts],
            *(self._tenors, ql.Compounded, ql.Annual),
        )
        shifted.enableExtrapolation()
        return ql.YieldTermStructureHandle(shifted)

    def _at_own_rate(self, bond):
        rate = (1 + bond.closing_rate / 100) ** self._scale - 1
        flat = ql.FlatForward(self._dates.today, rate, self._dates.counter, ql.Compounded)
        return self._shifted(flat)

    def _option(self, terms, vol_pct, curve):
        dates, vol = self._dates, ql.SimpleQuote(vol_pct / 100)
        surface = ql.BlackConstantVol(
            dates.today, ql.NullCalendar(), ql.QuoteHandle(vol), dates.counter
        )
        process = ql.BlackScholesProcess(
            ql.QuoteHandle(self._spots[terms.underlying]),
            curve,
            ql.BlackVolTermStructureHandle(surface),
        )
        right = ql.Option.Call if terms.right == "call" else ql.Option.Put
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(right, terms.strike),
            ql.EuropeanExercise(dates.paid_on(terms.expiry)),
        )
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return option, vol, vol_pct


def quantlib(book, moves, precomputed):
    """Its CPU seconds, and the gains of the bonds and of the options in each scenario it runs."""
    began = time.process_time()
    theirs = InQuantLib(book, precomputed)
    bonds, options = theirs.values([0] * len(TENORS), dict.fromkeys(book.shares, 0), 0)
    built = time.process_time()
    values = [theirs.values(*each) for each in moves[::ONE_IN]]
    seconds = built - began + ONE_IN * (time.process_time() - built)
    return seconds, [gain for each in values for gain in (each[0] - bonds, each[1] - options)]


def measure(setup):
    size = setup.sized(SIZE, GROUP)
    book = Book(size)
    events, moves = list(book.events()), scenarios(book.shares)
    shocks = {str(number): as_shocks(*each) for number, each in enumerate(moves)}

    began = time.process_time()
    risk = api.risk(*events)
    priced = time.process_time()
    rows = risk.scenarios(shocks)
    ended = time.process_time()
    print(f"pricing the book: {priced - began:.2f} s; the scenarios: {ended - priced:.2f} s")
    if any(row.unpriced for row in rows):
        raise SystemExit("some holdings were not repriced")

    plain, gains = quantlib(book, moves, precomputed=False)
    ours = [x.change for x in rows if x.fund != "REST" and int(x.scenario) % ONE_IN == 0]
    print(f"largest difference: R$ {max(abs(a - b) for a, b in zip(ours, gains, strict=True)):.2f}")
    require_agreement("gains", ours, gains, tolerance=1e-4 * QUANTITY * len(book.bonds))
    tuned, _ = quantlib(book, moves, precomputed=True)
    name, seconds = f"{SCENARIOS} scenarios on a mixed book of {size:,}", ended - began
    return [
        ratio(name, "QuantLib, on its bonds and options", seconds, plain, "CPU s", at_most=0.1),
        ratio(name, "the same, with business days counted beforehand", seconds, tuned, "CPU s"),
    ]
