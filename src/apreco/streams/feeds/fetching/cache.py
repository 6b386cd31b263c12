"""The folder of downloads. Nothing enters it that the readers would refuse."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from apreco.schemas.base import day_of
from apreco.schemas.events import Entry, Fixing, Quote
from apreco.streams.feeds.errors import InputError, quoted
from apreco.streams.feeds.fetching.catalogue import Wanted
from apreco.streams.feeds.fetching.client import Client, NotFetched, Unreachable
from apreco.streams.feeds.loading import load

_SHORT_ANSWER = 300


class Cache:
    def __init__(self, folder: Path, sites: Mapping[str, str], client: Client) -> None:
        self._folder = folder
        self._sites = sites
        self._client = client
        self._unreachable: dict[str, Unreachable] = {}

    def has(self, wanted: Wanted) -> bool:
        """A day's file never changes. A series grows, so it is read to see how far it goes."""
        path = self._folder / wanted.path
        if not wanted.series or not path.is_file():
            return path.is_file()
        return _reach(path, wanted.series) >= wanted.day

    def fetch(self, wanted: Wanted) -> None:
        """Raises `NotFetched`. A series that stops short is kept, but still raises it."""
        if failure := self._unreachable.get(wanted.site):
            raise failure
        try:
            for tries in count(1):
                try:
                    self._keep(wanted, wanted.get(self._client, self._sites[wanted.site]))
                    break
                except NotFetched as error:
                    self._client.pause_after(error, tries)
        except Unreachable as error:  # Its other files would each wait as long.
            self._unreachable[wanted.site] = error
            raise
        if (
            wanted.series
            and (last := _reach(self._folder / wanted.path, wanted.series)) < wanted.day
        ):
            raise NotFetched(f"it ends on {last}, and that of {wanted.day} is not out yet")

    def _keep(self, wanted: Wanted, content: bytes) -> None:
        path = self._folder / wanted.path
        self._folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", dir=self._folder) as hidden:
            new = Path(hidden, path.name)
            new.write_bytes(content)
            entries = _read(new, content)
            if wanted.series:
                if not (last := _last(entries, wanted.series)):
                    raise NotFetched(f"the download holds no {wanted.series}")
                if path.is_file() and last < _reach(path, wanted.series):
                    return
            else:
                _check_day(entries, wanted.day)
            if wanted.agrees_with and (other := self._folder / wanted.agrees_with).is_file():
                try:
                    load([other, new])
                except InputError as error:
                    cause = _first_cause(error, new)
                    raise NotFetched(f"it contradicts {other.name}: {cause}") from None
            path.parent.mkdir(exist_ok=True)
            new.replace(path)


def _read(path: Path, content: bytes) -> list[Entry]:
    try:
        return load([path])
    except InputError as error:
        cause = _first_cause(error, path)
        if "layout is not recognised" in cause and len(content) < _SHORT_ANSWER:
            said = " ".join(content.decode("cp1252", "replace").split())
            raise NotFetched(f"the site sent no data, but {quoted(said)}") from None
        # A busy site serves error pages and cut files, and one with no file an empty archive.
        may_pass = "web page" in cause or "cut short" in cause
        raise NotFetched(f"the download is refused: {cause}", may_pass=may_pass) from None


def _first_cause(error: InputError, path: Path) -> str:
    """Without the cure, which is for a file that the user holds."""
    return error.problems[0].replace(str(path), path.name).partition("; ")[0]


def _check_day(entries: Sequence[Entry], day: date) -> None:
    """A site may serve its latest day in place of the one that was asked for."""
    days = set()
    for event, _ in entries:
        if isinstance(event, Quote) and not event.closing:
            raise NotFetched("the file is not the final one yet")
        if event.time:
            days.add(day_of(event.time))
        elif isinstance(event, Fixing) and not event.published:
            days.add(event.date)
    if days != {day}:
        held = f"is of {', '.join(map(str, sorted(days)))}" if days else "holds nothing"
        raise NotFetched(f"the download {held}")


def _last(entries: Sequence[Entry], series: str) -> date | None:
    fixings = (event for event, _ in entries if isinstance(event, Fixing))
    return max((each.date for each in fixings if each.series == series), default=None)


def _reach(path: Path, series: str) -> date:
    try:
        return _last(load([path]), series) or date.min
    except InputError:
        return date.min
