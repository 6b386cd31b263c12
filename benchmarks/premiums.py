"""B3's reference premiums of 2014-12-12 against ours, from that day's volatilities and curves.

    python -m benchmarks.premiums [FOLDER OF OFFICIAL DATA]

Every figure comes from `reconcile`, which withholds the premiums from the engine.
"""

import math
import statistics
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from msgspec import structs

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.schemas.events import Entry, Instrument, Quote
from apreco.schemas.rows import Check
from apreco.schemas.terms.structured import Di1Option, FutureOption, Option
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.reconcile import reconcile
from apreco.streams.feeds import load
from apreco.streams.feeds.reader import closing_time
from benchmarks.smile import DEFAULT_DATA

DAY = date(2014, 12, 12)
PRODUCTS = {
    "Dollar": ("DOL",),
    "Ibovespa future": ("INE",),
    "DI1, D11 to D13": ("D11", "D12", "D13"),
    "DI1, D14 (*)": ("D14",),
    "Live cattle (*)": ("BGI",),
    "Other commodities (*)": ("ACF", "CCM", "ETH", "ICF", "KFE", "SFI"),
    "IDI": ("IDI",),
}
_D14_MONTHS = {
    date(2015, 1, 2): 24,
    date(2015, 4, 1): 9,
    date(2015, 7, 1): 30,
    date(2016, 1, 4): 60,
}
"""The only whole months at which call less put is B3's."""

CLOCKS: dict[str, Callable[[date], float]] = {
    "du/252": lambda expiry: calendar_on(DAY).business_days(DAY, expiry) / 252,
    "dc/365": lambda expiry: (expiry - DAY).days / 365,
    "dc/360": lambda expiry: (expiry - DAY).days / 360,
}


def official_day(data: Path) -> list[Entry]:
    return list(load(sorted((data / "b3").glob(f"*/*_{DAY:%Y%m%d}.*"))))


def options_in(entries: Sequence[Entry]) -> dict[str, Option]:
    events = (event for event, _ in entries if isinstance(event, Instrument))
    return {event.id: event.terms for event in events if isinstance(event.terms, Option)}


def completed(entries: Sequence[Entry]) -> list[Entry]:
    """With the two inputs that the files lack, read off the premiums by put-call parity."""
    options, market = options_in(entries), Ledger(entries=entries).day(DAY).market
    premiums = {e.symbol: e.value for e, _ in entries if getattr(e, "field", "") == "reference"}
    forwards = defaultdict(list)
    for call, put in pairs(options):
        if isinstance(terms := options[call], FutureOption) and not call.startswith("INE"):
            days = market.calendar.business_days_to(DAY, [terms.expiry])
            gap = (premiums[call] - premiums[put]) / float(market.get(DI_CURVE).discount(days)[0])
            forwards[terms.future].append(terms.strike + gap)
    events = [
        Quote(closing_time(DAY), future, "price", round(statistics.median(found), 2))
        for future, found in forwards.items()
    ]
    events += [
        Instrument(
            name, structs.replace(terms, months=_D14_MONTHS[terms.expiry]), closing_time(DAY)
        )
        for name, terms in options.items()
        if name.startswith("D14")
    ]
    return [*entries, *(Entry(event, ("parity", 0)) for event in events)]


def pairs(options: dict[str, Option]) -> list[tuple[str, str]]:
    twins = ((name, f"{name[:6]}P{name[7:]}") for name in options if name[6] == "C")
    return [(call, put) for call, put in twins if put in options]


def on_clock(entries: Sequence[Entry], clock: str) -> list[Entry]:
    """With each volatility scaled so that the engine's variance is that of another clock."""
    options = options_in(entries)

    def scaled(entry: Entry) -> Entry:
        event = entry.event
        if not isinstance(event, Quote) or event.field != "vol":
            return entry
        terms = options[event.symbol]
        ours = CLOCKS["dc/360" if isinstance(terms, Di1Option) else "du/252"]
        ratio = math.sqrt(CLOCKS[clock](terms.expiry) / ours(terms.expiry))
        return entry._replace(event=structs.replace(event, value=event.value * ratio))

    return list(map(scaled, entries))


def premium_checks(entries: Sequence[Entry]) -> dict[str, Check]:
    checks = reconcile(entries).checks
    return {c.instrument: c for c in checks if c.field == "premium" and c.ours is not None}


def errors_in_ticks(
    checks: dict[str, Check], options: dict[str, Option], product: str
) -> tuple[list[float], list[float]]:
    """Of each premium, and of each call less its put, which no volatility affects."""
    errors = {
        name: round((check.ours - check.official) / options[name].tick, 6)
        for name, check in checks.items()
        if name.startswith(PRODUCTS[product])
    }
    parity = [abs(errors[call] - errors[put]) for call, put in pairs(options) if call in errors]
    return [abs(each) for each in errors.values()], parity


def main(data: Path) -> None:
    entries = completed(official_day(data))
    options, checks = options_in(entries), premium_checks(entries)
    print("Errors in ticks. Call less put: median and worst.")
    print("(*): the future's price or maturity is read off the premiums.\n")
    print("| Product | Series | Within a tick | Median | Worst | Median, % | Call less put |")
    print("|---|---|---|---|---|---|---|")
    for product, roots in PRODUCTS.items():
        errors, parity = errors_in_ticks(checks, options, product)
        shares = [abs(c.ours / c.official - 1) for n, c in checks.items() if n.startswith(roots)]
        print(
            f"| {product} | {len(errors)} | {sum(each <= 1 for each in errors)}"
            f" | {statistics.median(errors):,.1f} | {max(errors):,.1f}"
            f" | {100 * statistics.median(shares):.2f}"
            f" | {statistics.median(parity):,.1f}, {max(parity):,.1f} |"
        )
    print("\nMean error in ticks, by the volatility's clock.\n")
    print(f"| Product | {' | '.join(CLOCKS)} |\n|---|---|---|---|")
    by_clock = [premium_checks(on_clock(entries, clock)) for clock in CLOCKS]
    for product in list(PRODUCTS)[:-1]:
        means = (statistics.fmean(errors_in_ticks(each, options, product)[0]) for each in by_clock)
        print(f"| {product} | {' | '.join(f'{mean:,.2f}' for mean in means)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT_DATA)
