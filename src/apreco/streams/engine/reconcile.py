"""Official figures against our own, recomputed with the official figure withheld."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from apreco.pricers import registry
from apreco.pricers.conventions.rounding import cash
from apreco.pricers.market import Missing
from apreco.schemas.base import day_of
from apreco.schemas.events import Entry, Override, Quote, Trade
from apreco.schemas.rows import Check, Mark, Priced
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.pricing import explain
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS

_Figures = dict[str, dict[str, float]]
"""One day's official values, by symbol and field."""

_PRICED_FROM = ("rate", "percent")
_WITHHELD = ("price", "trades", "reference")
_DERIVED = ("rate", "previous")
"""Inputs of the day that are also checked, where a family can derive them from other ones."""


class Reconciliation(NamedTuple):
    checks: list[Check]
    unpriced: int
    """How many checks could have been made but for a missing input."""


def reconcile(
    entries: Sequence[Entry], on_day: Callable[[int, int], None] = lambda done, total: None
) -> Reconciliation:
    official = official_figures(entries)
    traded = {(day_of(e.time), e.symbol) for e, _ in entries if isinstance(e, Trade)}

    def is_input(entry: Entry) -> bool:
        event = entry.event
        if not isinstance(event, Quote) or event.field not in _WITHHELD:
            return not isinstance(event, Override)
        day = day_of(event.time)
        figures = official.get(day, {}).get(event.symbol, {})
        if event.field == "reference":
            return "vol" not in figures
        if event.field == "price" and not figures.keys().isdisjoint(_PRICED_FROM):
            return False
        return not (event.closing and (day, event.symbol) in traded)

    ledger = Ledger(entries=filter(is_input, entries))
    checks, unpriced = [], 0
    for done, today in enumerate(sorted(official)):
        on_day(done, len(official))
        if ledger.why_no_day(today):
            continue
        day = ledger.provisional_close(today)
        for symbol, figures in sorted(official[today].items()):
            has_trades = (today, symbol) in traded
            given = next((figures[field] for field in _PRICED_FROM if field in figures), None)
            if "price" in figures and given is not None:
                check, was_missing = _check_pu(day, symbol, given, figures)
                checks.append(check)
                unpriced += was_missing
            elif "price" in figures:
                price = figures["price"]
                derived = _derived(day, symbol, "price", price)
                checks.append(derived or _check_last_trade(day, symbol, price, has_trades))
            checks += _check_derived(day, symbol, figures)
            if "reference" in figures and (tick := _premium_tick(day, symbol)):
                checks.append(_check_premium(day, symbol, figures, tick))
                unpriced += "vol" in figures and checks[-1].ours is None
            if "trades" in figures:
                count = float(day.market.trade_count(symbol)) if has_trades else None
                checks.append(_check(symbol, today, "trades", count, figures["trades"], _NO_TRADES))
        day.market.discard()
    return Reconciliation(checks, unpriced)


def against(day: date, prices: Mapping[str, Priced], entries: Iterable[Entry]) -> list[Check]:
    """Closing marks against the official prices in some files."""
    checks = []
    for symbol, figures in sorted(official_figures(entries).get(day, {}).items()):
        if "price" in figures:
            row = prices.get(symbol)
            reason = getattr(row, "reason", "it is not in the close")
            pu = row.pu if isinstance(row, Mark) else None
            checks.append(_check(symbol, day, "pu", pu, figures["price"], reason))
    return checks


def official_figures(entries: Iterable[Entry]) -> dict[date, _Figures]:
    found: defaultdict[date, _Figures] = defaultdict(dict)
    closing = [event for event, _ in entries if isinstance(event, Quote) and event.closing]
    for quote in sorted(closing, key=attrgetter("time", "value")):
        found[day_of(quote.time)].setdefault(quote.symbol, {})[quote.field] = quote.value
    return dict(found)


_NO_TRADES = "the input has none of its trades"


def _check_pu(
    day: Day, symbol: str, given: float, figures: Mapping[str, float]
) -> tuple[Check, bool]:
    """The check, and whether an input that it needed was missing."""
    row, problem = day.marks.get(symbol), explain.why_not_from(day, symbol, given)
    pu = row.pu if problem is None and isinstance(row, Mark) and not row.currency else None
    reason = problem or getattr(row, "reason", "")
    has_method = explain.has_method(day, symbol)
    if pu is None and not has_method:
        reason = f"apreco has no terms or method to price {symbol} from its rate"
    return _check(symbol, day.date, "pu", pu, figures["price"], reason), pu is None and has_method


def _check_derived(day: Day, symbol: str, figures: Mapping[str, float]) -> list[Check]:
    """These need more than the file itself holds, so one that is unchecked is no failure."""
    found = [_derived(day, symbol, field, figures[field]) for field in _DERIVED if field in figures]
    if "adjustment" in figures:
        # One publisher's file cuts it at the cent, and another's does not.
        row, official = day.marks.get(symbol), float(cash(figures["adjustment"], 1))
        adjustment = row.adjustment if isinstance(row, Mark) else None
        ours = None if adjustment is None else float(cash(adjustment, 1))
        reason = getattr(row, "reason", "its mark has no adjustment")
        found.append(
            _derived(day, symbol, "adjustment", official)
            or _check(symbol, day.date, "adjustment", ours, official, reason)
        )
    return [check for check in found if check]


def _derived(day: Day, symbol: str, field: str, official: float) -> Check | None:
    listed = day.market.listed(symbol)
    if listed is None:
        return None
    try:
        with np.errstate(all="ignore"):
            ours = registry.family_of(listed.terms).derive(listed, field, day.market)
    except (Missing, *PRICING_FAULTS) as why:
        return _check(symbol, day.date, field, None, official, str(why))
    return None if ours is None else _check(symbol, day.date, field, ours, official, "")


def _premium_tick(day: Day, symbol: str) -> float | None:
    listed = day.market.listed(symbol)
    return registry.family_of(listed.terms).quoted(listed.terms).premium_tick if listed else None


def _check_premium(day: Day, symbol: str, figures: Mapping[str, float], tick: float) -> Check:
    """The publisher rounds a premium, and never to less than a tick: one tick is a match."""
    row = day.marks.get(symbol)
    official, ours = figures["reference"], row.pu if isinstance(row, Mark) else None
    reason = getattr(row, "reason", "it has no mark")
    if "vol" not in figures:
        ours, reason = None, "the input has no official volatility for it"
        if from_grid := _derived(day, symbol, "reference", official):
            ours, reason = from_grid.ours, from_grid.reason or ""
    if ours is not None and round(abs(ours - official), 9) <= tick:
        return Check(symbol, day.date, "premium", ours, official, "match", None)
    return _check(symbol, day.date, "premium", ours, official, reason)


def _check_last_trade(day: Day, symbol: str, official: float, has_trades: bool) -> Check:
    listed = day.market.listed(symbol)
    if listed and registry.family_of(listed.terms).asset_class not in ("equity", "option"):
        return _check(symbol, day.date, "price", None, official, "the publisher sets this price")
    last = day.market.trades(symbol, 1) if has_trades else ()
    reason = "none of its trades stands" if has_trades else _NO_TRADES
    return _check(symbol, day.date, "price", last[0].value if last else None, official, reason)


def _check(
    symbol: str, day: date, field: str, ours: float | None, official: float, why_not: str
) -> Check:
    if ours is None:
        return Check(symbol, day, field, None, official, "unchecked", why_not)
    if ours == official:
        return Check(symbol, day, field, ours, official, "match", None)
    return Check(symbol, day, field, ours, official, "differs", f"by {ours - official:+.6g}")
