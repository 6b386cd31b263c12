"""Runs the rules over one `Day`, on only what has moved since they last ran."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from apreco.pricers.arrays import Bools, Ints, grown, union
from apreco.schemas.events import Fixing, Fund, Override, Position
from apreco.schemas.rows import Alert, Liquidity
from apreco.streams.engine.control import (
    causes,
    decisions,
    fixings,
    frozen,
    fund_limits,
    quotes,
    rules,
    sources,
    stakes,
    stale,
    transitions,
)
from apreco.streams.engine.control.compared import Comparer
from apreco.streams.engine.control.concerns import Concerns
from apreco.streams.engine.control.open_alerts import OpenAlerts
from apreco.streams.engine.control.scope import Scope
from apreco.streams.engine.control.subject import Subject
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.inputs.tape import TRADE_DATA
from apreco.streams.engine.pricing.dependencies import Key
from apreco.streams.engine.pricing.liquidity import liquidity_rows


def closing_alerts(day: ValuedDay, liquidity: Sequence[Liquidity]) -> list[Alert]:
    """What is beyond its limit in a fully priced day, by id. No earlier alert plays a part."""
    alerts = OpenAlerts(day.date)
    inspector = Inspector(day, alerts, set())
    inspector.inspect_all(liquidity)
    return inspector.settle()


class Inspector:
    """Puts its findings on `alerts`."""

    def __init__(self, day: ValuedDay, alerts: OpenAlerts, entered_illiquid: set[str]) -> None:
        self.day, self._market, self._alerts = day, day.market, alerts
        self._entered_illiquid = entered_illiquid
        """Options that entered a portfolio today and have been announced as illiquid."""
        self._scope, self._comparer, self._concerns = Scope(day), Comparer(day), Concerns(day)
        self._disputed: set[int] = set()
        """The slots with an absurd tick, or with sources that differ."""
        self._was_flagged: Bools = np.empty(0, np.bool_)
        self._was_overdue: Bools = np.empty(0, np.bool_)
        self._frozen = frozen.FrozenFeeds(day.market)
        self._unheld: set[int] = set()
        """The slots beyond the scope that are flagged if some holding is priced by a model."""
        self._has_models: bool | None = None
        """Looked up only when something beyond the scope is wrong."""

    def settle(self) -> list[Alert]:
        """The alerts that resolve and those that open."""
        with np.errstate(all="ignore"):
            return self._alerts.settle(
                self._market.policy.alerts.group_from,
                lambda findings: stakes.of(findings, self.day, self._scope),
            )

    def inspect_all(self, liquidity: Sequence[Liquidity]) -> None:
        """`liquidity` has a row for each held option."""
        market, everyone = self._market, self.day.marks.present()
        self._alerts.doubt_all()
        self._alerts.put(TRADE_DATA, transitions.no_trade_data(len(liquidity), market))
        self._alerts.put(("late", "sources"), sources.late(market))
        for subject in decisions.subjects(market.reference):
            self._alerts.put(subject, decisions.findings(subject, market))
        self._scope.update(market.reference.subjects(Position))
        series = market.reference.subjects(Fixing)
        self._inspect(everyone, market.tape.symbols, [], [(Fixing, each) for each in series])
        self._inspect_liquidity(liquidity)

    def inspect(self, moved: Sequence[Ints], changed: Collection[Key]) -> list[Liquidity]:
        """Returns the liquidity rows that it looked at."""
        market, inputs = self._market, [key for key in changed if isinstance(key, tuple)]
        named = {name for _, name in inputs if isinstance(name, str)}
        named.update(
            self._scope.update({str(x) for kind, x in inputs if kind in (Position, "listed")})
        )
        self._inspect(self.day.slots_of(named), named, moved, changed)
        held = market.reference.subjects(Position) if TRADE_DATA in inputs else ()
        rows = liquidity_rows(market, named.union(held))
        for instrument in named.difference(row.instrument for row in rows):
            self._alerts.put((Liquidity, instrument), ())
        self._inspect_liquidity(rows)
        return rows

    def _inspect(
        self, named: Ints, symbols: Collection[str], moved: Sequence[Ints], changed: Collection[Key]
    ) -> None:
        """`named` are the slots, and `symbols` the tapes, whose own inputs may have changed."""
        market, marks, put = self._market, self.day.marks, self._alerts.put
        now, disputed = self.day.now.timestamp(), quotes.disputed(symbols, market)
        self._disputed.difference_update(named.tolist() if self._disputed else ())
        self._disputed.update(marks.slots[each] for each in disputed if each in marks.slots)
        with np.errstate(all="ignore"):
            outdated = self._comparer.update(named, changed, now)
            slots = union([named, *map(np.sort, moved), *outdated])
            again = self._comparer.peers.update(slots, changed)
            had_models, self._has_models = self._has_models, None
            if self._unheld and had_models != self._models_are_held():
                again.append(np.array(sorted(self._unheld)))
            if len(slots := union([slots, *again])):
                self._inspect_marks(slots, now)
            if len(named):
                in_scope = named[marks.has_row(named) & self._scope.covers(named)]
                self._concerns.ask(named.tolist(), in_scope.tolist())
            for check, findings in self._concerns.news(changed):
                put(check, findings)
        for source, findings in self._frozen.news(symbols, self._matters):
            put((frozen.RULE, source), findings)
        for key in changed:
            if isinstance(key, tuple) and key[0] is Fixing:
                put(key, fixings.jumps(str(key[1]), market))
            elif isinstance(key, tuple) and key[0] is Override:
                put(key, decisions.findings((Override, str(key[1])), market))
        for totals in self.day.funds.changed(reader=self):
            put((Fund, totals.fund), fund_limits.on_fund(totals, marks, market.policy))

    def _models_are_held(self) -> bool:
        if self._has_models is None:
            self._has_models = len(self._scope.modelled()) > 0
        return self._has_models

    def _matters(self, symbols: list[str]) -> bool:
        return bool(self._scope.covers(self.day.slots_of(symbols)).any()) or self._models_are_held()

    def _inspect_marks(self, slots: Ints, now: float) -> None:
        marks, share = self.day.marks, self._market.policy.alerts.resolve_below
        present = slots[marks.has_row(slots)]
        is_covered, peers = self._scope.covers(present), self._comparer.peers
        in_scope, others = present[is_covered], present[~is_covered]
        compared = self._comparer.compare(in_scope, now)
        self._inspect_overdue(slots, in_scope[compared.is_overdue], now)
        flags: defaultdict[int, list[tuple[rules.Rule, int]]] = defaultdict(list)
        for rule in rules.IN_SCOPE:
            for place in rule.flags(compared, share).nonzero()[0].tolist():
                flags[in_scope.item(place)].append((rule, place))
        disputed = self._disputed.intersection(present.tolist()) if self._disputed else set()
        odd = others[peers.excess(others) > share].tolist()
        pillars = {slot for slot in odd if peers.verdict(slot).is_of_a_rate}
        unheld = pillars.union(disputed.intersection(others.tolist()) if disputed else ())
        self._unheld.difference_update(slots.tolist() if self._unheld else ())
        self._unheld |= unheld
        flagged = disputed.union(flags, pillars)
        if unheld and not self._models_are_held():
            flagged -= unheld
        self._was_flagged = was_flagged = grown(self._was_flagged, len(marks.slots), False)
        for slot in set(slots[was_flagged[slots]].tolist()) - flagged:
            was_flagged[slot] = False
            self._alerts.put(marks.instruments[slot], ())
        if not flagged:
            return
        slots = np.array([*flagged])
        was_flagged[slots], covered = True, self._scope.covers(slots).tolist()
        for slot, row, is_in_scope in zip(flagged, marks.rows(slots), covered, strict=True):
            subject: Subject[Any] = Subject(row, self.day, is_in_scope)
            found = [x for rule, place in flags[slot] for x in rule.find(subject, compared, place)]
            if slot in pillars:
                found += rules.out_of_line(subject, peers.verdict(slot))
            if slot in disputed:
                found += rules.on_ticks(subject)
            self._alerts.put(row.instrument, found)

    def _inspect_overdue(self, slots: Ints, overdue: Ints, now: float) -> None:
        names, alerts = self.day.marks.instruments, self._alerts
        self._was_overdue = is_overdue = grown(self._was_overdue, len(names), False)
        if not (len(before := slots[is_overdue[slots]]) or len(overdue)):
            return
        is_overdue[before], is_overdue[overdue] = False, True
        for slot in before[~is_overdue[before]].tolist():
            alerts.put((stale.RULE, names[slot]), ())
        for finding, subjects in stale.findings(self.day, overdue, now, self._comparer.opened_at):
            alerts.put_alike(finding, subjects)

    def _inspect_liquidity(self, rows: Sequence[Liquidity]) -> None:
        market, entered = self._market, self._entered_illiquid
        for row in rows:
            option, is_liquid, found = row.instrument, row.state == "liquid", []
            before = market.carry.liquidity.get(option)
            if before is None and not is_liquid:
                entered.add(option)
            elif before.liquid != is_liquid if before else option in entered:
                cause = causes.kind(market.listed(option))
                found.append(transitions.transition(row, cause, market.policy.liquidity))
            self._alerts.put((Liquidity, option), found)
