"""What `apreco risk` and the Python interface share."""

import asyncio
import datetime as dt
from collections.abc import Iterable, Sequence
from pathlib import Path

from apreco.schemas.rows import RiskRow
from apreco.schemas.shocks import Scenarios, one_scenario
from apreco.streams.engine.risk import FundsRisk
from apreco.streams.feeds.scenarios import read_scenarios
from apreco.streams.log import replay
from apreco.streams.log.archive import read_archive
from apreco.streams.log.base import Log
from apreco.streams.log.follower import Follower
from apreco.streams.offline import CannotPrice, Warn, last_day


def scenarios_of(shocks: Iterable[str], files: Sequence[Path], warn: Warn) -> Scenarios:
    return {**one_scenario(shocks), **(read_scenarios(files, warn) if files else {})}


def rows_of(
    risk: FundsRisk, scenarios: Scenarios, funds: Sequence[str] | None, warn: Warn
) -> Sequence[RiskRow]:
    """Of the scenarios or, with none, the sensitivities."""
    if unknown := [each for each in funds or () if each not in risk.funds]:
        raise CannotPrice(f"the book of {risk.date} has no fund {unknown[0]!r}")
    if not risk.funds:
        raise CannotPrice(f"no fund holds anything on {risk.date}: give a book of positions")
    rows: Sequence[RiskRow] = risk.scenarios(scenarios, warn) if scenarios else risk.sensitivities()
    return [row for row in rows if row.fund in funds] if funds else rows


def recorded_risk(source: Path | Log, date: dt.date | None) -> FundsRisk:
    """Of an archive or a log, as it closed or as it stands. By default it is the latest."""

    async def of_log(log: Log) -> FundsRisk:
        async with log:
            if date:
                return await _risk_of(await replay.recorded(log, date))
            follower = await Follower.caught_up(log)
            if days := follower.ledger.open_days():
                return follower.ledger.risk(days[-1])
            return await _risk_of(await replay.recorded(log, last_day(follower.ledger)))

    if not isinstance(source, Path):
        return asyncio.run(of_log(source))
    archive = read_archive(source)
    if date not in (None, archive.close.date):
        raise CannotPrice(f"{source} holds only the close of {archive.close.date}")
    return asyncio.run(_risk_of(replay.archived(archive)))


async def _risk_of(recording: replay.Recording) -> FundsRisk:
    ledger, close = await recording.follow(), recording.close
    cutoff = close.time if close else None
    with recording.holidays():
        risk = ledger.risk(recording.date, is_over=bool(close), cutoff=cutoff)
    risk.holidays = recording.holidays
    return risk
