"""The rows that report each fund's risk."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Literal

import numpy as np
from msgspec import structs

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.market.factors import Factor
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Scenario, Sensitivity, UnknownRisk
from apreco.schemas.shocks import TENORS, Scenarios
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.risk.look_through import LookThrough
from apreco.streams.engine.risk.repricing import Repricer
from apreco.streams.engine.risk.scenarios import FactorNames
from apreco.streams.engine.risk.shocked_market import Moves

_RATE_STEP_BP = 10
"""Each way. Official PUs are cut at a few decimals, which would show in a step of 1 bp."""
_BUMPS: dict[str, Literal["1bp", "1%", "1pt"]] = {"bp": "1bp", "%": "1%", "pt": "1pt"}
_UNITS = list(_BUMPS)
_NOT_REPRICED = "it cannot be repriced: an input that this factor moves is missing"


class FundsRisk:
    def __init__(self, day: ValuedDay) -> None:
        """Prices a fresh day."""
        day.market.graph.records, day.market.policy = True, _unrounded(day.market.policy)
        self.holidays: Callable[[], AbstractContextManager[None]] = nullcontext
        """Puts in force the foreign holidays that the day was priced with."""
        day.prices()
        self._day, self._book = day, LookThrough(day)
        self._shown = sorted((name, number) for number, name in enumerate(self._book.funds))
        self.date, self.time = day.date, day.now
        self.funds = [name for name, _ in self._shown]
        with np.errstate(all="ignore"):
            self._repricer = Repricer(day, self._book.slots)
        self._unknown: defaultdict[int, dict[str, str]] = defaultdict(dict)
        """By fund, why each instrument cannot be repriced at all."""
        for holder, instrument, reason in self._book.unknown:
            for fund in self._book.with_holders([holder]):
                self._unknown[fund][instrument] = reason
        for slot, reason in self._repricer.unknown.items():
            for fund, instrument in self._holdings([slot]):
                self._unknown[fund][instrument] = reason

    def sensitivities(self) -> list[Sensitivity | UnknownRisk]:
        """By fund: those of a cent or more, and then the holdings that they leave out."""
        date = self.date
        known: defaultdict[int, list[Sensitivity]] = defaultdict(list)
        left_out: defaultdict[int, dict[tuple[str, str], str]] = defaultdict(dict)
        for factor in sorted(self._repricer.factors, key=lambda x: (_UNITS.index(x.unit), x.name)):
            for tenor, slots, gains in self._bumped(factor):
                totals, failed = self._totals(slots, gains)
                for fund in np.flatnonzero(totals).tolist():
                    name, bump = self._book.funds[fund], _BUMPS[factor.unit]
                    known[fund].append(
                        Sensitivity(name, date, factor.name, bump, totals.item(fund), tenor)
                    )
                for fund, instrument in self._holdings(failed):
                    left_out[fund][instrument, factor.name] = _NOT_REPRICED
        for slot, follows in self._repricer.in_doubt.items():
            for fund, instrument in self._holdings([slot]):
                left_out[fund][instrument, ""] = follows.doubt or ""
        rows: list[Sensitivity | UnknownRisk] = []
        for name, fund in self._shown:
            unknown = left_out[fund] | {(x, ""): why for x, why in self._unknown[fund].items()}
            rows += known[fund]
            rows += [
                UnknownRisk(name, date, instrument, why, factor or None)
                for (instrument, factor), why in sorted(unknown.items())
            ]
        return rows

    def scenarios(self, scenarios: Scenarios, warn: Callable[[str], None]) -> list[Scenario]:
        """By scenario, and then by fund. Raises `BadShock` before it prices any."""
        names = FactorNames(self._repricer.factors, self._day.market)
        planned = {name: names.moves(shocks, warn) for name, shocks in scenarios.items()}
        return [row for name, moves in planned.items() for row in self._scenario(name, moves)]

    def _scenario(self, scenario: str, moves: Moves) -> Iterator[Scenario]:
        totals, failed = self._totals(*self._changes(moves))
        for slot, follows in self._repricer.in_doubt.items():
            if not any(Factor(name, "%") in moves for name, _ in follows.prices):
                failed.append(slot)
        left_out = defaultdict(set)
        for fund, instrument in self._holdings(failed):
            left_out[fund].add(instrument)
        for name, fund in self._shown:
            unpriced = tuple(sorted({*left_out[fund], *self._unknown[fund]}))
            change = totals.item(fund) or (None if unpriced else 0.0)
            yield Scenario(name, self.date, scenario, len(unpriced), change, unpriced)

    def _bumped(self, factor: Factor) -> Iterator[tuple[str | None, Ints, Floats]]:
        if factor.unit != "bp":
            yield None, *self._changes({factor: 1.01 if factor.unit == "%" else 1.0})
            return
        for tenor, shifts in zip(TENORS, np.eye(len(TENORS)) * _RATE_STEP_BP / 100, strict=True):
            (slots, up), (_, down) = (self._changes({factor: x}) for x in (shifts, -shifts))
            yield tenor, slots, (up - down) / (2 * _RATE_STEP_BP)

    def _changes(self, moves: Moves) -> tuple[Ints, Floats]:
        with self.holidays(), np.errstate(all="ignore"):  # What is not finite is named.
            return self._repricer.changes(moves)

    def _totals(self, slots: Ints, gains: Floats) -> tuple[Floats, list[int]]:
        """By fund, to the cent; and the slots that they leave out."""
        is_known = np.isfinite(gains)
        totals = self._book.totals(slots[is_known], gains[is_known])
        return totals.round(2), slots[~is_known].tolist()

    def _holdings(self, slots: Iterable[int]) -> Iterator[tuple[int, str]]:
        names = self._day.marks.instruments
        return ((fund, names[slot]) for slot in slots for fund in self._book.exposed_to(slot))


def _unrounded(policy: Policy) -> Policy:
    """Without the roundings that would swamp a small move. B3's closing dollar has several."""
    return structs.replace(
        policy,
        options=structs.replace(policy.options, dollar_forward="interest_parity"),
        prices=structs.replace(
            policy.prices, large_contracts="all_decimals", federal_bond_decimals=6
        ),
    )
