"""The smile's leave-one-out error on the liquid options of 2016-01-04.

    python -m benchmarks.smile [FOLDER OF OFFICIAL DATA]

The engine closes the real day. Each liquid option is then hidden in turn, with any other option
of its strike and expiry, and its volatility is read from a smile of the strikes that are left.
"""

import csv
import math
import statistics
import sys
from collections.abc import Callable, Iterator
from datetime import date, time
from pathlib import Path

from apreco.pricers.market import Market
from apreco.pricers.market.options.listed_smiles import Expiries, SliceOf
from apreco.pricers.models import arbitrage, smile
from apreco.pricers.models.smile import Point, Smile
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Instrument, Quote
from apreco.schemas.terms import EquityOption
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.pricing.day import Day
from apreco.streams.feeds import load

DAY = date(2016, 1, 4)
DEFAULT_DATA = Path(__file__).parents[2] / "shared" / "data"

Method = Callable[[float, list[Point]], Smile]


def flat(years: float, points: list[Point]) -> Smile:
    return smile.joined(years, [Point(0.0, statistics.fmean(point.vol for point in points))])


METHODS: dict[str, Method] = {"the smile": smile.fitted, "joined": smile.joined, "flat mean": flat}


def real_entries(data: Path) -> list[Entry]:
    files = ["b3/cotahist/COTAHIST_D04012016.TXT", "b3/neg_trades/NEG_OPCOES_20160104.zip"]
    entries = load([data / name for name in files])
    settlements = data / "expected" / "di1_settlements.csv"
    with settlements.open() as file:
        for line, row in enumerate(csv.DictReader(file), start=2):
            if row["date"] == DAY.isoformat():
                rate = Quote(
                    at(DAY, time(18)), row["ticker"], "rate", float(row["rate"]), "B3", True
                )
                entries.append(Entry(rate, (str(settlements), line)))
    return entries


def priced_day(entries: list[Entry]) -> Day:
    day = Ledger(entries=entries).day(DAY, is_over=True)
    day.reprice()
    return day


def smiles(entries: list[Entry], market: Market) -> Iterator[Smile]:
    listed = (event.terms for event, _ in entries if isinstance(event, Instrument))
    for name in sorted({terms.underlying for terms in listed if isinstance(terms, EquityOption)}):
        for expiry in market.get(Expiries(name, published=False)):
            if found := market.get(SliceOf(name, expiry, published=False)):
                yield found.smile


def errors(whole: Smile, method: Method) -> Iterator[float]:
    """In volatility points, for each strike."""
    for hidden in whole.points:
        rest = method(whole.years, [point for point in whole.points if point != hidden])
        yield 100 * abs(rest.vol(hidden.moneyness, whole.years) - hidden.vol)


def main(data: Path) -> None:
    entries = real_entries(data)
    found = list(smiles(entries, priced_day(entries).market))
    fitted = [each for each in found if len(each.points) > smile.STRIKES_FOR_A_FIT]
    few = [each for each in found if 1 < len(each.points) <= smile.STRIKES_FOR_A_FIT]
    print(f"{'expiries':<22}{'method':<11}{'strikes':>8}{'median':>8}{'RMS':>8}{'worst':>8}")
    for label, group in ("6 strikes or more", fitted), ("2 to 5 strikes", few):
        for name, method in METHODS.items():
            misses = [miss for each in group for miss in errors(each, method)]
            rms = math.sqrt(statistics.fmean(miss * miss for miss in misses))
            figures = f"{statistics.median(misses):8.2f}{rms:8.2f}{max(misses):8.2f}"
            print(f"{f'{label} ({len(group)})':<22}{name:<11}{len(misses):8}{figures}")
    worst = max(arbitrage.butterfly(each).gain for each in found)
    print(f"Largest butterfly among the points: {100 * worst:.2f}% of the forward")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT_DATA)
