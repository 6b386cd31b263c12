"""Positions, valuations and payments."""

from itertools import permutations

import pytest

from apreco.schemas.events import Clock, CorporateAction
from apreco.schemas.rows import Payment, Valuation
from tests.support import close_of, closing, day, fixing, moment, position

EVE, TODAY = "2026-02-05", "2026-02-06"
ONE_REAL = closing(TODAY, "X", "price", 1)


def valued(*events):
    (row,) = (each for each in close_of(events).rows if isinstance(each, Valuation))
    return row.value, row.unpriced_instruments


def paid(*events):
    rows = (each for each in close_of(events).rows if isinstance(each, Payment))
    return [(str(row.due), row.kind, row.per_unit, row.amount) for row in rows]


def held(when, quantity, name="X"):
    return position(when, "F1", name, quantity)


def change(when, quantity, number):
    return position(when, "F1", "X", change=quantity, id=number)


def test_a_redelivered_change_counts_once():
    bought = change(TODAY, 100, "a")
    assert valued(ONE_REAL, bought, bought) == (100, ())


def test_a_quantity_replaces_the_changes_before_it_and_not_those_after():
    events = [change(EVE, 7, "a"), held(f"{TODAY} 09:00", 100), change(TODAY, -30, "b")]
    events.append(held("2026-02-09", 999))
    assert {valued(ONE_REAL, *order) for order in permutations(events)} == {(70, ())}


def test_each_holding_is_cut_at_the_cent_and_the_sum_is_exact():
    events = [closing(TODAY, "LTN-2032-01-01", "rate", 13.4954), held(None, 1500, "LTN-2032-01-01")]
    events += [closing(TODAY, "X", "price", 0.29), held(None, 100)]
    events += [closing(TODAY, "Y", "price", 0.019), held(None, -1, "Y")]
    assert valued(*events) == (714_649.92, ())  # 714,620.93 + 29.00 - 0.01


def test_a_holding_with_no_price_is_named_and_never_taken_as_zero():
    events = [ONE_REAL, held(None, 5), held(None, 1, "NOBODY")]
    assert valued(*events) == (5, ("NOBODY",))
    assert "no terms for NOBODY" in close_of(events).prices["NOBODY"].reason


def test_a_holding_beyond_any_real_size_is_named():
    splits = [CorporateAction(str(n), "X", day(TODAY), bonus=1e9, source="B3") for n in range(50)]
    assert valued(ONE_REAL, *splits, held(None, 1e15), change(EVE, -1e15, "a")) == (0, ("X",))


def test_a_di1_adds_its_adjustment_and_not_its_pu():
    events = [
        closing("2023-02-01", "DI1F27", "price", 62256.20),
        fixing("CDI", "2023-02-01", 13.65),
    ]
    events += [closing("2023-02-02", "DI1F27", "price", 62450.01), held(None, -10, "DI1F27")]
    assert valued(*events) == (-1622, ())


def test_a_split_multiplies_what_was_held_before_it_and_keeps_the_value():
    events = [closing(EVE, "X", "price", 30), held(EVE, 100), Clock(moment(TODAY))]
    events.append(CorporateAction("1", "X", day(TODAY), bonus=100.0))
    assert valued(*events) == (3000, ())
    assert valued(*events, change(TODAY, 10, "a")) == (3150, ())


def test_what_is_left_after_a_split_and_a_sale_stays_in_the_book():
    split = CorporateAction("1", "X", day(EVE), bonus=100.0)
    events = [held("2026-02-04", 100), split, change(EVE, -100, "a"), Clock(moment(TODAY))]
    assert valued(*events) == (0, ("X",))


def test_a_dividend_goes_to_who_held_on_the_eve():
    dividend = CorporateAction("1", "X", day(TODAY), dividend=0.255)
    events = [ONE_REAL, dividend, held(EVE, 101), change(TODAY, 1000, "a")]
    assert paid(*events) == [(TODAY, "dividend", 0.255, 25.75)]


def test_a_bond_that_matures_on_a_holiday_is_paid_the_day_after_and_leaves_the_book():
    bond = "NTN-F-2027-01-01"
    events = [closing("2026-12-31", bond, "rate", 14), held("2026-12-31", 10, bond)]
    assert paid(*events) == []

    events.append(Clock(moment("2027-01-04")))
    assert paid(*events) == [
        ("2027-01-04", "coupon", 48.80885, 488.08),
        ("2027-01-04", "redemption", 1000, 10_000),
    ]
    assert (close_of(events).prices, valued(*events)) == ({}, (10488.08, ()))
    assert paid(*events, Clock(moment("2027-01-05"))) == []


def test_a_holding_stated_after_maturity_is_a_mistake():
    events = [Clock(moment(TODAY)), held(TODAY, 1, "LTN-2026-01-01")]
    assert "has matured" in close_of(events).prices["LTN-2026-01-01"].reason
    assert valued(*events) == (0, ("LTN-2026-01-01",))


@pytest.mark.parametrize(
    ("vna", "coupon", "amount"), [(1726.926459, 51.053144, 510.53), (0, None, None)]
)
def test_an_ntn_b_coupon_is_the_treasurys_or_else_unknown(vna, coupon, amount):
    events = [held(None, 10, "NTN-B-2045-05-15"), fixing("VNA_NTNB", "2008-05-15", vna)]
    assert paid(*events, Clock(moment("2008-05-15"))) == [("2008-05-15", "coupon", coupon, amount)]
