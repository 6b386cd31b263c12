"""`apreco fetch`."""

import datetime as dt
import shlex
import time
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.base import SAO_PAULO
from apreco.streams.cli.options import Refused, parse_date
from apreco.streams.cli.terminal import progress, say
from apreco.streams.feeds import Input
from apreco.streams.feeds.fetching.cache import Cache
from apreco.streams.feeds.fetching.catalogue import SERIES_FOLDER, SITES, Wanted, wanted_for
from apreco.streams.feeds.fetching.client import Client, NoSuchFile, NotFetched, Provisional
from apreco.streams.feeds.fetching.issuers import events_wanted

_SECONDS_BETWEEN_ROUNDS = 300


def fetch(
    date: Annotated[dt.date, typer.Option(parser=parse_date, metavar="YYYY-MM-DD")],
    cache: Annotated[
        Path, typer.Option(metavar="DIR", envvar="APRECO_CACHE", help="Where the files go.")
    ] = Path("market"),
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download again what the cache has.")
    ] = False,
    mirror: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="APRECO_MIRROR", help="In place of every site."),
    ] = None,
    site: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=URL", help=f"In place of one of {', '.join(SITES)}."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0.1, max=3600, metavar="SECONDS", help="Of silence from a site.")
    ] = 30,
    retries: Annotated[int, typer.Option(min=0, max=10, help="Of each file.")] = 3,
    wait: Annotated[
        float,
        typer.Option(min=0, max=1440, metavar="MINUTES", help="Go on asking for what is not out."),
    ] = 0,
    books: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[BOOK]...", help="Get the corporate events of what these hold."),
    ] = None,
) -> None:
    """Download a day's public files, and the index histories, for `apreco close`.

    Each is read before it is kept. Exit status 1: something could not be had, or is not final.
    """
    today = dt.datetime.now(SAO_PAULO).date()
    if date > today:
        raise Refused(f"{date} is in the future")
    if reason := calendar_on(date).why_closed(date):
        raise Refused(f"{reason}; the one before is {calendar_on(date).before(date)}")
    sites, client = _sites(mirror, site or []), Client(timeout, retries)
    store = Cache(cache, sites, client)
    files = [*wanted_for(date, today), *events_wanted(Input(books or []).as_read(), date)]
    earlier = wanted_for(calendar_on(date).before(date), today)
    files += [each for each in earlier if store.awaits_final(each)]
    deadline = time.monotonic() + 60 * wait
    missing = _get(store, cache, files, refresh)
    while missing and (left := deadline - time.monotonic()) > 0:
        say(f"waiting for {', '.join(each.what for each in missing)}")
        time.sleep(min(left, _SECONDS_BETWEEN_ROUNDS))
        missing = _get(Cache(cache, sites, client), cache, list(missing), refresh)
    _report(missing, cache)
    say(f"{len(files) - len(missing)} of {len(files)} files are up to date in {cache}")
    folders = [each for each in (cache / str(date), cache / SERIES_FOLDER) if each.is_dir()]
    if cache / str(date) in folders:
        paths = shlex.join(map(str, [*(books or [Path("book.csv")]), *folders]))
        say(f"next: apreco close {paths} --report report.xlsx")
    raise typer.Exit(int(bool(missing)))


def _get(
    store: Cache, folder: Path, files: list[Wanted], refresh: bool
) -> dict[Wanted, NotFetched]:
    """Those that could not be had, or not in their final version."""
    missing: dict[Wanted, NotFetched] = {}
    with progress() as show:
        for done, wanted in enumerate(files):
            show(wanted.what, done, len(files))
            try:
                if refresh or not store.has(wanted):
                    is_revised = store.fetch(wanted)
                    say(f"got {wanted.what}: {folder / wanted.path}")
                    if is_revised:
                        say(f"it replaces an earlier version: close {wanted.day} again")
            except NotFetched as error:
                if wanted.may_not_exist and isinstance(error, NoSuchFile):
                    say(f"no {wanted.what}: {error}")
                else:
                    missing[wanted] = error
            except OSError as error:
                raise Refused(f"cannot write to {folder}: {error.strerror}") from None
    return missing


def _report(missing: dict[Wanted, NotFetched], folder: Path) -> None:
    """The pages of a series that failed alike are named together."""
    alike: dict[tuple[str, str], list[str]] = {}
    for wanted, error in missing.items():
        path = folder / wanted.path
        if isinstance(error, Provisional):
            say(f"{path} is not final: {error}. Fetch again later.", style="yellow")
        elif path.is_file() and not wanted.series:
            say(f"could not get {wanted.what} again: {error}. {path} stays.", style="yellow")
        else:
            alike.setdefault((str(error), wanted.without_it), []).append(wanted.what)
    for (cause, without_it), names in alike.items():
        what = names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more pages"
        say(f"could not get {what}: {cause}. Without it, {without_it}.", style="yellow")


def _sites(mirror: str | None, changes: list[str]) -> dict[str, str]:
    sites = dict(SITES) if mirror is None else dict.fromkeys(SITES, mirror)
    for change in changes:
        name, _, address = change.partition("=")
        if name not in SITES:
            raise Refused(f"--site takes NAME=URL with one of {', '.join(SITES)}, not {change!r}")
        sites[name] = address
    for address in sites.values():
        try:
            parts = urlsplit(address)
            is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_good = False
        if not is_good:
            raise Refused(f"{address!r} is not an http or https address")
    return {name: address.rstrip("/") for name, address in sites.items()}
