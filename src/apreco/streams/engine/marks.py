"""From a kernel's arrays to `mark` rows."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from apreco.pricers.market import Market
from apreco.schemas.rows import Mark, Priced, Unpriced
from apreco.streams.engine.sheet import Repriced

FIGURES = tuple(
    name
    for name in Mark.__struct_fields__[Mark.__struct_fields__.index("version") + 1 :]
    if name not in ("currency", "estimated", "override")
)
"""The optional numbers of a mark. Other columns are a block's own business."""


def rows_of(repriced: Repriced, market: Market, now: datetime) -> Iterator[Priced]:
    sheet, batch, columns, fresh_until, fault = repriced
    if fault:
        yield Unpriced(sheet.instruments[batch.rows[0]].id, market.date, fault, 0)
        return
    columns = columns | sheet.block.describe(batch, columns, market)
    names = [name for name in FIGURES if name in columns]
    lists = [batch.rows, fresh_until < now.timestamp(), *(columns[n] for n in ("pu", *names))]
    for row, stale, pu, *values in zip(*(each.tolist() for each in lists), strict=True):
        instrument, selection = sheet.instruments[row].id, sheet.selections[row]
        assert selection is not None
        source, level, basis, _, override = selection
        if not math.isfinite(pu):
            reason = f"no price follows from a {basis.given} of {basis.value:.10g} ({source})"
            yield Unpriced(instrument, market.date, reason, 0)
            continue
        figures: dict[str, Any] = {
            name: value for name, value in zip(names, values, strict=True) if math.isfinite(value)
        }
        yield Mark(
            *(instrument, market.date, now, pu, source, level, stale, 0),
            currency=basis.currency,
            estimated=basis.estimated,
            override=override,
            **figures,
        )
