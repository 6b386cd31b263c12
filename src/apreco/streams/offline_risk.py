"""What `apreco risk` and the Python interface share."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from apreco.schemas.rows import RiskRow
from apreco.schemas.shocks import Scenarios, one_scenario
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.risk import FundsRisk
from apreco.streams.feeds.scenarios import read_scenarios
from apreco.streams.offline import CannotPrice, Warn


def scenarios_of(shocks: Iterable[str], files: Sequence[Path], warn: Warn) -> Scenarios:
    return {**one_scenario(shocks), **(read_scenarios(files, warn) if files else {})}


def rows_of(
    day: ValuedDay, scenarios: Scenarios, funds: Sequence[str] | None, warn: Warn
) -> Sequence[RiskRow]:
    """Of the scenarios or, with none, the sensitivities."""
    risk = FundsRisk(day, funds)
    if unknown := [each for each in funds or () if each not in risk.funds]:
        raise CannotPrice(f"the book of {day.date} has no fund {unknown[0]!r}")
    if not risk.funds:
        raise CannotPrice(f"no fund holds anything on {day.date}: give a book of positions")
    return risk.scenarios(scenarios, warn) if scenarios else risk.sensitivities()
