"""Runs the rules over one `Day`, on only what has moved since they last ran."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from apreco.pricers import registry
from apreco.pricers.family import Family
from apreco.schemas.base import at
from apreco.schemas.events import Fixing, Fund, Position
from apreco.schemas.rows import Alert, Liquidity, Mark, Priced
from apreco.streams.engine.control import (
    causes,
    fixings,
    fund_limits,
    quotes,
    rules,
    sources,
    transitions,
)
from apreco.streams.engine.control.bands import Bands
from apreco.streams.engine.control.concerns import Concerns
from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.control.open_alerts import OpenAlerts
from apreco.streams.engine.control.rules import Profile
from apreco.streams.engine.control.scope import Scope
from apreco.streams.engine.funds import ValuedDay
from apreco.streams.engine.inputs.tape import TRADE_DATA
from apreco.streams.engine.pricing.dependencies import Key
from apreco.streams.engine.pricing.liquidity import liquidity_rows


def closing_alerts(day: ValuedDay, prices: Mapping[str, Priced]) -> list[Alert]:
    """What is beyond its limit in a fully priced day, by id. No earlier alert plays a part."""
    board = OpenAlerts(day.date)
    Inspector(day, board, set()).inspect_all(prices)
    return board.settle(day.market.policy.alerts.group_from)


class Inspector:
    """Puts its findings on `board`. Both methods return the liquidity rows that they looked at."""

    def __init__(self, day: ValuedDay, board: OpenAlerts, entered_illiquid: set[str]) -> None:
        self.day = day
        self._market = market = day.market
        self._alerts = board
        self._entered_illiquid = entered_illiquid
        """Options that entered a portfolio today and have been announced as illiquid."""
        self._scope = Scope(market)
        self._bands = Bands(day)
        self._concerns = Concerns(market)
        self._profiles: dict[str, Profile] = {}
        self._opened_at = at(day.date, market.policy.day.open_at).timestamp()
        self._in_grace: defaultdict[float, set[str]] = defaultdict(set)
        """Stale marks, by the moment until which the day's first quote may still come."""

    def inspect_all(self, prices: Mapping[str, Priced]) -> list[Liquidity]:
        market = self._market
        self._alerts.doubt_all()
        self._alerts.put(TRADE_DATA, transitions.no_trade_data(len(self._scope.options), market))
        self._alerts.put(("late", "sources"), sources.late(market))
        series: list[Key] = [(Fixing, each) for each in market.reference.subjects(Fixing)]
        return self.inspect(prices, market.listing.book, [TRADE_DATA, *series])

    def inspect(
        self, prices: Mapping[str, Priced], moved: Collection[str], changed: Collection[Key]
    ) -> list[Liquidity]:
        inputs = [(key[0], key[1]) for key in changed if isinstance(key, tuple)]
        named = {name for _, name in inputs if isinstance(name, str)}
        named |= self._scope.update(str(n) for kind, n in inputs if kind in (Position, "listed"))
        for instrument in named | self._bands.forget(changed):
            self._profiles.pop(instrument, None)
            named.add(instrument)
        with np.errstate(all="ignore"):
            self._inspect_marks(prices, {*moved, *named, *self._out_of_grace()})
            for check, findings in self._concerns.news(changed):
                self._alerts.put(check, findings)
        for kind, series in inputs:
            if kind is Fixing:
                self._alerts.put((Fixing, series), fixings.jumps(str(series), self._market))
        for totals in self.day.funds.changed(reader=self):
            found = fund_limits.on_fund(totals, prices, self._market.policy)
            self._alerts.put((Fund, totals.fund), found)
        return self._inspect_liquidity(named, every=TRADE_DATA in inputs)

    def _out_of_grace(self) -> list[str]:
        now = self.day.now.timestamp()
        ended = [until for until in self._in_grace if until < now]
        return [each for until in ended for each in self._in_grace.pop(until)]

    def _inspect_marks(self, prices: Mapping[str, Priced], instruments: Iterable[str]) -> None:
        book, profiles, put = self._market.listing.book, self._profiles, self._alerts.put
        now, unprofiled = self.day.now.timestamp(), []
        for instrument in instruments:
            row, profile = prices.get(instrument), profiles.get(instrument)
            if row is None or instrument not in book:
                put(instrument, ())
                self._concerns.ask(instrument, ())
            elif profile and profile.source == _source(row):
                put(instrument, self._findings(row, profile, now))
            else:
                unprofiled.append(row)
        self._profile(unprofiled)
        for row in unprofiled:
            put(row.instrument, self._findings(row, profiles[row.instrument], now))

    def _findings(self, row: Priced, profile: Profile, now: float) -> list[Finding]:
        policy, found = self._market.policy.alerts, []
        if profile.in_scope and isinstance(row, Mark):
            found = rules.on_mark(row, profile, policy)
            if row.stale:
                grace_until = rules.grace_until(profile, self._opened_at)
                if self._market.is_over or now > grace_until:
                    found.append(rules.stale(row, profile, now, self._opened_at))
                else:
                    self._in_grace[grace_until].add(row.instrument)
        elif profile.in_scope and not isinstance(row, Mark):
            found = [rules.unpriced(row, profile)]
        if profile.quotes:
            found += rules.on_ticks(row, profile.quotes, profile, policy)
        return found

    def _profile(self, rows: list[Priced]) -> None:
        market = self._market
        derived = (row.instrument for row in rows if isinstance(row, Mark) and row.level > 1)
        shared_inputs = causes.shared_inputs(self.day, derived)
        banded: defaultdict[Family[Any], list[str]] = defaultdict(list)
        for row in rows:
            instrument = row.instrument
            listed, in_scope = market.listed(instrument), instrument in self._scope
            family = listed and registry.family_of(listed.terms)
            asset_class = family.asset_class if family else "equity"
            self._profiles[instrument] = Profile(
                in_scope=in_scope,
                source=_source(row),
                cause=shared_inputs.get(instrument) or causes.kind(listed),
                feed=causes.feed(listed),
                limits=market.limits(asset_class, instrument),
                last=market.last_close(instrument),
                quotes=quotes.read(instrument, market),
                may_be_worthless=bool(family and family.may_be_worthless),
                apart_from_official=bool(family and _source(row) in family.apart_from_official),
                nets_legs=bool(family and family.nets_legs),
            )
            self._concerns.ask(
                instrument, family.checks(listed) if family and listed and in_scope else ()
            )
            # A premium has no band: the limits on an option are on its volatility.
            if family and in_scope and asset_class != "option" and isinstance(row, Mark):
                banded[family].append(instrument)
        for family, instruments in banded.items():
            bands = self._bands.of(family, instruments)
            for instrument in instruments:
                self._profiles[instrument].band = bands[instrument]

    def _inspect_liquidity(self, named: set[str], every: bool) -> list[Liquidity]:
        market, held = self._market, self._scope.options
        for instrument in named - held:
            self._alerts.put((Liquidity, instrument), ())
        rows = liquidity_rows(market, held if every else named & held)
        for row in rows:
            option, found = row.instrument, []
            before = market.carry.liquidity.get(option)
            if before is None and row.state == "illiquid":
                self._entered_illiquid.add(option)
            elif before or option in self._entered_illiquid:
                was_liquid, cause = (
                    bool(before and before.liquid),
                    causes.kind(market.listed(option)),
                )
                found = transitions.transition(row, was_liquid, cause, market.policy.liquidity)
            self._alerts.put((Liquidity, option), found)
        return rows


def _source(row: Priced) -> str | None:
    return row.source if isinstance(row, Mark) else None
