"""Names for what instruments have in common. Each is the subject of a grouped alert."""

from sys import intern

from apreco.pricers import registry
from apreco.pricers.market import Listed
from apreco.schemas.rows import Mark, Priced
from apreco.schemas.terms import Terms
from apreco.streams.engine.pricing.day import Day


def feed(listed: Listed[Terms] | None) -> str:
    if listed is None:
        return "instruments with no terms"
    return intern(f"asset class {registry.family_of(listed.terms).asset_class}")


def kind(listed: Listed[Terms] | None) -> str:
    """Its underlying, or else its family's first group, or else its asset class."""
    if listed is not None:
        family = registry.family_of(listed.terms)
        if underlying := family.underlying(listed.terms):
            return f"underlying {underlying}"
        for group in family.groups(listed):
            return " ".join(map(str, group)) if isinstance(group, tuple) else str(group)
    return feed(listed)


def shared_input(day: Day, row: Priced) -> str | None:
    """For a mark with no underlying that is priced off a watched need: its name, as `curve PRE`."""
    listed = day.market.listed(row.instrument)
    if not (listed and isinstance(row, Mark) and row.level > 1):
        return None
    watched = day.bases.sources[day.bases.source_of[day.marks.slots[listed.id]]].watched
    if not watched or registry.family_of(listed.terms).underlying(listed.terms):
        return None
    description: str = watched[0].describe(day.market.get(watched[0]))
    return description.partition(":")[0]
