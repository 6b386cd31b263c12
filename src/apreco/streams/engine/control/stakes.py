"""The holdings that an alert touches, and the reais that it puts in doubt in each fund."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.schemas.rows import Stake
from apreco.streams.engine.control.findings import MOST_LISTED, Finding
from apreco.streams.engine.control.scope import Scope
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.funds.holdings import SUMMED, Records
from apreco.streams.engine.pricing.marks import COLUMNS

_DV01, _DELTA = SUMMED.index("dv01"), SUMMED.index("delta")


class Stakes(NamedTuple):
    touches: tuple[str, ...] = ()
    at_stake: tuple[Stake, ...] = ()


def of(findings: Mapping[str, Finding], day: ValuedDay, scope: Scope) -> Stakes:
    """Of the findings of one alert, by instrument. Longs and shorts are not netted."""
    if scope.has_no_holding:
        return Stakes()
    holdings, marks = day.funds.holdings(), day.marks
    rows = holdings.table[holdings.rows_of(findings)]
    rows = rows[(rows["quantity"] != 0) & (rows["slot"] >= 0)]
    errors = [findings[name].error for name in holdings.instruments.keys_of(rows["instrument"])]
    parts = [(rows, _own(rows, np.array(errors, float), day))]
    for name in scope.underlyings_among(findings):
        rows = holdings.table[holdings.rows_of({*scope.derivatives_of(name)} - findings.keys())]
        error, pu = findings[name].error, marks.table(np.array([marks.slots.get(name, -1)]))[0, 0]
        share = 1.0 if error is None else error / pu
        parts.append((rows, np.abs(rows["booked"][:, _DELTA] * share / 100)))
    if points := max((abs(each.pre_points) for each in findings.values()), default=0.0):
        rows = holdings.table[holdings.rows_of((), scope.modelled().tolist())]
        rows = rows[(rows["booked"][:, _DV01] != 0)]
        parts.append((rows, np.abs(rows["booked"][:, _DV01] * points)))
    funds, instruments, quantities = (
        np.concatenate([rows[field] for rows, _ in parts])
        for field in ("fund", "instrument", "quantity")
    )
    reais = np.concatenate([amounts for _, amounts in parts])
    is_held, is_known = quantities != 0, np.isfinite(reais) & (quantities != 0)
    cents = np.where(is_known, np.rint(100 * reais), 0.0)  # Whole, so any order gives one sum.
    touched = _largest_first(instruments[is_held], cents[is_held], holdings.instruments.by_number)
    by_fund = _largest_first(funds[is_known], cents[is_known], holdings.funds.by_number)
    return Stakes(
        tuple(name for _, name in touched[:MOST_LISTED]),
        tuple(Stake(fund, abs(amount) / 100) for amount, fund in by_fund),
    )


def _own(rows: Records, errors: Floats, day: ValuedDay) -> Floats:
    """With no measure of the error, the whole holding is in doubt: with no price, as it closed."""
    slots = rows["slot"].astype(np.int64)
    in_points = rows["value_field"] == COLUMNS["adjustment"]
    units = rows["quantity"] * np.where(in_points, day.marks.column("point_value", slots), 1.0)
    reais = units * np.where(np.isnan(errors), day.marks.column("pu", slots), errors)
    closed = np.where(rows["had_value"], rows["closed_cents"] / 100, math.nan)
    found: Floats = np.abs(np.where(np.isnan(reais), closed, reais))
    return found


def _largest_first(numbers: Ints, cents: Floats, names: list[str]) -> list[tuple[float, str]]:
    distinct, places = np.unique(numbers, return_inverse=True)
    sums = np.bincount(places, cents, len(distinct))
    return sorted(zip((-sums).tolist(), map(names.__getitem__, distinct.tolist()), strict=True))
