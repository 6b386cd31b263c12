"""One fund's sums, and the figures that follow from them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apreco.pricers.arrays import Ints, grown
from apreco.pricers.conventions.rounding import EXACT, decimal_of
from apreco.schemas.policy import FundPolicy
from apreco.schemas.rows import Valuation
from apreco.streams.engine.funds.holdings import ASSET_CLASSES, SUMMED, Records
from apreco.streams.engine.funds.money import rounded
from apreco.streams.engine.funds.unit_values import LEVELS, UnitValue
from apreco.streams.engine.funds.values import Flagged
from apreco.streams.engine.pricing.carry import ClosedFund

_LARGEST_IN_64_BITS = 10**12
"""Millions of amounts up to this can be added without overflow."""
_BY_CLASS, _BY_LEVEL = len(SUMMED), len(SUMMED) + len(ASSET_CLASSES)
_SUMS = _BY_LEVEL + len(LEVELS)
"""A fund's sums are those of `SUMMED`, and then its value by class and by level."""
_OF_SUMMED = np.arange(_BY_CLASS)[:, np.newaxis]


class Sums:
    """Those of all the funds, by their numbers."""

    def __init__(self) -> None:
        self._table: NDArray[Any] = np.empty((0, _SUMS), np.int64)

    def make_room(self, funds: int) -> None:
        self._table = grown(self._table, funds, 0)

    def of(self, fund: int) -> list[int]:
        sums: list[int] = self._table[fund].tolist()
        return sums

    def add(self, rows: Records, change: Ints, old_value: Ints, old_level: NDArray[Any]) -> None:
        """Of holdings whose `booked` amounts have changed."""
        amounts, places = np.empty((2, _BY_CLASS + 3, len(rows)), np.int64)
        amounts[:_BY_CLASS], places[:_BY_CLASS] = change.T, _OF_SUMMED
        amounts[-3], places[-3] = amounts[0], rows["asset_class"] + _BY_CLASS
        amounts[-2], places[-2] = -old_value, old_level + _BY_LEVEL
        amounts[-1], places[-1] = rows["booked"][:, 0], rows["level"] + _BY_LEVEL
        places += rows["fund"] * _SUMS
        if np.count_nonzero(np.abs(rows["booked"]) > _LARGEST_IN_64_BITS):
            self._table = self._table.astype(object, copy=False)
        np.add.at(self._table.ravel(), places.ravel(), amounts.ravel())


class Totals:
    def __init__(self, fund: str, closed: ClosedFund | None, policy: FundPolicy) -> None:
        self.fund, self.closed, self._policy = fund, closed, policy
        self.quotas: float | None = None
        self.by_issuer: Counter[str] = Counter()
        """Kept only if some fund has a limit on it."""
        self.flagged: dict[tuple[str, str], Flagged] = {}
        """By instrument and lot, which is empty for what is held for trading."""
        self.take([0] * _SUMS)

    def take(self, sums: list[int]) -> None:
        self.value, self.stale, self.pnl, *risks, self.provision = sums[:_BY_CLASS]
        self.dv01, self.delta, self.spread_dv01 = risks
        self._sums = sums

    def at_level(self, level: str) -> int:
        return self._sums[_BY_LEVEL + LEVELS.index(level)]

    @property
    def unpriced(self) -> tuple[str, ...]:
        return _named(each for each in self.flagged.values() if each.reason is not None)

    @property
    def quota(self) -> float | None:
        if self.quotas is None or self.unpriced:
            return None
        quota = EXACT.divide(self.value, decimal_of(self.quotas).scaleb(2))
        decimals, rounding = self._policy.quota_decimals, self._policy.rounding
        return float(rounded(quota, decimals, rounding)) if abs(quota) < 10**15 else None

    def unit_value(self) -> UnitValue:
        """One quota, with its share of the fund's risk."""
        fund, quota, quotas = self.fund, self.quota, self.quotas
        if quotas is None:
            return UnitValue(reason=f"fund {fund} has no number of quotas: send it in a fund event")
        if quota is None:
            return UnitValue(reason=f"fund {fund} has no quota while a holding of it is unpriced")
        dv01, delta, spread = (x / 100 / quotas for x in (self.dv01, self.delta, self.spread_dv01))
        is_in_doubt = any(each.upsets_quota for each in self.flagged.values())
        unit = UnitValue(quota, 2, self.stale != 0, dv01, delta, spread, "book_quota")
        return unit._replace(is_in_doubt=is_in_doubt, has_unknown_risk=bool(self._risk_unknown))

    @property
    def _risk_unknown(self) -> tuple[str, ...]:
        return _named(each for each in self.flagged.values() if each.has_unknown_risk)

    def row(self, day: date) -> Valuation:
        unpriced = self.unpriced
        return Valuation(
            *(self.fund, day, self.value / 100, len(unpriced), 0, unpriced),
            quotas=self.quotas,
            quota=self.quota,
            pnl=self.pnl / 100 if self.closed else None,
            pnl_unknown=_named(each for each in self.flagged.values() if not each.has_pnl),
            dv01=self.dv01 / 100,
            delta=self.delta / 100,
            spread_dv01=self.spread_dv01 / 100,
            risk_unknown=self._risk_unknown,
            stale=self.stale / 100,
            provision=self.provision / 100,
            market_value=self._market_value(),
            by_class=_in_reais(ASSET_CLASSES, self._sums[_BY_CLASS:_BY_LEVEL]),
            by_level=_in_reais(LEVELS, self._sums[_BY_LEVEL:]),
        )

    def _market_value(self) -> float | None:
        gains = [each.unrealised for each in self.flagged.values() if each.is_held_to_maturity]
        if not gains or None in gains:
            return None
        return (self.value + sum(filter(None, gains))) / 100


def _named(holdings: Iterable[Flagged]) -> tuple[str, ...]:
    return tuple(sorted({each.instrument for each in holdings}))


def _in_reais(names: Sequence[str | None], amounts: list[int]) -> dict[str, float]:
    return {name or "": amount / 100 for name, amount in zip(names, amounts, strict=True) if amount}
