"""`apreco fetch`."""

import datetime as dt
import shlex
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.base import SAO_PAULO
from apreco.streams.cli.options import Refused, parse_date
from apreco.streams.cli.terminal import progress, say
from apreco.streams.feeds.fetching.catalogue import SERIES_FOLDER, SITES, Wanted, wanted_for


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
) -> None:
    """Download a day's public files, and the index histories, for `apreco close`.

    Each is read before it is kept. Exit status 1: something could not be had.
    """
    from apreco.streams.feeds.fetching.cache import Cache
    from apreco.streams.feeds.fetching.client import Client, NotFetched

    today = dt.datetime.now(SAO_PAULO).date()
    if date > today:
        raise Refused(f"{date} is in the future")
    if reason := calendar_on(date).why_closed(date):
        raise Refused(f"{reason}; the one before is {calendar_on(date).before(date)}")
    store = Cache(cache, _sites(mirror, site or []), Client(timeout, retries))
    files, missing = wanted_for(date, today), {}
    with progress() as show:
        for done, wanted in enumerate(files):
            show(wanted.what, done, len(files))
            try:
                if refresh or not store.has(wanted):
                    store.fetch(wanted)
                    say(f"got {wanted.what}: {cache / wanted.path}")
            except NotFetched as error:
                missing[wanted] = str(error)
            except OSError as error:
                raise Refused(f"cannot write to {cache}: {error.strerror}") from None
    _report(missing)
    say(f"{len(files) - len(missing)} of {len(files)} files are up to date in {cache}")
    folders = [each for each in (cache / str(date), cache / SERIES_FOLDER) if each.is_dir()]
    if cache / str(date) in folders:
        say(f"next: apreco close book.csv {shlex.join(map(str, folders))} --report report.xlsx")
    raise typer.Exit(int(bool(missing)))


def _report(missing: dict[Wanted, str]) -> None:
    """The pages of a series that failed alike are named together."""
    alike: dict[tuple[str, str], list[str]] = {}
    for wanted, cause in missing.items():
        alike.setdefault((cause, wanted.without_it), []).append(wanted.what)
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
