"""The Treasury's zero curves from its bonds, and its spread over the DI curve.

They read only quotes and last closes, never a price of today: so a bond may be priced on them.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints, Ragged
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.federal_bond_flows import PAR, coupon_units, due_dates
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need, Observation, pools
from apreco.pricers.market.curves import svensson
from apreco.pricers.market.curves.choice import Points
from apreco.pricers.market.curves.futures import changes_of
from apreco.pricers.market.curves.published import svensson_rates
from apreco.pricers.market.vna import vna_need
from apreco.pricers.models.federal_bonds import Flows, solve_rate_pct
from apreco.pricers.models.flat_forward import FlatForward, Pillar
from apreco.pricers.models.rate_moves import Change, RateMoves
from apreco.schemas.terms import FederalBond

_NEWTON_STEPS = 8
_LOWEST_RATE, _HIGHEST_RATE = -90.0, 1000.0

_FUTURES = {"LTN": "DI1", "NTN-F": "DI1", "NTN-B": "DAP", "NTN-B-P": "DAP"}
_KIN = {"LTN": "NTN-F", "NTN-F": "LTN", "NTN-B-P": "NTN-B", "LFT-B": "LFT"}
"""The other type whose quotes move one. NTN-Bs forecast the NTN-C worse than its last rate does."""


class _Bond(NamedTuple):
    id: str
    days: tuple[int, ...]
    units: tuple[int, ...]
    rate_pct: float
    fresh_until: float
    closing: bool
    carried_from: date | None
    change: tuple[date, Change] | None = None
    """Of one that is quoted today: since which close, and by how much."""
    follows: bool = False
    """It has no rate of today, and moves from its last close."""

    @property
    def value(self) -> float:
        growth = np.power(1 + self.rate_pct / 100, np.array(self.days) / DAYS_PER_YEAR)
        return float((np.array(self.units) / growth).sum())


class _BondPillar(Need[_Bond | None], frozen=True):
    """A bond's flows and its rate: overridden, quoted today, or of the last close."""

    bond: str

    def build(self, market: Market) -> _Bond | None:
        listed = market.listed(self.bond)
        if listed is None or not isinstance(terms := listed.terms, FederalBond):
            return None
        quoted = market.quote(self.bond, "rate") or market.quote(self.bond, "price")
        last, override = sources.quoted_close(self.bond, market), market.override(self.bond)
        if not (quoted or override or last):
            return None
        due = due_dates(terms, market.date)
        days = tuple(market.calendar.business_days_to(market.date, due).tolist())
        units = (*[coupon_units(terms)] * (len(due) - 1), coupon_units(terms) + PAR)
        bond = _Bond(self.bond, days, units, np.nan, EARLIER_DAY, False, None)
        with suppress(Missing):
            field, quote = self._today(market)
            rate = quote.value if field == "rate" else _yield(bond, terms, quote.value, market)
            bond = bond._replace(
                rate_pct=rate, fresh_until=quote.fresh_until, closing=quote.closing
            )
        if last and (then := last.figures.get("rate")) is not None:
            if bond.fresh_until == EARLIER_DAY:
                follows = bool(last.was_quoted)
                bond = bond._replace(rate_pct=then, carried_from=last.quoted_on, follows=follows)
            elif not override and days[-1] > 0:
                change = Change(days[-1], bond.rate_pct - then, bond.fresh_until)
                bond = bond._replace(change=(last.quoted_on, change))
        return bond if _LOWEST_RATE < bond.rate_pct < _HIGHEST_RATE else None

    def _today(self, market: Market) -> tuple[str, Observation]:
        override = market.override(self.bond)
        if override and override.field != "vol":
            return override.field, Observation(override.value, ALL_DAY, ALL_DAY, False, "override")
        return pools.best_quote(self.bond, market)

    def describe(self, value: _Bond | None) -> str:
        if value is None:
            return f"{self.bond} is no pillar"
        origin = f" (close of {value.carried_from})" if value.carried_from else ""
        return (
            f"pillar {self.bond}: {value.rate_pct:.10g}% at {value.days[-1]} business days{origin}"
        )


def _yield(bond: _Bond, terms: FederalBond, pu: float, market: Market) -> float:
    need = vna_need(terms, market.date)
    face = market.get(need).value if need else 1000.0
    with np.errstate(all="ignore"):  # A wild PU gives no pillar.
        return float(solve_rate_pct(_flows([bond]), np.array([pu / face * PAR]))[0])


def _flows(bonds: list[_Bond]) -> Flows:
    units = np.concatenate([bond.units for bond in bonds]).astype(np.float64)
    years = np.concatenate([bond.days for bond in bonds]) / DAYS_PER_YEAR
    return Flows(units, years, Ragged.of([len(bond.days) for bond in bonds]))


def _may_have_rate(bond: str, market: Market) -> bool:
    is_quoted = _is_quoted(bond, market)
    return bool(is_quoted or sources.quoted_close(bond, market) or market.override(bond))


def _is_quoted(bond: str, market: Market) -> bool:
    return bond in market.quoted_in("rate") or bond in market.quoted_in("price")


def _pillars_of(bond_type: str, market: Market, only_quoted: bool = False) -> list[_Bond]:
    may_count = _is_quoted if only_quoted else _may_have_rate
    members = market.members(("federal_bond", bond_type), may_count)
    return [bond for listed in members if (bond := market.get(_BondPillar(listed.id)))]


class BondChanges(Need[list[tuple[date, Change]]], frozen=True):
    """Of each bond that has a quote today and had a close: since when, and by how much."""

    bond_type: str

    def build(self, market: Market) -> list[tuple[date, Change]]:
        bonds = _pillars_of(self.bond_type, market, only_quoted=True)
        return [bond.change for bond in bonds if bond.change]

    def describe(self, value: list[tuple[date, Change]]) -> str:
        return f"{len(value)} {self.bond_type} maturities have a change since their last close"


class BondMoves(Need[RateMoves], frozen=True):
    """How one type's rates have moved since a day: by its futures, its kin and its own quotes."""

    bond_type: str
    since: date
    exactly: bool = False
    """For what, unlike a last close, has missed the moves of the days in between."""

    def build(self, market: Market) -> RateMoves:
        contract = _FUTURES.get(self.bond_type)
        layers = [changes_of(contract, market)] if contract else []
        types = filter(None, (_KIN.get(self.bond_type), self.bond_type))
        layers += [market.get(BondChanges(each)) for each in types]
        # A change that began earlier is partly in that day's rates already.
        until = self.since if self.exactly else date.max
        moves = RateMoves([x for day, x in layer if self.since <= day <= until] for layer in layers)
        if not moves:
            raise Missing("")
        return moves

    def describe(self, value: RateMoves) -> str:
        quotes = sum(map(len, value.layers))
        return f"move of {self.bond_type} rates since {self.since}: from {quotes} quotes"


def _bonds(bond_type: str, market: Market, moved: bool = True) -> list[_Bond]:
    """By maturity. Among closing rates, an old one that cannot be moved is left out."""
    found = _pillars_of(bond_type, market)
    bonds = [bond for bond in found if not bond.carried_from]
    old = {bond.id: bond for bond in found if bond.carried_from}
    # With no quote of their own type, fixed-rate bonds are priced on the DI curve instead.
    if moved and (bonds or _FUTURES.get(bond_type) != "DI1"):
        bonds += _followers(bond_type, [bond for bond in old.values() if bond.follows], market)
    if not any(bond.closing for bond in bonds):
        bonds = [*old.values(), *bonds]
    # Of two rates for one maturity, the fresher, and a quote before one that only moved.
    ranked = sorted(bonds, key=lambda bond: (not bond.carried_from, bond.fresh_until))
    by_days = {bond.days[-1]: bond for bond in ranked}
    return [by_days[days] for days in sorted(by_days)]


def _followers(bond_type: str, bonds: list[_Bond], market: Market) -> Iterator[_Bond]:
    for since in sorted({bond.carried_from for bond in bonds if bond.carried_from}):
        if moves := sources.if_known(BondMoves(bond_type, since), market):
            alike = [bond for bond in bonds if bond.carried_from == since]
            days = np.array([bond.days[-1] for bond in alike])
            rates = moves.moved(np.array([bond.rate_pct for bond in alike]), days).tolist()
            for bond, rate, fresh in zip(
                alike, rates, moves.fresh_until(days).tolist(), strict=True
            ):
                if _LOWEST_RATE < rate < _HIGHEST_RATE:
                    yield bond._replace(rate_pct=rate, fresh_until=fresh)


class RatesOfToday(Need[FlatForward], frozen=True):
    """One type's rates by days to maturity: quoted today, or moved from a close of their own."""

    bond_type: str

    def build(self, market: Market) -> FlatForward:
        bonds = [bond for bond in _bonds(self.bond_type, market) if bond.fresh_until > EARLIER_DAY]
        if not bonds:
            raise Missing(f"no {self.bond_type} has a rate today")
        return FlatForward({x.days[-1]: Pillar(x.rate_pct, x.fresh_until) for x in bonds})

    def describe(self, value: FlatForward) -> str:
        return f"{len(value.pillars)} {self.bond_type} maturities have a rate today"


def _points(pillars: dict[int, Pillar], method: str, bonds: list[_Bond]) -> Points:
    carried_from = max(filter(None, (bond.carried_from for bond in bonds)), default=None)
    quoted = sum(not bond.carried_from for bond in bonds) / len(bonds)
    if not quoted:
        has_moved = any(bond.fresh_until > EARLIER_DAY for bond in bonds)
        method += f" {'moved from' if has_moved else 'at'} the close of {carried_from}"
    return Points(pillars, method, carried_from, quoted)


class Bootstrap(Need[Points], frozen=True):
    """The flat-forward zero curve that gives back each bond's price, with a pillar to a bond."""

    bond_types: tuple[str, ...]
    """A later type serves only past the last maturity of those before it."""

    def build(self, market: Market) -> Points:
        knots, logs = [0], [0.0]
        pillars, used = {}, []
        for bond in (bond for each in self.bond_types for bond in _bonds(each, market)):
            maturity = bond.days[-1]
            if maturity > knots[-1] and (log := _next_log_growth(bond, knots, logs)) is not None:
                knots.append(maturity)
                logs.append(log)
                rate = 100 * float(np.expm1(log * DAYS_PER_YEAR / maturity))
                pillars[maturity] = Pillar(rate, bond.fresh_until)
                used.append(bond)
        if not pillars:
            raise Missing(f"no {' or '.join(self.bond_types)} rate")
        return _points(pillars, f"bootstrap of {' and '.join(self.bond_types)}", used)

    def describe(self, value: Points) -> str:
        return f"{value.source}: {len(value.pillars)} bonds"


def _next_log_growth(bond: _Bond, knots: list[int], logs: list[float]) -> float | None:
    """None if the flows up to the last knot are already worth more than the whole bond."""
    days, units = np.array(bond.days), np.array(bond.units, dtype=np.float64)
    present = units * np.exp(-np.interp(days, knots, logs))
    is_new = days > knots[-1]
    left = bond.value - present[~is_new].sum()
    if left <= 0:
        return None
    shares = (days[is_new] - knots[-1]) / (days[-1] - knots[-1])
    step = 0.0
    for _ in range(_NEWTON_STEPS):
        worth = present[is_new] * np.exp(-step * shares)
        step += np.log(worth.sum() / left) * worth.sum() / (worth * shares).sum()
    return logs[-1] + float(step)


class Fitted(Need[Points], frozen=True):
    """Svensson's curve, fitted to the bonds of one type."""

    bond_type: str

    def build(self, market: Market) -> Points:
        bonds = _bonds(self.bond_type, market)
        if len(bonds) < svensson.FEWEST_BONDS:
            raise Missing(f"fewer than {svensson.FEWEST_BONDS} {self.bond_type} rates to fit")
        rates = svensson_rates(svensson.fit(_flows(bonds), np.array([b.value for b in bonds])))
        # A point is as fresh as the bonds around it.
        quoted = FlatForward({bond.days[-1]: Pillar(0.0, bond.fresh_until) for bond in bonds})
        pillars = _zipped(svensson.PILLAR_DAYS, rates.values(), quoted)
        return _points(pillars, f"Svensson fitted to {self.bond_type}", bonds)

    def describe(self, value: Points) -> str:
        return value.source


class TreasurySpread(Need[FlatForward], frozen=True):
    """What LTNs pay over the DI curve, compounded. Past the last LTN it stays the same.

    At each LTN's maturity it is (1 + LTN) / (1 + DI) − 1. It is held level whatever the policy's
    extrapolation, since LTNs end some thirty years before NTN-Bs do.
    """

    di_curve: Need[FlatForward]

    def build(self, market: Market) -> FlatForward:
        pillars = {}
        for bond in _bonds("LTN", market, moved=False):
            if (spread := self._of_today(bond, market)) is None:
                # A rate and a curve of different days would take the market's move for a spread.
                last = market.last_close(bond.id)
                spread = last.figures.get("spread") if last else None
            if spread is not None:
                pillars[bond.days[-1]] = Pillar(spread)
        if not pillars:
            raise Missing("no LTN rate with a DI curve of its day, for the Treasury's spread")
        return FlatForward(pillars, flat_end=True)

    def _of_today(self, bond: _Bond, market: Market) -> float | None:
        if bond.fresh_until > EARLIER_DAY:
            with suppress(Missing):
                di, days = market.get(self.di_curve), np.array(bond.days)
                if di.fresh_until(days)[0] > EARLIER_DAY:
                    return 100 * ((100 + bond.rate_pct) / (100 + float(di.rate_pct(days)[0])) - 1)
        return None

    def describe(self, value: FlatForward) -> str:
        low, *_ = spreads = sorted(pillar.rate_pct for pillar in value.pillars.values())
        return f"Treasury's spread over DI: {low:.4f}% to {spreads[-1]:.4f}%"


def shifted(points: Points, spread: FlatForward, sign: int) -> Points:
    """The curve with the Treasury's spread compounded onto it (+1) or taken out of it (-1)."""
    curve, last = FlatForward(points.pillars), max(points.pillars)
    days = np.array(sorted({*points.pillars, *(each for each in spread.pillars if each < last)}))
    logs = curve.log_growth(days) + sign * spread.log_growth(days)
    rates: Floats = 100 * np.expm1(logs * DAYS_PER_YEAR / days)
    source = f"{points.source}, {'plus' if sign > 0 else 'net of'} the Treasury's spread"
    return points._replace(pillars=_zipped(days, rates.tolist(), curve), source=source)


def _zipped(days: Ints, rates_pct: Iterable[float], as_fresh_as: FlatForward) -> dict[int, Pillar]:
    pillars = map(Pillar, rates_pct, as_fresh_as.fresh_until(days).tolist())
    return dict(zip(days.tolist(), pillars, strict=True))
