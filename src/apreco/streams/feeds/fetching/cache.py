"""The folder of downloads. Nothing enters it that the readers would refuse.

A provisional file is asked for again by a fetch of its day or of the next business day. So is a
price report or a list of events that was downloaded on its own day. A provisional file never
replaces a final one.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from apreco.schemas.base import SAO_PAULO, day_of
from apreco.schemas.events import Entry, Fixing
from apreco.streams.feeds.errors import InputError, Problems, quoted
from apreco.streams.feeds.fetching.catalogue import Wanted
from apreco.streams.feeds.fetching.client import Client, NotFetched, Provisional, Unreachable
from apreco.streams.feeds.loading import load, why_provisional
from apreco.streams.feeds.unpacking import unpack

_SHORT_ANSWER = 300


class Cache:
    def __init__(self, folder: Path, sites: Mapping[str, str], client: Client) -> None:
        self._folder = folder
        self._sites = sites
        self._client = client
        self._unreachable: dict[str, Unreachable] = {}

    def has(self, wanted: Wanted) -> bool:
        """Whether there is nothing more to ask for. A series is read to see how far it goes."""
        if not (path := self._folder / wanted.path).is_file():
            return False
        if wanted.series:
            return _reach(path, wanted.series) >= wanted.day
        got_on = datetime.fromtimestamp(path.stat().st_mtime, SAO_PAULO).date()
        return not ((wanted.is_reissued and got_on <= wanted.day) or why_provisional(path))

    def awaits_final(self, wanted: Wanted) -> bool:
        """Whether it holds a version of a day's file that may since have been replaced."""
        is_held = not wanted.series and (self._folder / wanted.path).is_file()
        return is_held and not self.has(wanted)

    def fetch(self, wanted: Wanted) -> bool:
        """Whether it replaced another version of a day's file.

        Raises `NotFetched`, also for a provisional file or a short series, which are kept.
        """
        if failure := self._unreachable.get(wanted.site):
            raise failure
        try:
            for tries in count(1):
                try:
                    content = wanted.get(self._client, self._sites[wanted.site])
                    is_revised = self._keep(wanted, content)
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
        if why := why_provisional(self._folder / wanted.path):
            raise Provisional(why)
        return is_revised

    def _keep(self, wanted: Wanted, content: bytes) -> bool:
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
                    return False
            elif not wanted.is_undated:
                _check_day(entries, wanted.day)
            if path.is_file() and why_provisional(new) and not why_provisional(path):
                return False
            if wanted.agrees_with and (other := self._folder / wanted.agrees_with).is_file():
                try:
                    load([other, new])
                except InputError as error:
                    cause = _first_cause(error, new)
                    raise NotFetched(f"it contradicts {other.name}: {cause}") from None
            path.parent.mkdir(exist_ok=True)
            is_held = not wanted.series and path.is_file()
            if is_held and _digests(path) == _digests(new):
                path.touch()
                return False
            new.replace(path)
            return is_held


def _digests(path: Path) -> list[str]:
    """Of what is inside, since an archive may be packed anew for each download."""
    files = (file for _, file in unpack([path], Problems(), []))
    return [hashlib.sha256(file.read()).hexdigest() for file in files]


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
    days = Counter[date]()
    for event, _ in entries:
        if event.time:
            days[day_of(event.time)] += 1
        elif isinstance(event, Fixing) and not event.published:
            days[event.date] += 1
    if 2 * days[day] <= days.total():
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
