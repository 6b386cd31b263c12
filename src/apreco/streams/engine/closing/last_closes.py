"""What each instrument's close leaves to later days."""

import math
from typing import Any

import numpy as np

from apreco.pricers.family import Columns, Family
from apreco.pricers.market import EARLIER_DAY, LastClose
from apreco.schemas.events import Override
from apreco.streams.engine.pricing.day import Day, Repricing
from apreco.streams.engine.pricing.marks import FIGURES


def last_closes(day: Day, repricing: Repricing) -> dict[str, LastClose]:
    market, marks = day.market, day.marks
    closes = {
        instrument: last
        for instrument in market.carry.closes
        if (market.listed(instrument) or instrument in market.defects)
        and (last := market.last_close(instrument))
    }
    carried = day.carried(closes)
    quoted = {last.quoted_on for last in closes.values()}
    days_since = {each: max(market.calendar.business_days(each, day.date), 1) for each in quoted}
    repeats = [n for n, label in enumerate(marks.labels) if label.source == "holiday_repeat"]
    overridden = set(filter(market.override, market.reference.subjects(Override)))
    for repriced in repricing.batches:
        resolved, batch, slots, columns, fresh_until, fault = repriced
        if fault:
            continue
        family = resolved.family
        shown = {name: marks.column(name, slots) for name in FIGURES}
        figures = _finite_by_row(shown | resolved.block.keep(batch, columns, market), len(slots))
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
                daily = round(move / math.sqrt(days_since[last.quoted_on]), 10)
                returns = (*returns, daily)[-family.history_days :]
            was_quoted = last.was_quoted if last else False
            if instrument in market.tape.symbols or instrument in overridden:
                was_quoted = True
            closes[instrument] = LastClose(day.date, quoted_on, pu, own, returns, was_quoted)
    return {instrument: closes[instrument] for instrument in sorted(closes)}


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
