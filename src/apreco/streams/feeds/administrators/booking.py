"""Portfolios to positions and terms, once the rest of the input is known."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from apreco.schemas.base import at, day_of
from apreco.schemas.events import Entry, Fund, Instrument, Lot, Position, Provision, Quote
from apreco.schemas.series import fund_code
from apreco.schemas.terms import Terms
from apreco.streams.feeds.administrators.portfolio import Booked, Item, Portfolio
from apreco.streams.feeds.books import WHOLE_BOOK, is_book_row
from apreco.streams.feeds.reader import Particulars, Sink
from apreco.streams.feeds.typed.particulars import SEVERAL_SERIES

_SOURCE = "position file"
_SAME_ADJUSTMENT = 0.01
"""Relative. A position that was traded during the day is further off, and shows nothing."""
_FROM_THE_FILE = (
    "the terms of {} are taken from this file, with all interest paid at maturity; "
    "terms that you give replace them"
)
_TWO_TERMS = "the rows of {} give different terms, which are not used; give the right ones"
_NO_SIDE = (
    "the side of {} may be of the rate or of the PU; B3's settlements of the day tell which, "
    "if one position's adjustment agrees with them"
)
_NO_NET_ASSETS = "no file gives the net assets of {}, so other blocks may hold more; add them all"


class _OtherInput:
    """What the other files, and a log, say that bears on a portfolio."""

    def __init__(self, entries: Iterable[Entry], contracts: set[str]) -> None:
        self.named: set[str] = set()
        self.terms: dict[str, Instrument] = {}
        self.priced: set[str] = set()
        self._closes: dict[tuple[str, date, str], float] = {}
        for event, _ in entries:
            if type(event) is Quote:
                if event.field == "price":
                    self.priced.add(event.symbol)
                if event.symbol in contracts and (event.closing or event.field != "price"):
                    self._closes[event.symbol, day_of(event.time), event.field] = event.value
            elif type(event) is Instrument:
                self.terms[event.id] = event
                self.named.add(event.id)
            elif type(event) is Position and not is_book_row(event):
                self.named.add(event.instrument)

    def adjustment(self, contract: str, day: date) -> float | None:
        """Of one contract that is long the PU. A DI1's point is worth one real."""
        stated, price, previous = (
            self._closes.get((contract, day, x)) for x in ("adjustment", "price", "previous")
        )
        if stated is None and price and previous and contract.startswith("DI1"):
            return price - previous
        return stated


def book(sinks: Mapping[str, Sink], others: Iterable[Entry]) -> list[Portfolio]:
    """Add each file's events to its sink. Returns the portfolios, with their parts joined."""
    stated = [each for sink in sinks.values() for each in sink.portfolios]
    rest = _OtherInput(
        others, {x.rate_future[0] for each in stated for x in each.items if x.rate_future}
    )
    for sink in sinks.values():
        for portfolio in sink.portfolios:
            items = [_as_named(each, rest) for each in _with_sides(portfolio, rest, sink)]
            portfolio.items = _kept_apart(items, sink)
            _add_positions(portfolio, sink)
    _add_terms(stated, rest, sinks)
    return _joined(stated, sinks)


def _as_named(item: Item, rest: _OtherInput) -> Item:
    if item.fallback and (item.fallback in rest.named or item.fallback in rest.priced):
        return Item(item.fallback, Decimal(1), value=item.amount, line=item.line)
    return item


def _with_sides(portfolio: Portfolio, rest: _OtherInput, sink: Sink) -> list[Item]:
    """The sign of an adjustment, beside B3's, shows which side the whole file means."""
    signs, doubtful = set(), {}
    for item in portfolio.items:
        if item.rate_future:
            contract, side = item.rate_future
            doubtful[item.instrument] = item.line
            in_pu = (rest.adjustment(contract, portfolio.day) or 0) * side * float(item.quantity)
            if item.value and math.isclose(abs(item.value), abs(in_pu), rel_tol=_SAME_ADJUSTMENT):
                signs.add(1 if (item.value > 0) == (in_pu > 0) else -1)
    if len(signs) != 1:
        sink.remark_on(doubtful, _NO_SIDE)
        return portfolio.items
    (sign,) = signs
    return [
        x._replace(instrument=x.rate_future[0], quantity=sign * x.rate_future[1] * x.quantity)
        if x.rate_future
        else x
        for x in portfolio.items
    ]


def _kept_apart(items: list[Item], sink: Sink) -> list[Item]:
    """Rows of one code that differ in ISIN or maturity get it added to their names.

    So do quotas of one CNPJ at two prices, which are of two series.
    """
    for trait in ("isin", "maturity", "price"):
        kinds = defaultdict(set)
        for each in items:
            if (own := getattr(each, trait)) and (trait != "price" or fund_code(each.instrument)):
                kinds[each.instrument].add(own)
        renamed = {}
        for index, each in enumerate(items):
            if (own := getattr(each, trait)) and len(known := kinds[each.instrument]) > 1:
                if trait == "price":
                    own = each.series or sorted(known).index(own) + 1
                renamed[name := f"{each.instrument}/{own}"] = each.line
                items[index] = each._replace(instrument=name)
        sink.remark_on(renamed, SEVERAL_SERIES)
    return items


def _add_positions(portfolio: Portfolio, sink: Sink) -> None:
    fund, time = portfolio.fund, at(portfolio.day)
    if not portfolio.is_part:
        with sink.line(portfolio.origin[1]):
            sink.add(Fund(fund, float(portfolio.quotas or 0) or None, complete=True, time=time))
    rows: defaultdict[tuple[str, Lot | None], list[Item]] = defaultdict(list)
    for item in portfolio.items:
        rows[item.instrument, item.lot].append(item)
        if item.provision:
            with sink.line(item.line):
                reason = f"stated for {fund}"
                sink.add(Provision(time, float(item.provision), _SOURCE, reason, item.instrument))
    for (name, lot), items in rows.items():
        if total := float(sum(each.quantity for each in items)):
            with sink.line(items[0].line):
                isin = next(filter(None, (each.isin for each in items)), None)
                position = Position(fund, name, total, time=time, lot=lot, source=WHOLE_BOOK)
                sink.add(position, Particulars(isin) if fund_code(name) else None)
                portfolio.booked.append(Booked(items, sink.entries, len(sink.entries) - 1))


def _add_terms(portfolios: list[Portfolio], rest: _OtherInput, sinks: Mapping[str, Sink]) -> None:
    """A file's terms serve only where no other input gives the instrument terms or a price."""
    found: defaultdict[str, dict[Terms, tuple[str, int]]] = defaultdict(dict)
    for portfolio in portfolios:
        for item in portfolio.items:
            if item.terms and item.instrument not in rest.priced:
                found[item.instrument].setdefault(item.terms, (portfolio.origin[0], item.line))
    told: defaultdict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for name, versions in found.items():
        if (given := rest.terms.get(name)) and given.source != _SOURCE:
            continue
        terms, (file, line) = next(iter(versions.items()))
        if len(versions) > 1 or (given and given.terms != terms):
            told[file, _TWO_TERMS][name] = line
            continue
        with sinks[file].line(line):
            sinks[file].add(Instrument(name, terms, source=_SOURCE))
        if getattr(terms, "product", None) != "REPO":
            told[file, _FROM_THE_FILE][name] = line
    for (file, text), lines in told.items():
        sinks[file].remark_on(lines, text)


def _joined(stated: list[Portfolio], sinks: Mapping[str, Sink]) -> list[Portfolio]:
    """What the parts leave out of the net assets is held under a name that has no price."""
    whole = [each for each in stated if not each.is_part]
    for each in whole:
        if (gap := each.gap) is not None and not each.adds_up():
            text = f"the net assets of {each.fund} are {gap:+,.2f} from the sum of its rows"
            sinks[each.origin[0]].remark(each.origin[1], f"{text}, and so may be our value")
    parts = defaultdict(list)
    for each in stated:
        if each.is_part:
            parts[each.fund, each.day].append(each)
    unsure: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for alike in parts.values():
        if not (first := next((each for each in alike if each.items), None)):
            continue
        joined = replace(
            first,
            net_assets=next((x.net_assets for x in alike if x.net_assets is not None), None),
            items=[item for each in alike for item in each.items],
            booked=[rows for each in alike for rows in each.booked],
        )
        file, line = first.origin
        if joined.net_assets is None:
            unsure[file][first.fund] = line
        elif not joined.adds_up():
            missing = Item(f"{first.fund}/undisclosed", Decimal(1), value=joined.gap, line=line)
            _add_positions(replace(joined, items=[missing]), sinks[file])
            joined.items.append(missing)
        whole.append(joined)
    for file, lines in unsure.items():
        sinks[file].remark_on(lines, _NO_NET_ASSETS)
    return whole
