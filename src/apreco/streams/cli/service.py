"""`apreco run`, `apreco publish` and `apreco broker`."""

import asyncio
import logging
import signal
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer
import uvloop
from msgspec import structs

from apreco.schemas.events import Entry
from apreco.streams.agents.retry import persistently, unless_stopped
from apreco.streams.agents.settings import Observers, Settings
from apreco.streams.cli import inputs, logs, receipts
from apreco.streams.cli.log_times import dated_for
from apreco.streams.cli.options import (
    DEFAULT_JOURNAL,
    Broker,
    JournalDir,
    Partitions,
    Paths,
    PolicyFile,
    Prefix,
    Refused,
    open_log,
    setting,
)
from apreco.streams.cli.reporter import Reporter
from apreco.streams.cli.sending import send, warn_if_ahead, warn_if_backdated
from apreco.streams.cli.serving import AllowHost, Host, Port, Token, Writers, access_of, serving
from apreco.streams.cli.terminal import say
from apreco.streams.cli.watching import SETTLE_SECONDS, Settle, Watch, inbox_of, watching
from apreco.streams.cli.workers import sole_worker, stop_on_signal
from apreco.streams.feeds.inbox import Inbox
from apreco.streams.log import topics
from apreco.streams.log.base import Log
from apreco.streams.log.broker import LocalBroker
from apreco.streams.log.security import PLAINTEXT
from apreco.streams.offline import Loaded
from apreco.streams.web.access import Access

_AGENTS = ("pricing", "control", "valuation")
_WEBHOOK_DRAIN_SECONDS = 5.0
_PUBLISH_SECONDS = 20.0
"""How long the paths may still take to publish, once told to stop."""

logger = logging.getLogger(__name__)


def run(
    paths: Paths = None,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    partitions: Partitions = topics.DEFAULT_PARTITIONS,
    policy: PolicyFile = None,
    watch: Watch = None,
    settle: Settle = SETTLE_SECONDS,
    agents: Annotated[str, setting("AGENTS", "Which to run, with commas.")] = ",".join(_AGENTS),
    webhook: Annotated[str | None, setting("WEBHOOK", "Post alerts here.", metavar="URL")] = None,
    schedule: Annotated[
        bool, setting("SCHEDULE", "Open and close each day at the policy's times.")
    ] = True,
    checkpoint_every: Annotated[
        int, setting("CHECKPOINT_EVERY", "Between checkpoints.", min=1, metavar="RECORDS")
    ] = Settings.checkpoint_every,
    session_timeout: Annotated[
        float,
        setting(
            "SESSION_TIMEOUT", "How long a silent worker keeps shards.", min=1, metavar="SECONDS"
        ),
    ] = Settings.session_timeout,
    port: Port = 0,
    host: Host = Access.host,
    token: Token = None,
    writers: Writers = None,
    allow_host: AllowHost = None,
    log_format: logs.LogFormat = logs.Style.TEXT,
    log_level: logs.LogLevel = logs.Level.INFO,
) -> None:
    """Run the service until SIGTERM or Ctrl-C, after publishing any paths.

    With no --broker the log is a journal on disk, by default ./apreco-journal.
    """
    logs.set_up(log_format, log_level)
    chosen = {name.strip() for name in agents.split(",")}
    if not chosen <= set(_AGENTS):
        raise Refused(f"--agents takes any of {', '.join(_AGENTS)}, not {agents!r}")
    settings = Settings(
        broker=broker.address if broker else None,
        security=broker.security if broker else PLAINTEXT,
        prefix=prefix,
        partitions=partitions,
        prices="pricing" in chosen,
        controls="control" in chosen,
        values="valuation" in chosen,
        scheduled=schedule,
        checkpoint_every=checkpoint_every,
        session_timeout=session_timeout,
    )
    journal = journal or (None if broker else DEFAULT_JOURNAL)
    log = open_log(broker, journal, prefix)
    observer = Reporter(webhook)
    access = access_of(host, port, token, allow_host, writers)
    inbox = inbox_of(watch, settle, journal)
    written = inputs.read_as_written(paths, policy)
    with sole_worker(journal, chosen) as is_sole:
        if not is_sole:
            raise Refused(f"another worker is running on {journal}; several need --broker")
        uvloop.run(_run(log, settings, observer, written, access, inbox))


def publish(
    paths: Paths = None,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    partitions: Partitions = topics.DEFAULT_PARTITIONS,
    policy: PolicyFile = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Pace ticks at X times their own speed.")
    ] = None,
    correction: Annotated[
        bool, typer.Option("--correction", help="The files replace earlier ones of the same days.")
    ] = False,
    author: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who stands behind the --policy.")
    ] = None,
) -> None:
    """Send files to the input topics. If any file is bad, nothing is sent."""
    if not paths and not policy:
        raise Refused("give the files to publish")
    if speed is not None and not speed > 0:
        raise Refused("--speed must be above zero")
    if author is not None and not (policy and 0 < len(author.strip()) <= 200):
        raise Refused("--author takes a name of up to 200 characters, and needs --policy")
    log = open_log(broker, journal, prefix)
    written = inputs.read_as_written(paths, policy)
    if author:
        event, origin = written.entries[0]  # A policy file's comes first.
        written.entries[0] = Entry(structs.replace(event, author=author.strip()), origin)

    async def create_and_send() -> None:
        async with log:
            await log.create(topics.layout(partitions))
            await send(log, events := await dated_for(log, written, correction), speed)
            await warn_if_backdated(log, events)
            warn_if_ahead(events)

    asyncio.run(create_and_send())
    say(f"published {len(written.entries):,} events")


def broker(
    port: Annotated[int, typer.Option(help="On 127.0.0.1.")] = 9092,
    directory: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where it keeps its data.")
    ] = Path("apreco-broker"),
) -> None:
    """Start a local single-node Apache Kafka. It needs Java 17 and Maven."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    say("starting Apache Kafka; the first time, Maven downloads it")
    with suppress(KeyboardInterrupt), LocalBroker(directory, port) as local:
        print(local.address, flush=True)
        say(f"Apache Kafka is ready: use --broker {local.address}. Ctrl-C stops it.")
        local.wait()


async def _run(
    log: Log,
    settings: Settings,
    reporter: Reporter,
    written: Loaded,
    access: Access,
    inbox: Inbox | None,
) -> None:
    from apreco.streams.agents.app import serve  # Faust is slow to import.

    async def publish_entries() -> None:
        await log.create(topics.layout(settings.partitions))
        await receipts.publish_once(log, written)

    stop = stop_on_signal()
    posting = reporter.webhook and asyncio.create_task(reporter.webhook.run())
    async with serving(log, access) as site, AsyncExitStack() as stack:
        logger.info("the page, the API and /metrics are at %s", site.url)
        if await unless_stopped(persistently(lambda: stack.enter_async_context(log)), stop):
            if written.entries:
                await unless_stopped(persistently(publish_entries), stop, _PUBLISH_SECONDS)
            async with watching(log, inbox, settings.partitions, settings.scheduled):
                await serve(log, settings, Observers(reporter, site.observer), stop)
    if reporter.webhook and posting:
        await reporter.webhook.drain(_WEBHOOK_DRAIN_SECONDS)
        posting.cancel()
    logger.info("stopped")
