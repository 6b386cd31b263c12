"""A user's own quotes that the marks do not show."""

import math
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from datetime import date

from apreco.pricers import registry
from apreco.schemas.base import day_of
from apreco.schemas.events import Curve, Entry, Origin, Quote
from apreco.schemas.rows import Mark, Priced
from apreco.schemas.terms.credit import LOWEST_PERCENT
from apreco.streams.feeds.books import listing
from apreco.streams.feeds.entries import of_kind
from apreco.streams.feeds.usage.outcome import Finding, Outcome

_FIGURES = {
    "price": ("pu", "foreign_price"),
    "average": ("pu",),
    "reference": ("pu",),
    "rate": ("rate",),
    "percent": ("percent",),
    "vol": ("vol",),
    "discount_rate": ("discount_rate",),
}
"""The fields that a mark may come from, and where it would show each."""
_SIDES = ("bid", "ask")
_PUBLISHERS = ("ANBIMA", "B3")
_OF_SEVERAL_QUOTES = re.compile("pool|median|mean|consensus|lowest")
_MARKET_WIDE = re.compile("[A-Z]{6}|IBOV")
"""Currency pairs and the index are read by products whose terms do not name them."""

_Given = tuple[Quote, Origin]


def unused(outcome: Outcome) -> Iterator[Finding]:
    published, typed = outcome.files.published, outcome.files.typed
    today = outcome.by_day[outcome.day]
    latest: dict[tuple[str, str, str, str], _Given] = {}
    own = [
        (x, origin)
        for x, origin in of_kind(today, Quote)
        if origin[0] in typed or not (origin[0] in published or x.source in _PUBLISHERS)
    ]
    apart = {x.symbol for x, _ in own if not _is_exactly(outcome.prices.get(x.symbol), x)}
    for event, origin in own:
        if event.symbol in apart:
            key = origin[0], event.symbol, event.field, event.source
            if key not in latest or _rank(latest[key][0]) <= _rank(event):
                latest[key] = event, origin
    doubtful, shown = [], set()
    for quote, origin in latest.values():
        if not _shows(outcome.prices.get(quote.symbol), quote):
            doubtful.append((quote, origin))
        elif quote.field in _FIGURES:
            shown.add((origin[0], quote.symbol))
    rivals = _by_symbol(today, {quote.symbol for quote, _ in doubtful})
    for quote, origin in doubtful:
        # Beside the figure that made the mark, a feed's other figures are only information.
        is_minor = origin[0] not in typed or quote.field not in ("price", "rate", "percent", "vol")
        if is_minor and (origin[0], quote.symbol) in shown:
            continue
        if cause := _why_not(quote, rivals[quote.symbol], outcome):
            yield Finding(origin, f"{_described(quote)} is not used for its mark: {cause}")
    if typed:
        yield from _of_other_days(outcome)
        yield from _of_unknown_symbols(outcome)
    yield from _curves(outcome)


def outranked(entries: Sequence[Entry], typed: Container[str]) -> Iterator[str]:
    """What can be told before any pricing: typed quotes that meet an official closing value."""
    own = [(x, origin) for x, origin in of_kind(entries, Quote) if origin[0] in typed]
    rivals = _by_symbol(entries, {quote.symbol for quote, _ in own})
    for quote, origin in own:
        closing = [
            (rival, place)
            for rival, place in rivals[quote.symbol]
            if rival.closing > quote.closing and day_of(rival.time) == day_of(quote.time)
        ]
        if quote.field in _FIGURES and (cause := _outranking(quote, closing)):
            yield str(Finding(origin, f"{_described(quote)} will not be used: {cause}"))


def _rank(quote: Quote) -> tuple[bool, float]:
    return quote.closing, quote.time.timestamp()


def _described(quote: Quote) -> str:
    return f"the {quote.field} of {quote.value:.10g} for {quote.symbol}"


def _by_symbol(entries: Sequence[Entry], symbols: set[str]) -> dict[str, list[_Given]]:
    found: dict[str, list[_Given]] = {symbol: [] for symbol in symbols}
    for event, origin in of_kind(entries, Quote) if symbols else ():
        if event.symbol in symbols:
            found[event.symbol].append((event, origin))
    return found


def _is_exactly(row: Priced | None, quote: Quote) -> bool:
    """As most are, which then need no closer look."""
    return quote.field in _FIGURES and getattr(row, _FIGURES[quote.field][0], None) == quote.value


def _shows(row: Priced | None, quote: Quote) -> bool:
    """Whether the row agrees with the quote, or the field is one that makes no mark."""
    if quote.field in ("previous", "previous_rate"):
        return not isinstance(row, Mark) or row.adjustment is not None
    if quote.field in _SIDES:
        return isinstance(row, Mark) and row.source in ("mid", "ask")
    if quote.field not in _FIGURES:
        return True
    is_percent = quote.field == "rate" and quote.value >= LOWEST_PERCENT  # As credit reads it.
    for name in (*_FIGURES[quote.field], *["percent"] * is_percent):
        figure = getattr(row, name, None)
        if figure is not None and math.isclose(figure, quote.value, rel_tol=1e-5, abs_tol=1e-6):
            return True
    return False


def _why_not(quote: Quote, rivals: Sequence[_Given], outcome: Outcome) -> str | None:
    row = outcome.prices.get(quote.symbol)
    if alert := outcome.quarantined.get((quote.symbol, quote.value)):
        return f"it is quarantined, with the alert {alert.rule}"
    if not isinstance(row, Mark):
        return f"it is unpriced ({row.reason})" if row else "it is not in the day's book"
    if row.override:
        return f"the override by {row.override.author} comes first"
    if _OF_SEVERAL_QUOTES.search(row.source):
        is_in_pool = not any(x.closing > quote.closing and _shows(row, x) for x, _ in rivals)
        if is_in_pool and (quote.source or quote.field in _SIDES):
            return None
    used = [(x, place) for x, place in rivals if x.field in _FIGURES and _shows(row, x)]
    return _outranking(quote, used) or f"that comes from {row.source}, at {row.pu:.10g}"


def _outranking(quote: Quote, rivals: Sequence[_Given]) -> str | None:
    found = [each for each in rivals if each[0].field in _FIGURES and _rank(each[0]) > _rank(quote)]
    if not found:
        return None
    rival, (file, line) = max(found, key=lambda x: (x[0].field == quote.field, _rank(x[0])))
    if (rival.field, rival.value) == (quote.field, quote.value):
        return None
    kind = "closing" if rival.closing > quote.closing else "later"
    what = f"the {kind} {rival.field} of {rival.value:.10g} at {file}:{line}"
    return f"{what} outranks it; to impose a value, send an override"


def _of_other_days(outcome: Outcome) -> Iterator[Finding]:
    """A table with no quote of the day, whose symbols were all the same marked from other ones."""
    typed = outcome.files.typed
    last: dict[str, tuple[date, Origin]] = {}
    symbols: defaultdict[str, set[str]] = defaultdict(set)
    for day in sorted(day for day in outcome.by_day if day <= outcome.day):
        for event, origin in of_kind(outcome.by_day[day], Quote):
            if origin[0] in typed:
                last[origin[0]] = day, origin
                symbols[origin[0]].add(event.symbol)
    current = set().union(*(symbols[file] for file in last if last[file][0] == outcome.day))
    for file, (day, origin) in last.items():
        rows = (outcome.prices.get(symbol) for symbol in symbols[file] - current)
        if names := [x.instrument for x in rows if isinstance(x, Mark) and not x.stale]:
            cause = f"the last quote here is of {day}, so it is only history"
            yield Finding(origin, f"{cause}: {outcome.day} has its own {listing(names)}", 0)


def _of_unknown_symbols(outcome: Outcome) -> Iterator[Finding]:
    """A typed symbol that nothing else in the input knows may be a misspelt holding."""
    typed = outcome.files.typed
    found: defaultdict[str, dict[str, Origin]] = defaultdict(dict)
    for quote, origin in outcome.own(Quote):
        if origin[0] in typed and quote.symbol not in outcome.held:
            found[origin[0]].setdefault(quote.symbol, origin)
    if not (found and outcome.held):
        return
    ticks = of_kind(outcome.entries_of(Quote), Quote)
    elsewhere = {x.symbol for x, (file, _) in ticks if file not in typed}
    # With the user's prices as the whole market, a wide list is no sign of a mistake.
    if not elsewhere and all(x.value is not None and not x.stale for x in outcome.holdings):
        return
    for origins in found.values():
        unknown = [
            symbol
            for symbol in origins
            if symbol not in elsewhere
            and symbol not in outcome.terms
            and not (registry.terms_of(symbol) or _MARKET_WIDE.fullmatch(symbol))
            and symbol not in outcome.named_in_terms
        ]
        if unknown:
            text = f"no fund holds {listing(unknown)}, and no terms name it; check the name"
            yield Finding(origins[unknown[0]], text, 0)


def _curves(outcome: Outcome) -> Iterator[Finding]:
    curves = of_kind(outcome.by_day[outcome.day], Curve)
    best = {x.name: (x, at) for x, at in sorted(curves, key=lambda x: (x[0].closing, x[0].time))}
    for curve, origin in curves:
        file, line = best[curve.name][1]
        if origin[0] != file and origin[0] not in outcome.files.published:
            yield Finding(origin, f"curve {curve.name} is not used: {file}:{line} outranks it")
