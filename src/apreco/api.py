"""The Python API: pricing with no stream, and reading `marks`. It does not import Faust.

>>> price("LTN-2032-01-01", "2026-02-06", rate=13.4954).pu
476.413959
"""

import asyncio
import datetime as dt
import inspect
import traceback
import warnings
from collections.abc import AsyncGenerator, Iterable, Mapping
from contextlib import aclosing
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from apreco.schemas.events import Entry, Event
from apreco.schemas.rows import (
    Close,
    ClosingRow,
    Mark,
    Priced,
    Scenario,
    Sensitivity,
    UnknownRisk,
    Unpriced,
    Valuation,
)
from apreco.schemas.shocks import parse_shock
from apreco.streams import offline
from apreco.streams.engine.closing.day_close import close_row
from apreco.streams.feeds import InputError, ignoring
from apreco.streams.feeds.python_values import (
    Day,
    Frame,
    Number,
    as_cutoff,
    as_day,
    as_event,
    as_source,
    is_frame,
    plain,
)
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogError
from apreco.streams.log.journal import Journal
from apreco.streams.log.latest import Latest
from apreco.streams.log.libraries import with_libraries
from apreco.streams.reports.columns import columns

if TYPE_CHECKING:
    from apreco.streams.engine.risk import FundsRisk

__all__ = [
    "Closed",
    "InputError",
    "InputWarning",
    "LogError",
    "Mark",
    "Priced",
    "Risk",
    "Scenario",
    "Sensitivity",
    "UnknownRisk",
    "Unpriced",
    "close",
    "columns",
    "follow_marks",
    "latest_marks",
    "price",
    "risk",
]

Input = str | Path | Event | Mapping[str, Any] | Frame
"""A file or a folder, a data frame with a table's columns, or an event or its JSON object."""

_decode: msgspec.json.Decoder[Priced] = msgspec.json.Decoder(Priced)


class InputWarning(UserWarning):
    """Some input had no effect or has two readings, or the day to close has no market data."""


class Closed(NamedTuple):
    close: Close
    rows: list[ClosingRow]
    """As `apreco close` prints them."""

    @property
    def prices(self) -> dict[str, Priced]:
        return {row.instrument: row for row in self.rows if isinstance(row, Mark | Unpriced)}

    @property
    def valuations(self) -> dict[str, Valuation]:
        return {row.fund: row for row in self.rows if isinstance(row, Valuation)}

    def columns(self, kind: str) -> dict[str, list[Any]]:
        """The rows of one type, such as `mark` or `holding`, for pandas or Polars."""
        return columns([*self.rows, self.close], kind)


class Risk:
    """One day's book, priced once for any number of questions. `risk` makes it."""

    def __init__(self, priced: "FundsRisk") -> None:
        self.date, self._risk = priced.date, priced

    def sensitivities(self) -> list[Sensitivity | UnknownRisk]:
        """As `apreco risk`: each fund's, and then the holdings that they leave out."""
        return self._risk.sensitivities()

    def shock(self, *shocks: str) -> dict[str, Scenario]:
        """By fund, under shocks such as `PRE=+100bp` that happen together."""
        rows = self.scenarios({" ".join(shocks): shocks})
        return {row.fund: row for row in rows}

    def scenarios(
        self, scenarios: str | Path | Frame | Mapping[str, Iterable[str]]
    ) -> list[Scenario]:
        """Those of a table, or the shocks of each by its name."""
        from apreco.streams.feeds.scenarios import read_scenarios

        if isinstance(scenarios, str | Path):
            return self._risk.scenarios(read_scenarios([Path(scenarios)], _warn), _warn)
        if not isinstance(scenarios, Mapping):
            if not is_frame(scenarios):
                raise ValueError("give scenarios as a path, a data frame or a mapping")
            frame = as_source(scenarios, "scenarios")
            return self._risk.scenarios(read_scenarios([], _warn, [frame]), _warn)
        texts = {name: [x] if isinstance(x, str) else x for name, x in scenarios.items()}
        shocks = {name: [*map(parse_shock, each)] for name, each in texts.items()}
        return self._risk.scenarios(shocks, _warn)


def price(
    instrument: str,
    date: Day,
    *inputs: Input,
    rate: Number | None = None,
    pu: Number | None = None,
    percent: Number | None = None,
    vol: Number | None = None,
    policy: str | Path | None = None,
    ignore_columns: Iterable[str] = (),
) -> Priced:
    """One instrument from one given value, as `apreco price`. Rates and volatilities are in %."""
    day = as_day(date, _warn)
    loaded = _loaded(inputs, policy, day, ignore_columns)
    quote = offline.given_quote(
        loaded.id_of(instrument, _warn), day, *plain([rate, pu, percent, vol])
    )
    return offline.price(quote, loaded.entries, _warn)


def close(
    *inputs: Input,
    date: Day | None = None,
    cutoff: dt.datetime | str | None = None,
    policy: str | Path | None = None,
    ignore_columns: Iterable[str] = (),
) -> Closed:
    """Run every day of the inputs up to `date`, by default the last, as `apreco close`."""
    given = None if date is None else as_day(date, _warn)
    loaded = _loaded(inputs, policy, given, ignore_columns)
    ledger = offline.ledger_of(loaded.entries, _warn)
    day = given or offline.last_day(ledger)
    closed = offline.close(ledger, day, None if cutoff is None else as_cutoff(cutoff, day), _warn)
    offline.review(loaded, closed, given is not None, _warn)
    return Closed(with_libraries(close_row(closed, {})), list(offline.in_order(closed.rows)))


def risk(
    *inputs: Input,
    date: Day | None = None,
    policy: str | Path | None = None,
    ignore_columns: Iterable[str] = (),
    broker: str | None = None,
    journal: str | Path | None = None,
    prefix: str = "",
) -> Risk:
    """The funds of the inputs, or of a log, on `date`: by default the last day."""
    day = None if date is None else as_day(date, _warn)
    if broker or journal:
        from apreco.streams.offline_risk import recorded_risk

        if inputs or policy:
            raise ValueError("a log holds its own input and policy: give neither with it")
        return Risk(recorded_risk(_log_of(broker, journal, prefix), day))
    ledger = offline.ledger_of(_loaded(inputs, policy, day, ignore_columns).entries, _warn)
    return Risk(offline.risk(ledger, day, _warn))


async def follow_marks(
    *, broker: str | None = None, journal: str | Path | None = None, prefix: str = ""
) -> AsyncGenerator[dict[str, Priced], None]:
    """First every instrument's latest row, and then the rows that replace them, by instrument.

    No row comes after one of a higher version, nor twice.
    """
    async with _log_of(broker, journal, prefix) as log:
        if not await log.ends([topics.MARKS]):
            raise LogError("the log has no marks topic; check the address, prefix or folder")
        waiting: dict[str, bytes] = {}
        is_first = True
        async with aclosing(Latest(log, [topics.MARKS]).follow()) as news:
            async for rows, is_caught_up in news:
                waiting |= {row.key: row.json for row in rows}
                if is_caught_up and (waiting or is_first):
                    yield {key: _decode.decode(json) for key, json in waiting.items()}
                    waiting, is_first = {}, False


def latest_marks(
    *, broker: str | None = None, journal: str | Path | None = None, prefix: str = ""
) -> dict[str, Priced]:
    """Every instrument's latest row. Inside an event loop, use `follow_marks`."""

    async def first() -> dict[str, Priced]:
        async with aclosing(follow_marks(broker=broker, journal=journal, prefix=prefix)) as marks:
            return await anext(marks)

    return asyncio.run(first())


def _loaded(
    inputs: Iterable[Input], policy: str | Path | None, day: dt.date | None, ignored: Iterable[str]
) -> offline.Loaded:
    paths, events, frames = [], [], []
    for number, each in enumerate(inputs, start=1):
        if isinstance(each, str | Path):
            paths.append(Path(each))
        elif is_frame(each):
            frames.append(as_source(each, f"input {number}"))
        else:
            try:
                events.append(Entry(as_event(each), ("input", number)))
            except (TypeError, ValueError) as error:
                raise ValueError(f"input {number} is no path and no event: {error}") from None
    with ignoring([ignored] if isinstance(ignored, str) else ignored):
        written = offline.read(
            paths, Path(policy) if policy else None, _warn, more=events, day=day, frames=frames
        )
    return written.placed(day, _warn)


def _log_of(broker: str | None, journal: str | Path | None, prefix: str) -> Log:
    if journal and not broker:
        return Journal(Path(journal))
    if broker and not journal:
        from apreco.streams.log.kafka import KafkaLog  # aiokafka is slow to import.

        return KafkaLog(broker, prefix)
    raise ValueError("give either a broker or a journal")


def _warn(problem: str) -> None:
    """Against the caller's line, however deep in the package it arose."""
    stack = traceback.walk_stack(inspect.currentframe())
    modules = (frame.f_globals.get("__name__", "") for frame, _ in stack)
    depth = len(list(takewhile(lambda name: name.partition(".")[0] == "apreco", modules)))
    warnings.warn(problem, InputWarning, stacklevel=depth + 1)
