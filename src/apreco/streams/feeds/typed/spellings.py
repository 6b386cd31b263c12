"""One name in two spellings, which would make two funds or two papers of one."""

from collections.abc import Container, Iterable, Iterator

from apreco.schemas.events import Entry, Fund, Origin, Position
from apreco.streams.feeds.errors import place, quoted
from apreco.streams.feeds.values import folded


def spelt_twice(
    earlier: Iterable[Entry], entries: Iterable[Entry], with_terms: Container[str]
) -> Iterator[str]:
    """A remark for each such name of `entries`. They are never merged, as they may differ."""
    funds: dict[str, Origin | None] = {}
    held: dict[str, Origin | None] = {}
    for is_new, source in ((False, earlier), (True, entries)):
        for event, origin in source:
            where = origin if is_new else None
            if type(event) is Position:
                funds.setdefault(event.fund, where)
                if event.instrument not in with_terms:
                    held.setdefault(event.instrument, where)
            elif type(event) is Fund:
                funds.setdefault(event.id, where)
    for what, names in (("funds", funds), ("instruments", held)):
        first: dict[str, str] = {}
        for name, where in names.items():
            # A spreadsheet drops the zeros that lead a CNPJ.
            other = first.setdefault(folded(name).lstrip("0"), name)
            if other != name and where:
                both = f"{quoted(name)} and {quoted(other)} are taken as two {what}"
                yield f"{place(where)}: {both}; if they are one, spell it one way"
