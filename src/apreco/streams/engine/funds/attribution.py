"""At the close: each fund's P&L by what caused it.

A mark's move is measured from its carried price. Its lesser drivers take their first-order effect
and its main driver takes the rest. Whatever the market did not cause is carry, so the parts add up.

The main driver is `rates` for federal bonds, swaps and derivatives on rates, with the dollar's part
in a DDI. It is `spread` for credit, LFTs and changes in provisions; `spot` for shares, outside
quotas, dividends and derivatives on a price; and `fx` for derivatives on a currency.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from apreco.pricers import charts, registry
from apreco.pricers.arrays import Bools, Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.family import Columns
from apreco.pricers.market import Listed, Market, factors
from apreco.schemas.terms import DollarBond, Terms
from apreco.schemas.terms.offshore import Offshore
from apreco.schemas.terms.offshore_rates import Cds, CreditLinkedNote, OffshoreNdf
from apreco.schemas.terms.structured import Di1Option, FxOption, IdiOption
from apreco.schemas.terms.swaps import CurrencyLeg, NoteLeg, PriceLeg, Scs, Swap, VolatilityLeg
from apreco.streams.engine.funds.valued_day import ValuedDay
from apreco.streams.engine.funds.values import Values
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.marks import COLUMNS

CAUSES = ("carry", "rates", "spread", "spot", "volatility", "fx", "trading")
_CARRY, _RATES, _SPREAD, _SPOT, _VOLATILITY, _FX, _TRADING = range(len(CAUSES))
_COMPARED = ("spot", "delta", "vol", "vega", "fx_rate", "vna", "contract_value")
_LARGEST_SPOT_MOVE = 0.3
"""Beyond it a delta explains nothing, and the spot has probably been split."""


class _Drivers(NamedTuple):
    main: int
    curve: str | None = None
    """Of its rates, where those are a lesser driver."""
    spot: int = _SPOT
    """What its delta is to."""


def pnl_by_cause(day: ValuedDay) -> dict[str, dict[str, float]]:
    """By fund, for those that have a P&L. A fund of the book is looked through."""
    if day.market.carry.date is None:
        return {}
    holdings = day.funds.holdings()
    sums, stakes = np.zeros((len(holdings.funds), len(CAUSES))), []
    with np.errstate(all="ignore"):
        table = holdings.table[holdings.in_order()]
        per_unit = _per_unit(
            day, np.unique(table["slot"][table["was_held"] & (table["slot"] >= 0)])
        )
        for values in day.funds.valued():
            np.add.at(sums, values.rows["fund"], _in_cents(values, per_unit))
            held = values.rows[values.rows["is_book_fund"] & values.pnl.is_known]
            stakes += held[held["opening"] != 0][["fund", "instrument", "opening"]].tolist()
    totals = {each.fund: each for each in day.funds.totals()}
    masters: dict[str, list[tuple[str, float]]] = {}
    for fund, instrument, quotas in stakes:
        master = totals[holdings.instruments.by_number[instrument]]
        if master.closed and master.closed.cents and master.closed.quota:
            share = quotas * master.closed.quota * 100 / master.closed.cents
            masters.setdefault(holdings.funds.by_number[fund], []).append((master.fund, share))

    @cache
    def looked_through(fund: str) -> Floats:
        own: Floats = sums[holdings.funds[fund]]
        return own + sum(np.rint(looked_through(x) * share) for x, share in masters.get(fund, ()))

    found = {}
    for fund, total in totals.items():
        if total.closed:
            others = [int(cents) for cents in looked_through(fund)[1:]]
            parts = zip(CAUSES, (total.pnl - sum(others), *others), strict=True)
            found[fund] = {cause: cents / 100 for cause, cents in parts if cents}
    return found


class _PerUnit(NamedTuple):
    """By slot, and last for no slot."""

    parts: Floats
    """What each cause has added to one unit's value."""
    main: Ints
    has_no_carry: Bools
    """Its main driver takes the rest of the holding's result, payments included."""


def _per_unit(day: ValuedDay, slots: Ints) -> _PerUnit:
    size, market = len(day.marks.slots) + 1, day.market
    found = _PerUnit(np.zeros((size, len(CAUSES))), np.full(size, _CARRY), np.zeros(size, np.bool_))
    book = (market.listed(day.marks.instruments[slot]) for slot in slots.tolist())
    if not (listed := [each for each in book if each and each.id in market.carry.closes]):
        return found
    slots = np.array([day.marks.slots[each.id] for each in listed])
    drivers = [_drivers(each, market) for each in listed]
    now = dict(zip(COLUMNS, day.marks.table(slots).T, strict=True))
    then = _last_closes(day, listed)
    main, rows = np.array([each.main for each in drivers]), np.arange(len(listed))

    parts = np.zeros((len(listed), len(CAUSES)))
    parts[:, _RATES] = _by_curves(listed, drivers, now, market)
    parts[:, _VOLATILITY] = _or_zero(now["vega"] * (now["vol"] - then["vol"]))
    parts[rows, [each.spot for each in drivers]] = _by_delta(now, then)
    parts[rows, main] = 0.0
    parts[rows, main] = _or_zero(_from_carried(now, then) - parts.sum(axis=1))
    parts[:, _FX] += _by_conversion(listed, now, then)
    found.parts[slots], found.main[slots] = parts, main
    found.has_no_carry[slots] = np.isnan(then["carried"])
    return found


def _last_closes(day: ValuedDay, listed: Sequence[Listed[Terms]]) -> Columns:
    closes = [day.market.carry.closes[each.id] for each in listed]
    then = {x: np.array([last.figures.get(x, math.nan) for last in closes]) for x in _COMPARED}
    earning = (x.id for x in listed if registry.family_of(x.terms).asset_class != "equity")
    carried = day.carried(earning)
    then["carried"] = np.array([carried.get(each.id, math.nan) for each in listed])
    return then | {"pu": np.array([last.pu for last in closes])}


def _from_carried(now: Columns, then: Columns) -> Floats:
    """In reais, also where the PU is in points."""
    sizes = [now["point_value"], *(x["contract_value"] / x["pu"] for x in (now, then))]
    return (now["pu"] - then["carried"]) * np.select([np.isfinite(x) for x in sizes], sizes, 1.0)


def _by_delta(now: Columns, then: Columns) -> Floats:
    move = now["spot"] - then["spot"]
    is_small = np.abs(move / then["spot"]) < _LARGEST_SPOT_MOVE
    return _or_zero((now["delta"] + then["delta"]) / 2 * move * is_small)


def _by_conversion(listed: Sequence[Listed[Terms]], now: Columns, then: Columns) -> Floats:
    """A carried price is already at today's exchange rate. A future's notional is not converted."""
    is_dollar_bond = [isinstance(each.terms, DollarBond) for each in listed]
    ratio = np.where(is_dollar_bond, then["vna"] / now["vna"], then["fx_rate"] / now["fx_rate"])
    converted = np.where(np.isnan(then["carried"]), then["pu"] / ratio, then["carried"])
    return _or_zero(converted * (1 - ratio) * np.isnan(now["adjustment"]))


def _or_zero(effects: Floats) -> Floats:
    """One that cannot be measured is left to the main driver."""
    return np.where(np.isfinite(effects), effects, 0.0)


def _in_cents(values: Values, per_unit: _PerUnit) -> Floats:
    """A row for each holding. Its carry is not worked out."""
    rows = values.rows
    slots, is_at_market = rows["slot"], (rows["lot"] == 0) & ~rows["is_book_fund"]
    parts = np.rint(100 * per_unit.parts[slots] * (rows["opening"] * is_at_market)[:, np.newaxis])
    parts[:, _SPREAD] -= values.written_down - rows["closed_provision"]
    parts[:, _TRADING] = values.trading.cents
    # A share that was bought out has no mark, and one that was spun off may have no last close.
    main = np.where(rows["is_spot"] & (per_unit.main[slots] == _CARRY), _SPOT, per_unit.main[slots])
    has_no_carry = per_unit.has_no_carry[slots] | (main != per_unit.main[slots])
    [places] = (has_no_carry & is_at_market).nonzero()
    parts[places, main[places]] += values.pnl.cents[places] - parts[places].sum(axis=1)
    found: Floats = np.where(values.pnl.is_known[:, np.newaxis] & np.isfinite(parts), parts, 0.0)
    return found


def _by_curves(
    listed: list[Listed[Terms]], drivers: list[_Drivers], now: Columns, market: DayMarket
) -> Floats:
    """The curve's move at each one's duration, or else its last day, times its DV01 or rho."""
    per_point = np.where(np.isnan(now["dv01"]), now["rho"], -100 * now["dv01"])
    curves = np.array([each.curve or "" for each in drivers])
    found, years = np.zeros(len(listed)), now["duration"].copy()
    if not (is_exposed := (curves != "") & (np.abs(per_point) > 0)).any():
        return found
    [places] = (is_exposed & np.isnan(years)).nonzero()
    ends = (
        registry.family_of(listed[x].terms).last_day(listed[x].terms, market.calendar)
        for x in places.tolist()
    )
    days = market.calendar.business_days_to(market.date, [end or market.date for end in ends])
    years[places] = days / DAYS_PER_YEAR
    for chart in charts.curves(market, market.carry.charted):
        if size := min(len(chart.rates), len(chart.last_close)):
            own = is_exposed & (curves == chart.name)
            moves = np.subtract(chart.rates[:size], chart.last_close[:size])
            found[own] = per_point[own] * np.interp(12 * years[own], chart.months[:size], moves)
    return _or_zero(found)


def _drivers(listed: Listed[Terms], market: Market) -> _Drivers:
    match terms := listed.terms:
        case IdiOption() | Di1Option():
            return _Drivers(_RATES, spot=_RATES)
        case FxOption() | OffshoreNdf():
            return _Drivers(_FX, factors.PRE, _FX)
        case Cds() | CreditLinkedNote():
            return _Drivers(_SPREAD)
        case Scs():
            return _Drivers(_RATES, spot=_FX)
        case Swap():
            return _of_swap(terms)
    follows = factors.follows(listed, market)
    asset_class = registry.family_of(listed.terms).asset_class
    if follows is None:
        return _Drivers(_RATES if asset_class in ("swap", "fixed_income") else _SPOT)
    if follows.spread:
        return _Drivers(_SPREAD, follows.curve)
    if follows.curve or (follows.vol and asset_class == "fixed_income"):
        return _Drivers(_RATES)
    symbols = [follows.vol.partition(":")[2]] if follows.vol else [x for x, _ in follows.prices]
    if not symbols:
        return _Drivers(_CARRY)
    main = _FX if all(map(factors.is_pair, symbols)) else _SPOT
    return _Drivers(main, None if isinstance(terms, Offshore) else factors.PRE, main)


def _of_swap(terms: Swap) -> _Drivers:
    legs = terms.receive, terms.pay
    if any(isinstance(leg, VolatilityLeg) for leg in legs):
        return _Drivers(_VOLATILITY, factors.PRE)
    if any(isinstance(leg, PriceLeg | NoteLeg) for leg in legs):
        return _Drivers(_SPOT, factors.PRE)
    has_no_delta = all(isinstance(leg, CurrencyLeg) for leg in legs)
    return _Drivers(_FX if has_no_delta else _RATES, spot=_FX)
