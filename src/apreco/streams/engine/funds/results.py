"""The day's result of some holdings, in cents."""

import numpy as np

from apreco.pricers.arrays import Bools, Ints
from apreco.schemas.policy import Rounding
from apreco.streams.engine.funds.holdings import Records
from apreco.streams.engine.funds.money import Amounts, products
from apreco.streams.engine.funds.provisions import net_of
from apreco.streams.engine.funds.unannounced import MoveVerdict, offset_each_other
from apreco.streams.engine.funds.unit_values import UnitValues
from apreco.streams.engine.pricing.marks import COLUMNS, Marks

_FAR_FACTOR = 4
"""A trade's price that is this many times above or below the mark is in another unit."""
_READ = [
    COLUMNS[name]
    for name in ("pu", "foreign_price", "dirty_price", "fx_rate", "point_value", "contract_value")
]


def of_holding(
    rows: Records, units: UnitValues, is_adjusted: Bools, rounding: Rounding
) -> tuple[Amounts, Ints]:
    """What the quantity of the last close is worth now and has earned, less its value then.

    With it, what provisions now take off that quantity.
    """
    earned, was_held = Amounts(rows["earned"], rows["is_earned_known"]), rows["was_held"]
    if not np.count_nonzero(was_held):
        return earned, np.zeros(len(rows), np.int64)
    quantity, opening, owed = rows["quantity"], rows["opening"], rows["arrears"]
    # What leaves a lot shows its unrealised result at once.
    has_left = (rows["lot"] != 0) & ~(quantity >= opening)
    kept = np.where(has_left, quantity, opening)
    quantities = np.array([kept, opening - kept, np.where(owed == 0, 0.0, opening)])
    per_unit = np.where(quantities == 0, 0.0, [units.figures[0], units.at_market, owed])
    worth, released, arrears = products(per_unit, quantities, rounding)
    gross = worth + released + arrears
    net = net_of(rows["provision"], gross, opening, rounding)
    # An adjustment is itself the day's result.
    before = (rows["closed_cents"] - rows["closed_arrears"]) * ~is_adjusted
    result = net - arrears - Amounts(before, rows["had_value"] | is_adjusted | ~was_held)
    return result + earned, (gross - net).or_zero()


def of_trades(rows: Records, units: UnitValues, marks: Marks) -> tuple[Amounts, Bools]:
    """From the trades' prices to the marks; and where a price is too far from its mark."""
    result = Amounts(np.zeros(len(rows), np.int64), np.ones(len(rows), np.bool_))
    is_far = ~result.is_known
    if not len(places := rows["has_traded"].nonzero()[0]):
        return result, is_far
    rows = rows[places]
    pu, foreign, dirty, fx_rate, point_value, contract_value = marks.table(rows["slot"]).T[_READ]
    is_abroad = ~np.isnan(rows["size"])
    quoted = np.where(is_abroad, foreign, np.where(np.isnan(pu), units.at_market[places], pu))
    in_reais = np.select(
        [~np.isnan(dirty), is_abroad, rows["is_in_points"], ~np.isnan(contract_value)],
        [pu / dirty, rows["size"] * fx_rate, point_value, contract_value / pu],
        1.0,
    )
    is_outside = (rows["lowest"] * _FAR_FACTOR < quoted) | (rows["highest"] > quoted * _FAR_FACTOR)
    is_far[places] = is_outside & (quoted > 0)
    gain = (np.where(rows["traded"] == 0, 0.0, quoted * rows["traded"]) - rows["cost"]) * in_reais
    result.is_known[places] = is_known = (np.abs(gain) < 1e15) & ~is_far[places]
    result.cents[places] = np.rint(np.where(is_known, 100 * gain, 0.0))
    return result, is_far


def is_suspect(rows: Records, result: Amounts) -> Bools:
    """Whether the result looks like a corporate action, by the price or also by the quantity."""
    found: Bools = (rows["verdict"] == MoveVerdict.SUSPECT) & rows["was_held"]
    is_resized = rows["is_spot"] & (rows["quantity"] != rows["opening"]) & rows["had_value"]
    if np.count_nonzero(is_resized):
        factor = (rows["quantity"] - rows["traded"]) / rows["opening"]
        is_offset = offset_each_other(factor, 1 + result.or_zero() / rows["closed_cents"])
        found |= is_resized & is_offset & (rows["verdict"] == MoveVerdict.ORDINARY)
    return found
