"""Illiquid options on real COTAHIST days, each marked with its own price withheld.

It is a section of `benchmarks.forecast`. Alone, it compares the policy's two smiles:

    python -m benchmarks.option_forecast [--tuning] [DATA]
"""

import argparse
import datetime as dt
import gzip
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from apreco.schemas.base import at, day_of
from apreco.schemas.events import Curve, Entry, Instrument, PolicyChange, Quote
from apreco.schemas.policy import OptionPolicy, Policy
from apreco.schemas.rows import Mark
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import load
from tests.conftest import DATA

FILES = {
    2021: ("COTAHIST_D25062021.TXT.gz", 4.15),
    2023: ("COTAHIST_A2023.ZIP", 13.65),
    2024: ("COTAHIST_D08112024.ZIP", 11.15),
}
"""By year, with the CDI of their days, which is taken as a flat curve."""
TUNING_DAYS = (dt.date(2023, 1, 4),)
REPORTED_DAYS = (dt.date(2021, 6, 25), dt.date(2023, 1, 17), dt.date(2024, 11, 8))
TURNS = 5
MOST_TRADES = 20
"""A series with fewer trades in the day is illiquid."""


class Miss(NamedTuple):
    """NaN where there is no figure."""

    vol_points: float
    is_outside: float
    """Of its closing bid and ask."""


@cache
def _days(folder: Path, year: int) -> dict[dt.date, list[Entry]]:
    days, (name, rate) = defaultdict(list), FILES[year]
    for entry in load([folder / "b3/cotahist" / name]):
        days[day_of(entry.event.time)].append(entry)
    for day, entries in days.items():
        curve = Curve(at(day, dt.time(18)), "PRE", ((1, rate), (252, rate)), closing=True)
        entries.append(Entry(curve, ("flat curve", 1)))
    return days


@cache
def _spreads(folder: Path, year: int) -> dict[tuple[str, str], tuple[float, float]]:
    """The closing bid and ask by day and ticker, which the reader leaves out."""
    path = folder / "b3/cotahist" / FILES[year][0]
    if path.suffix == ".gz":
        content = gzip.decompress(path.read_bytes())
    else:
        with zipfile.ZipFile(path) as packed:
            content = packed.read(packed.namelist()[0])
    lines = content.decode("latin-1").splitlines()
    return {
        (line[2:10], line[12:24].strip()): (int(line[121:134]) / 100, int(line[134:147]) / 100)
        for line in lines
        if line[:2] == "01" and line[24:27] in ("070", "080")
    }


def _marks(entries: list[Entry], day: dt.date, smile: str | None = None) -> dict[str, Mark]:
    policy = Entry(PolicyChange(Policy(options=OptionPolicy(smile=smile))), ("policy", 1))
    rows = Ledger(entries=[policy, *entries]).day(day, is_over=True).prices().rows()
    return {row.instrument: row for row in rows if isinstance(row, Mark)}


def _without(entries: list[Entry], symbols: set[str]) -> list[Entry]:
    return [x for x in entries if not (isinstance(x.event, Quote) and x.event.symbol in symbols)]


def _at_vols(entries: list[Entry], day: dt.date, vols: dict[str, float]) -> dict[str, Mark]:
    quotes = (Quote(at(day, dt.time(18)), x, "vol", vol, "B3", True) for x, vol in vols.items())
    return _marks([*entries, *(Entry(each, ("yesterday", 1)) for each in quotes)], day)


def misses(
    folder: Path, tuning: bool, smile: str | None = None, needs_eve: bool = False
) -> Iterator[tuple[Miss, Miss]]:
    """Ours, and that of yesterday's price plus carry: its last volatility on today's spot."""
    for day in TUNING_DAYS if tuning else REPORTED_DAYS:
        days = _days(folder, day.year)
        entries, eve = days[day], max((each for each in days if each < day), default=None)
        if needs_eve and not eve:
            continue
        own, before = _marks(entries, day), _marks(days[eve], eve) if eve else {}
        options = {x.id for x, _ in entries if isinstance(x, Instrument)}
        counts = {x.symbol: x.value for x, _ in entries if getattr(x, "field", "") == "trades"}
        illiquid = sorted(
            each
            for each in options & own.keys()
            if own[each].source == "day_trades_vol" and counts[each] < MOST_TRADES
        )
        vols = {x: before[x].vol for x in illiquid if x in before and before[x].vol}
        carried = _at_vols(_without(entries, options), day, vols)

        def miss(symbol: str, mark: Mark | None, day: dt.date = day, own=own) -> Miss:
            if mark is None:
                return Miss(np.nan, np.nan)
            bid, ask = _spreads(folder, day.year)[f"{day:%Y%m%d}", symbol]
            is_outside = not bid <= round(mark.pu, 2) <= ask if 0 < bid < ask else np.nan
            return Miss(abs(mark.vol - own[symbol].vol), is_outside)

        for turn in range(TURNS):
            withheld = illiquid[turn::TURNS]
            marks = _marks(_without(entries, set(withheld)), day, smile)
            for each in withheld:
                baseline = carried.get(each) if each in vols else None
                yield miss(each, marks.get(each)), miss(each, baseline)


def _line(name: str, rows: np.ndarray) -> str:
    median, worst = np.nanpercentile(rows[:, 0], [50, 95])
    priced, quoted = np.isfinite(rows).sum(axis=0)
    outside = 100 * np.nanmean(rows[:, 1])
    return f"{name:36}{priced:7}{median:8.2f}{worst:8.2f}{outside:8.1f}% of {quoted}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Smiles as forecasts of withheld premiums.")
    parser.add_argument("data", nargs="?", type=Path, default=DATA)
    parser.add_argument("--tuning", action="store_true")
    given = parser.parse_args()
    print(f"{'Volatility points':36}{'series':>7}{'median':>8}{'95th':>8}  outside bid and ask")
    old, rows = (
        np.array(list(misses(given.data, given.tuning, smile)))
        for smile in ("liquid_ssvi", "all_trades")
    )
    print(_line("all_trades", rows[:, 0]))
    print(_line("  with a bid and an ask", rows[np.isfinite(rows[:, 0, 1]), 0]))
    has_both = np.isfinite(old[:, 0, 1])
    print(_line("  of those, priced by liquid_ssvi", rows[has_both, 0]))
    print(_line("liquid_ssvi", old[has_both, 0]))
    both = rows[np.isfinite(rows[:, :, 0]).all(axis=1)]
    print(_line("all_trades, if traded yesterday", both[:, 0]))
    print(_line("yesterday's price plus carry", both[:, 1]))


if __name__ == "__main__":
    main()
