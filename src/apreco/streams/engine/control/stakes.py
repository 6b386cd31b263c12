"""The holdings that an alert touches, and the reais that it puts in doubt in each fund.

A derivative counts by its delta. What a model prices on the same curve counts by its DV01 times the
error in the rate, which is an upper bound, since terms are not told apart.
"""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.market import Listed, factors
from apreco.schemas.rows import Stake
from apreco.schemas.terms import FederalBond, Future, Terms
from apreco.streams.engine.control.findings import MOST_LISTED, Finding
from apreco.streams.engine.control.scope import Scope
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.funds.holdings import SUMMED, Records
from apreco.streams.engine.pricing.marks import COLUMNS

_DV01, _SPREAD_DV01, _DELTA = map(SUMMED.index, ("dv01", "spread_dv01", "delta"))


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
    for rate, points in _rate_errors(findings, day).items():
        followers = _followers(rate, day, scope, findings)
        rows = holdings.table[holdings.rows_of((), followers)]
        dv01 = rows["booked"][:, _SPREAD_DV01 if rate.factor == factors.LFT_SPREAD else _DV01]
        rows, dv01 = rows[dv01 != 0], dv01[dv01 != 0]
        if points == math.inf:
            parts.append((rows, _own(rows, np.full(len(rows), math.nan), day)))
        else:
            parts.append((rows, np.abs(dv01 * points)))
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


class _Rate(NamedTuple):
    factor: str
    is_future: bool


def _rate_errors(findings: Mapping[str, Finding], day: ValuedDay) -> dict[_Rate, float]:
    """The largest among the quotes that others follow. Infinite where there is no measure."""
    errors: dict[_Rate, float] = {}
    for name, finding in findings.items():
        listed = day.market.listed(name)
        if not (listed and isinstance(listed.terms, Future | FederalBond)):
            continue
        has_no_measure = finding.error is None and finding.rate_error is None
        if has_no_measure and name not in day.market.tape.symbols:
            continue  # It has no quote to mislead others with.
        if factor := _factor_of(listed, day):
            rate = _Rate(factor, isinstance(listed.terms, Future))
            points = math.inf if has_no_measure else abs(finding.rate_error or 0.0)
            errors[rate] = max(errors.get(rate, 0.0), points)
    return {rate: points for rate, points in errors.items() if points}


def _factor_of(listed: Listed[Terms], day: ValuedDay) -> str | None:
    follows = factors.follows(listed, day.market)
    return follows and (follows.curve or follows.spread)


def _followers(rate: _Rate, day: ValuedDay, scope: Scope, own: Container[str]) -> list[int]:
    """DI1 discounts all that a model prices. A fixed-rate bond leads only other bonds."""
    names, listed_as = day.marks.instruments, day.market.listed
    slots = [slot for slot in scope.modelled().tolist() if names[slot] not in own]
    if rate == (factors.PRE, True):
        return slots
    return [
        slot
        for slot in slots
        if (listed := listed_as(names[slot]))
        and _factor_of(listed, day) == rate.factor
        and (rate.factor != factors.PRE or isinstance(listed.terms, FederalBond))
    ]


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
