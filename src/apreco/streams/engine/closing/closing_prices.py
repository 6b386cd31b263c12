"""How a close's prices differ from another's."""

from collections.abc import Mapping
from datetime import date

from apreco.schemas.rows import Change, Mark, Priced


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
