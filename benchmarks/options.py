"""Options with Greeks after a spot tick, and implied volatility, against QuantLib.

The book is 10,000 synthetic European calls and puts on one share: twelve monthly expiries, strikes
within 2.5 standard deviations of the spot, and a quoted volatility each. QuantLib's Black formulas
have no early exercise, so no option here has any.

Greeks. apreco's time runs from `Ledger.apply` of the tick to arrays of rounded premiums and five
rounded Greeks. QuantLib builds a `BlackCalculator` for each option and asks it for the same six
figures; its payoffs, discount factors and deviations are made beforehand. A further row takes
apreco on to finished `mark` rows, which QuantLib does not make.

Implied volatility. apreco's kernel solves the 10,000 premiums in one call, arbitrage bounds
included. QuantLib calls `blackFormulaImpliedStdDev` for each, from its own first guess, with
forwards and discount factors made beforehand. It keeps its default accuracy, which favours it: it
must recover every volatility to 1e-5, and apreco to 1e-10.

A figure is the median CPU time of 15 rounds, and every result is compared after every round.
"""

import math
import random
from datetime import time, timedelta
from itertools import count

import numpy as np
import QuantLib as ql  # noqa: N813

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.models import vanilla_options
from apreco.pricers.models.black import Contracts
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Instrument, Quote
from apreco.schemas.terms import EquityOption
from apreco.streams.engine.ledger import Ledger
from benchmarks.bonds import OPENING, REPEATS, TODAY, curve_quotes
from benchmarks.measure import Measure
from benchmarks.timing import race, require_agreement

SHARE, SPOT = "SYNT3", 30.0
GREEKS = ("delta", "gamma", "vega", "theta", "rho")


def synthetic_options(share, size, rng):
    """Each option's `instrument` event, with the quote of its volatility."""
    calendar = calendar_on(TODAY)
    expiries = [calendar.after(add_months(TODAY, months)) for months in range(1, 13)]
    for number in range(size):
        name, expiry, vol = f"{share}-{number:05}", rng.choice(expiries), rng.uniform(20, 60)
        deviation = vol / 100 * math.sqrt((expiry - TODAY).days / 365)
        strike = round(SPOT * math.exp(rng.uniform(-2.5, 2.5) * deviation), 2)
        terms = EquityOption(share, rng.choice(("call", "put")), strike, expiry, style="european")
        yield Instrument(name, terms), Quote(OPENING, name, "vol", round(vol, 2))


class Engine:
    def __init__(self, book):
        spot = Quote(OPENING, SHARE, "price", SPOT)
        events = [*curve_quotes(OPENING), spot, *(event for pair in book for event in pair)]
        self._ledger = Ledger(entries=(Entry(event, ("synthetic", 0)) for event in events))
        self._seconds = count(1)
        self.day = self._ledger.cycle().day

    def to_arrays(self, spot):
        self._tick(spot)
        (options,) = (each for each in self.day.reprice().batches if each.batch.given == "vol")
        return options.columns

    def to_marks(self, spot):
        self._tick(spot)
        return self._ledger.cycle().rows

    def _tick(self, spot):
        moment = at(TODAY, time(10)) + timedelta(seconds=next(self._seconds))
        self._ledger.apply(Entry(Quote(moment, SHARE, "price", spot), ("synthetic", 0)))


def contracts_of(book, market):
    terms, size = [instrument.terms for instrument, _ in book], len(book)
    days = market.calendar.business_days_to(TODAY, [each.expiry for each in terms])
    return Contracts(
        sign=np.array([1.0 if each.right == "call" else -1.0 for each in terms]),
        spot=np.full(size, SPOT),
        strike=np.array([each.strike for each in terms]),
        years=days / 252,
        rate=market.get(DI_CURVE).log_growth(days) * 252 / days,
        on_future=np.zeros(size, dtype=bool),
        american=np.zeros(size, dtype=bool),
    )


class QuantLibBook:
    def __init__(self, contracts, vols):
        rights = [ql.Option.Call if sign > 0 else ql.Option.Put for sign in contracts.sign]
        strikes, discounts = contracts.strike.tolist(), contracts.discount().tolist()
        payoffs = map(ql.PlainVanillaPayoff, rights, strikes)
        self._root_years = np.sqrt(contracts.years)
        deviations, years = (vols * self._root_years).tolist(), contracts.years.tolist()
        self._options = list(zip(payoffs, deviations, discounts, years, strict=True))
        self.premiums = [figures[0] for figures in self.greeks(SPOT)]
        forwards = [SPOT / discount for discount in discounts]
        self._quotes = list(zip(rights, strikes, forwards, self.premiums, discounts, strict=True))

    def greeks(self, spot):
        figures, calculator = [], ql.BlackCalculator
        for payoff, deviation, discount, years in self._options:
            black = calculator(payoff, spot / discount, deviation, discount)
            figures.append(
                (
                    black.value(),
                    black.delta(spot),
                    black.gamma(spot),
                    black.vega(years),
                    black.theta(spot, years),
                    black.rho(years),
                )
            )
        return figures

    def implied_vols(self):
        solve = ql.blackFormulaImpliedStdDev
        deviations = [
            solve(right, strike, forward, premium, discount)
            for right, strike, forward, premium, discount in self._quotes
        ]
        return deviations / self._root_years


def _check_greeks(results):
    theirs = np.array(results["QuantLib"]).T / [[1], [1], [1], [100], [252], [100]]
    marks = [row for row in results["marks"] if row.instrument != SHARE]
    for name, expected in zip(("pu", *GREEKS), theirs, strict=True):
        tolerance = 5.1e-7 if name == "pu" else 1e-10
        require_agreement(name, results["arrays"][name], expected, tolerance)
        require_agreement(name, [getattr(mark, name) for mark in marks], expected, tolerance)


def measure(size=10_000, repeats=REPEATS):
    book = list(synthetic_options(SHARE, size, random.Random(3)))
    arrays, marks = Engine(book), Engine(book)
    contracts = contracts_of(book, arrays.day.market)
    vols = np.array([quote.value / 100 for _, quote in book])
    peer = QuantLibBook(contracts, vols)
    spots = [round(SPOT + step / 100, 2) for step in range(1, repeats + 1)]
    sides = {"arrays": arrays.to_arrays, "QuantLib": peer.greeks, "marks": marks.to_marks}
    priced = race(sides, spots, _check_greeks)

    def check_vols(results):
        require_agreement("volatilities", results["kernel"], vols, 1e-10)
        require_agreement("volatilities", results["QuantLib"], vols, 1e-5)

    sides = {
        "kernel": lambda premiums: vanilla_options.implied_vol(contracts, premiums).vol,
        "QuantLib": lambda _: peer.implied_vols(),
    }
    solved = race(sides, [np.array(peer.premiums)] * repeats, check_vols)

    def row(name, against, seconds, side, target=None):
        ours, theirs = (seconds[each] / size * 1e6 for each in (side, "QuantLib"))
        return Measure(name, f"QuantLib {against}", ours, theirs, "µs each", theirs / ours, target)

    greeks = f"{size:,} options with five Greeks after a spot tick"
    return [
        row(greeks, "BlackCalculator", priced, "arrays", 30),
        row("The same, on to mark rows", "BlackCalculator", priced, "marks"),
        row("Implied volatility", "blackFormulaImpliedStdDev", solved, "kernel", 3),
    ]
