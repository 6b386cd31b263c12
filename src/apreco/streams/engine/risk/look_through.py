"""How many units of each instrument a fund has at risk, also through the funds that it holds."""

from collections.abc import Iterable

import numpy as np

from apreco.pricers.arrays import Floats, Ints, Ragged
from apreco.streams.engine.funds import ValuedDay, nesting
from apreco.streams.engine.funds.holdings import CLASS_NUMBERS, paid_off


class LookThrough:
    """Funds go by their numbers in `funds`. A lot held to maturity is at cost, and at no risk."""

    def __init__(self, day: ValuedDay) -> None:
        holdings, marks = day.funds.holdings(), day.marks
        self.funds: list[str] = holdings.funds.by_number
        self.unknown: list[tuple[int, str, str]] = []
        """Holdings with no mark to reprice: the fund, the instrument, and why."""
        rows = holdings.table[holdings.in_order()]
        has_mark = ~np.isnan(marks.table(rows["slot"])[:, 0])
        is_at_risk = (rows["quantity"] != 0) & (rows["lot"] == 0) & ~paid_off(rows, has_mark)
        is_at_risk &= ~np.isin(
            rows["asset_class"], [CLASS_NUMBERS[x] for x in ("cash", "receivable")]
        )
        rows, has_mark = rows[is_at_risk], has_mark[is_at_risk]
        is_provisioned = (rows["provision"] >= 0) & (rows["quantity"] > 0)
        units = rows["quantity"] * np.where(is_provisioned, 1 - rows["provision"] / 100, 1.0)
        is_marked = has_mark & ~rows["is_book_fund"]

        quotas = {each.fund: each.quotas for each in day.funds.totals()}
        links: list[tuple[int, int, float]] = []
        for row, quantity in zip(rows[~is_marked], units[~is_marked].tolist(), strict=True):
            fund, name = int(row["fund"]), holdings.instruments.by_number[row["instrument"]]
            if not row["is_book_fund"]:
                self.unknown.append((fund, name, marks.reasons.get(name, f"{name} has no price")))
            elif reason := nesting.refusal(self.funds[fund], name, holdings.holders):
                self.unknown.append((fund, name, reason))
            elif issued := quotas.get(name):
                links.append((fund, holdings.funds[name], quantity / issued))
            else:
                self.unknown.append((fund, name, f"fund {name} has no number of quotas"))
        holders, held, self._shares = np.array(links).reshape(-1, 3).T
        self._holders, self._held = holders.astype(np.int64), held.astype(np.int64)

        slots = rows["slot"][is_marked].astype(np.int64)
        order = np.argsort(slots, kind="stable")
        self.slots: Ints = np.unique(slots)
        self._of_slot = Ragged.of(np.bincount(slots, minlength=len(marks.slots)))
        self._fund, self._units = rows["fund"][is_marked][order], units[is_marked][order]
        self._above: dict[int, set[int]] = {}

    def totals(self, slots: Ints, per_unit: Floats) -> Floats:
        """By fund, of what one unit of each of these slots gains."""
        own, size = self._of_slot.items(slots), len(self.funds)
        gains = self._units[own] * per_unit.repeat(self._of_slot.counts[slots])
        totals = passed_up = np.bincount(self._fund[own], gains, size).astype(float)
        while len(self._held) and passed_up.any():  # It ends: no link is part of a cycle.
            shares = self._shares * passed_up[self._held]
            passed_up = np.bincount(self._holders, shares, size).astype(float)
            totals = totals + passed_up
        return totals

    def exposed_to(self, slot: int) -> set[int]:
        return self.with_holders(self._fund[self._of_slot.items(np.array([slot]))].tolist())

    def with_holders(self, funds: Iterable[int]) -> set[int]:
        return set().union(*map(self._with_holders, funds))

    def _with_holders(self, fund: int) -> set[int]:
        if fund not in self._above:
            found, latest = {fund}, [fund]
            while latest := [*{*self._holders[np.isin(self._held, latest)].tolist()} - found]:
                found.update(latest)
            self._above[fund] = found
        return self._above[fund]
