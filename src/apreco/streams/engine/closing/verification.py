"""Checking a published close: against its own digests, a replay, and the closes before it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from msgspec import Struct, structs

from apreco.schemas.rows import (
    Close,
    ClosingRow,
    Difference,
    Holding,
    Liquidity,
    Mark,
    Unpriced,
    Valuation,
)
from apreco.streams.engine.closing import digests
from apreco.streams.engine.closing.day_close import CloseResult

_PROVED = {
    Mark: ("price", ("pu", "source", "level", "stale")),
    Unpriced: ("price", ()),
    Liquidity: ("liquidity", ("state", "trades", "streak")),
    Holding: ("holding", ("quantity", "value")),
    Valuation: ("valuation", ("value", "quotas", "quota")),
}
"""What the digests cover. Other figures may change between releases with no price changing."""


def agree(published: Close, computed: Close | CloseResult) -> bool:
    has_same_book = published.book_digest in (None, computed.book_digest)
    return computed.digest == published.digest and has_same_book


def are_rows_of(close: Close, rows: Sequence[ClosingRow]) -> bool:
    prices = [row for row in rows if isinstance(row, Mark | Unpriced)]
    marks = sum(isinstance(row, Mark) for row in prices)
    if (marks, len(prices) - marks) != (close.marks, close.unpriced):
        return False
    if any(row.date != close.date for row in rows if type(row) in _PROVED):
        return False
    digest = digests.digest(close.date, prices, (x for x in rows if isinstance(x, Liquidity)))
    return digest == close.digest and close.book_digest in (None, digests.book_digest(digest, rows))


def differences(
    close: Close, published: Iterable[ClosingRow], replayed: Iterable[ClosingRow]
) -> list[Difference]:
    """Prices first. A row that one side lacks has None for each of its figures there."""
    before, after = dict(_figures(published)), dict(_figures(replayed))
    return [
        Difference(key[0], close.date, key[3], before.get(key), after.get(key), *key[1:3])
        for key in sorted(before | after, key=lambda key: (key[0] != "price", *map(str, key)))
        if before.get(key) != after.get(key)
    ]


def _figures(rows: Iterable[ClosingRow]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    for row in rows:
        if proved := _PROVED.get(type(row)):
            instrument = getattr(row, "instrument", None)
            if isinstance(row, Holding) and row.lot:
                instrument = f"{instrument}, lot {row.lot}"
            key = proved[0], instrument, getattr(row, "fund", None)
            yield from (((*key, name), getattr(row, name)) for name in proved[1])
            if isinstance(row, Unpriced):
                yield (*key, "source"), "unpriced"


def other_differences(published: Iterable[ClosingRow], replayed: Iterable[ClosingRow]) -> list[str]:
    """The fields that differ, of rows whose digests agree."""

    def by_key(rows: Iterable[ClosingRow]) -> dict[tuple[object, ...], ClosingRow]:
        names = "instrument", "fund", "lot"
        proved = (row for row in rows if type(row) in _PROVED)
        return {(type(x), *(getattr(x, name, None) for name in names)): x for x in proved}

    before, after = by_key(published), by_key(replayed)
    return sorted(
        {name for key in before.keys() & after for name in _fields_apart(before[key], after[key])}
    )


def _fields_apart(one: Struct, other: Struct) -> Iterator[str]:
    for name, a, b in zip(one.__struct_fields__, *map(structs.astuple, (one, other)), strict=True):
        if a != b and name != "version":
            yield name


def left_behind(closes: Sequence[Close]) -> list[date]:
    """The days that a reopening has not reached. `closes` are in the order of publishing."""
    return sorted({each.date for each in closes if each.date > closes[-1].date})


def unfinished(day: date) -> str:
    return (
        f"a reopening stopped before {day}, whose close still rests on the revision replaced; "
        f"run `apreco close --date {day} --reopen`"
    )


def chain_faults(closes: Sequence[Close]) -> Iterator[str]:
    """Of closes in the order in which they were published. Those of 0.1.0 have no links."""
    for close in closes:
        if (close.chain_digest or close.book_digest) and close.chain_digest != digests.link(close):
            yield f"the `close` row of {name_of(close)} does not give its own chain digest"
    for before, close in pairwise(closes):
        if (close.chain_digest or before.chain_digest) and close.previous != digests.link(before):
            yield (
                f"{name_of(close)} is not chained to {name_of(before)}: "
                "a close between them is missing, or one of the two was replaced"
            )


def name_of(close: Close) -> str:
    return f"{close.date}, revision {close.revision}"
