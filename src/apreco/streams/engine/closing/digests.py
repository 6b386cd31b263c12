"""What a close proves. Stored closes are verified by these digests, so none may ever change."""

import hashlib
from collections.abc import Iterable
from datetime import date
from itertools import chain
from operator import attrgetter

from msgspec import structs

from apreco.schemas.codec import encode_lines
from apreco.schemas.rows import Close, ClosingRow, Holding, Liquidity, Mark, Priced, Valuation

_INSTRUMENT = attrgetter("instrument")


def digest(day: date, prices: Iterable[Priced], liquidity: Iterable[Liquidity]) -> str:
    """Of the prices and the liquidity states."""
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
    return _sha256(chain([("close", day)], marks, states))


def book_digest(of_prices: str, rows: Iterable[ClosingRow]) -> str:
    """Of `digest`, each holding's quantity and value, and each fund's value and quotas."""
    lines: list[tuple[str, ...]] = []
    for x in rows:
        if type(x) is Holding:
            lot = x.lot or ""
            lines.append(("holding", x.fund, x.instrument, lot, _text(x.quantity), _text(x.value)))
        elif type(x) is Valuation:
            lines.append(("valuation", x.fund, _text(x.value), _text(x.quotas), _text(x.quota)))
    return _sha256([("book", of_prices), *sorted(lines)])


def link(close: Close) -> str:
    """What `chain_digest` must be. A close of 0.1.0 has none, and joins the chain by this."""
    proved = close.previous, close.date, close.revision, close.digest, close.book_digest
    return _sha256([("chain", *proved)])


def chained(close: Close, previous: str | None) -> Close:
    close = structs.replace(close, previous=previous)
    return structs.replace(close, chain_digest=link(close))


def _text(figure: float | None) -> str:
    return "" if figure is None else repr(float(figure) + 0.0)  # Adding turns -0.0 into 0.0.


def _sha256(lines: Iterable[tuple[object, ...]]) -> str:
    return hashlib.sha256(memoryview(encode_lines(lines))[:-1]).hexdigest()
