"""How a mark came about, from the same waterfall and the same block that made it."""

import math
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from apreco.pricers import registry
from apreco.pricers.arrays import Floats
from apreco.pricers.conventions.rounding import round_to_size
from apreco.pricers.market import Listed, Missing, Need
from apreco.schemas.codec import as_dict
from apreco.schemas.events import Entry, Instrument, Registered
from apreco.schemas.explanation import Explanation, Input, Move, SkippedRung
from apreco.schemas.rows import Mark, Priced
from apreco.streams.engine.pricing import waterfall
from apreco.streams.engine.pricing.blocks import sizes_in
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.day_market import Available, DayMarket
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, Absent, Key
from apreco.streams.engine.pricing.waterfall import Trace


def explain(day: Day, row: Priced) -> Explanation:
    """`day` must have priced the row, and nothing may have touched it since."""
    instrument = row.instrument
    day = day.aside(instrument)
    market = day.market
    with np.errstate(all="ignore"):
        basis, skipped, reads = _trace(day, instrument)
        stated = [(Instrument, instrument), (Registered, instrument), ("listed", instrument)]
        keys = _with_upstream([*stated, *reads], market)
        working, move = [], None
        if isinstance(row, Mark):
            [(resolved, batch)] = day.batches(day.slots_of([instrument]))
            working = [_finite(line) for line in resolved.block.working(batch, market)]
            if last := market.last_close(instrument):
                try:
                    parts = resolved.block.attribute(batch, last, market)
                except (Missing, *PRICING_FAULTS):
                    parts = {}
                change, size = row.pu - last.pu, sizes_in(resolved.block.price(batch, market))
                move = Move(last.date, last.pu, round(change, 8), _add_up(parts, change, size))
    entries = (entry for key in keys for entry in _entries(key, market))
    inputs = {id(event): Input(as_dict(event), *origin) for event, origin in entries}
    return Explanation(
        instrument=instrument,
        date=day.date,
        row=row,
        basis={basis.given: basis.number} if basis else {},
        skipped=[SkippedRung(*each) for each in skipped],
        derived=[line for key in keys if (line := _describe(key, market))],
        inputs=list(inputs.values()),
        working=working,
        move=move,
        identity=market.listing.identity(instrument).ground,
    )


def why_not_from(day: Day, instrument: str, value: float) -> str | None:
    """Why the instrument was not priced from this quoted value, or None if it was."""
    basis, skipped, _ = _trace(day, instrument)
    if basis and basis.value == value:
        return None
    listed = day.market.listing.book.get(instrument)
    if listed is not None and not isinstance(listed, Listed):
        return listed.reason
    reasons = waterfall.why_unpriced(instrument, skipped[:1] if basis else skipped, day.market)
    return reasons or f"{instrument} is not priced from that value"


def has_method(day: Day, instrument: str) -> bool:
    """Whether its family prices it from a rate at all, given the market data that it needs."""
    listed = day.market.listed(instrument)
    return listed is not None and registry.family_of(listed.terms).quoted(listed.terms).takes_rate


def _trace(day: Day, instrument: str) -> Trace:
    listed = day.market.listed(instrument)
    return waterfall.trace(listed, day.market) if listed else Trace(None, [], [])


def _finite(line: dict[str, str | float]) -> dict[str, str | float]:
    """A figure that does not exist, such as a rate with no time left, is left out."""
    return {name: x for name, x in line.items() if isinstance(x, str) or math.isfinite(x)}


def _add_up(parts: dict[str, float], total: float, size: Floats | None) -> dict[str, float]:
    """The parts that are known, and as `other` whatever they leave unexplained."""
    known = {name: round(x, 8) + 0.0 for name, x in parts.items() if math.isfinite(x)}
    rest = round(total - sum(known.values()), 6)
    if known and size is not None and not round_to_size(np.array([rest / 2.001]), size)[0]:
        largest = max(known, key=lambda name: abs(known[name]))  # It takes two PUs' rounding.
        return known | {largest: round(known[largest] + rest, 8)}
    return known | {"other": rest} if rest else known


def _with_upstream(reads: Iterable[Key], market: DayMarket) -> list[Key]:
    keys = dict.fromkeys(reads)
    queue = list(keys)
    for key in queue:
        if isinstance(key, Need):
            upstream = [each for each in market.graph.reads_of(key) if each not in keys]
            keys |= dict.fromkeys(upstream)
            queue += upstream
    return list(keys)


def _describe(key: Key, market: DayMarket) -> str | None:
    if not isinstance(key, Need) or isinstance(key, Available):
        return None
    value = market.graph.peek(key)
    return None if isinstance(value, Absent) else key.describe(value)


def _entries(key: Key, market: DayMarket) -> Iterator[Entry]:
    """The events behind a raw input."""
    if isinstance(key, Need):
        return
    kind, subject = key[0], cast(str, key[1])
    tape = market.tape
    if isinstance(kind, type):
        yield from market.reference.entries_on(kind, subject, market.date)
    elif kind == "curve" and subject in tape.curves:
        yield tape.curves[subject]
    elif kind == "grids":
        yield from tape.grids.get(subject, {}).values()
    elif kind in ("symbol", "past"):
        yield from tape.latest_entries(subject, market.policy.options.trades_in_average)
