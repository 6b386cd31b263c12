"""Options after their fixing, under their floor, and on a day with no session. All synthetic."""

import msgspec
import pytest

from apreco.schemas.events import Clock, Instrument
from tests.pricers.products.structured.markets import (
    DISCOUNT,
    DOLLAR_FORWARD,
    EXPIRY,
    TODAY,
    grid,
    market,
)
from tests.support import closing, curve, day, fixing, marks_of, moment

FIXING_DAY, ONE_DAY = "2026-06-30", 1.14 ** (-1 / 252)
DOLLAR_CALL = {"kind": "fx_option", "right": "call", "strike": 5.0, "expiry": EXPIRY}
SHARE_CALL = {
    "kind": "flexible_option",
    "underlying": "PETR4",
    "right": "call",
    "strike": 28,
    "expiry": EXPIRY,
}


def listed(name, **terms):
    return msgspec.convert({"type": "instrument", "id": name, "terms": terms}, Instrument)


def swap(name, start, **receive):
    pay = {"indexer": "PRE"}
    return listed(
        name, kind="swap", notional=1e6, start=start, maturity=EXPIRY, receive=receive, pay=pay
    )


def test_a_currency_option_is_its_discounted_payoff_once_ptax_is_out():
    events = [
        *market(FIXING_DAY),
        grid("USDBRL", {5.0: 15.0}, FIXING_DAY),
        listed("C", **DOLLAR_CALL),
    ]
    assert marks_of(events)["C"].source == "published_grid"
    mark = marks_of([*events, fixing("PTAX_USD", FIXING_DAY, 5.1)])["C"]
    assert (mark.pu, mark.source, mark.delta) == (round(0.1 * ONE_DAY, 6), "payoff", 0)


def test_an_idi_option_is_its_discounted_payoff_once_the_last_cdi_is_out():
    call = listed(
        "C", kind="idi_option", series="IDI2009", right="call", strike=400_200, expiry=EXPIRY
    )
    mark = marks_of([*market(FIXING_DAY), call, fixing("CDI", FIXING_DAY, 14.0)])["C"]
    assert mark.pu == pytest.approx((400_000 / ONE_DAY - 400_200) * ONE_DAY, abs=0.01)


@pytest.mark.parametrize("ptax", [5.1, 5.2, 5.3])
def test_a_swaps_cap_has_no_time_value_once_ptax_is_out(ptax):
    capped = swap("S", "2026-06-01", indexer="USD", initial=5.0, cap=5.2)
    coupon = curve(FIXING_DAY, "DOL", {1: 5.0, 360: 5.0}, basis="linear_360", closing=True)
    rates = [fixing("PTAX_USD", "2026-06-29", 5.0), fixing("PTAX_USD", FIXING_DAY, ptax)]
    mark = marks_of([*market(FIXING_DAY), coupon, capped, *rates])["S"]
    assert mark.receive_leg == pytest.approx(1e6 * min(ptax, 5.2) / 5 * ONE_DAY, abs=1e-4)


def test_an_option_on_a_share_has_a_delta_on_its_last_day():
    mark = marks_of([*market(str(EXPIRY)), listed("C", **SHARE_CALL)])["C"]
    assert (mark.pu, mark.delta) == (2, 1)


def test_a_closing_price_under_the_floor_is_lifted_and_a_reference_premium_outranks_it():
    events = [*market(), listed("C", **DOLLAR_CALL), closing(TODAY, "C", "price", 0.05)]
    mark = marks_of(events)["C"]
    assert (mark.pu, mark.source) == (
        round((DOLLAR_FORWARD - 5) * DISCOUNT, 6),
        "no_arbitrage_floor",
    )
    assert marks_of([*events, closing(TODAY, "C", "reference", 0.3)])["C"].pu == 0.3


def test_with_no_session_notes_coes_and_structures_are_priced_as_their_option_is():
    eve, legs = "2025-12-30", [{"quantity": 1000, "option": SHARE_CALL}]
    marks = marks_of(
        [
            *market(eve),
            grid("PETR4", {26.0: 35.0, 32.0: 30.0}, eve),
            listed("CALL", **SHARE_CALL),
            listed("STRUCTURE", kind="option_structure", legs=legs),
            listed("COE", kind="coe", principal=1, expiry=EXPIRY, issuer={"spread": 0}, legs=legs),
            swap("NOTE", eve, indexer="NOTE", options=legs),
            Clock(moment("2025-12-31")),
        ]
    )
    assert {
        (each.source, each.level, each.date)
        for each in map(marks.get, ("CALL", "STRUCTURE", "COE", "NOTE"))
    } == {("last_close_vol", 2, day("2025-12-31"))}
    for name in ("STRUCTURE", "NOTE"):
        assert marks[name].pu == pytest.approx(1000 * marks["CALL"].pu, abs=1e-3)
