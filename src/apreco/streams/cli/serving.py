"""The options of the page, the API and the metrics, which `demo` and `run` share."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from apreco.streams.cli.options import Refused, setting
from apreco.streams.log.base import Log
from apreco.streams.web.access import Access
from apreco.streams.web.writers import read_writers

if TYPE_CHECKING:
    from apreco.streams.web.site import Site

Port = Annotated[
    int, setting("PORT", "Of the page and /metrics. 0 takes a free one.", min=0, max=65_535)
]
Host = Annotated[
    str, setting("HOST", "Where to listen. Beyond loopback, give --token.", metavar="ADDRESS")
]
Token = Annotated[str | None, setting("TOKEN", "What HTTP clients need to read.", metavar="SECRET")]
Writers = Annotated[
    Path | None,
    setting("WRITERS", "Who may override and close: a name and a token a line.", metavar="FILE"),
]
AllowHost = Annotated[
    list[str] | None,
    setting("ALLOW_HOST", "A DNS name by which clients call. Repeatable.", metavar="NAME"),
]


def access_of(
    host: str, port: int, token: str | None, names: list[str] | None, writers: Path | None = None
) -> Access:
    try:
        return Access(
            host, port, token, tuple(names or ()), read_writers(writers) if writers else ()
        )
    except ValueError as error:
        raise Refused(str(error)) from None


@asynccontextmanager
async def serving(log: Log, access: Access) -> AsyncIterator["Site"]:
    """Enter it before the log, so that the probes answer while a broker is sought."""
    from apreco.streams.web.site import Site  # aiohttp is slow to import.

    site = Site(log, access)
    try:
        try:
            await site.start()
        except (OSError, UnicodeError) as error:
            where = f"{access.host} port {access.port}"
            raise Refused(f"cannot listen on {where}: {error}; see --host and --port") from None
        yield site
    finally:
        await site.stop()
