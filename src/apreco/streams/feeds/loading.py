"""Paths to events: all of them, or every reason why not."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from apreco.schemas.base import at, day_of
from apreco.schemas.events import (
    CorporateAction,
    Entry,
    Fund,
    Holiday,
    Instrument,
    MarketEvent,
    Origin,
    Override,
    Position,
    Provision,
    Quote,
    Trade,
)
from apreco.streams.engine.inputs.reference import Reference
from apreco.streams.feeds import book_dates
from apreco.streams.feeds.conflicts import Conflicts
from apreco.streams.feeds.entries import among, of_kind, trading_days
from apreco.streams.feeds.errors import DOWNLOAD_AGAIN, BadInput, Problems, place
from apreco.streams.feeds.names import Isins, Names, ids_in
from apreco.streams.feeds.odd_rows import OddRows
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.registry import near_miss, reader_for, recognised
from apreco.streams.feeds.source import OnProgress, Source
from apreco.streams.feeds.typed import notionals, titles
from apreco.streams.feeds.typed.particulars import Settlement, Stated
from apreco.streams.feeds.typed.spellings import spelt_twice
from apreco.streams.feeds.unpacking import unpack

if TYPE_CHECKING:
    from apreco.streams.feeds.administrators.portfolio import Portfolio

_NAMING = {
    Quote: "symbol",
    Trade: "symbol",
    Position: "instrument",
    Override: "instrument",
    Provision: "instrument",
    CorporateAction: "symbol",
}
"""The field in which a typed event names its instrument."""


def load(paths: Sequence[Path], on_progress: OnProgress | None = None) -> list[Entry]:
    """The events of every file under `paths`, file by file, or else `InputError`.

    `on_progress` is told a file's name, the bytes read and its unpacked size.
    """
    files = Input(paths, on_progress)
    return book_dates.placed(files.entries(), files.files.tables, None)[0]


def why_provisional(path: Path) -> str | None:
    """Of a file that its publisher is yet to replace. It is far quicker than reading the file."""
    for name, file in unpack([path], Problems(), []):
        source = Source(name, file)
        if (reader := recognised(source)) and (why := reader.why_provisional(source)):
            return why
    return None


@dataclass
class Files:
    """What kind of file each origin is. Any other origin holds events, as a log does."""

    readers: dict[str, Reader] = field(default_factory=dict)
    tables: set[str] = field(default_factory=set)
    """All that are not events as written."""
    typed: set[str] = field(default_factory=set)
    published: set[str] = field(default_factory=set)
    dated: set[str] = field(default_factory=set)
    """The books that give their own dates."""
    provisional: set[str] = field(default_factory=set)
    """Those that their publishers are yet to replace."""
    portfolios: "list[Portfolio]" = field(default_factory=list)
    """What administrators' files state, with their own figures."""

    def add(self, name: str, reader: Reader, entries: Sequence[Entry]) -> None:
        self.readers[name] = reader
        if not reader.is_event_log:
            self.tables.add(name)
            (self.typed if reader.is_users_own else self.published).add(name)
            if reader.is_users_own and any(isinstance(x, Position) and x.time for x, _ in entries):
                self.dated.add(name)


class Input:
    """Files that have been read one by one, and are yet to be put together."""

    def __init__(
        self,
        paths: Sequence[Path],
        on_progress: OnProgress | None = None,
        frames: Sequence[Source] = (),
    ) -> None:
        self._problems = Problems()
        self._files: list[tuple[Reader, list[Entry]]] = []
        self._stated: list[Stated] = []
        self._unbooked: dict[str, Sink] = {}
        self._unfinished: list[Sink] = []
        self.isins: defaultdict[str, set[str]] = defaultdict(set)
        self.remarks: list[str] = []
        """What was read in a way that the user should know of."""
        self._odd_rows = OddRows(self._problems, self.remarks)
        self.files = Files()
        self.passed_over: list[str] = []
        """The TOML files in folders and archives."""
        for name, file in unpack(paths, self._problems, self.passed_over):
            with self._reporting(name):
                source = Source(name, file, on_progress)
                if source.is_workbook and not recognised(source):
                    self._read_sheets(source)
                else:
                    self._read(reader_for(source), source)
        for frame in frames:
            with self._reporting(frame.name):
                self._read(reader_for(frame), frame)
        if self._unfinished:
            from apreco.streams.feeds.sheets.drafts import complete

            complete(self._unfinished)

    @property
    def needs_earlier(self) -> bool:
        """Whether what a log already holds would change how it is read."""
        return bool(self._unbooked) or any(x.has_typed_names or x.narrowed for x, _ in self._files)

    def as_read(self) -> list[Entry]:
        """The events with their names as typed, or else `InputError`."""
        self._problems.raise_if_any()
        return list(self._everything(()))

    def entries(
        self, earlier: Sequence[Entry] = (), isins: Isins | None = None, day: date | None = None
    ) -> list[Entry]:
        """The events as written, for `book_dates` to place, or else `InputError`.

        What came `earlier`, as on a log, lends its names and holidays. `day` is that to close.
        """
        for isin, ids in (isins or {}).items():
            self.isins[isin] |= ids
        if self._unbooked:
            self._book_portfolios(earlier)
        if typed := [entries for reader, entries in self._files if reader.has_typed_names]:
            self._settle_names(typed, earlier)
            titles.check_named_days(typed, self._problems)
            notionals.check(typed, self._everything(earlier), self._problems)
        if self._stated:
            everything = self._everything(earlier)
            Settlement(everything, day, self._problems, self.remarks).settle(self._stated, typed)
        for reader, entries in self._files:
            if reader.narrowed:
                entries[:] = reader.narrowed(entries, self._everything(earlier))
        named = among(self._everything(()), (Holiday, Position, Fund))
        last = self._check_days(of_kind(chain(earlier, named), Holiday))
        day = day or last
        Conflicts(self._problems, self._odd_rows, at(day) if day else None).check(self._files)
        self._problems.raise_if_any()
        entries = list(self._everything(()))
        with_terms = {x.id for x, _ in of_kind(entries if named else (), Instrument)}
        self.remarks += spelt_twice(earlier, named, with_terms)
        return entries

    def _book_portfolios(self, earlier: Sequence[Entry]) -> None:
        from apreco.streams.feeds.administrators.booking import book

        sinks, self._unbooked = self._unbooked, {}
        self.files.portfolios = book(sinks, self._everything(earlier))
        self.files.dated.update(sinks)
        for sink in sinks.values():
            self._stated += (Stated(sink.entries, *each) for each in sink.particulars.items())

    def _everything(self, earlier: Sequence[Entry]) -> Iterator[Entry]:
        return chain(earlier, *(entries for _, entries in self._files))

    @contextmanager
    def _reporting(self, name: str) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            self._problems.add(name, error.line or 1, str(error), error.mend or DOWNLOAD_AGAIN)
        except OSError as error:
            cause = f"cannot be read ({error})"
            self._problems.add(name, None, cause, "check the disk and run again")

    def _read(self, reader: Reader, source: Source) -> None:
        name, odd_rows = source.name, self._odd_rows if reader.leaves_out_odd_rows else None
        sink = Sink(name, self._problems, reader.usual_mend, self.isins, self.remarks, odd_rows)
        if why := reader.why_provisional(source):
            sink.is_provisional = True
            self.files.provisional.add(name)
            self.remarks.append(f"{name}: {why}; close again when the final one is out")
        try:
            reader.read(source, sink)
        except ValueError as error:
            sink.refuse_file(error)
        self._odd_rows.settle(name, 0 if sink.is_refused else len(sink.entries) + sink.may_be_empty)
        self._files.append((reader, sink.entries))
        self._stated += (Stated(sink.entries, *each) for each in sink.particulars.items())
        self.files.add(source.name, reader, sink.entries)
        if sink.portfolios:
            self._unbooked[name] = sink
        elif sink.drafts or sink.lists:
            self._unfinished.append(sink)
        elif not (
            sink.entries or sink.may_be_empty or any(x.startswith(name) for x in self.remarks)
        ):
            self.remarks.append(f"{source.name}: nothing in this file is of use to a close")

    def _read_sheets(self, workbook: Source) -> None:
        """Each sheet is a file. People keep notes and workings beside their tables."""
        from apreco.streams.feeds.workbook import sheets

        is_any_meant = False
        for sheet in sheets(workbook):
            source = sheet.as_source(workbook.name)
            if sheet.is_hidden:
                self.remarks.append(f"{source.name}: the sheet is hidden, and is left out")
            elif reader := recognised(source):
                is_any_meant = True
                self._read(reader, source)
            elif fault := near_miss(source):
                is_any_meant = True
                with self._reporting(source.name):
                    raise fault
            else:
                self.remarks.append(
                    f"{source.name}: the sheet has no known header, and is left out"
                )
        if not is_any_meant:
            mend = "head a book fund, instrument and quantity, or leave the file out"
            raise BadInput("no sheet of this workbook has a known header", mend)

    def _settle_names(self, typed: list[list[Entry]], earlier: Sequence[Entry]) -> None:
        """Quotes come first, since a book may hold what only they name."""
        exact = (
            x for reader, entries in self._files if not reader.has_typed_names for x in entries
        )
        names = Names(ids_in(entry.event for entry in (*earlier, *exact)), self.isins)
        names.add(ids_in(x for entries in typed for x, _ in entries if type(x) not in _NAMING))
        remarks: dict[str, str] = {}
        kinds = [{type(event) for event, _ in entries} for entries in typed]
        for kind, name in _NAMING.items():
            find = cache(names.held if kind is Position else names.find)
            for entries in (x for x, has in zip(typed, kinds, strict=True) if kind in has):
                for index, (event, origin) in enumerate(entries):
                    if type(event) is kind and (written := getattr(event, name)):
                        try:
                            found, remark = find(written)
                        except BadInput as error:
                            self._problems.add(*origin, str(error), error.mend or DOWNLOAD_AGAIN)
                            continue
                        if found != written:
                            entries[index] = Entry(replace(event, **{name: found}), origin)
                        if remark:
                            remarks.setdefault(remark, f"{place(origin)}: {remark}")
            if kind is Quote:
                names.add(x.symbol for entries in typed for x, _ in of_kind(entries, Quote))
        self.remarks += remarks.values()

    def _check_days(self, given: Iterable[tuple[Holiday, Origin]]) -> date | None:
        """The last trading day. A closed day is named once in a file, by any holiday given."""
        holidays, every_day = Reference(), set[date]()
        for entry in given:
            holidays.add(*entry)
        for reader, entries in self._files:
            days = trading_days(entries)
            closed = {day: why for day in days if (why := holidays.calendar(day).why_closed(day))}
            if closed:
                is_odd = reader.leaves_out_odd_rows and len(closed) < len(days)
                self._take_out(closed, entries, self._odd_rows if is_odd else self._problems)
            every_day.update(day for day in days if day not in closed)
        return max(every_day, default=None)

    def _take_out(
        self, closed: dict[date, str], entries: list[Entry], faults: Problems | OddRows
    ) -> None:
        kept, first = [], dict[date, Origin]()
        for entry in entries:
            if isinstance(event := entry.event, MarketEvent) and day_of(event.time) in closed:
                first.setdefault(day_of(event.time), entry.origin)
            else:
                kept.append(entry)
        for day, origin in first.items():
            faults.add(
                *origin, closed[day], "correct the date, or leave out that day's market data"
            )
        self._odd_rows.settle(entries[0].origin[0], len(kept))
        entries[:] = kept
