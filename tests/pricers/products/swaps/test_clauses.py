"""Caps, floors, withdrawal, the counterparty's risk and notes, against QuantLib and parity."""

import math

import pytest
import QuantLib as ql  # noqa: N813

from apreco.schemas.rows import Alert
from tests.pricers.products.swaps.markets import (
    CDI,
    DISCOUNT,
    DOLLAR_FORWARD,
    MARKET,
    MATURITY,
    NEXT_DAY,
    NOTIONAL,
    TODAY,
    YEARS,
    accrued,
    black,
    du,
    fixings,
    flat,
    grid,
    grown,
    linear,
    mark,
    quotes,
    row,
    swap,
)
from tests.support import close_of, closing, fixing, ledger_of, marks_of, position, quote

DOLLAR = {"indexer": "USD", "rate": 6}
DOLLARS = NOTIONAL * linear(6) / 5.4
SMILE = grid("USDBRL", {5.0: 12, 5.5: 14, 6.0: 17})
SHARE = {"indexer": "EQUITY", "symbol": "ABCD3", "initial": 30}
FIXED = {"indexer": "PRE", "rate": 14}


def test_a_collar_is_a_call_sold_and_a_put_bought_each_at_its_own_volatility():
    found = mark(swap(DOLLAR | {"cap": 6.0, "floor": 5.0}), SMILE)
    options = black("put", 5.0, DOLLAR_FORWARD, 12) - black("call", 6.0, DOLLAR_FORWARD, 17)
    expected = DOLLARS * (DOLLAR_FORWARD * DISCOUNT + options)
    assert found.receive_leg == pytest.approx(expected, abs=1e-4)
    assert (found.source, found.level) == ("surface", 2)
    assert mark(swap(CDI, DOLLAR | {"cap": 6.0, "floor": 5.0}), SMILE).pu == -found.pu


def test_a_capped_and_a_floored_leg_add_up_to_the_dollar_and_the_strike():
    capped, floored, plain = (
        mark(swap(DOLLAR | bound), SMILE).receive_leg
        for bound in ({"cap": 5.5}, {"floor": 5.5}, {})
    )
    assert capped < plain < floored
    assert capped + floored == pytest.approx(plain + DOLLARS * 5.5 * DISCOUNT, abs=1e-4)


def test_the_delta_of_a_cap_is_blacks():
    found = mark(swap(DOLLAR | {"cap": 5.5}), SMILE)
    deviation = 0.14 * YEARS**0.5
    d1 = math.log(DOLLAR_FORWARD / 5.5) / deviation + deviation / 2
    expected = DOLLARS / linear(5, TODAY) * ql.CumulativeNormalDistribution()(-d1)
    assert (found.spot, found.delta) == (5.25, pytest.approx(expected, rel=1e-6))


def test_a_volatility_comes_from_a_quote_a_surface_the_last_close_or_history_in_that_order():
    terms, quoted = swap(DOLLAR | {"cap": 6.0}), closing(TODAY, "S", "vol", 20)
    assert (mark(terms, SMILE, quoted).vol, mark(terms, SMILE).vol) == (20, 17)
    assert (mark(terms).source, mark(terms).level) == ("statistical_vol", 3)
    events = [*MARKET, terms, SMILE, *fixings(NEXT_DAY), *quotes(NEXT_DAY)]
    next_day = marks_of(events)["S"]
    assert (next_day.source, next_day.vol, next_day.stale) == ("last_close_vol", 17, True)


def test_one_quoted_volatility_does_not_serve_two_currencies():
    terms = swap(DOLLAR | {"cap": 6.0}, {"indexer": "EUR", "floor": 6.0})
    found = mark(terms, closing(TODAY, "S", "vol", 20), SMILE, grid("EURBRL", {6: 11}))
    assert (found.source, found.vol) == ("surface", None)


def test_with_no_volatility_at_all_there_is_no_price():
    assert "no volatility for ABCD3" in row(swap(SHARE, withdrawal="holder")).reason


@pytest.mark.parametrize(
    ("who", "receives_share", "sign", "right"),
    [
        ("holder", True, 1, "call"),
        ("holder", False, 1, "put"),
        ("counterparty", True, -1, "put"),
        ("counterparty", False, -1, "call"),
    ],
)
def test_a_right_of_withdrawal_makes_the_option_of_the_manuals_table(
    who, receives_share, sign, right
):
    strike = 30 * grown(14)
    legs = (SHARE, FIXED) if receives_share else (FIXED, SHARE)
    found = mark(swap(*legs, withdrawal=who), grid("ABCD3", {25: 40, strike: 30, 45: 35}))
    expected = sign * NOTIONAL / 30 * black(right, strike, 33 / DISCOUNT, 30)
    assert found.pu == pytest.approx(expected, abs=1e-4)
    assert found.pu == pytest.approx(found.receive_leg - found.pay_leg + found.withdrawal, abs=1e-5)


@pytest.mark.parametrize(("legs", "right"), [((CDI, FIXED), "call"), ((FIXED, CDI), "put")])
def test_the_expected_loss_is_the_chance_of_default_times_an_option_on_cdi(legs, right):
    terms = swap(*legs, counterparty={"spread": 3}, idi_series="IDI2009")
    found = mark(terms, fixing("IDI2009", TODAY, 500_000), grid("IDI", {550_000: 0.8}))
    exposure = NOTIONAL * black(right, grown(14), accrued(14.9) / DISCOUNT, 0.8)
    assert found.expected_loss == pytest.approx((1 - 1.03**-YEARS) * exposure, abs=1e-5)
    assert found.pu == pytest.approx(mark(swap(*legs)).pu - found.expected_loss, abs=1e-5)


def test_a_spread_curve_prices_the_counterparty_and_a_missing_volatility_is_named():
    terms, vol = (
        swap(CDI, FIXED, counterparty={"spread_curve": "BANK"}),
        quote(TODAY, "S", "vol", 1),
    )
    fixed_spread = mark(swap(CDI, FIXED, counterparty={"spread": 3}), vol)
    assert mark(terms, vol, flat(TODAY, "BANK", 3)).pu == pytest.approx(fixed_spread.pu, abs=1e-6)
    assert "BANK" in row(terms, vol).reason
    reason = row(terms, flat(TODAY, "BANK", 3)).reason
    assert "no surface gives the volatility of CDI against PRE" in reason


def test_a_counterparty_that_may_withdraw_can_never_default():
    terms = swap(SHARE, withdrawal="counterparty", counterparty={"spread": 3})
    assert mark(terms, grid("ABCD3", {33: 30})).expected_loss == 0


def note(**more):
    call = {"kind": "flexible_option", "underlying": "ABCD3", "right": "call", "strike": 30}
    options = [{"quantity": 20_000, "option": call | {"expiry": MATURITY} | more}]
    return swap({"indexer": "NOTE", "protected": 95, "options": options})


BARRIER = {"kind": "up_and_out", "level": 42, "start": f"{TODAY}T09:00:00-03:00", "initial": 33}
BARRIER |= {"rebate": 2, "rebate_at_expiry": True}


def test_a_note_is_its_protected_capital_and_its_options():
    found = mark(note(), grid("ABCD3", {33: 30}))
    expected = 950_000 * DISCOUNT + 20_000 * black("call", 30, 33 / DISCOUNT, 30)
    assert found.receive_leg == pytest.approx(expected, abs=1e-4)


def test_a_note_with_a_barrier_matches_quantlib():
    today, days = ql.Date(1, 1, 2026), du(TODAY, MATURITY)
    ql.Settings.instance().evaluationDate = today
    clock, stretch = ql.Actual360(), 360 / 252  # So that `days` on this clock are our years.
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(33)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, math.log(1.135) * stretch, clock)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), 0.3 * stretch**0.5, clock)
        ),
    )
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 30), ql.EuropeanExercise(today + days)
    option = ql.BarrierOption(ql.Barrier.UpOut, 42, 0, payoff, exercise)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    found = mark(note(barrier=BARRIER | {"rebate": 0}), grid("ABCD3", {33: 30}))
    assert found.receive_leg == pytest.approx(950_000 * DISCOUNT + 20_000 * option.NPV(), abs=1e-4)


def test_a_note_that_was_knocked_out_stays_so_and_raises_an_alert():
    events = [*MARKET, note(barrier=BARRIER), quote(f"{TODAY} 11:00", "ABCD3", "price", 42.5)]
    events += [position(TODAY, "F", "S", 1.0)]
    assert "barrier_touched" in {r.rule for r in close_of(events).rows if isinstance(r, Alert)}
    ledger = ledger_of([*events, *fixings(NEXT_DAY), *quotes(NEXT_DAY)])
    ledger.cycle()
    expected = (950_000 + 20_000 * 2) / grown(13.5, NEXT_DAY)
    assert ledger.latest["S"].receive_leg == pytest.approx(expected, abs=1e-5)
