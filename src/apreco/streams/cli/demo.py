"""`apreco demo`: a synthetic day through the real agents, on a journal."""

import asyncio
import dataclasses
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
import uvloop

from apreco.streams.agents.settings import Observers, Settings
from apreco.streams.cli.demo_screen import DemoScreen
from apreco.streams.cli.options import Refused
from apreco.streams.cli.serving import AllowHost, Host, Port, Token, access_of, serving
from apreco.streams.cli.terminal import say
from apreco.streams.cli.workers import background_worker, stop_on_signal
from apreco.streams.feeds.synthetic import TODAY, YESTERDAY, SyntheticMarket
from apreco.streams.log import commands, topics
from apreco.streams.log.journal import Journal
from apreco.streams.web.access import Access
from apreco.streams.web.writers import Writer, digest_of

_TICKS_PER_SECOND = 15
_WRITERS = ("desk", "controller")


def demo(
    seconds: Annotated[float, typer.Option(min=0.5, max=86_400, help="How long it runs.")] = 45,
    seed: Annotated[int, typer.Option(help="The same seed gives the same day.")] = 1,
    journal: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the day here, to replay and explain.")
    ] = None,
    port: Port = 0,
    host: Host = Access.host,
    token: Token = None,
    allow_host: AllowHost = None,
) -> None:
    """Watch a synthetic trading day go through the agents. It needs no server."""
    if journal and journal.is_dir() and any(journal.iterdir()):
        raise Refused(f"{journal} is not empty, and synthetic ticks must not mix with real ones")
    access = access_of(host, port, token, allow_host)
    with tempfile.TemporaryDirectory(prefix="apreco-demo-") as scratch:
        uvloop.run(_play(Journal(journal or Path(scratch)), SyntheticMarket(seed), seconds, access))


async def _play(log: Journal, market: SyntheticMarket, seconds: float, access: Access) -> None:
    loop, stop = asyncio.get_running_loop(), stop_on_signal()
    tokens = {name: secrets.token_hex(12) for name in _WRITERS}
    writers = tuple(Writer(name, digest_of(token)) for name, token in tokens.items())
    async with serving(log, dataclasses.replace(access, writers=writers)) as site, log:
        say(f"the live page is at {site.url}", style="bold")
        for name, token in tokens.items():
            say(f"to sign in as {name}, use the token {token}")
        await log.create(topics.layout())
        await commands.publish(log, market.history())
        with DemoScreen() as screen:
            async with background_worker(
                log, Settings(scheduled=False), Observers(screen, site.observer)
            ):
                await commands.close_day(log, YESTERDAY)
                started = loop.time()
                for number, events in enumerate(market.day(int(seconds * _TICKS_PER_SECOND))):
                    screen.sent(events)
                    await commands.publish(log, events)
                    with suppress(TimeoutError):
                        async with asyncio.timeout_at(started + (number + 1) / _TICKS_PER_SECOND):
                            await stop.wait()
                            break
                close, rows = await commands.close_day(log, TODAY)
        screen.summarise(close, rows)
