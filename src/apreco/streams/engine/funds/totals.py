"""One fund's running sums. A line that changes is taken out whole and put in again."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of
from apreco.schemas.rows import Valuation
from apreco.streams.engine.funds.lines import Line
from apreco.streams.engine.pricing.carry import ClosedFund

LineKey = tuple[str, str]
"""An instrument and a lot, which is empty for what is held for trading."""


class Totals:
    def __init__(self, fund: str, closed: ClosedFund | None, quota_decimals: int) -> None:
        self.fund, self.closed, self._quota_decimals = fund, closed, quota_decimals
        self.quotas: float | None = None
        self.value = self.pnl = self.dv01 = self.delta = self.stale = self.provision = 0
        self.by_class: Counter[str] = Counter()
        self.by_level: Counter[str] = Counter()
        self.by_issuer: Counter[str] = Counter()
        self.unusual: dict[LineKey, Line] = {}
        """The few lines that are named somewhere, and not only added up."""

    def put(self, old: Line | None, new: Line | None) -> None:
        if old:
            self._add(old, -1)
            self.unusual.pop((old.instrument, old.stake.lot_id or ""), None)
        if new:
            self._add(new, 1)
            stake = new.stake
            is_whole = new.value is not None and new.pnl is not None
            if not is_whole or stake.lot_id or stake.reclassified or new.standing.provision:
                self.unusual[new.instrument, stake.lot_id or ""] = new

    @property
    def unpriced(self) -> tuple[str, ...]:
        return _named(each for each in self.unusual.values() if each.value is None)

    @property
    def quota(self) -> float | None:
        if self.quotas is None or self.unpriced:
            return None
        quota = EXACT.divide(self.value, decimal_of(self.quotas).scaleb(2))
        return float(cut_decimal(quota, self._quota_decimals)) if abs(quota) < 10**15 else None

    def row(self, day: date) -> Valuation:
        unpriced = self.unpriced
        return Valuation(
            *(self.fund, day, self.value / 100, len(unpriced), 0, unpriced),
            quotas=self.quotas,
            quota=self.quota,
            pnl=self.pnl / 100 if self.closed else None,
            pnl_unknown=_named(each for each in self.unusual.values() if each.pnl is None),
            dv01=self.dv01 / 100,
            delta=self.delta / 100,
            stale=self.stale / 100,
            provision=self.provision / 100,
            market_value=self._market_value(),
            by_class=_in_reais(self.by_class),
            by_level=_in_reais(self.by_level),
        )

    def _add(self, line: Line, sign: int) -> None:
        self.pnl += sign * (line.pnl or 0)
        self.dv01 += sign * line.dv01
        self.delta += sign * line.delta
        self.provision += sign * line.provision
        if line.value:
            value = sign * line.value
            self.value += value
            self.stale += value * line.unit.stale
            self.by_class[line.standing.asset_class or ""] += value
            self.by_level[line.level or ""] += value
            if line.standing.issuer:
                self.by_issuer[line.standing.issuer] += value

    def _market_value(self) -> float | None:
        lots = [each for each in self.unusual.values() if each.stake.lot and each.is_held]
        if not lots or any(each.at_market is None for each in lots):
            return None
        return (self.value + sum((each.at_market or 0) - (each.value or 0) for each in lots)) / 100


def _named(lines: Iterable[Line]) -> tuple[str, ...]:
    return tuple(sorted({each.instrument for each in lines}))


def _in_reais(split: Counter[str]) -> dict[str, float]:
    return {name: amount / 100 for name, amount in sorted(split.items()) if amount}
