"""A deal's notional typed twice: in its terms, and again as the quantity that a fund holds."""

from collections.abc import Iterable, Sequence

from apreco.schemas.events import Entry, Instrument, Position
from apreco.streams.feeds.entries import of_kind
from apreco.streams.feeds.errors import Problems, quoted

_LEAST = 1000
"""Terms for a smaller notional may be those of one unit."""


def check(typed: Sequence[list[Entry]], everything: Iterable[Entry], problems: Problems) -> None:
    notionals = {
        each.id: notional
        for each, _ in of_kind(everything, Instrument)
        if (notional := getattr(each.terms, "notional", 0)) >= _LEAST
    }
    for entries in typed if notionals else ():
        for held, origin in of_kind(entries, Position):
            if abs(held.quantity or held.change or 0) == notionals.get(held.instrument):
                cause = f"the quantity of {quoted(held.instrument)} repeats its terms' notional"
                problems.add(*origin, cause, "a quantity of 1 holds the whole deal")
