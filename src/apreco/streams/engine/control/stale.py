"""Stale marks. A feed that stops leaves thousands, of which there is one thing to say."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from apreco.pricers.arrays import Ints, runs
from apreco.pricers.market import Listed
from apreco.streams.engine.control import causes, quotes
from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.inputs.quarantine.rules import family_and_terms
from apreco.streams.engine.pricing.day import Day

RULE = "stale_quote"


def alike(day: Day, slots: Ints) -> Iterable[list[int]]:
    """Those of one product that have no ticks and no limits of their own go together."""
    market, names, found = day.market, day.marks.instruments, defaultdict[object, list[int]](list)
    book, ticked, limited = market.listing.book, market.tape.symbols, market.policy.limits
    for slot in slots.tolist():
        listed = book.get(name := names[slot])
        is_apart = name in ticked or name in limited.instruments
        found[type(listed.terms) if type(listed) is Listed and not is_apart else name].append(slot)
    return found.values()


def findings(
    day: Day, slots: Ints, now: float, opened_at: float
) -> Iterator[tuple[Finding, list[str]]]:
    """Each with all the instruments that it is true of."""
    market, marks = day.market, day.marks
    for label, labelled in runs(marks.column("label", slots).astype(int), slots):
        for own in alike(day, labelled):
            name, source = marks.instruments[own[0]], marks.labels[label].source
            quote = quotes.latest(name, market)
            since = quote.stamp if quote else opened_at
            minutes: float | None = round(max(now - since, 0) / 60, 1)
            if quote is None:
                text = "has no quote {observed:g} minutes into the day; its mark ({0}) is stale."
            elif quote.fresh_until < now:
                text = "was last quoted {observed:g} minutes ago, and the limit is {limit:g}."
            else:
                minutes, text = None, "is quoted, but another input of its mark ({0}) is stale."
            text = f"{{subject}} {text} Check the feed, or get a price."
            limits = market.limits(family_and_terms(name, market)[0].asset_class, name)
            head = RULE, name, causes.feed(market.listed(name))
            finding = Finding(
                *head, "warning", minutes, limits.stale_after_minutes, text, (source,)
            )
            yield finding, [marks.instruments[slot] for slot in own]
