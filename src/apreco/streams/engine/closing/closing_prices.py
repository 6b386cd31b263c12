"""A close's prices as a whole: their digest, and how they differ from another's."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import chain
from operator import attrgetter

from apreco.schemas.codec import encode_lines
from apreco.schemas.rows import Change, Liquidity, Mark, Priced

_INSTRUMENT = attrgetter("instrument")


def digest(day: date, prices: Iterable[Priced], liquidity: Iterable[Liquidity]) -> str:
    """SHA-256 of the prices and states. Stored closes are verified by it: it must never change."""
    marks = (
        ("mark", row.instrument, repr(row.pu), row.source, row.level, row.stale)
        if isinstance(row, Mark)
        else ("unpriced", row.instrument)
        for row in sorted(prices, key=_INSTRUMENT)
    )
    states = (
        ("liquidity", row.instrument, row.state, row.trades, row.streak)
        for row in sorted(liquidity, key=_INSTRUMENT)
    )
    lines = encode_lines(chain([("close", day)], marks, states))
    return hashlib.sha256(memoryview(lines)[:-1]).hexdigest()


def changes(day: date, before: Mapping[str, Priced], after: Mapping[str, Priced]) -> list[Change]:
    """The instruments whose PU or source differs between two closes of one day."""
    found = []
    for instrument in sorted({*before, *after}):
        (old_pu, old_source), (pu, source) = (
            _outcome(side.get(instrument)) for side in (before, after)
        )
        if (old_pu, old_source) != (pu, source):
            found.append(Change(instrument, day, old_pu, pu, old_source, source, version=0))
    return found


def _outcome(row: Priced | None) -> tuple[float | None, str | None]:
    if isinstance(row, Mark):
        return row.pu, row.source
    return None, "unpriced" if row else None
