"""B3's reference premiums against ours. Every figure comes from `reconcile`.

python -m benchmarks.premiums [FOLDER OF OFFICIAL DATA]
"""

import statistics
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import norm

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.market.forwards import Forward, ForwardOf
from apreco.pricers.market.options.legs import asset_of, units_in_quote
from apreco.schemas.events import Entry, Instrument, VolGrid
from apreco.schemas.rows import Check
from apreco.schemas.terms.structured import Option
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.reconcile import reconcile
from apreco.streams.feeds import load
from apreco.streams.feeds.reader import closing_time
from benchmarks.smile import DEFAULT_DATA

WITH_A_SURFACE, WITHOUT = date(2015, 1, 2), date(2014, 12, 12)
PRODUCTS = {"Dollar": ("DOL",), "Ibovespa future": ("INE",), "DI1": ("D11", "D12", "D13")}
DELTAS = np.array([99.0, 90, 75, 63, 50, 37, 25, 10, 1])
_FEWEST_STRIKES = 16


def official_day(data: Path, day: date) -> list[Entry]:
    return list(load(sorted((data / "b3").glob(f"*/*_{day:%Y%m%d}.*"))))


def options_in(entries: Sequence[Entry]) -> dict[str, Option]:
    events = (event for event, _ in entries if isinstance(event, Instrument))
    return {event.id: event.terms for event in events if isinstance(event.terms, Option)}


def quotes_in(entries: Sequence[Entry], field: str) -> dict[str, float]:
    return {e.symbol: e.value for e, _ in entries if getattr(e, "field", "") == field}


def premium_checks(entries: Sequence[Entry]) -> dict[str, Check]:
    return {c.instrument: c for c in reconcile(entries).checks if c.field == "premium"}


def parity_errors(entries: Sequence[Entry]) -> dict[str, list[float]]:
    """Of each call less its put, in ticks. No volatility affects them."""
    options, checks = options_in(entries), premium_checks(entries)

    def error(name: str) -> float:
        return (checks[name].ours - checks[name].official) / options[name].tick

    pairs = [(name, f"{name[:6]}P{name[7:]}") for name in options if name[6] == "C"]
    return {
        product: [abs(error(c) - error(p)) for c, p in pairs if c[:3] in roots and p in options]
        for product, roots in PRODUCTS.items()
    }


def _recipe(forward: Forward, series: Sequence[Option], vols: np.ndarray) -> np.ndarray:
    """B3's premiums from nine volatilities, written apart from the product's own code."""
    per = units_in_quote(series[0])
    root = np.sqrt(calendar_on(WITHOUT).business_days(WITHOUT, series[0].expiry) / 252)
    strikes = np.array([each.strike / per for each in series])
    nodes = forward.at_the_money * np.exp(vols * root * (vols * root / 2 - norm.ppf(DELTAS / 100)))
    if forward.period:
        nodes = 100 * ((1 + nodes * forward.period / 100) ** (1 / forward.period) - 1)
    deviation = np.exp(np.interp(strikes, nodes, np.log(vols))) * np.sqrt(forward.years)
    struck, weight = np.array([forward.strike_and_weight(each) for each in strikes]).T
    sign = np.array([1 if each.right == "call" else -1 for each in series])
    d1 = np.log(forward.price / struck) / deviation + deviation / 2
    black = forward.price * norm.cdf(sign * d1) - struck * norm.cdf(sign * (d1 - deviation))
    return np.maximum(per * weight * forward.discount * sign * black, series[0].tick)


def _fitted(forward: Forward, series: Sequence[Option], premiums: np.ndarray, start: float) -> list:
    def misfit(logs: np.ndarray) -> np.ndarray:
        errors = (_recipe(forward, series, np.exp(logs)) - premiums) / series[0].tick
        return np.append(errors, np.diff(logs, 2))  # A node with no strike near it follows others.

    return (100 * np.exp(least_squares(misfit, np.full(9, np.log(start / 100))).x)).tolist()


def on_withheld_strikes(entries: Sequence[Entry]) -> dict[str, list[Check]]:
    """The day's surface is not in the data. Each expiry's nine nodes are fitted to three strikes
    in four, and the product prices the fourth from them."""
    options, market = options_in(entries), Ledger(entries=entries).day(WITHOUT).market
    premiums, vols = quotes_in(entries, "reference"), quotes_in(entries, "vol")
    expiries, grids, withheld = defaultdict(list), [], set()
    for name, terms in options.items():
        if any(name[:3] in roots for roots in PRODUCTS.values()):
            expiries[asset_of(terms), terms.expiry].append(name)
    for (asset, expiry), names in expiries.items():
        strikes = sorted({options[name].strike for name in names})
        if len(strikes) >= _FEWEST_STRIKES:
            withheld.update(name for name in names if options[name].strike in strikes[2:-1:4])
            known = [name for name in names if name not in withheld]
            found = _fitted(
                market.get(ForwardOf(asset, expiry)),
                [options[name] for name in known],
                np.array([premiums[name] for name in known]),
                statistics.median(vols[name] for name in known),
            )
            points = tuple(sorted(zip(DELTAS.tolist(), found, strict=True)))
            time = closing_time(WITHOUT)
            grids.append(VolGrid(time, asset.surface, expiry, points, "fit", True, "delta"))
    inputs = [each for each in entries if getattr(each.event, "field", "") != "vol"]
    checks = premium_checks([*inputs, *(Entry(grid, ("fit", 0)) for grid in grids)])
    return {
        product: [checks[name] for name in sorted(withheld) if name[:3] in roots]
        for product, roots in PRODUCTS.items()
    }


def main(data: Path) -> None:
    checks = premium_checks(official_day(data, WITH_A_SURFACE))
    results = Counter(check.result for name, check in checks.items() if name.startswith("DOL"))
    print(f"Dollar premiums of {WITH_A_SURFACE}, from that day's TaxaV1: {dict(results)}\n")
    entries = official_day(data, WITHOUT)
    parity, withheld = parity_errors(entries), on_withheld_strikes(entries)
    print(
        f"| {WITHOUT} | Call less put, worst ticks | Withheld | Within a tick |\n|---|---|---|---|"
    )
    for product, found in withheld.items():
        matches = sum(check.result == "match" for check in found)
        print(f"| {product} | {max(parity[product]):.1f} | {len(found)} | {matches} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT_DATA)
