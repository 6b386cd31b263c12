"""Pricing with no log: what `apreco price`, `apreco close` and the Python API share."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, get_args

from apreco.schemas.base import CLOSING_TIME, at
from apreco.schemas.codec import validated
from apreco.schemas.events import (
    Entry,
    Override,
    PolicyChange,
    Quote,
    QuoteField,
    Trade,
)
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Alert, ClosingRow, Priced, Unpriced
from apreco.streams import feeds
from apreco.streams.engine.closing.day_close import CloseResult
from apreco.streams.engine.ledger import MARKET_EVENTS, DayRefused, Ledger
from apreco.streams.engine.pricing import explain
from apreco.streams.feeds import book_dates
from apreco.streams.feeds.entries import among, of_kind
from apreco.streams.feeds.errors import BadInput, InputError
from apreco.streams.feeds.loading import Files
from apreco.streams.feeds.names import Isins, Names, ids_in
from apreco.streams.feeds.policy_file import are_alike, read_policy
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.usage import report, stray_dates
from apreco.streams.feeds.usage.outcome import Outcome
from apreco.streams.log.topics import key_for

if TYPE_CHECKING:
    from apreco.streams.engine.risk import FundsRisk

Show = Callable[[str, int, int], None]
"""Told a label, what is done and the total."""
Warn = Callable[[str], None]

_EVENTS_PER_UPDATE = 20_000
_PROBLEMS_TOLD = 10


class CannotPrice(ValueError):
    """The question is at fault, and not the market's data. The message says how."""


class Loaded(NamedTuple):
    entries: list[Entry]
    isins: Isins
    files: Files

    def placed(self, day: dt.date | None, warn: Warn) -> "Loaded":
        """With its books and terms timed for a close of `day`, by default the input's last."""
        entries, remarks = book_dates.placed(self.entries, self.files.tables, day)
        warn_of(remarks, warn)
        return self._replace(entries=entries)

    def id_of(self, name: str, warn: Warn) -> str:
        return id_of(name, Names(ids_in(event for event, _ in self.entries), self.isins), warn)


def id_of(name: str, names: Names, warn: Warn) -> str:
    """The instrument that a user calls `name`."""
    try:
        found, remark = names.find(name.strip())
    except BadInput as error:
        raise CannotPrice(f"{error}; {error.mend}") from None
    if remark:
        warn(remark)
    return found


def warn_of(problems: Sequence[str], warn: Warn) -> None:
    for problem in problems[:_PROBLEMS_TOLD]:
        warn(problem)
    if len(problems) > _PROBLEMS_TOLD:
        warn(f"and {len(problems) - _PROBLEMS_TOLD:,} more")


def _show_nothing(label: str, done: int, total: int) -> None:
    pass


def read(
    paths: Sequence[Path],
    policy: Path | None,
    warn: Warn,
    show: Show = _show_nothing,
    more: Sequence[Entry] = (),
    day: dt.date | None = None,
    frames: Sequence[Source] = (),
) -> Loaded:
    """All of the input as written, or an error. A policy file replaces any among the events."""
    chosen = read_policy(policy) if policy else None
    files = feeds.Input(paths, show, frames)
    entries = [*files.entries(more, day=day), *more]
    warn_of([*files.remarks, *stray_dates.remarks(entries, files.files.published)], warn)
    given = [(x.policy, origin) for x, origin in of_kind(entries, PolicyChange)]
    if chosen is not None:
        for file, line in (origin for other, origin in given if not are_alike(other, chosen)):
            warn(f"{file}:{line}: this policy is not used: {policy} replaces it")
        others = (each for each in entries if not isinstance(each.event, PolicyChange))
        entries = [Entry(PolicyChange(chosen), (str(policy), 1)), *others]
    in_force = chosen or (given[-1][0] if given else Policy())
    warn_of(list(why_passed_over(files.passed_over, in_force)), warn)
    return Loaded(entries, files.isins, files.files)


def why_passed_over(names: Iterable[str], in_force: Policy | None) -> Iterator[str]:
    """A policy is never taken from a folder. One that would change nothing is not mentioned."""
    for name in dict.fromkeys(names):
        with suppress(InputError):
            if in_force and Path(name).is_file() and are_alike(read_policy(Path(name)), in_force):
                continue
        yield f"{name}: this file is not used; a policy counts only when given with --policy"


def ledger_of(entries: Sequence[Entry], warn: Warn, show: Show = _show_nothing) -> Ledger:
    """Reference events go in first, so that a tick on a user's holiday is always noticed."""
    ledger, problems = Ledger(), []
    ordered = [each for each in entries if type(each[0]) not in MARKET_EVENTS]
    ordered += among(entries, MARKET_EVENTS)
    for done in range(0, len(ordered), _EVENTS_PER_UPDATE):
        show("events", done, len(ordered))
        batch = ordered[done : done + _EVENTS_PER_UPDATE]
        for place, problem in ledger.apply_entries(batch).items():
            problems.append("{}:{}: ".format(*batch[place].origin) + problem)
    warn_of(problems, warn)
    return ledger


def last_day(ledger: Ledger) -> dt.date:
    if days := ledger.open_days():
        return days[-1]
    if ledger.closed:
        return ledger.closed.date
    raise DayRefused("the input has no quote, trade or curve, so no trading day; give --date")


def close(
    ledger: Ledger,
    date: dt.date,
    cutoff: dt.datetime | None,
    warn: Warn,
    show: Show = _show_nothing,
) -> CloseResult:
    """Run every day of the ledger up to `date`, and give the close of that."""
    _run_until(ledger, date, warn, show)
    return ledger.would_close(date, cutoff)


def risk(
    ledger: Ledger, date: dt.date | None, warn: Warn, show: Show = _show_nothing
) -> "FundsRisk":
    _run_until(ledger, date := date or last_day(ledger), warn, show)
    return ledger.risk(date, is_over=True)


def _run_until(ledger: Ledger, date: dt.date, warn: Warn, show: Show = _show_nothing) -> None:
    days = [day for day in ledger.open_days() if day <= date]
    if date not in days and not ledger.why_no_day(date):
        warn(f"the input has no quote, trade or curve of {date}")
    for done, day in enumerate(days):
        show(f"pricing {day}", done, len(days))
        ledger.day(day)  # Opening a day prices the one before, and the ledger keeps that.


def review(
    loaded: Loaded, closed: CloseResult, is_day_given: bool, warn: Warn
) -> Callable[[bool], Iterator[str]]:
    """Warn of the input that had no effect. Returns what makes the summaries of the files."""
    outcome = Outcome(loaded.entries, loaded.files, closed.date, closed.rows, closed.policy)
    found = report.findings(outcome, is_day_given)
    for warning in report.warnings(found):
        warn(warning)
    return partial(report.summaries, outcome, found)


def in_order(rows: Iterable[ClosingRow]) -> Iterator[ClosingRow]:
    """As a close is shown: by type, and then by key. Alerts go by what is at stake."""
    by_type: dict[type, list[ClosingRow]] = {kind: [] for kind in get_args(ClosingRow)}
    for kind, run in groupby(rows, type):
        by_type[kind] += run
    keys = {kind: attrgetter("rank") if kind is Alert else key_for(kind) for kind in by_type}
    return chain.from_iterable(sorted(own, key=keys[kind]) for kind, own in by_type.items())


def given_quote(
    instrument: str,
    date: dt.date,
    rate: float | None,
    pu: float | None,
    percent: float | None,
    vol: float | None,
) -> Quote:
    """The one value that a calculation starts from, as a closing quote."""
    offered: dict[QuoteField, float | None] = {
        "rate": rate,
        "price": pu,
        "percent": percent,
        "vol": vol,
    }
    given = [(field, value) for field, value in offered.items() if value is not None]
    if len(given) != 1:
        raise CannotPrice("give one of --rate, --pu, --percent and --vol")
    [(field, value)] = given
    try:
        quote = Quote(at(date, CLOSING_TIME), instrument, field, float(value), closing=True)
        validated(quote)
    except ValueError as error:
        raise CannotPrice(
            f"cannot price {instrument!r} from a {field} of {value}: {error}"
        ) from None
    return quote


def price(quote: Quote, entries: Sequence[Entry], warn: Warn, show: Show = _show_nothing) -> Priced:
    """The instrument's row from this quote alone. The entries give whatever else it needs."""
    instrument, date = quote.symbol, quote.time.date()
    ledger = ledger_of([each for each in entries if not _prices(each, instrument)], warn, show)
    if ledger.day(date).market.listing.terms(instrument) is None:
        raise CannotPrice(
            f"no terms for {instrument!r}: write a bond as LTN-2032-01-01 and a future as DI1F27, "
            "or give a path with its instrument event"
        )
    ledger.apply(Entry(quote, ("command line", 1)))
    day = ledger.day(date)
    row = day.prices()[instrument]
    if problem := explain.why_not_from(day, instrument, quote.value):
        return Unpriced(instrument, date, problem, 0)
    return row


def _prices(entry: Entry, instrument: str) -> bool:
    """Whether an event would compete with the given value."""
    event = entry.event
    if isinstance(event, Quote | Trade):
        return event.symbol == instrument
    return isinstance(event, Override) and event.instrument == instrument
