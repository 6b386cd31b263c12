"""Repricing 10,000 coupon bonds after a DI1 tick, against QuantLib.

The bonds are synthetic: NTN-F terms, each with its own maturity and coupon. They closed yesterday
at their own rates and follow today's DI curve at that close's spread. The tick is on a pillar
whose two segments span a year, so every bond has a flow in them and all sides reprice them all.

apreco's time runs from `Ledger.apply` of the tick to arrays of rounded PUs. QuantLib's covers one
new curve and an `NPV()` for each bond, with extrapolation enabled. A further row takes apreco on
to finished `mark` rows, with a solved rate, duration and DV01, which QuantLib does not compute.

A figure is the median CPU time of 15 ticks, and every PU is compared after every tick.
"""

import random
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from itertools import count
from typing import NamedTuple

import numpy as np
import QuantLib as ql  # noqa: N813

from apreco.schemas.base import at
from apreco.schemas.events import Entry, Event, Instrument, Quote
from apreco.schemas.terms import FederalBond
from apreco.streams.engine.ledger import Ledger
from benchmarks.measure import Measure
from benchmarks.timing import race, require_agreement

YESTERDAY, TODAY = date(2026, 2, 5), date(2026, 2, 6)
OPENING = at(TODAY, time(10))
PILLARS = {
    f"DI1{code}{year % 100}": (date(year, month, 1), round(13 + 1.5 / (year - 2025), 3))
    for year in range(2026, 2038)
    for code, month in (("F", 1), ("N", 7))
    if date(year, month, 1) > TODAY
}
TICKED = "DI1F27"
REPEATS = 15
TOLERANCE = 1.1e-6
"""Our PU is cut at six decimals and QuantLib's is not."""
PEERS = {
    "Business252": "QuantLib, observers and Business252",
    "precomputed": "QuantLib, business days precomputed",
}


class Bond(NamedTuple):
    id: str
    terms: FederalBond
    closing_rate: float


def synthetic_bonds(size: int) -> list[Bond]:
    rng = random.Random(1)
    return [
        Bond(
            f"BOND{number:07}",
            FederalBond(
                "NTN-F",
                maturity=date(rng.randint(2027, 2035), rng.randint(1, 12), rng.randint(1, 28)),
                coupon=round(4 + 10 * number / size, 6),
            ),
            closing_rate=round(rng.uniform(13.2, 14.5), 4),
        )
        for number in range(size)
    ]


def curve_quotes(moment: datetime, closing: bool = False) -> list[Quote]:
    return [
        Quote(moment, contract, "rate", rate, closing=closing)
        for contract, (_, rate) in PILLARS.items()
    ]


def ticked_rates(repeats: int) -> list[float]:
    return [round(PILLARS[TICKED][1] + 0.005 * step, 3) for step in range(1, repeats + 1)]


class Engine:
    def __init__(self, bonds: Sequence[Bond]) -> None:
        self._ledger, self._offsets = Ledger(), count()
        close = at(YESTERDAY, time(18))
        for bond in bonds:
            self._apply(Instrument(bond.id, bond.terms))
            self._apply(Quote(close, bond.id, "rate", bond.closing_rate, closing=True))
        for quote in (*curve_quotes(close, closing=True), *curve_quotes(OPENING)):
            self._apply(quote)
        closes = self._ledger.close(YESTERDAY).carry.closes
        self.spreads = [closes[bond.id].figures["spread"] for bond in bonds]
        self._day = self._ledger.cycle().day

    def to_arrays(self, rate: float) -> Sequence[float]:
        self._tick(rate)
        batches = self._day.reprice().batches
        (bonds,) = (each for each in batches if each.batch.given == "spread")
        return bonds.columns["pu"]

    def to_marks(self, rate: float) -> Sequence[float]:
        self._tick(rate)
        return [row.pu for row in self._ledger.cycle().rows if row.instrument != TICKED]

    def _tick(self, rate: float) -> None:
        moment = OPENING + timedelta(milliseconds=next(self._offsets))
        self._apply(Quote(moment, TICKED, "rate", rate))

    def _apply(self, event: Event) -> None:
        self._ledger.apply(Entry(event, ("synthetic", next(self._offsets))))


class QuantLibDates:
    """With `precomputed`, each date is replaced once by today plus its business days, and a day
    counter that only subtracts dates stands in for `Business252`.
    """

    def __init__(self, precomputed: bool) -> None:
        self.today = ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        self._calendar = ql.Brazil(ql.Brazil.Settlement)
        self._business252 = ql.Business252(self._calendar)
        self._precomputed = precomputed
        self.counter = ql.Actual360() if precomputed else self._business252
        self._paid_on: dict[tuple[date, int], ql.Date | None] = {}

    def business_days(self, day: date) -> int:
        return self._business252.dayCount(self.today, ql.Date.from_date(day))

    def paid_on(self, day: date, months_before: int = 0) -> ql.Date | None:
        """None if it is past."""
        if (day, months_before) not in self._paid_on:
            due = ql.Date.from_date(day) - ql.Period(months_before, ql.Months)
            paid = self._calendar.adjust(due)
            if self._precomputed:
                paid = self.today + self._business252.dayCount(self.today, due)
            self._paid_on[day, months_before] = paid if due > self.today else None
        return self._paid_on[day, months_before]

    def flows(self, terms: FederalBond) -> list[ql.CashFlow]:
        coupon = round(1000 * ((1 + terms.coupon / 100) ** 0.5 - 1), 5)
        return [
            ql.SimpleCashFlow(coupon + 1000 * (months == 0), day)
            for months in range(120, -1, -6)
            if (day := self.paid_on(terms.maturity, months)) is not None
        ]


class QuantLibBook:
    """Each bond observes its own spread over one curve, which the tick relinks."""

    def __init__(self, bonds: Sequence[Bond], spreads: Sequence[float], precomputed: bool) -> None:
        self._dates = dates = QuantLibDates(precomputed)
        self._precomputed = precomputed
        self._nodes = [dates.today, *(dates.paid_on(day) for day, _ in PILLARS.values())]
        self._years = {name: dates.business_days(day) / 252 for name, (day, _) in PILLARS.items()}
        self._curve = ql.RelinkableYieldTermStructureHandle()
        self._link(PILLARS[TICKED][1])
        self._bonds = [self._bond(b.terms, s) for b, s in zip(bonds, spreads, strict=True)]

    def reprice(self, rate: float) -> Sequence[float]:
        self._link(rate)
        return [bond.NPV() for bond in self._bonds]

    def _link(self, ticked_rate: float) -> None:
        rates = {name: rate for name, (_, rate) in PILLARS.items()} | {TICKED: ticked_rate}
        discounts = [(1 + rates[name] / 100) ** -years for name, years in self._years.items()]
        curve = ql.DiscountCurve(self._nodes, [1.0, *discounts], self._dates.counter)
        curve.enableExtrapolation()
        self._curve.linkTo(curve)

    def _bond(self, terms: FederalBond, spread_pct: float) -> ql.Instrument:
        flows, today = self._dates.flows(terms), self._dates.today
        spread = np.log1p(spread_pct / 100) * (360 / 252 if self._precomputed else 1)
        curve = ql.ZeroSpreadedTermStructure(self._curve, ql.makeQuoteHandle(spread))
        curve.enableExtrapolation()
        bond = ql.Bond(0, ql.NullCalendar(), 1000.0, flows[-1].date(), today - 1, flows)
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        return bond


def _check(results):
    ours = results["arrays"]
    for side in ("Business252", "precomputed"):
        require_agreement("PUs", ours, results[side], TOLERANCE)
    require_agreement("PUs", ours, results["marks"], 0)


def measure(size: int = 10_000, repeats: int = REPEATS) -> list[Measure]:
    bonds = synthetic_bonds(size)
    arrays, marks = Engine(bonds), Engine(bonds)
    sides = {
        "arrays": arrays.to_arrays,
        "Business252": QuantLibBook(bonds, arrays.spreads, False).reprice,
        "precomputed": QuantLibBook(bonds, arrays.spreads, True).reprice,
        "marks": marks.to_marks,
    }
    seconds = race(sides, ticked_rates(repeats), _check)

    def row(name: str, side: str, peer: str, target: float | None = None) -> Measure:
        ours, theirs = (seconds[each] / size * 1e6 for each in (side, peer))
        return Measure(name, PEERS[peer], ours, theirs, "µs each", theirs / ours, target)

    return [
        row(f"{size:,} coupon bonds after a DI1 tick", "arrays", "Business252", 100),
        row("The same", "arrays", "precomputed", 12),
        row("The same, on to mark rows", "marks", "precomputed"),
    ]
