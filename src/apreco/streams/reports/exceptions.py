"""What a controller must look at before signing a close: figures that are missing or in doubt."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, get_args

from apreco.schemas.rows import ClosingRow, Holding, Mark, Opening, Payment, Unpriced, Valuation

Kind = Literal[
    "no_value", "no_opening", "payment", "stale", "estimated", "provision", "no_pnl", "not_held"
]
"""The gravest first."""


class PricingException(NamedTuple):
    kind: Kind
    instrument: str
    fund: str | None = None
    value: float | None = None
    detail: str | None = None


def exceptions(rows: Sequence[ClosingRow]) -> list[PricingException]:
    """By kind, and then the largest holding first."""
    place = {kind: number for number, kind in enumerate(get_args(Kind))}
    return sorted(
        _found(rows), key=lambda x: (place[x.kind], -abs(x.value or 0), x.fund or "", x.instrument)
    )


def _found(rows: Sequence[ClosingRow]) -> Iterator[PricingException]:
    estimates = {x.instrument: x.estimated for x in rows if type(x) is Mark and x.estimated}
    no_pnl = {(x.fund, name) for x in rows if type(x) is Valuation for name in x.pnl_unknown}
    held = {x.instrument for x in rows if type(x) is Holding}
    for row in rows:
        if type(row) is Holding:
            holding = row.instrument, row.fund, row.value
            if row.value is None:
                yield PricingException("no_value", *holding, row.reason)
                no_pnl.discard((row.fund, row.instrument))
            if row.stale:
                yield PricingException("stale", *holding, row.source)
            if row.instrument in estimates:
                yield PricingException("estimated", *holding, estimates[row.instrument])
            if row.provision or row.arrears:
                yield PricingException("provision", *holding)
        elif type(row) is Payment and row.amount is None:
            yield PricingException("payment", row.instrument, row.fund, detail=row.reason)
        elif type(row) is Opening and row.pu is None:
            yield PricingException("no_opening", row.instrument, detail=row.reason)
        elif type(row) is Unpriced and row.instrument not in held:
            yield PricingException("not_held", row.instrument, detail=row.reason)
    yield from (PricingException("no_pnl", instrument, fund) for fund, instrument in no_pnl)
