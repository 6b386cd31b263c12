import math
from datetime import timedelta
from types import SimpleNamespace

import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.market.assets import Pair
from apreco.pricers.market.options.surfaces import Surface
from apreco.schemas.terms import EquityOption
from apreco.schemas.terms.structured import FxOption, OptionLeg, OptionStructure
from tests.pricers.products.structured.markets import (
    DISCOUNT,
    DOLLAR,
    DOLLAR_DISCOUNT,
    DOLLAR_FORWARD,
    EXPIRY,
    TODAY,
    YEARS,
    alerts,
    black,
    grid,
    market,
)
from tests.support import close_of, closing, day, fixing, instrument, ledger_of, marks_of

BY_DELTA = {10.0: 18.0, 25.0: 16.0, 50.0: 14.0, 75.0: 13.0, 90.0: 13.5}


def dollar(strike, right="call"):
    return FxOption(right=right, strike=strike, expiry=EXPIRY)


def vol_at(strike, events, expiry=EXPIRY):
    today = ledger_of([*market(), *events]).cycle().day.market
    source, section = today.get(Surface(Pair("USD"), expiry))
    return SimpleNamespace(vol=section.vol(strike), source=source)


def strike_at(delta, vol, spot=DOLLAR, foreign_discount=DOLLAR_DISCOUNT):
    deviation = vol / 100 * math.sqrt(YEARS)
    return ql.BlackDeltaCalculator(
        ql.Option.Call, ql.DeltaVolQuote.Fwd, spot, DISCOUNT, foreign_discount, deviation
    ).strikeFromDelta(delta / 100)


def test_delta_grid_gives_its_volatility_at_quantlibs_strike_for_that_delta():
    for delta, vol in BY_DELTA.items():
        found = vol_at(strike_at(delta, vol), [grid("USDBRL", BY_DELTA, axis="delta")])
        assert (found.vol, found.source) == (pytest.approx(vol / 100), "published_grid")


def test_listed_equity_options_read_a_delta_grid_too():
    terms = EquityOption("PETR4", "call", strike_at(25, 16, 30, 1), EXPIRY)
    rows = marks_of([*market(), grid("PETR4", BY_DELTA, axis="delta"), instrument("X", terms)])
    assert rows["X"].vol == pytest.approx(16)


def test_deltas_given_as_fractions_are_refused():
    with pytest.raises(ValueError, match="deltas are in %"):
        grid("USDBRL", {0.25: 16.0, 0.75: 13.0}, axis="delta")


def test_total_variance_is_linear_between_expiries():
    grids = [
        grid("USDBRL", {50.0: vol}, expiry=day(expiry), axis="delta")
        for expiry, vol in (("2026-02-10", 30.0), ("2026-07-01", 14.0))
    ]
    variance = 0.3**2 + (0.14**2 * 96 - 0.3**2) * 2 / 95
    assert vol_at(5.0, grids, day("2026-02-12")).vol == pytest.approx(math.sqrt(variance / 3))


def test_flexible_option_borrows_the_reference_volatilities_of_listed_ones():
    listed = FxOption(right="put", strike=5300.0, per=1000.0, expiry=EXPIRY)
    events = [instrument("L", listed), closing(TODAY, "L", "vol", 17), instrument("X", dollar(5.3))]
    row = marks_of([*market(), *events])["X"]
    assert (row.source, row.vol) == ("listed_vols", 17)


def brokered(name, legs, price):
    terms = OptionStructure(tuple(OptionLeg(1000.0 * q, dollar(k, right)) for q, right, k in legs))
    quotes = {"A": price * 0.9, "B": price, "C": price * 1.3}
    return [
        instrument(name, terms),
        *(closing(TODAY, name, "price", value, source=source) for source, value in quotes.items()),
    ]


TRUE_VOLS = {4.9: 13.0, 5.2: 14.0, 5.6: 17.0}
STRUCTURES = {
    "STRADDLE": [(1, "call", 5.2), (1, "put", 5.2)],
    "CALL_SPREAD": [(1, "call", 5.2), (-1, "call", 5.6)],
    "STRANGLE": [(1, "put", 4.9), (1, "call", 5.6)],
}


def true_price(legs):
    return sum(1000 * q * black(right, DOLLAR_FORWARD, k, TRUE_VOLS[k]) for q, right, k in legs)


@pytest.mark.parametrize("prior", [[], [grid("USDBRL", {25.0: 12.0, 75.0: 11.0}, axis="delta")]])
def test_fit_recovers_the_volatilities_behind_the_median_prices_of_structures(prior):
    quoted = [
        e for name, legs in STRUCTURES.items() for e in brokered(name, legs, true_price(legs))
    ]
    for strike, vol in TRUE_VOLS.items():
        found = vol_at(strike, [*quoted, *prior])
        assert (100 * found.vol, found.source) == (pytest.approx(vol, abs=1e-3), "structure_fit")


def test_price_that_no_smile_gives_is_reported_and_not_used():
    events = brokered("BAD", STRUCTURES["CALL_SPREAD"], 450)  # It can pay 400 at most.
    closed = close_of([*market(), *events, grid("USDBRL", BY_DELTA, axis="delta")])
    assert closed.prices["BAD"].source == "published_grid"
    assert [alert.subject for alert in alerts(closed, "structure_misfit")] == ["BAD"]


def test_with_no_market_volatility_yesterdays_comes_first_and_then_ptax_history():
    option = instrument("X", dollar(5.2))
    assert "no volatility for USDBRL" in marks_of([*market(), option])["X"].reason
    days = [day("2025-11-03") + timedelta(n) for n in range(98) if n % 7 < 5]
    ptax = [fixing("PTAX_USD", str(each), 5 * 1.01 ** (n % 2)) for n, each in enumerate(days)]
    row = marks_of([*market(), option, *ptax])["X"]
    assert (row.source, row.level) == ("ewma_vol", 3)
    assert row.vol == pytest.approx(math.sqrt(252), rel=0.1)  # 1% a day.
    friday = [*market("2026-02-06"), grid("USDBRL", {5.2: 11.0}, "2026-02-06")]
    row = marks_of([*friday, *market(), option, *ptax])["X"]
    assert (row.source, row.level, row.stale, row.vol) == ("last_close_vol", 2, True, 11)
