"""Names for what instruments have in common. Each is the subject of a grouped alert."""

from collections.abc import Iterable

from apreco.pricers import registry
from apreco.pricers.market import Listed
from apreco.schemas.terms import Terms
from apreco.streams.engine.pricing.day import Day


def feed(listed: Listed[Terms] | None) -> str:
    if listed is None:
        return "instruments with no terms"
    return f"asset class {registry.family_of(listed.terms).asset_class}"


def kind(listed: Listed[Terms] | None) -> str:
    """Its underlying, or else its family's first group, or else its asset class."""
    if listed is not None:
        family = registry.family_of(listed.terms)
        if underlying := family.underlying(listed.terms):
            return f"underlying {underlying}"
        for group in family.groups(listed):
            return " ".join(map(str, group)) if isinstance(group, tuple) else str(group)
    return feed(listed)


def shared_inputs(day: Day, instruments: Iterable[str]) -> dict[str, str]:
    """For those with no underlying that are priced off a watched need: its name, as `curve PRE`."""
    names, found = {}, {}
    for resolved, batch in day.batches(day.slots_of(instruments)):
        numbers = day.bases.source_of[resolved.slots[batch.rows]].tolist()
        for row, number in zip(batch.rows.tolist(), numbers, strict=True):
            listed, watched = resolved.instruments[row], day.bases.sources[number].watched
            if watched and not resolved.family.underlying(listed.terms):
                if (need := watched[0]) not in names:
                    names[need] = need.describe(day.market.get(need)).partition(":")[0]
                found[listed.id] = names[need]
    return found
