"""Some rows of the table of holdings, valued in cents."""

from collections.abc import Iterator, Sequence
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apreco.pricers.arrays import Bools, Ints
from apreco.schemas.policy import Rounding
from apreco.schemas.rows import Holding
from apreco.streams.engine.funds.holdings import ASSET_CLASSES, Records
from apreco.streams.engine.funds.money import Amounts, products
from apreco.streams.engine.funds.provisions import net_of
from apreco.streams.engine.funds.unit_values import LEVELS, UnitValuer, UnitValues
from apreco.streams.engine.pricing.carry import ClosedHolding
from apreco.streams.engine.pricing.marks import COLUMNS

_NONE = np.array(None)


class Flagged(NamedTuple):
    """One of the few holdings that are named somewhere, and not only added up."""

    fund: str
    instrument: str
    lot_id: str | None
    issuer: str | None
    reason: str | None
    """Why it has no value."""
    gross: int | None
    """Before the provision."""
    unrealised: int | None
    """A lot's market value less its value."""
    has_pnl: bool
    is_held_to_maturity: bool
    is_written_down: bool
    reclassified: float
    released: float
    """What has left a lot before its maturity."""


class Values:
    def __init__(self, rows: Records, valuer: UnitValuer) -> None:
        self.rows, self._valuer, self._holdings = rows, valuer, valuer.holdings
        self._units = units = valuer.of(rows)
        unit_value, level, stale, dv01, delta = units.figures
        quantity, percents, owed = rows["quantity"], rows["provision"], rows["arrears"]
        self.is_held = (quantity != 0) & ~(units.is_paid_off & (owed == 0))
        """False for what was sold or paid off since the last close, which has only a result."""
        self._is_provisioned = (percents >= 0) & (quantity > 0)
        self.level = np.where(self._is_provisioned, 3, level).astype(np.int8)
        """A provision is a judgement, whatever the price under it."""
        at_risk = np.where(self._is_provisioned, quantity * (1 - percents / 100), quantity)
        per_unit = unit_value, units.at_market, owed, dv01, delta
        factors = np.where(self.is_held, [per_unit, [quantity] * 3 + [at_risk] * 2], 0.0)
        rounding = self._holdings.rounding
        worth, at_market, self._arrears, *risks = products(factors[0], factors[1], rounding)
        self._gross = worth + self._arrears
        self._value = net_of(percents, self._gross, quantity, rounding)
        self._at_market = net_of(percents, at_market + self._arrears, quantity, rounding)
        self._pnl = _pnl(rows, units, rounding)
        value, provision = self._value.or_zero(), (self._gross - self._value).or_zero()
        summed = value, value * (stale != 0), self._pnl.or_zero(), *(x.cents for x in risks)
        self.summed: Ints = np.array([*summed, provision]).T
        """As `SUMMED`."""

    @property
    def is_flagged(self) -> Bools:
        rows, is_whole = self.rows, self._value.is_known & self._pnl.is_known
        is_special = (rows["lot"] != 0) | (rows["reclassified"] != 0) | (rows["provision"] >= 0)
        flagged: Bools = (is_special | ~is_whole) & (self.is_held | rows["was_held"])
        return flagged

    def flagged(self, places: Ints) -> Iterator[Flagged]:
        rows, holdings, is_held = self.rows[places], self._holdings, self.is_held[places]
        lot_ids, lots = zip(*holdings.lots.keys_of(rows["lot"]), strict=True)
        was_released = (rows["quantity"] < rows["opening"]) & (rows["lot"] != 0)
        released = np.where(
            was_released & ~rows["has_matured"], rows["opening"] - rows["quantity"], 0.0
        )
        unrealised = Amounts(
            self._at_market.cents - self._value.or_zero(), self._at_market.is_known
        )
        return map(
            Flagged,
            holdings.funds.keys_of(rows["fund"]),
            holdings.instruments.keys_of(rows["instrument"]),
            lot_ids,
            holdings.issuers.keys_of(rows["issuer"]),
            self._reasons(places),
            self._gross.or_none(places),
            unrealised.or_none(places),
            self._pnl.is_known[places].tolist(),
            (is_held & [lot is not None for lot in lots]).tolist(),
            (is_held & self._is_provisioned[places]).tolist(),
            rows["reclassified"].tolist(),
            released.tolist(),
        )

    def closed(self) -> Iterator[tuple[str, ClosedHolding]]:
        """What the next day opens from, with its instrument."""
        places = np.flatnonzero(self.is_held & np.isfinite(self.rows["quantity"]))
        rows, holdings = self.rows[places], self._holdings
        closed = map(
            ClosedHolding,
            holdings.funds.keys_of(rows["fund"]),
            [lot_id for lot_id, _ in holdings.lots.keys_of(rows["lot"])],
            rows["quantity"].tolist(),
            self._value.or_none(places),
            self._arrears.cents[places].tolist(),
            rows["reclassified"].tolist(),
        )
        return zip(holdings.instruments.keys_of(rows["instrument"]), closed, strict=True)

    def holding_rows(self) -> list[Holding]:
        rows, holdings, units, marks = self.rows, self._holdings, self._units, self._valuer.marks
        unit_value, _, stale, _, unit_delta = units.figures
        _, _, pnl, dv01, delta, provision = self.summed.T
        lot_ids, lots = zip(*holdings.lots.keys_of(rows["lot"]), strict=True)
        labels = np.where(np.isnan(unit_value), 0, np.fmax(units.labels, 0)).astype(np.int64)
        sources = _named([each.source for each in marks.labels], labels)
        for place, unit in units.unmarked.items():
            sources[place] = unit.source
        columns: list[Any] = [
            holdings.funds.keys_of(rows["fund"]),
            holdings.instruments.keys_of(rows["instrument"]),
            repeat(marks.date),
            np.where(self.is_held, rows["quantity"], 0.0).tolist(),
            _reais(self._value.cents, self._value.is_known),
            repeat(0),
            lot_ids,
            _named(ASSET_CLASSES, rows["asset_class"]),
            holdings.issuers.keys_of(rows["issuer"]),
            np.where(np.isnan(unit_value), _NONE, unit_value).tolist(),
            sources,
            _named(LEVELS, self.level),
            (stale != 0).tolist(),
            _reais(self._arrears.cents),
            _reais(provision),
            _reais(self._at_market.cents, self._at_market.is_known & [x is not None for x in lots]),
            _reais(pnl, self._pnl.is_known & rows["was_held"]),
            _reais(dv01),
            _reais(delta, ~(np.isnan(unit_delta) & self.is_held)),
            self._reasons(np.arange(len(rows))),
        ]
        is_shown = (self.is_held | rows["was_held"]).tolist()
        return list(compress(map(Holding, *columns), is_shown))

    def _reasons(self, places: Ints) -> list[str | None]:
        reasons: list[str | None] = [None] * len(places)
        for number in np.flatnonzero(~self._value.is_known[places]).tolist():
            row, unit = self.rows[place := places[number]], self._units.unmarked.get(place)
            if np.isnan(row["arrears"]):
                reasons[number] = "a payment in arrears has no known amount"
            elif np.isnan(self._units.figures[0, place]):
                reasons[number] = unit.reason if unit else self._valuer.why_no_value(row)
            else:
                reasons[number] = "the holding is too large"
        return reasons


def _pnl(rows: Records, units: UnitValues, rounding: Rounding) -> Amounts:
    """What the quantity of the last close is worth now and has paid, less its value then."""
    is_zero = ~rows["was_held"]
    if np.count_nonzero(is_zero) == len(rows):
        return Amounts(np.zeros(len(rows), np.int64), is_zero)
    quantity, opening, owed = rows["quantity"], rows["opening"], rows["arrears"]
    # What leaves a lot shows its unrealised result at once.
    has_left = (rows["lot"] != 0) & ~(quantity >= opening)
    per_unit = np.array([units.figures[0], units.at_market, owed, rows["paid"], units.at_market])
    kept = np.where(has_left, quantity, opening)
    in_arrears = np.where(owed == 0, 0.0, opening)
    quantities = np.array([kept, opening - kept, in_arrears, rows["closed_quantity"], opening])
    per_unit[0, has_left & (quantity == 0)] = per_unit[1, ~has_left] = quantities[1, ~has_left] = 0
    worth, released, arrears, due, adjustment = products(per_unit, quantities, rounding)
    pnl = net_of(rows["provision"], worth + released + arrears, opening, rounding) + due - arrears
    pnl -= Amounts(rows["closed_cents"] - rows["closed_arrears"], rows["had_value"])
    if np.count_nonzero(units.is_paid_off):
        # Where its family names no payment, it settled at its last value.
        paid_nothing = (due.cents | arrears.cents | rows["closed_arrears"]) == 0
        is_zero |= units.is_paid_off & paid_nothing & (due + arrears).is_known & rows["had_value"]
    is_adjusted = rows["value_field"] == COLUMNS["adjustment"]  # That is itself the day's result.
    is_known = np.where(is_adjusted & rows["was_held"], adjustment.is_known, pnl.is_known | is_zero)
    return Amounts(np.where(is_adjusted, adjustment.cents, pnl.cents * ~is_zero), is_known)


def _named(names: Sequence[str | None], numbers: NDArray[Any]) -> list[str | None]:
    named: list[str | None] = np.array([name or None for name in names], object)[numbers].tolist()
    return named


def _reais(cents: Ints, is_known: Bools | bool = True) -> list[float | None]:
    amounts = cents / 100
    for place in np.flatnonzero(np.abs(cents) > 2**53).tolist():  # It would be rounded twice.
        amounts[place] = int(cents[place]) / 100
    if not amounts.any():  # Most columns are all zeros, and one float then serves every row.
        amounts = np.array([0.0], object).repeat(len(cents))
    found: list[float | None] = np.where(is_known, amounts, _NONE).tolist()
    return found
