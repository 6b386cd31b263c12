"""`apreco verify`: the chain of closes, with no repricing."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from apreco.schemas.rows import Close
from apreco.streams.cli.inputs import warn
from apreco.streams.cli.options import Broker, JournalDir, Prefix, Refused, from_files, open_log
from apreco.streams.cli.terminal import say
from apreco.streams.engine.closing import verification
from apreco.streams.engine.closing.verification import name_of
from apreco.streams.log import replay
from apreco.streams.log.archive import read_archive
from apreco.streams.log.base import Log


def verify(
    archives: Annotated[list[Path] | None, typer.Argument(metavar="[ARCHIVE]...")] = None,
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "",
    digest: Annotated[
        str | None, typer.Option(metavar="SHA256", help="A `chain_digest` that you kept elsewhere.")
    ] = None,
) -> None:
    """Check that no close of a log, or of a run of archives, was altered, replaced or left out."""
    faults: list[str] = []
    if from_files(archives, broker, journal):
        closes = [_checked_close(path, faults) for path in archives or ()]
    else:
        closes = asyncio.run(_closes_in(open_log(broker, journal, prefix)))
    distinct = {(each.version, each.chain_digest, each.digest): each for each in closes}
    closes = sorted(distinct.values(), key=lambda each: each.version)
    faults += verification.chain_faults(closes)
    chain = [each.chain_digest for each in closes]
    if not closes:
        raise Refused("the log has no close to verify; check the address, prefix or folder")
    if not any(chain):
        raise Refused("there is no chained close to verify; release 0.1.0 made none")
    if digest is not None and digest.lower() not in chain:
        faults.append(f"no close has the chain digest {digest}")
    for fault in faults:
        say(fault, style="red")
    if faults:
        raise typer.Exit(1)
    if behind := verification.left_behind(closes):
        warn(verification.unfinished(behind[0]))
    first = max(next(place for place, each in enumerate(chain) if each) - 1, 0)
    last = chain.index(digest.lower()) if digest else len(chain) - 1
    say(
        f"verified: the chain digest {chain[last]} vouches for {last - first + 1:,} of "
        f"{len(closes):,} closes, from {name_of(closes[first])} to {name_of(closes[last])}",
        style="green",
    )


def _checked_close(path: Path, faults: list[str]) -> Close:
    archive = read_archive(path)
    rows = archive.closing_rows()
    if rows is None:
        warn(f"{path}: it holds no closing rows, so only its link is checked")
    elif not verification.are_rows_of(archive.close, rows):
        faults.append(f"{path}: its closing rows do not give its digests")
    return archive.close


async def _closes_in(log: Log) -> list[Close]:
    async with log:
        return await replay.closes_in(log)
