"""A bug in a product's code costs the instruments that meet it their prices, and stops no other.

The ordinary path guards nothing. After an exception, every hook is run on the book by halves to
find whom it comes from, and the day is priced again with those set aside.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from traceback import walk_tb
from typing import TypeVar

import numpy as np

from apreco.pricers import registry
from apreco.pricers.market import Listed
from apreco.streams.engine.inputs.refusals import DayRefused
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Key

T = TypeVar("T")
_RETRY_SECONDS = 60

Defects = Mapping[str, str]
"""Why each instrument is set aside."""
MakeMarket = Callable[[Defects], DayMarket]

SURVIVED: tuple[type[Exception], ...] = (Exception,)
"""The tests of the pricers empty it, so that a bug fails them."""


class DefectsByDay:
    def __init__(self) -> None:
        self.found: dict[date, Defects] = {}
        """When each day was last priced."""
        self._tried_at = 0.0

    def surviving(
        self, day: date, is_over: bool, work: Callable[[], T], make_market: MakeMarket
    ) -> T:
        """`work` prices a fresh day. A close starts with no defects, as its replay will."""
        if is_over:
            self.found.pop(day, None)
        while True:
            try:
                return work()
            except DayRefused:
                raise
            except SURVIVED as fault:
                self.found[day] = blame(fault, make_market, self.found.get(day, {}))

    def try_again(self, market: DayMarket, touched: set[Key], make_market: MakeMarket) -> bool:
        """Whether any is gone, so that the day must be priced afresh.

        Each is tried at its own events, and all once a minute, since any input may be the cause.
        """
        names = market.defects.keys() & {key[1] for key in touched if type(key) is tuple}
        if market.tape.latest_stamp >= self._tried_at + _RETRY_SECONDS:
            names, self._tried_at = set(market.defects), market.tape.latest_stamp
        if is_mended := bool(names) and _is_any_mended(names, make_market, market.defects):
            self.found[market.date] = {}
        return is_mended


def blame(fault: Exception, make_market: MakeMarket, known: Defects) -> Defects:
    """`known`, and those that raise this fault. If none does, it is no product's and is raised."""
    if isinstance(fault, MemoryError | OSError):  # A replay would not meet it.
        raise fault
    found = _failures(make_market, known, None)
    if not found:
        raise fault
    # A hook may raise what its usual caller expects, so the others count only for want of these.
    alike = {name: x for name, x in found.items() if x[0] == _place(fault)} or found
    return {**known, **{name: reason for name, (_, reason) in alike.items()}}


def _is_any_mended(names: Collection[str], make_market: MakeMarket, known: Defects) -> bool:
    others = {name: reason for name, reason in known.items() if name not in names}
    return not _failures(make_market, others, sorted(names), every_stage=True).keys() >= {*names}


def _failures(
    make_market: MakeMarket, known: Defects, names: Sequence[str] | None, every_stage: bool = False
) -> dict[str, tuple[str, str]]:
    """Where each fails, and why. Terms go first: with a fault there, the day has no book."""
    market = make_market(known)
    candidates = market.listing.candidates() if names is None else names
    found = dict(_by_halves(partial(_run_on_terms, market), candidates))
    if found and not every_stage:
        return found
    market = make_market({**known, **{name: reason for name, (_, reason) in found.items()}})
    listed = [each for each in candidates if each not in market.defects]
    with np.errstate(all="ignore"):
        return found | dict(_by_halves(partial(_run_on_market, market), listed))


def _by_halves(
    run: Callable[[Sequence[str]], None], names: Sequence[str]
) -> Iterator[tuple[str, tuple[str, str]]]:
    try:
        run(names)
    except Exception as fault:
        if len(names) == 1:
            cause = f"{type(fault).__name__}: {fault}"[:200]
            reason = f"a bug in apreco stops the pricing of {names[0]} ({cause}, {_place(fault)})"
            yield names[0], (_place(fault), reason)
    else:
        return
    if len(names) > 1:
        yield from _by_halves(run, names[: len(names) // 2])
        yield from _by_halves(run, names[len(names) // 2 :])


def _run_on_terms(market: DayMarket, names: Sequence[str]) -> None:
    for listed in filter(None, map(market.listing.terms, names)):
        family = registry.family_of(listed.terms)
        family.last_day(listed.terms, market.calendar)
        for of_terms in (family.underlying, family.quoted, family.waterfall):
            of_terms(listed.terms)
        family.groups(listed)
        family.issuer(listed)


def _run_on_market(market: DayMarket, names: Sequence[str]) -> None:
    for each in Day(market).price_only(names).batches:
        if not each.fault:
            each.resolved.block.carried(each.batch.rows, market)
            each.resolved.block.keep(each.batch, each.columns, market)
    for name in names:
        market.quarantined(name)
        if isinstance(listed := market.listing.book.get(name), Listed):
            family = registry.family_of(listed.terms)
            family.remember(listed, market)
            for check in family.checks_of([listed], market)[0]:
                market.graph.peek(check)
        if paying := market.listing.terms(name):  # What has matured may still pay.
            registry.family_of(paying.terms).payments(paying, market.since, market)


def _place(fault: Exception) -> str:
    frame, line = [*walk_tb(fault.__traceback__)][-1]
    return f"in {frame.f_globals.get('__name__')}:{line}"
