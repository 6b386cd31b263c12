"""The warnings about a close's input, and each file's summary."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from apreco.schemas.events import Entry, Fixing, MarketEvent, Position
from apreco.streams.engine.ledger import MARKET_EVENTS
from apreco.streams.feeds import books
from apreco.streams.feeds.entries import among
from apreco.streams.feeds.usage import own_quotes, positions, references
from apreco.streams.feeds.usage.outcome import Finding, Outcome

_TOLD_OF_A_FILE = 10
_THIN_DAY = 0.1
"""Of the market events of the day before: a day with fewer may come of a mistyped date."""


def findings(outcome: Outcome, is_day_given: bool) -> list[Finding]:
    return [
        *(() if is_day_given else _doubtful_day(outcome)),
        *positions.left_out(outcome),
        *own_quotes.unused(outcome),
        *references.unused(outcome),
        *_after_the_day(outcome),
    ]


def warnings(found: Iterable[Finding]) -> Iterator[str]:
    by_file = defaultdict(list)
    for finding in found:
        by_file[finding.origin[0]].append(finding)
    for file, of_file in by_file.items():
        yield from map(str, of_file[:_TOLD_OF_A_FILE])
        if len(of_file) > _TOLD_OF_A_FILE:
            yield f"{file}: and {len(of_file) - _TOLD_OF_A_FILE:,} more; --summary lists them all"


def summaries(outcome: Outcome, found: Sequence[Finding], in_full: bool) -> Iterator[str]:
    """A line for each file. With `in_full`, the findings that `warnings` only counts follow it."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for day, entries in outcome.by_day.items():
        for event, (file, _) in entries:
            if books.is_statement(event):
                continue
            if day > outcome.day or (isinstance(event, Fixing) and event.date > outcome.day):
                counts[file]["of later days, left out"] += 1
            elif isinstance(event, MarketEvent) and day < outcome.day:
                counts[file]["of earlier days, as history"] += 1
            else:
                counts[file][f"for {outcome.day}"] += 1
    by_file = defaultdict(list)
    for finding in found:
        by_file[finding.origin[0]].append(finding)
    for file, reader in outcome.files.readers.items():
        parts = [f"{count:,} {what}" for what, count in sorted(counts[file].items())]
        if unused := sum(finding.unused for finding in by_file[file]):
            parts.append(f"{unused:,} not used (see the warnings)")
        yield f"{file}: {reader.description.partition(' (')[0]}; events: {', '.join(parts) or 0}"
        yield from (f"  {each}" for each in by_file[file][_TOLD_OF_A_FILE:] if in_full)


def _doubtful_day(outcome: Outcome) -> Iterator[Finding]:
    """The last day of the input is closed by default, and one line is enough to make a day."""
    today = among(outcome.by_day[outcome.day], MARKET_EVENTS)
    published = outcome.files.published
    for day in sorted((day for day in outcome.by_day if day < outcome.day), reverse=True):
        if today and (eve := among(outcome.by_day[day], MARKET_EVENTS)):
            was_official, is_official = (
                any(each.origin[0] in published for each in entries) for entries in (eve, today)
            )
            if len(today) < _THIN_DAY * len(eve) or was_official > is_official:
                cause = f"{outcome.day} is closed because this is dated so, but most market data"
                yield Finding(today[0].origin, f"{cause} end on {day}; check it, or give --date", 0)
            return


def _after_the_day(outcome: Outcome) -> Iterator[Finding]:
    """One line for each of the user's files, and one for all of the publishers'."""
    later: defaultdict[str | None, list[Entry]] = defaultdict(list)
    for day in sorted(day for day in outcome.by_day if day > outcome.day):
        for entry in outcome.by_day[day]:
            if not isinstance(entry.event, Position) and not books.is_statement(entry.event):
                file = entry.origin[0]
                later[None if file in outcome.files.published else file].append(entry)
    for entries in later.values():
        others = len({entry.origin[0] for entry in entries}) - 1
        where = f"here and in {others:,} more of the publishers' files" if others else "here"
        text = f"what is dated after {outcome.day} is left out: {len(entries):,} {where}"
        yield Finding(entries[0].origin, text, 0)
