"""Some rows of the table of holdings, valued in cents."""

from collections.abc import Iterator, Sequence
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apreco.pricers.arrays import Bools, Ints
from apreco.schemas.rows import Holding
from apreco.streams.engine.funds import results
from apreco.streams.engine.funds.holdings import ASSET_CLASSES, CLASS_NUMBERS, Records
from apreco.streams.engine.funds.money import Amounts, products
from apreco.streams.engine.funds.provisions import net_of
from apreco.streams.engine.funds.unannounced import MoveVerdict
from apreco.streams.engine.funds.unit_values import LEVELS, UnitValuer
from apreco.streams.engine.pricing.carry import ClosedHolding, Withheld
from apreco.streams.engine.pricing.marks import COLUMNS

_NONE = np.array(None)
_RECEIVABLE = CLASS_NUMBERS["receivable"]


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
    is_suspect: bool
    """Its move looks like a corporate action."""
    has_far_trade: bool
    upsets_quota: bool
    """So it does, here or in a fund that is held, or such a move is corrected today."""
    has_unknown_risk: bool


class Values:
    def __init__(self, rows: Records, valuer: UnitValuer) -> None:
        self.rows, self._valuer, self._holdings = rows, valuer, valuer.holdings
        self._units = units = valuer.of(rows)
        unit_value, level, stale, *unit_risks = units.figures
        quantity, percents, owed = rows["quantity"], rows["provision"], rows["arrears"]
        self.trading, self._has_far_trade = results.of_trades(rows, units, valuer.marks)
        is_adjusted = rows["value_field"] == COLUMNS["adjustment"]
        self._runs_from_trades = is_adjusted & rows["has_traded"]
        has_value = (quantity != 0) | self._runs_from_trades
        self.is_held = has_value & ~(units.is_paid_off & (owed == 0))
        """False for what was sold or paid off since the last close, which has only a result."""
        self._is_provisioned = (percents >= 0) & (quantity > 0)
        self.level = np.where(self._is_provisioned, 3, level).astype(np.int8)
        """A provision is a judgement, whatever the price under it."""
        at_risk = np.where(self._is_provisioned, quantity * (1 - percents / 100), quantity)
        per_unit = unit_value, units.at_market, owed, *unit_risks
        untraded = quantity - rows["traded"] * is_adjusted
        factors = np.where(self.is_held, [per_unit, [untraded, *[quantity] * 2, *[at_risk] * 3]], 0)
        rounding = self._holdings.rounding
        worth, at_market, self._arrears, *risks = products(factors[0], factors[1], rounding)
        self._gross = worth + self._arrears
        if np.count_nonzero(is_added := self._runs_from_trades & self.is_held):
            self._gross += Amounts(self.trading.cents * is_added, self.trading.is_known | ~is_added)
        self._value = net_of(percents, self._gross, quantity, rounding)
        self._at_market = net_of(percents, at_market + self._arrears, quantity, rounding)
        self._result, self.written_down = results.of_holding(rows, units, is_adjusted, rounding)
        self._is_suspect = results.is_suspect(rows, self._result)
        self.pnl = self._result + self.trading
        is_in_doubt = (
            self._is_suspect | (rows["verdict"] == MoveVerdict.MAY_HAVE_PAID) & rows["was_held"]
        )
        for place in (rows["is_book_fund"] & rows["was_held"]).nonzero()[0].tolist():
            is_in_doubt[place] = units.unmarked[place].is_in_doubt
        self.pnl.is_known &= ~is_in_doubt
        self._upsets_quota = is_in_doubt | (rows["verdict"] == MoveVerdict.EXPLAINED)
        self._has_unknown_risk: Bools = np.isnan(sum(unit_risks))
        for place in rows["is_book_fund"].nonzero()[0].tolist():
            self._has_unknown_risk[place] = units.unmarked[place].has_unknown_risk
        self._has_unknown_risk &= self.is_held
        value, provision = self._value.or_zero(), (self._gross - self._value).or_zero()
        summed = value, value * (stale != 0), self.pnl.or_zero(), *(x.cents for x in risks)
        self.summed: Ints = np.array([*summed, provision]).T
        """As `SUMMED`."""

    @property
    def is_flagged(self) -> Bools:
        rows, is_whole = self.rows, self._value.is_known & self.pnl.is_known
        is_special = (rows["lot"] != 0) | (rows["reclassified"] != 0) | (rows["provision"] >= 0)
        is_special |= self._has_unknown_risk
        flagged: Bools = (is_special | ~is_whole | self._upsets_quota) & self._is_shown
        return flagged

    @property
    def _is_shown(self) -> Bools:
        shown: Bools = self.is_held | self.rows["was_held"] | self.rows["has_traded"]
        return shown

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
            self.pnl.is_known[places].tolist(),
            (is_held & [lot is not None for lot in lots]).tolist(),
            (is_held & self._is_provisioned[places]).tolist(),
            rows["reclassified"].tolist(),
            released.tolist(),
            self._is_suspect[places].tolist(),
            self._has_far_trade[places].tolist(),
            self._upsets_quota[places].tolist(),
            self._has_unknown_risk[places].tolist(),
        )

    def closed(self) -> Iterator[tuple[str, ClosedHolding]]:
        """What the next day opens from, with its instrument."""
        is_due = (self.rows["asset_class"] == _RECEIVABLE) & (self.rows["due"] != 0)
        places = np.flatnonzero(self.is_held & np.isfinite(self.rows["quantity"]) & ~is_due)
        rows, holdings = self.rows[places], self._holdings
        is_same = rows["quantity"] == rows["closed_quantity"]
        closed = map(
            ClosedHolding,
            holdings.funds.keys_of(rows["fund"]),
            [lot_id for lot_id, _ in holdings.lots.keys_of(rows["lot"])],
            rows["quantity"].tolist(),
            self._value.or_none(places),
            self._arrears.cents[places].tolist(),
            rows["reclassified"].tolist(),
            rows["due"].tolist(),
            np.where(is_same, rows["changed_on"], self._valuer.marks.date.toordinal()).tolist(),
            np.where(is_same, rows["before"], rows["closed_quantity"]).tolist(),
            self.summed[places, -1].tolist(),
        )
        return zip(holdings.instruments.keys_of(rows["instrument"]), closed, strict=True)

    def withheld(self) -> Iterator[tuple[str, Withheld]]:
        """The results that looked like corporate actions, with their instruments."""
        result, holdings = self._result + self.trading, self._holdings
        for place in np.flatnonzero(self._is_suspect & result.is_known).tolist():
            instrument, fund = self.rows[["instrument", "fund"]][place].item()
            owner, amount = holdings.funds.by_number[fund], int(result.cents[place])
            withheld = Withheld(owner, self._valuer.marks.date, amount)
            yield holdings.instruments.by_number[instrument], withheld

    def holding_rows(self) -> list[Holding]:
        rows, holdings, units, marks = self.rows, self._holdings, self._units, self._valuer.marks
        unit_value, _, stale, *unit_risks = units.figures
        _, _, pnl, *risks, provision = self.summed.T
        dv01, delta, spread_dv01 = map(_reais, risks, ~(np.isnan(unit_risks) & self.is_held))
        lot_ids, lots = zip(*holdings.lots.keys_of(rows["lot"]), strict=True)
        labels = np.where(np.isnan(unit_value), 0, np.fmax(units.labels, 0)).astype(np.int64)
        sources = _named([each.source for each in marks.labels], labels)
        for place, unit in units.unmarked.items():
            sources[place] = unit.source
        columns: list[Any] = [
            holdings.funds.keys_of(rows["fund"]),
            holdings.instruments.keys_of(rows["instrument"]),
            repeat(marks.date),
            np.where(self.is_held & ~np.isnan(rows["due"]), rows["quantity"], 0.0).tolist(),
            _reais(self._value.cents, self._value.is_known),
            repeat(0),
            lot_ids,
            _named(ASSET_CLASSES, rows["asset_class"]),
            holdings.issuers.keys_of(rows["issuer"]),
            np.where(np.isnan(unit_value) | self._runs_from_trades, _NONE, unit_value).tolist(),
            sources,
            _named(LEVELS, self.level),
            (stale != 0).tolist(),
            _reais(self._arrears.cents),
            _reais(provision),
            _reais(self._at_market.cents, self._at_market.is_known & [x is not None for x in lots]),
            _reais(pnl, self.pnl.is_known & (rows["was_held"] | rows["has_traded"])),
            dv01,
            delta,
            self._reasons(np.arange(len(rows))),
            np.nan_to_num(rows["due"]).tolist() if rows["due"].any() else repeat(0.0),
            spread_dv01,
        ]
        return list(compress(map(Holding, *columns), self._is_shown.tolist()))

    def _reasons(self, places: Ints) -> list[str | None]:
        reasons: list[str | None] = [None] * len(places)
        for number in np.flatnonzero(~self._value.is_known[places]).tolist():
            row, unit = self.rows[place := places[number]], self._units.unmarked.get(place)
            if np.isnan(row["due"]):
                reasons[number] = self._valuer.receivable_of(row).reason
            elif np.isnan(row["arrears"]):
                reasons[number] = "a payment in arrears has no known amount"
            elif np.isnan(self._units.figures[0, place]):
                reasons[number] = unit.reason if unit else self._valuer.why_no_value(row)
            elif not self.trading.is_known[place]:
                reasons[number] = "no adjustment follows from the price or rate of a trade of today"
            else:
                reasons[number] = "the holding is too large"
        return reasons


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
