"""One name in two spellings, which would make two funds or two papers of one."""

from collections.abc import Iterable, Iterator

from apreco.schemas.events import Entry, Fund, Origin, Position
from apreco.streams.feeds.errors import quoted
from apreco.streams.feeds.values import folded


def spelt_twice(earlier: Iterable[Entry], entries: Iterable[Entry]) -> Iterator[str]:
    """A remark for each such name of `entries`. They are never merged, as they may differ."""
    funds: dict[str, Origin | None] = {}
    held: dict[str, Origin | None] = {}
    for is_new, source in ((False, earlier), (True, entries)):
        for event, origin in source:
            place = origin if is_new else None
            if type(event) is Position:
                funds.setdefault(event.fund, place)
                held.setdefault(event.instrument, place)
            elif type(event) is Fund:
                funds.setdefault(event.id, place)
    for what, names in (("funds", funds), ("instruments", held)):
        first: dict[str, str] = {}
        for name, where in names.items():
            # A spreadsheet drops the zeros that lead a CNPJ.
            other = first.setdefault(folded(name).lstrip("0"), name)
            if other != name and where:
                both = f"{quoted(name)} and {quoted(other)} are taken as two {what}"
                yield f"{where[0]}:{where[1]}: {both}; if they are one, spell it one way"
