"""A day's close: its prices and states, their digest, and the carry for the next day."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np

from apreco.pricers import charts, registry
from apreco.pricers.family import Columns, Family
from apreco.pricers.market import EARLIER_DAY, LastClose, Listed
from apreco.schemas.codec import encode
from apreco.schemas.events import Position
from apreco.schemas.rows import Change, Liquidity, Mark, Priced
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.day import Day, Repricing
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.liquidity import LiquidityState, liquidity_rows
from apreco.streams.engine.pricing.marks import FIGURES


def carry_of(day: ValuedDay) -> Carry:
    """Price a fresh day in full, and give what it leaves to the next."""
    day.mark(repricing := day.reprice())
    market = day.market
    names = sorted({*market.carry.curves, *market.tape.curves})
    curves = {name: curve for name in names if (curve := market.curve(name))}
    states = {
        row.instrument: LiquidityState(row.state == "liquid", row.streak)
        for row in liquidity_rows(market, market.reference.subjects(Position))
    }
    with np.errstate(all="ignore"):  # A figure that is not finite is not kept.
        closes = _last_closes(day, repricing)
    holdings, funds = day.funds.carry()
    charted = charts.rates(market)
    return Carry(
        day.date, closes, curves, states, _memories(market), holdings, funds, charted=charted
    )


def _memories(market: DayMarket) -> dict[str, dict[str, float]]:
    found = {
        instrument: memory
        for instrument, listed in market.listing.book.items()
        if isinstance(listed, Listed)
        and (memory := registry.family_of(listed.terms).remember(listed, market))
    }
    return dict(sorted(found.items()))


def digest(day: date, prices: Iterable[Priced], liquidity: Iterable[Liquidity]) -> str:
    """SHA-256 of the prices and states. Stored closes are verified by it: it must never change."""
    lines: list[tuple[object, ...]] = [("close", day)]
    for row in sorted(prices, key=_instrument):
        if isinstance(row, Mark):
            lines.append(("mark", row.instrument, repr(row.pu), row.source, row.level, row.stale))
        else:
            lines.append(("unpriced", row.instrument))
    for state in sorted(liquidity, key=_instrument):
        lines.append(("liquidity", state.instrument, state.state, state.trades, state.streak))
    return hashlib.sha256(b"\n".join(map(encode, lines))).hexdigest()


def changes(day: date, before: Mapping[str, Priced], after: Mapping[str, Priced]) -> list[Change]:
    """The instruments whose PU or source differs between two closes of one day."""
    found = []
    for instrument in sorted({*before, *after}):
        (old_pu, old_source), (pu, source) = (
            _outcome(side.get(instrument)) for side in (before, after)
        )
        if (old_pu, old_source) != (pu, source):
            found.append(Change(instrument, day, old_pu, pu, old_source, source, version=0))
    return found


def _outcome(row: Priced | None) -> tuple[float | None, str | None]:
    if isinstance(row, Mark):
        return row.pu, row.source
    return None, "unpriced" if row else None


def _instrument(row: Priced | Liquidity) -> str:
    return row.instrument


def _last_closes(day: Day, repricing: Repricing) -> dict[str, LastClose]:
    market, marks = day.market, day.marks
    closes = {
        instrument: last
        for instrument in market.carry.closes
        if market.listed(instrument) and (last := market.last_close(instrument))
    }
    carried = day.carried(closes)
    for repriced in repricing.batches:
        resolved, batch, slots, columns, fresh_until, fault = repriced
        if fault:
            continue
        family = resolved.family
        shown = {name: marks.column(name, slots) for name in FIGURES}
        figures = _finite_by_row(shown | resolved.block.keep(batch, columns, market), len(slots))
        repeats = [n for n, label in enumerate(marks.labels) if label.source == "holiday_repeat"]
        is_old = (fresh_until == EARLIER_DAY) | np.isin(marks.column("label", slots), repeats)
        pus = marks.column("pu", slots).tolist()
        for slot, pu, own, old in zip(slots.tolist(), pus, figures, is_old.tolist(), strict=True):
            if pu != pu:
                continue
            last = closes.get(instrument := marks.instruments[slot])
            quoted_on, returns = day.date, last.returns if last else ()
            if old:
                # Even a close that is too old keeps its age, or old prices would renew each other.
                before = market.carry.closes.get(instrument)
                quoted_on = before.quoted_on if before else market.carry.date or day.date
            elif last and (move := _move(pu, carried.get(instrument), last, family)) is not None:
                days = max(market.calendar.business_days(last.quoted_on, day.date), 1)
                returns = (*returns, round(move / math.sqrt(days), 10))[-family.history_days :]
            closes[instrument] = LastClose(day.date, quoted_on, pu, own, returns)
    return dict(sorted(closes.items()))


def _finite_by_row(columns: Columns, size: int) -> list[dict[str, float]]:
    columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    rows = np.array([*columns.values()], float).reshape(-1, size).T.tolist()
    found = [dict(zip(columns, row, strict=True)) for row in rows]
    for name, values in columns.items():
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            del found[row][name]
    return found


def _move(pu: float, carried: float | None, last: LastClose, family: Family[Any]) -> float | None:
    if carried is None:
        return None
    if family.nets_legs:
        return (pu - carried) / last.larger_leg if last.larger_leg else None
    return math.log(pu) - math.log(carried) if pu > 0 and carried > 0 else None
