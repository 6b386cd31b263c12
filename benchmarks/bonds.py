"""Repricing 10,000 coupon bonds after a DI1 tick, against QuantLib.

    python -m benchmarks.bonds [BONDS]

The bonds are synthetic: NTN-F terms, each with its own maturity and coupon. They closed yesterday
at their own rates and follow today's DI curve at that close's spread. The tick is on a pillar
whose two segments span a year, so every bond has a flow in them and all sides reprice them all.
"""

import random
import statistics
import sys
from collections.abc import Callable, Sequence
from datetime import date, time, timedelta
from itertools import count
from time import process_time
from typing import NamedTuple

import numpy as np
import QuantLib as ql  # noqa: N813

from apreco.schemas.base import at
from apreco.schemas.events import Entry, Event, Instrument, Quote
from apreco.schemas.terms import FederalBond
from apreco.streams.engine.ledger import Ledger

YESTERDAY, TODAY = date(2026, 2, 5), date(2026, 2, 6)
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


class Engine:
    def __init__(self, bonds: Sequence[Bond]) -> None:
        self._ledger, self._offsets = Ledger(), count()
        close = at(YESTERDAY, time(18))
        for bond in bonds:
            self._apply(Instrument(bond.id, bond.terms))
            self._apply(Quote(close, bond.id, "rate", bond.closing_rate, closing=True))
        for contract, (_, rate) in PILLARS.items():
            self._apply(Quote(close, contract, "rate", rate, closing=True))
            self._apply(Quote(at(TODAY, time(10)), contract, "rate", rate))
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
        moment = at(TODAY, time(10)) + timedelta(milliseconds=next(self._offsets))
        self._apply(Quote(moment, TICKED, "rate", rate))

    def _apply(self, event: Event) -> None:
        self._ledger.apply(Entry(event, ("synthetic", next(self._offsets))))


class QuantLibBook:
    """Each bond observes its own spread over one curve, which the tick relinks.

    With `precomputed`, each date is replaced once by today plus its business days, and a day
    counter that only subtracts dates stands in for `Business252`.
    """

    def __init__(self, bonds: Sequence[Bond], spreads: Sequence[float], precomputed: bool) -> None:
        self._today = ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        self._calendar = ql.Brazil(ql.Brazil.Settlement)
        self._business252 = ql.Business252(self._calendar)
        self._precomputed = precomputed
        self._counter = ql.Actual360() if precomputed else self._business252
        expiries = {name: ql.Date.from_date(day) for name, (day, _) in PILLARS.items()}
        self._dates = [self._today, *map(self._paid_on, expiries.values())]
        self._years = {name: self._days(day) / 252 for name, day in expiries.items()}
        self._curve = ql.RelinkableYieldTermStructureHandle()
        self._link(PILLARS[TICKED][1])
        self._bonds = [self._bond(b.terms, s) for b, s in zip(bonds, spreads, strict=True)]

    def reprice(self, rate: float) -> Sequence[float]:
        self._link(rate)
        return [bond.NPV() for bond in self._bonds]

    def _link(self, ticked_rate: float) -> None:
        rates = {name: rate for name, (_, rate) in PILLARS.items()} | {TICKED: ticked_rate}
        discounts = [(1 + rates[name] / 100) ** -years for name, years in self._years.items()]
        curve = ql.DiscountCurve(self._dates, [1.0, *discounts], self._counter)
        curve.enableExtrapolation()
        self._curve.linkTo(curve)

    def _bond(self, terms: FederalBond, spread_pct: float) -> ql.Instrument:
        coupon = round(1000 * ((1 + terms.coupon / 100) ** 0.5 - 1), 5)
        maturity = ql.Date.from_date(terms.maturity)
        dates = [maturity - ql.Period(months, ql.Months) for months in range(120, -1, -6)]
        flows = [
            ql.SimpleCashFlow(coupon + 1000 * (day == maturity), self._paid_on(day))
            for day in dates
            if day > self._today
        ]
        spread = np.log1p(spread_pct / 100) * (360 / 252 if self._precomputed else 1)
        curve = ql.ZeroSpreadedTermStructure(self._curve, ql.makeQuoteHandle(spread))
        curve.enableExtrapolation()
        bond = ql.Bond(0, ql.NullCalendar(), 1000.0, flows[-1].date(), self._today - 1, flows)
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        return bond

    def _days(self, day: ql.Date) -> int:
        return self._business252.dayCount(self._today, day)

    def _paid_on(self, day: ql.Date) -> ql.Date:
        return self._today + self._days(day) if self._precomputed else self._calendar.adjust(day)


def measure(size: int, repeats: int = REPEATS) -> tuple[dict[str, float], float]:
    """Median CPU microseconds a bond for each side, and the largest difference between PUs."""
    bonds = synthetic_bonds(size)
    arrays, marks = Engine(bonds), Engine(bonds)
    sides: dict[str, Callable[[float], Sequence[float]]] = {
        "apreco, to arrays of rounded PUs": arrays.to_arrays,
        "QuantLib, Business252": QuantLibBook(bonds, arrays.spreads, False).reprice,
        "QuantLib, business days precomputed": QuantLibBook(bonds, arrays.spreads, True).reprice,
        "apreco, to mark rows": marks.to_marks,
    }
    seconds: dict[str, list[float]] = {name: [] for name in sides}
    difference = 0.0
    for repeat in range(1, repeats + 1):
        rate, prices = round(PILLARS[TICKED][1] + 0.005 * repeat, 3), []
        for name, reprice in sides.items():
            start = process_time()
            prices.append(reprice(rate))
            seconds[name].append(process_time() - start)
        if any(len(each) != size for each in prices):
            raise SystemExit(f"not every side repriced {size} bonds: {list(map(len, prices))}")
        difference = max(difference, float(np.ptp(prices, axis=0).max()))
        if not np.all(np.ptp(prices, axis=0) <= TOLERANCE):
            raise SystemExit(f"the sides' PUs differ by up to {difference:.3g}")
    return {
        name: statistics.median(each) / size * 1e6 for name, each in seconds.items()
    }, difference


def main() -> None:
    size = int(sys.argv[1]) if sys.argv[1:] else 10_000
    micros, difference = measure(size)
    print(f"{size:,} bonds, median of {REPEATS} ticks; QuantLib {ql.__version__}")
    print(f"{'':38}{'µs a bond':>10}{'times the first':>17}")
    for name, cost in micros.items():
        print(f"{name:38}{cost:10.3f}{cost / next(iter(micros.values())):17.1f}")
    print(f"The largest difference between two sides' PUs is {difference:.2e}.")


if __name__ == "__main__":
    main()
