"""From a kernel's arrays to `mark` rows."""

from collections.abc import Iterable
from datetime import datetime
from itertools import repeat
from typing import Any, cast

import numpy as np

from apreco.pricers.arrays import Floats
from apreco.pricers.market import Market
from apreco.schemas.explanation import basis_in_words
from apreco.schemas.rows import Mark, Priced, Unpriced
from apreco.streams.engine.pricing.sheet import Repriced
from apreco.streams.engine.pricing.waterfall import Selection

_NONES = repeat(None)
_OPTIONAL = Mark.__struct_fields__[Mark.__struct_fields__.index("version") + 1 :]

FIGURES = tuple(name for name in _OPTIONAL if name not in ("currency", "estimated", "override"))
"""The optional numbers of a mark. Other columns are a block's own business."""


def rows_of(repriced: Repriced, market: Market, now: datetime) -> list[Priced]:
    """Built column by column, since a loop over rows would cost more than the pricing."""
    sheet, batch, columns, fresh_until, fault = repriced
    rows = batch.rows.tolist()
    instruments = [sheet.instruments[row].id for row in rows]
    if fault:
        return [Unpriced(instruments[0], market.date, fault, 0)]
    columns = columns | sheet.block.describe(batch, columns, market)
    selections = cast(list[Selection], [sheet.selections[row] for row in rows])
    sources, levels, bases, _, overrides = zip(*selections, strict=True)
    optional: dict[str, Iterable[Any]] = {
        "currency": [basis.currency for basis in bases],
        "estimated": [basis.estimated for basis in bases],
        "override": overrides,
        **{name: _finite(values) for name, values in columns.items() if name in FIGURES},
    }
    stale = fresh_until < now.timestamp()
    fields = [instruments, repeat(market.date), repeat(now), columns["pu"].tolist(), sources]
    fields += [levels, stale.tolist(), repeat(0), *(optional.get(n, _NONES) for n in _OPTIONAL)]
    made: list[Priced] = list(map(Mark, *fields))
    for index in np.flatnonzero(~np.isfinite(columns["pu"])).tolist():
        basis = basis_in_words(bases[index].given, bases[index].number)
        reason = f"no price follows from {basis} ({sources[index]})"
        made[index] = Unpriced(instruments[index], market.date, reason, 0)
    return made


def _finite(values: Floats) -> Iterable[float | None]:
    is_finite = np.isfinite(values)
    if is_finite.all():
        return cast(list[float], values.tolist())
    return (
        np.where(is_finite, values.astype(object), cast(Any, None)) if is_finite.any() else _NONES
    )
