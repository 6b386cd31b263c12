"""Paths to events: all of them, or every reason why not."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from apreco.schemas.base import at, day_of
from apreco.schemas.events import Curve, Entry, Position, Quote, Trade
from apreco.streams.feeds.conflicts import Conflicts
from apreco.streams.feeds.errors import DOWNLOAD_AGAIN, BadInput, Problems
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers import cvm_quotas
from apreco.streams.feeds.registry import reader_for
from apreco.streams.feeds.source import OnProgress, Source
from apreco.streams.feeds.unpacking import unpack


def load(paths: Sequence[Path], on_progress: OnProgress | None = None) -> list[Entry]:
    """The events of every file under `paths`, file by file, or else `InputError`.

    `on_progress` is told a file's name, the bytes read and its unpacked size.
    """
    problems = Problems()
    files: list[tuple[Reader, list[Entry]]] = []
    for name, file in unpack(paths, problems):
        try:
            source = Source(name, file, on_progress)
            reader = reader_for(source)
            files.append((reader, _read(reader, source, problems)))
        except BadInput as error:
            problems.add(name, error.line or 1, str(error), error.mend or DOWNLOAD_AGAIN)
        except OSError as error:
            problems.add(name, None, f"cannot be read ({error})", "check the disk and run again")

    _date_books(files)
    _narrow_quotas(files)
    conflicts = Conflicts(problems)
    for reader, entries in files:
        conflicts.check(entries, reader.is_event_log)
    problems.raise_if_any()
    return [entry for _, entries in files for entry in entries]


def _read(reader: Reader, source: Source, problems: Problems) -> list[Entry]:
    sink = Sink(source.name, problems, reader.usual_mend)
    with sink.line(1):
        reader.read(source, sink)
    return sink.entries


def _date_books(files: list[tuple[Reader, list[Entry]]]) -> None:
    """A book's row with no date is held from the first trading day of the whole input."""
    undated = [
        (entries, index, event)
        for reader, entries in files
        if not reader.is_event_log
        for index, (event, _) in enumerate(entries)
        if isinstance(event, Position) and event.time is None
    ]
    if undated and (first := _first_market_time(files)):
        start = at(day_of(first))
        for entries, index, position in undated:
            entries[index] = Entry(replace(position, time=start), entries[index].origin)


def _narrow_quotas(files: list[tuple[Reader, list[Entry]]]) -> None:
    """CVM's file has every fund in the country, and a fixing stays in the log for good."""
    for reader, quotas in files:
        if reader is cvm_quotas.READER:
            quotas[:] = cvm_quotas.of_the_book(quotas, (e for _, each in files for e in each))


def _first_market_time(files: list[tuple[Reader, list[Entry]]]) -> datetime | None:
    events = (entry.event for _, entries in files for entry in entries)
    return min((e.time for e in events if isinstance(e, (Quote, Trade, Curve))), default=None)
