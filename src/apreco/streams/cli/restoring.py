"""`apreco restore`: the one command that lets workers pass over records."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from apreco.streams.cli.options import Broker, JournalDir, Partitions, Prefix, Refused, open_log
from apreco.streams.cli.terminal import say
from apreco.streams.cli.workers import sole_worker
from apreco.streams.log import restoring, topics
from apreco.streams.log.base import Log


def restore(
    archives: Annotated[
        list[Path] | None, typer.Argument(metavar="[ARCHIVE]...", help="Of the latest closes.")
    ] = None,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    partitions: Partitions = topics.DEFAULT_PARTITIONS,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Go on without what the log has lost.")
    ] = False,
) -> None:
    """Go on after a log has lost records, or rebuild one from archives. Stop workers first."""
    log = open_log(broker, journal, prefix)
    with sole_worker(journal, ("pricing", "control", "valuation")) as is_sole:
        if not is_sole:
            raise Refused(f"a worker is running on {journal}; stop it first")
        asyncio.run(_restore(log, archives or [], partitions, accept_loss))


async def _restore(log: Log, archives: list[Path], partitions: int, accept_loss: bool) -> None:
    async with log:
        plan = await restoring.plan(log, archives)
        if plan.losses and not accept_loss:
            advice = "nothing was changed. To go on in spite of this, add --accept-loss"
            raise Refused("\n".join([*plan.losses, advice]))
        await log.create(topics.layout(partitions))
        await restoring.carry_out(log, plan)
    for loss in plan.losses:
        say(f"accepted: {loss}")
    close = plan.state.close
    say(
        f"restored to {f'the close of {close.date}' if close else 'before any close'}. "
        "Publish again the input that was lost since, start the workers, "
        "and close each later day, oldest first"
    )
